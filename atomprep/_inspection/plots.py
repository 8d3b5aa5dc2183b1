"""`atomprep plot`: an atom's levels, or its cross-sections as OS beside ODF."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from scipy import constants

from atomprep._blanketing import member_lines as members
from atomprep._blanketing.odf import distribution_functions
from atomprep._blanketing.settings import settings_of
from atomprep._blanketing.superlines import tabulate
from atomprep._blanketing.table import Superlines
from atomprep._core.errors import DataError
from atomprep._core.periodic import find_ion
from atomprep._core.staging import staged_files
from atomprep._inspection.describe import stored_atom
from atomprep._inspection.grotrian import NLTE, grotrian_figure
from atomprep.schema import Atom, Profile
from atomprep.schema.tables import Floats

ANGSTROM_HERTZ = 1e10 * constants.c
DECADES = 8
DETAIL = 0.012
"""Half the relative width of the detail that is shown if none is chosen."""
_UNDATED = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def plot(
    atom: str | os.PathLike[str],
    out: str | os.PathLike[str],
    kind: Literal["levels", "cross-sections"] = "levels",
    *,
    ion: str | None = None,
    wavelengths: tuple[float, float] | None = None,
) -> None:
    """Draw a stored atom, or one `ion` of it, into a PNG, PDF or SVG file.

    `levels` is a Grotrian diagram with the bands of the superlevels. `cross-sections` shows the
    LTE sum of all superlines by opacity sampling and as ODFs, whole and between two `wavelengths`
    in Å; what the atom does not hold of the two is computed.
    """
    out = Path(out)
    if out.suffix.lower() not in _UNDATED:
        raise DataError(f"{out}: the name of a plot must end in {', '.join(_UNDATED)}")
    if kind not in ("levels", "cross-sections"):
        raise DataError(f"unknown plot {kind!r}; expected 'levels' or 'cross-sections'")
    if wavelengths and (kind == "levels" or not 0 < wavelengths[0] < wavelengths[1] < np.inf):
        raise DataError("wavelengths are for cross-sections, and must be positive and rise")
    stored = stored_atom(atom)
    charges = stored.ions.charge[:-1].tolist()
    if ion is not None:
        chosen = find_ion(ion)
        if chosen.element.atomic_number != stored.atomic_number or chosen.charge not in charges:
            raise DataError(f"{atom} has no levels of {chosen.name}")
        charges = [chosen.charge]
    if kind == "levels":
        figure = grotrian_figure(stored, charges)
    else:
        figure = _cross_section_figure(stored, charges, wavelengths)
    with staged_files(out.parent, [out.name]) as folder, rc_context({"svg.hashsalt": "atomprep"}):
        figure.savefig(folder / out.name, dpi=130, metadata=_UNDATED[out.suffix.lower()])


def _cross_section_figure(
    atom: Atom, charges: list[int], detail: tuple[float, float] | None
) -> Figure:
    shown = np.isin(atom.levels.charge[atom.lines.lower], charges)
    if not np.any(shown & (atom.lines.profile == Profile.TABULATED)):
        raise DataError(f"these ions of {atom.symbol} have no superlines, so nothing is sampled")
    sampled = _opacity_sampling(atom)
    tables = {"OS": sampled, "ODF": distribution_functions(atom, sampled)}
    t, d = len(sampled.temperatures) // 2, len(sampled.electron_densities) // 2
    population = members.lte_fractions(atom, np.full(len(atom.levels), sampled.temperatures[t]))
    weight = np.where(shown, population[atom.lines.lower], 0) / len(charges)
    node = t * len(sampled.electron_densities) + d
    curves = {name: _summed(table, weight, node) for name, table in tables.items()}

    wavelength, sigma = curves["OS"]
    peak, bright = wavelength[sigma.argmax()], wavelength[sigma > sigma.max() * 10.0**-DECADES]
    detail = detail or (peak * (1 - DETAIL), peak * (1 + DETAIL))
    figure = Figure(figsize=(11, 7), layout="constrained")
    columns = figure.subplots(2, 2, sharex="row", sharey="row").T
    for (whole, near), (name, (wavelength, values)) in zip(columns, curves.items(), strict=True):
        whole.loglog(wavelength, values, color=NLTE, linewidth=0.3)
        whole.set(
            xlim=(bright.min(), bright.max()), ylim=sigma.max() * np.array([10.0**-DECADES, 3])
        )
        whole.axvspan(*detail, color="#e69f00", alpha=0.4, linewidth=0)
        whole.set_title(f"{name}: {len(wavelength):,} frequencies", loc="left")
        inside = (wavelength >= detail[0]) & (wavelength <= detail[1]) & (values > 0)
        if not inside.any():
            raise DataError(f"no line is sampled between {detail[0]:g} and {detail[1]:g} Å")
        near.semilogy(wavelength[inside], values[inside], color=NLTE, linewidth=0.7)
        near.set(xlim=detail, xlabel="wavelength (Å)")
    for axes in columns[0]:
        axes.set_ylabel("cross-section per ion (cm²)")
    figure.suptitle(
        f"{atom.symbol} lines in LTE at {sampled.temperatures[t]:,.0f} K and "
        f"{sampled.electron_densities[d]:.0e} electrons cm⁻³"
        + (f", mean of {len(charges)} ions" if len(charges) > 1 else "")
    )
    return figure


def _opacity_sampling(atom: Atom) -> Superlines:
    report, settings = atom.provenance.get("sampling", {}), settings_of(atom)
    if report.get("method") != "os":
        settings = replace(settings, abundance=report.get("abundance", settings.abundance))
        return tabulate(atom, report.get("microturbulence", 0.0), settings)
    nodes = atom.sample_temperatures, atom.sample_electron_densities
    return Superlines("", atom.cross_sections, atom.sample_frequencies, *nodes, report)


def _summed(table: Superlines, weight: Floats, node: int) -> tuple[Floats, Floats]:
    rows = table.cross_sections
    sigma = np.bincount(
        rows.sample, weight[rows.line] * rows.sigma[:, node], len(table.frequencies)
    )
    return ANGSTROM_HERTZ / table.frequencies, np.asarray(sigma, float)
