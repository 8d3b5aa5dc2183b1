"""The grouping stage: the curated ions of an element become an atom without sampled superlines."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np

from atomprep._blanketing.settings import PROVENANCE_KEY
from atomprep._core.errors import DataError
from atomprep._core.periodic import find_element, stages_of
from atomprep._curation.changes.stark import with_stark_broadening
from atomprep._curation.ion import ABSENT, CuratedIon, joined_lines, joined_tables, read_ion
from atomprep._curation.ions.from_lists import with_neighbours_warning
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._superlevels.bands import Banding, banding_of, form_superlevels
from atomprep._superlevels.checks import check_atom
from atomprep._superlevels.closing import closing_level
from atomprep._superlevels.collision_strengths import superlevel_collisions
from atomprep._superlevels.continua import channels, continuum_tables, edge_cross_sections
from atomprep._superlevels.dielectronic import without_listed_resonances
from atomprep._superlevels.levels import solver_levels
from atomprep._superlevels.lines import radiative_lines, solver_lines
from atomprep._superlevels.members import member_tables, with_real_members
from atomprep.schema import (
    Atom,
    AtomFormatError,
    Collisions,
    Continua,
    Ions,
    Levels,
    Lines,
    MemberLevels,
    Photoionization,
    write_atom,
)


def build_atom(curated: Iterable[str | os.PathLike[str]], out: str | os.PathLike[str]) -> None:
    """Group the levels of consecutive ions, as `curate` wrote them, and write the atom to `out`.

    The next stage closes the element. Superlines are listed, but have no cross-sections yet.
    """
    try:
        write_atom(assemble_atom([read_ion(folder) for folder in curated]), out)
    except AtomFormatError as error:
        raise DataError(str(error)) from None


def assemble_atom(ions: Sequence[CuratedIon], banding: Banding | None = None) -> Atom:
    """`build_atom`, in memory. By default each ion gets the banding that suits its source."""
    ions = sorted(ions, key=lambda ion: (ion.atomic_number, ion.charge))
    _check_consecutive(ions)
    ions = [with_neighbours_warning(ion, ions) for ion in ions]
    atom = _closing_stage(ions[-1])
    for ion in reversed(ions):
        following = atom.levels.take(atom.levels.charge == ion.charge + 1)
        atom = _stacked(_grouped(ion, banding or banding_of(ion), following), atom)
    check_atom(atom)
    chosen = {PROVENANCE_KEY: ions[0].sampling, "shares": ions[0].shares}
    atom = replace(atom, provenance=atom.provenance | {k: v for k, v in chosen.items() if v})
    return with_stark_broadening(atom, ions)


def _check_consecutive(ions: Sequence[CuratedIon]) -> None:
    if not ions:
        raise DataError("an atom needs at least one curated ion")
    for first, second in pairwise(ion.ion for ion in ions):
        if first.element != second.element:
            raise DataError(f"{first.name} and {second.name} are not ions of one element")
        if first == second:
            raise DataError(f"{first.name} is given twice")
        if second.charge > first.charge + 1:
            gap = stages_of(first.element)[first.charge + 1]
            raise DataError(f"{gap.name} is missing between {first.name} and {second.name}")
    for ion in ions[1:]:
        if (ion.shares, ion.sampling) != (ions[0].shares, ions[0].sampling):
            raise DataError(
                f"{ions[0].ion.name} and {ion.ion.name} were curated with recipes that differ in "
                "`merge` or `sampling`; use one recipe for all ions of an atom"
            )


def _closing_stage(last: CuratedIon) -> Atom:
    """A generic atom has the mean mass of its elements, and the geometric mean of their weights."""
    shares = last.shares or {last.ion.element.symbol: 1.0}
    stages = {stages_of(find_element(name))[last.charge + 1]: shares[name] for name in shares}
    ion = stages_of(last.ion.element)[last.charge + 1]
    level = closing_level(stages)
    return Atom(
        atomic_number=ion.element.atomic_number,
        symbol=ion.element.symbol,
        mass=sum(stage.element.mass * share for stage, share in stages.items()),
        temperatures=TEMPERATURES,
        ions=Ions(level.charge, np.array([ion.ionization_energy])),
        levels=level,
        lines=Lines(),
        continua=Continua(),
        photoionization=Photoionization(),
        collisions=Collisions(),
        member_levels=MemberLevels(
            np.zeros(1, np.int32), level.energy, level.weight[:, 0], level.label, np.array([False])
        ),
        provenance={"ions": []},
    )


def _grouped(ion: CuratedIon, banding: Banding, following: Levels) -> Atom:
    """One ion's part of an atom. Its continua point past its last level, into `following`."""
    groups = form_superlevels(ion, banding)
    levels = solver_levels(ion, groups)
    radiative = radiative_lines(ion.lines)
    member_levels, member_lines = member_tables(ion, groups, radiative)
    bound_free = channels(ion, groups, following)
    continua, photoionization = continuum_tables(
        ion, groups, without_listed_resonances(ion, groups, bound_free)
    )
    edge = edge_cross_sections(bound_free)
    record = {
        "ion": ion.ion.name,
        "source": ion.source,
        "banding": "by shell" if groups.blended else asdict(banding),
        "levels": len(ion.levels),
        "superlevels": len(groups),
        "autoionizing_superlevels": int(groups.autoionizing.sum()),
        "lines": {
            "read": len(ion.lines),
            "kept": len(radiative),
            "dropped": {"beyond 0.3 mm": len(ion.lines) - len(radiative)},
        },
    }
    part = Atom(
        atomic_number=ion.atomic_number,
        symbol=ion.ion.element.symbol,
        mass=ion.ion.element.mass,
        temperatures=TEMPERATURES,
        ions=Ions(np.array([ion.charge]), np.array([ion.ionization_energy])),
        levels=levels,
        lines=solver_lines(ion, groups, member_levels.parent, member_lines),
        continua=continua,
        photoionization=photoionization,
        collisions=superlevel_collisions(ion, groups, levels.weight, edge),
        member_levels=member_levels,
        member_lines=member_lines,
        approximations=(*ion.approximations, *_general_formulae(ion, following)),
        provenance={"ions": [ion.provenance | record]},
    )
    return with_real_members(part, ion, groups)


def _general_formulae(ion: CuratedIon, following: Levels) -> list[str]:
    """Sentences on what stands in for data that the curated ion lacks."""
    notes = []
    edge = ion.levels.edge[ion.levels.energy < ion.ionization_energy]
    if lacking := np.sum(edge == ABSENT):
        notes.append(
            f"{ion.ion.name}: {lacking} of {len(edge)} bound levels have hydrogenic "
            "photoionisation cross-sections."
        )
    if len(following) == 1 and np.any(ion.levels.core > 0.01 * ion.ionization_energy):
        notes.append(
            f"{ion.ion.name}: terms with an excited core ionise into the one level of the next ion."
        )
    if lacking := len(edge) * (len(edge) + 1) // 2 - _given_collisions(ion, len(edge)):
        tabulated = len(ion.collisions) and ion.source != "opacity_project"
        extent = f"{lacking} collision rates" if tabulated else "collision rates"
        notes.append(
            f"{ion.ion.name}: {extent} follow van Regemorter and Seaton, "
            f"with Υ = {ion.forbidden_upsilon:g} for forbidden transitions."
        )
    return notes


def _given_collisions(ion: CuratedIon, bound: int) -> int:
    given = ion.collisions
    return int(np.sum((given.upper < bound) | (given.upper == len(ion.levels))))


def _stacked(low: Atom, high: Atom) -> Atom:
    """Put the stages of `high` after those of `low`."""
    levels, members = len(low.levels), len(low.member_levels)
    return replace(
        low,
        mass=high.mass,
        ions=joined_tables(low.ions, high.ions),
        levels=joined_tables(low.levels, high.levels),
        lines=joined_tables(low.lines, high.lines, lower=levels, upper=levels),
        continua=joined_tables(low.continua, high.continua, lower=levels, upper=levels),
        photoionization=joined_tables(
            low.photoionization, high.photoionization, continuum=len(low.continua)
        ),
        collisions=joined_tables(low.collisions, high.collisions, lower=levels, upper=levels),
        member_levels=joined_tables(low.member_levels, high.member_levels, parent=levels),
        member_lines=joined_lines(low.member_lines, high.member_lines, members),
        term_levels=joined_tables(low.term_levels, high.term_levels, parent=levels),
        term_lines=joined_lines(low.term_lines, high.term_lines, len(low.term_levels)),
        approximations=low.approximations + high.approximations,
        provenance={"ions": low.provenance["ions"] + high.provenance["ions"]},
    )
