"""A recipe's choice of collision formulae, and tabulated strengths from another source."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atomprep._core.errors import DataError
from atomprep._curation.converted import Lists, file_lists
from atomprep._curation.ion import ABSENT, CuratedIon, joined_tables
from atomprep._curation.ions.from_lists import tabulated_collisions
from atomprep._curation.measured.fine_structure import nearest_pairs
from atomprep._readers.lists import Columns
from atomprep._recipes.choices import CollisionChoices
from atomprep.schema import Collisions
from atomprep.schema.tables import Indices

# How far a table's level may lie from the ion's: a part of its energy, plus a part of the limit.
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 0.03, 0.001


def with_collision_choices(ion: CuratedIon, chosen: CollisionChoices) -> CuratedIon:
    """Drop the source's rates where a general formula is wanted, then add the tables."""
    ionizes = ion.collisions.upper == len(ion.levels)
    keep = np.where(ionizes, chosen.ionization == "source", chosen.excitation == "source")
    ion = replace(
        ion,
        collisions=ion.collisions.take(keep),
        forbidden_upsilon=chosen.forbidden or ion.forbidden_upsilon,
        gaunt_floor=chosen.gaunt or ion.gaunt_floor,
    )
    return _with_tables(ion, file_lists(ion.ion, chosen.tables)) if chosen.tables else ion


def with_collisions(ion: CuratedIon, new: Collisions) -> CuratedIon:
    """The ion with `new` in place of its own rates for the same pairs."""
    own, size = ion.collisions, np.int64(len(ion.levels) + 1)
    stays = ~np.isin(own.lower * size + own.upper, new.lower * size + new.upper)
    return replace(ion, collisions=joined_tables(own.take(stays), new))


def _with_tables(ion: CuratedIon, tables: Lists) -> CuratedIon:
    """The strengths between J levels add up to that between their terms."""
    names = " and ".join(file["name"] for file in tables.files)
    given = tabulated_collisions(tables.collisions, len(tables.levels["g"]))
    row = np.append(_own_rows(ion, tables.levels), len(ion.levels))
    ends = np.sort([row[given.lower], row[given.upper]], axis=0)
    usable = (ends[0] != ABSENT) & (ends[0] != ends[1])
    if not usable.any():
        raise DataError(
            f"none of the {len(given)} collision strengths in {names} joins two levels of "
            f"{ion.ion.name}; levels are matched by weight, parity and energy"
        )
    pairs, pair = np.unique(ends[:, usable], axis=1, return_inverse=True)
    upsilon = np.zeros((pairs.shape[1], given.upsilon.shape[1]))
    np.add.at(upsilon, pair.ravel(), given.upsilon[usable])
    temperature = tables.collisions["temperature"]
    note = (
        f"{ion.ion.name}: {usable.sum()} collision strengths come from {names}, and are constant "
        f"outside {temperature.min():.3g} to {temperature.max():.3g} K; {np.sum(~usable)} others "
        "lie within a term or name a level without a match."
    )
    return replace(
        with_collisions(ion, Collisions(pairs[0], pairs[1], upsilon)),
        approximations=(*ion.approximations, note),
        provenance=ion.provenance | {"files": [*ion.provenance.get("files", []), *tables.files]},
    )


def _own_rows(ion: CuratedIon, other: Columns) -> Indices:
    """For each of the `other` levels, the ion's level that it is, or of which it is a J level.

    A level of the ion counts only if the others make up its whole weight.
    """
    levels, parts = ion.levels, ion.components
    parts = parts.take(parts.g < levels.g[parts.level])
    owner = np.append(np.arange(len(levels)), parts.level).astype(np.int32)
    energy, g = np.append(levels.energy, parts.energy), np.append(levels.g, parts.g)
    parities = levels.parity[owner] + other["parity"][:, None]
    opposite = (parities == 1) & (levels.parity[owner] != ABSENT)
    tolerance = _RELATIVE_ERROR * energy + _ABSOLUTE_ERROR * ion.ionization_energy
    distance = np.abs(other["energy"][:, None] - energy)
    theirs, ours = nearest_pairs(distance, tolerance, (other["g"][:, None] == g) & ~opposite)
    covered = np.isclose(np.bincount(owner[ours], g[ours], len(levels)), levels.g)
    rows = np.full(len(other["g"]), ABSENT, np.int32)
    rows[theirs] = np.where(covered[owner[ours]], owner[ours], ABSENT)
    return rows
