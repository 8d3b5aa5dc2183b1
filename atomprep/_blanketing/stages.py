"""The last two stages of a model atom, each from files to files."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Literal

from atomprep._blanketing.settings import settings_of
from atomprep._blanketing.superlines import ROW_SHARE, ROW_TOLERANCE, tabulate
from atomprep._blanketing.table import Superlines, fingerprint, fingerprint_of_values
from atomprep._core.errors import DataError
from atomprep.schema import Atom, read_atom
from atomprep.schema.storage import read_record, write_record

KIND = "superlines"


def tabulate_superlines(
    atom: str | os.PathLike[str],
    out: str | os.PathLike[str],
    microturbulence: float = 0.0,
    *,
    abundance: float | None = None,
) -> None:
    """Compute σ(ν; T, n_e) of the superlines of a stored atom, into the directory `out`.

    `microturbulence` is in km/s. The nodes and the step are those of the atom's recipe. So is
    `abundance`, unless it is given: lines that would be faint against the continuum at so many
    particles per electron are not resolved, but keep their strength.
    """
    stored = read_atom(atom)
    settings = (
        settings_of(stored) if abundance is None else settings_of(stored, abundance=abundance)
    )
    table = tabulate(stored, microturbulence, settings)
    write_record(replace(table, fingerprint=fingerprint(stored, Path(atom))), Path(out), KIND)


def sample_superlines(
    atom: str | os.PathLike[str],
    superlines: str | os.PathLike[str],
    out: str | os.PathLike[str],
    method: Literal["os", "odf"] = "os",
) -> None:
    """Store the finished atom in `out`, with the result of `tabulate_superlines` for it.

    `method` is opacity sampling, or opacity distribution functions, which need fewer frequencies.
    Long tables that do not change are hard links, where the file system has such.
    """
    stored, table = read_atom(atom), read_record(Superlines, Path(superlines), KIND)
    expected = fingerprint(stored, Path(atom))
    if table.fingerprint != expected and table.fingerprint != fingerprint_of_values(stored):
        raise DataError(f"{superlines} was made from another atom than {atom}; tabulate it again")
    unchanged = {"member_lines": Path(atom)}
    if method == "os" and len(table.cross_sections):
        unchanged["cross_sections"] = Path(superlines)
    write_record(with_superlines(stored, table, method), Path(out), "atom", unchanged)


def with_superlines(atom: Atom, table: Superlines, method: str) -> Atom:
    """The atom with its cross-sections, and with a statement of how they were approximated."""
    if method not in ("os", "odf"):
        raise DataError(f"unknown sampling method {method!r}; expected 'os' or 'odf'")
    if len(atom.cross_sections):
        raise DataError(f"this {atom.symbol} atom is already sampled; give the unsampled one")
    if not len(table.cross_sections):
        return atom
    statement = (
        f"{atom.symbol}: superlines are sampled every {table.report['lattice_step']:g} km/s, and "
        f"more coarsely where they are smooth or faint; parts below {ROW_TOLERANCE:.0%} of the "
        f"opacity and {ROW_SHARE:.1%} of their superline are merged, keeping their strength"
    )
    if method == "odf":
        from atomprep._blanketing.odf import distribution_functions  # SciPy's matrices load slowly.

        table = distribution_functions(atom, table)
        statement += "; the samples are then sorted into ODFs, which displaces single lines"
    size = {"method": method, "samples": len(table.frequencies), "rows": len(table.cross_sections)}
    return replace(
        atom,
        cross_sections=table.cross_sections,
        sample_frequencies=table.frequencies,
        sample_temperatures=table.temperatures,
        sample_electron_densities=table.electron_densities,
        approximations=(*atom.approximations, statement + "."),
        provenance=atom.provenance | {"sampling": table.report | size},
    )
