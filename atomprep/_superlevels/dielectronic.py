"""Resonances that a line list and a photoionisation table both hold, counted once.

A line from a bound level to one above the ionisation limit is a resonance of that level's
photoionisation, and its decay is dielectronic recombination. The lines stay, since they have the
sharper frequencies. A resonance-averaged table gives up as much as they carry.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from atomprep._curation.ion import CuratedIon
from atomprep._formulae.constants import OSCILLATOR, SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve
from atomprep._superlevels.bands import Superlevels
from atomprep._superlevels.continua import Channel, kramers_curve
from atomprep.schema.streams import chunks
from atomprep.schema.tables import Floats

_WIDTH = 0.05  # in ln ν: a table's own averaging, and how far two calculations place a resonance
_CELL = _WIDTH / 4
_CELLS = 240  # to 20 times the threshold


def without_listed_resonances(
    ion: CuratedIon, groups: Superlevels, continua: list[Channel]
) -> list[Channel]:
    """The `continua`, less the mean cross-section of the lines that lead above the limit.

    Only what a table has beyond Kramers' cross-section can be a resonance. So one that holds none,
    as many of the high levels' tables do, keeps its direct photoionisation.
    """
    if ion.source != "kurucz" or not len(ion.edges) or not groups.autoionizing.any():
        return continua
    binding = ion.ionization_energy - groups.energy
    listed = _listed_cross_sections(ion, groups, SPEED_OF_LIGHT * binding)
    reduced = []
    for channel in continua:
        direct = kramers_curve(binding[channel.lower], ion.charge + 1)
        centres = direct.frequency[0] * np.exp(_CELL * (np.arange(_CELLS) + 0.5))
        points = channel.curve.frequency
        points = np.union1d(points, centres[(centres > points[0]) & (centres < points[-1])])
        table = channel.curve.at(points)
        lines = np.interp(points, centres, listed[channel.lower], right=0)
        rest = np.maximum(table - lines, np.minimum(table, direct.at(points)))
        reduced.append(channel._replace(curve=Curve(points, rest).thinned()))
    return reduced


def _listed_cross_sections(ion: CuratedIon, groups: Superlevels, threshold: Floats) -> Floats:
    """σ (superlevel, cell above its threshold), weighted by g as the tables are."""
    gf = np.zeros(len(groups) * _CELLS)
    for part in chunks(ion.lines):
        lower = groups.parent[part.lower]
        rows = groups.autoionizing[groups.parent[part.upper]] & ~groups.autoionizing[lower]
        cell = np.log(part.frequency[rows] / threshold[lower[rows]]) / _CELL
        key = lower[rows] * _CELLS + np.clip(cell, 0, _CELLS - 1).astype(np.int64)
        gf += np.bincount(key, part.gf[rows], gf.size)
    smooth = gaussian_filter1d(gf.reshape(-1, _CELLS), _WIDTH / _CELL, mode="reflect")
    widths = threshold[:, None] * np.diff(np.exp(_CELL * np.arange(_CELLS + 1)))
    weight = np.bincount(groups.parent, ion.levels.g)[:, None]
    return np.asarray(OSCILLATOR * smooth / (weight * widths))
