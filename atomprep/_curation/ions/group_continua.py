"""The continua of TLUSTY's groups of terms, most of which are too weak by a factor of 5 to 30.

Their tables behave as Σσ/Σg over the terms of a group, where the mean is Σgσ/Σg: those of the
hydrogenic shells of C IV, N V and O VI are about 1/2n of Kramers' value. The rates of ionisation
by electrons are derived from them. The high levels then recombine too little, and are not held to
the next ion by collisions.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atomprep._curation.ion import ABSENT, CuratedIon, edge_table, joined_tables
from atomprep._curation.measured.spectrum import is_group
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve
from atomprep._formulae.hydrogenic import KRAMERS, effective_quantum_number

_PROBE = np.array([1.1, 1.2, 1.4])  # Times the threshold.
_TOO_WEAK = (0.02, 0.5)
"""Of Kramers' value. A still weaker table belongs to an excited core, and starts later."""
_POINTS = np.geomspace(1, 100, 21)


def with_group_continua(ion: CuratedIon) -> CuratedIon:
    """Such a table is raised to Kramers' cross-section, and Seaton's rate follows from that."""
    levels, z = ion.levels, ion.charge + 1
    rows, curves, thresholds = [], [], []
    for row in np.flatnonzero(is_group(levels) & (levels.edge != ABSENT)):
        binding = ion.ionization_energy - levels.energy[row]
        threshold = SPEED_OF_LIGHT * binding
        table = ion.edges.curve(levels.edge[row], threshold)
        edge = KRAMERS * effective_quantum_number(binding, z) / z**2
        if _TOO_WEAK[0] < np.median(table.at(threshold * _PROBE) * _PROBE**3) / edge < _TOO_WEAK[1]:
            frequency = np.union1d(table.frequency[1:], threshold * _POINTS)
            hydrogenic = edge * (threshold / frequency) ** 3
            rows.append(row)
            curves.append(Curve(frequency, np.maximum(table.at(frequency), hydrogenic)))
            thresholds.append(threshold)
    if not rows:
        return ion
    numbers, first = levels.edge.copy(), int(ion.edges.edge.max()) + 1
    numbers[rows] = first + np.arange(len(rows))
    rates = ion.collisions
    note = (
        f"{ion.ion.name}: the photoionisation tables of TLUSTY's groups of terms are far too weak, "
        "and are raised to the hydrogenic cross-section."
    )
    return replace(
        ion,
        levels=replace(levels, edge=numbers),
        edges=joined_tables(ion.edges, edge_table(curves, thresholds), edge=first),
        collisions=rates.take(~np.isin(rates.lower, rows) | (rates.upper < len(levels))),
        approximations=(*ion.approximations, note),
    )
