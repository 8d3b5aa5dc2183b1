"""Ions from the terms, f-values and cross-sections of the Opacity Project.

Calculated energies are scaled to the measured ionisation energy, and then replaced by measured
ones where terms match. Lines keep their strength, and tables follow their thresholds.

Dielectronic recombination enters twice, through different states. Those that autoionise in LS
coupling are the resonances of the cross-sections. Those that cannot are listed as terms above the
limit; collisions mix them with the others, so they are levels in LTE with the next ion.
"""

from __future__ import annotations

import numpy as np

from atomprep._core.periodic import Ion
from atomprep._curation.converted import LEVEL_COLUMNS, Lists
from atomprep._curation.ion import (
    ABSENT,
    CuratedIon,
    Edges,
    damped_lines,
    edge_table,
    ion_levels,
)
from atomprep._curation.ions.high_orbitals import (
    GROUND_CORE,
    Multiplets,
    high_multiplets,
    high_terms,
)
from atomprep._curation.measured.fine_structure import real_levels
from atomprep._curation.measured.spectrum import with_spectrum
from atomprep._formulae import collisions
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.constants import BOLTZMANN, RYDBERG, SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve
from atomprep._formulae.resonances import AVERAGING_WIDTH, resonance_average
from atomprep._readers.lists import Columns
from atomprep.schema import Collisions
from atomprep.schema.tables import Floats, Indices

_GAUNT_WITHIN_SHELL = 0.7
_LEAST_SPLITTING = 1.0  # cm⁻¹, for collisions between terms that are taken as degenerate.
_CLOSED_SHELLS = (0, 2, 10, 28)  # Numbers of electrons.


def opacity_project_ion(ion: Ion, lists: Lists, measured: Lists | None) -> CuratedIon:
    """All terms of the lists and those of high l, at the measured energies where they match."""
    limit, listed = ion.ionization_energy, len(lists.levels["g"])
    scale = limit / (lists.ionization_energy or limit)
    terms = lists.levels | lists.terms | {"energy": scale * lists.levels["energy"]}
    added, added_curves = high_terms(ion, terms)
    terms = {name: np.append(terms[name], added[name]) for name in added}
    edges, edge = _edges(lists, limit / scale, added_curves)
    levels = ion_levels(
        edge=edge,
        core=_core_energies(ion, terms, edges, edge),
        **{n: terms[n] for n in LEVEL_COLUMNS},
    )
    real = real_levels(ion, levels, measured)
    levels = real.at_their_energies(levels)

    order = np.argsort(levels.energy, kind="stable")
    row = np.argsort(order).astype(np.int32)
    lines = lists.lines
    own = Multiplets(lines.lower, lines.upper, lines.gf * SPEED_OF_LIGHT / lines.frequency)
    both = zip(own, high_multiplets(ion, terms, listed), strict=True)
    first, second, strength = (np.concatenate([*parts]) for parts in both)
    pairs = np.sort(row[np.stack([first, second])], axis=0)
    levels = levels.take(order)
    gap = levels.energy[pairs[1]] - levels.energy[pairs[0]]
    shell = _shells(ion, terms)
    within = shell[first] == shell[second]
    curated = CuratedIon(
        atomic_number=ion.element.atomic_number,
        charge=ion.charge,
        ionization_energy=limit,
        source="opacity_project",
        levels=levels,
        lines=damped_lines(
            levels,
            limit - levels.energy,
            ion.charge,
            tuple(pairs[:, gap > 0]),
            (strength * gap)[gap > 0],
        ),
        edges=edges,
        collisions=_within_shells(pairs[:, within], strength[within], gap[within]),
        approximations=_notes(ion, len(added_curves)),
        provenance={"files": lists.files, "notes": lists.notes, "added_terms": len(added_curves)},
    )
    return with_spectrum(curated, real.renumbered(row), measured)


def _edges(lists: Lists, calculated_limit: float, added: list[Curve]) -> tuple[Edges, Indices]:
    """The averaged tables of the bound terms, then the `added` ones, and each term's number."""
    points = lists.photoionization
    thresholds = SPEED_OF_LIGHT * (calculated_limit - lists.levels["energy"])
    curves = [
        resonance_average(points["frequency"][rows], points["cross_section"][rows])
        for rows in ((points["level"] == row) & (start > 0) for row, start in enumerate(thresholds))
    ] + added
    thresholds = np.append(thresholds, [curve.frequency[0] for curve in added])
    known = np.array([curve is not None for curve in curves])
    edges = edge_table([curve for curve in curves if curve is not None], thresholds[known])
    return edges, np.where(known, np.cumsum(known) - 1, ABSENT).astype(np.int32)


def _core_energies(ion: Ion, terms: Columns, edges: Edges, edge: Indices) -> Floats:
    """The energy of the term that each one leaves behind, in the next ion.

    It is the limit of the term's series. A term that belongs to none has the ground term, unless
    that is out of reach and its table starts later.
    """
    _, starts = np.unique(edges.edge, return_index=True)
    energy = np.append(edges.excess[starts], 0.0)[edge] / SPEED_OF_LIGHT
    for core in np.unique(terms["core"][terms["core"] > GROUND_CORE]):
        series = terms["core"] == core
        n = terms["principal"][series].max()
        last = np.median(terms["energy"][series & (terms["principal"] == n)])
        energy[series] = last + RYDBERG * ((ion.charge + 1) / n) ** 2 - ion.ionization_energy
    return np.asarray(energy)


def _shells(ion: Ion, terms: Columns) -> Indices:
    """n of the outer electron. A term in no series is made of the ground state's shell."""
    valence = np.searchsorted(_CLOSED_SHELLS, ion.electrons)
    if not terms["principal"].any():  # The source does not say, so no two share a shell.
        return np.arange(len(terms["g"]), dtype=np.int32)
    return np.where(terms["principal"] > 0, terms["principal"], valence).astype(np.int32)


def _within_shells(pairs: Indices, strength: Floats, gap: Floats) -> Collisions:
    """Van Regemorter's formula with the larger Gaunt factor of transitions that keep n."""
    gap = np.maximum(gap, _LEAST_SPLITTING)[:, None]
    gaunt = collisions.ion_gaunt_factor(gap / (BOLTZMANN * TEMPERATURES), _GAUNT_WITHIN_SHELL)
    upsilon = collisions.dipole_excitation(strength[:, None] * gap, gap, gaunt)
    return Collisions(pairs[0], pairs[1], np.maximum(upsilon, collisions.FORBIDDEN_UPSILON))


def _notes(ion: Ion, added: int) -> tuple[str, ...]:
    notes = [
        f"resonances are averaged over {AVERAGING_WIDTH:.1%} in frequency, which keeps their rates "
        "but spreads their opacity",
        "Stark widths are estimates, unless a line list gives them",
    ]
    if added:
        notes.append(f"{added} terms of high l are added as hydrogenic")
    return tuple(f"{ion.name}: {note}." for note in notes)
