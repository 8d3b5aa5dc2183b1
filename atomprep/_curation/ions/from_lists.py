"""Ions from tidy lists: Kurucz's, a user's, or those of a TLUSTY model atom.

Kurucz's lists hold no cross-sections. For iron, each level takes the packaged table that is nearest
in energy.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from atomprep._conversion.plausibility import weak_beside_neighbours
from atomprep._core.periodic import Ion
from atomprep._curation.converted import Lists
from atomprep._curation.ion import ABSENT, CuratedIon, Edges, edge_table, ion_levels, with_damping
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve
from atomprep._readers.lists import Columns
from atomprep._readers.tlusty.metal_lists import IONIZATION
from atomprep._readers.tlusty.packaged import describe_file, packaged_file
from atomprep._readers.tlusty.rap import read_rap
from atomprep.schema import Collisions, MemberLines
from atomprep.schema.streams import chunks, stream
from atomprep.schema.tables import Floats, Indices

_IRON_TABLES = {
    "Fe II": "fe2p_14+11lev.rap",
    "Fe III": "fe3p_22+7lev.rap",
    "Fe IV": "fe4p_21+11lev.rap",
    "Fe V": "fe5p_19+11lev.rap",
    "Fe VI": "fe6b.rap",
    "Fe VII": "fe7.rap",
}


def listed_ion(ion: Ion, lists: Lists) -> CuratedIon:
    """All levels and lines of the lists, with a sentence for each thing that they lack."""
    estimated, of_predicted = _count_lines(lists)
    line_list = lists.line_list or ("full" if of_predicted else "measured")
    if lists.source != "kurucz":
        line_list = "model atom"
    notes = [
        *lists.warnings,
        *(_incomplete(ion, lists, of_predicted) if line_list == "measured" else []),
    ]
    if lists.levels["energy"][0] > 0:
        lists = _with_ground_level(ion, lists)
        notes.append(f"{ion.name}: no line reaches the ground level, which is taken from NIST.")
    # Predicted energies rest on the limit of their own file.
    limit = lists.ionization_energy or ion.ionization_energy
    energy, lines, files = lists.levels["energy"], lists.lines, lists.files
    edges, edge = _own_edges(lists.photoionization, limit - energy)
    if not len(edges) and ion.name in _IRON_TABLES:
        path = packaged_file(_IRON_TABLES[ion.name])
        edges, edge = _nearest_edges(read_rap(path), energy, limit)
        files = [*files, describe_file(path)]
        notes.append(
            f"{ion.name}: each level takes the photoionisation table of {path.name} that is "
            "nearest in energy, shifted to its own threshold."
        )
    if estimated:
        notes.append(f"{ion.name}: {estimated} of {len(lines)} Stark widths are estimates.")
    levels = ion_levels(edge=edge, **lists.levels)
    return CuratedIon(
        atomic_number=ion.element.atomic_number,
        charge=ion.charge,
        ionization_energy=limit,
        source=lists.source,
        levels=levels,
        lines=with_damping(lines, levels, limit - energy, ion.charge),
        edges=edges,
        collisions=tabulated_collisions(lists.collisions, len(levels)),
        approximations=tuple(notes),
        provenance={
            "files": files,
            "notes": lists.notes,
            "line_list": line_list,
            "sum_gf": lists.sum_gf,
        },
    )


def with_neighbours_warning(ion: CuratedIon, ions: Sequence[CuratedIon]) -> CuratedIon:
    """The ion, with a warning if its list is far weaker than those of the stages next to it."""

    def entry(one: CuratedIon) -> dict[str, Any]:
        return one.provenance | {"atomic_number": one.atomic_number, "charge": one.charge}

    weak = weak_beside_neighbours(entry(ion), [entry(other) for other in ions])
    return replace(ion, approximations=tuple(dict.fromkeys((*weak, *ion.approximations))))


def _count_lines(lists: Lists) -> tuple[int, int]:
    """Those without a Stark width, and those with a predicted level."""
    predicted, counts = lists.levels["predicted"], np.zeros(2, np.int64)
    for part in chunks(lists.lines):
        counts[0] += np.sum(part.stark_damping == 0)
        counts[1] += np.sum(predicted[part.lower] | predicted[part.upper])
    return int(counts[0]), int(counts[1])


def _incomplete(ion: Ion, lists: Lists, lines_of_predicted: int) -> list[str]:
    predicted = lists.levels["predicted"]
    if lines_of_predicted or not predicted.any():
        return [
            f"{ion.name}: only measured levels and lines are at hand, so the partition function "
            "and the blanketing are too small."
        ]
    return [
        f"{ion.name}: the list has no lines of the {predicted.sum()} predicted levels (of "
        f"{len(predicted)}), so their blanketing and their radiative decay are missing; the .lin "
        "file has them."
    ]


def _with_ground_level(ion: Ion, lists: Lists) -> Lists:
    """For line records, which name only the levels that their lines touch."""
    ground: dict[str, Any] = {
        "energy": 0.0,
        "g": ion.ground_level_weight,
        "parity": ion.ground_parity,
        "predicted": False,
        "label": "ground",
    }

    def shifted(part: MemberLines) -> MemberLines:
        return replace(part, lower=part.lower + 1, upper=part.upper + 1)

    def raised(columns: Columns, *names: str) -> Columns:
        return columns | {name: columns[name] + (columns[name] != IONIZATION) for name in names}

    return replace(
        lists,
        levels={name: np.insert(column, 0, ground[name]) for name, column in lists.levels.items()},
        lines=stream(lambda: map(shifted, chunks(lists.lines)), len(lists.lines)),
        photoionization=raised(lists.photoionization, "level"),
        collisions=raised(lists.collisions, "lower", "upper"),
    )


def _own_edges(points: Columns, binding: Floats) -> tuple[Edges, Indices]:
    """The tables, and each level's number among them."""
    listed = np.unique(points["level"])
    curves = [
        Curve(points["frequency"][rows], points["cross_section"][rows])
        for rows in (points["level"] == level for level in listed)
    ]
    edge = np.full(len(binding), ABSENT, np.int32)
    edge[listed] = np.arange(len(listed))
    return edge_table(curves, SPEED_OF_LIGHT * binding[listed]), edge


def _nearest_edges(
    tables: list[tuple[float, Curve]], energy: Floats, limit: float
) -> tuple[Edges, Indices]:
    """`_own_edges` for the tables of other superlevels, each given with its energy."""
    bound = [table for table in tables if table[0] < limit]
    centres = np.array([centre for centre, _ in bound])
    edges = edge_table([curve for _, curve in bound], SPEED_OF_LIGHT * (limit - centres))
    nearest = np.abs(energy[:, None] - centres).argmin(axis=1)
    return edges, np.where(energy < limit, nearest, ABSENT).astype(np.int32)


def tabulated_collisions(points: Columns, levels: int) -> Collisions:
    """Each transition's run of points, interpolated in the logarithms to `TEMPERATURES`."""
    lower, upper = points["lower"], points["upper"]
    if not len(lower):
        return Collisions()
    starts = np.flatnonzero(np.append(True, (np.diff(lower) != 0) | (np.diff(upper) != 0)))
    runs = np.split(np.log([points["temperature"], points["upsilon"]]), starts[1:], axis=1)
    return Collisions(
        lower=lower[starts],
        upper=np.where(upper[starts] == IONIZATION, levels, upper[starts]),
        upsilon=np.exp([np.interp(np.log(TEMPERATURES), run[0], run[1]) for run in runs]),
    )
