"""The table of lines: how strong each would be alone on the continuum, and where it forms."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._physics.constants import ANGSTROM, SPEED_OF_LIGHT, THOMSON_CROSS_SECTION
from pro2solve._physics.continua.background import continuous_opacity
from pro2solve._synthesis.line_list import LineList, Samples
from pro2solve._synthesis.reach import SMALLEST_WIDTH
from pro2solve._synthesis.spectrum import LineTable
from pro2solve._synthesis.total_opacity import LineOpacity, net_opacity
from pro2solve._transfer.emergent import emergent_radiation
from pro2solve._transfer.medium import optical_depth

_MILLIANGSTROM = 1e3  # in one Å
_FORMATION_DEPTH = 2 / 3
_TYPES = {"ion": str, "lower_label": str, "upper_label": str, "predicted": bool}


def line_table(
    atmosphere: Atmosphere, lines: LineOpacity, lowest: float, highest: float
) -> LineTable:
    """The lines between two frequencies that reach `SMALLEST_WIDTH`, by wavelength."""
    parts = [LineTable._make(np.empty(0, _TYPES.get(name, float)) for name in LineTable._fields)]
    for group in lines.groups:
        parts += [_rows(atmosphere, samples) for samples in group.alone(lowest, highest)]
    table = LineTable._make(map(np.concatenate, zip(*parts, strict=True)))
    shows = np.abs(table.equivalent_width) >= SMALLEST_WIDTH * _MILLIANGSTROM * table.wavelength
    return table.take(np.flatnonzero(shows)[np.argsort(table.wavelength[shows], kind="stable")])


def _rows(atmosphere: Atmosphere, samples: Samples) -> LineTable:
    lines, frequency = samples.lines, samples.frequency
    distinct, which = np.unique(frequency, return_inverse=True)
    absorption, emissivity = continuous_opacity(atmosphere, distinct)
    continuum = _flux(atmosphere, distinct, absorption, emissivity)[which]
    own = net_opacity(frequency, atmosphere.temperature, samples.absorbing, samples.emitting)
    absorption, emissivity = absorption[which] + own[0], emissivity[which] + own[1]
    flux = _flux(atmosphere, frequency, absorption, emissivity)
    depth = np.divide(continuum - flux, continuum, np.zeros_like(flux), where=continuum > 0)

    centres = np.flatnonzero(np.diff(samples.line, prepend=-1))
    wavelength = SPEED_OF_LIGHT / ANGSTROM / lines.frequency
    layer = _formation_layer(atmosphere, absorption[centres])
    atom, (lower, upper) = lines.element.atom, lines.members
    return LineTable(
        wavelength,
        wavelength,
        *_ions_and_log_gf(lines),
        atom.member_levels.energy[lower],
        atom.member_levels.label[lower].astype(str),
        atom.member_levels.label[upper].astype(str),
        lines.predicted,
        _MILLIANGSTROM * wavelength * np.add.reduceat(depth * samples.weight, centres),
        depth[centres],
        *(
            np.exp(np.interp(layer, np.arange(column.size), np.log(column)))
            for column in (atmosphere.tau_ross, atmosphere.column_mass, atmosphere.temperature)
        ),
    )


def _ions_and_log_gf(lines: LineList) -> tuple[NDArray[np.str_], Floats]:
    """In a generic atom, a label starts with the line's own element, whose share has scaled gf."""
    atom, lower = lines.element.atom, lines.members[0]
    ions = atom.provenance.get("ions", ())
    scales = {member["ion"]: member["factor"] for ion in ions for member in ion.get("merged", ())}
    names = lines.element.ion_names[atom.member_levels.parent[lower]].tolist()
    for k, label in enumerate(atom.member_levels.label[lower]):
        own = f"{label.partition(' ')[0]} {names[k].split()[1]}"
        names[k] = own if own in scales else names[k]
    gf = atom.member_lines.gf[lines.rows] / [scales.get(name, 1.0) for name in names]
    return np.array(names), np.log10(gf)


def _flux(
    atmosphere: Atmosphere, frequency: Floats, absorption: Floats, emissivity: Floats
) -> Floats:
    opacity = np.maximum(absorption, 0.0), emissivity
    return emergent_radiation(atmosphere, frequency, *opacity, np.empty(0)).flux


def _formation_layer(atmosphere: Atmosphere, absorption: Floats) -> Floats:
    """The fractional index of the layer at `_FORMATION_DEPTH`, for each row of `absorption`."""
    extinction = np.maximum(absorption, 0.0) + THOMSON_CROSS_SECTION * atmosphere.electron_density
    tau = optical_depth(atmosphere.column_mass, extinction / atmosphere.density)
    layers = np.arange(tau.shape[1])
    return np.array([np.interp(np.log(_FORMATION_DEPTH), row, layers) for row in np.log(tau)])
