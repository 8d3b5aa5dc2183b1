"""From the line records of one ion, in one or more files, to its levels and distinct lines.

Records of the same two levels have the same wavelength. So they are sorted into ranges of
wavelength that each fit in memory, and compared only within a range.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from atomprep._conversion.parts import Parts
from atomprep._conversion.record_levels import derive_levels, match_levels
from atomprep._core.spill import Spill
from atomprep._readers.kurucz.records import RECORD_TYPE, LineRecords
from atomprep._readers.lists import (
    DAMPING,
    Columns,
    IonList,
    Species,
    concatenate,
    line_ends,
    take,
)
from atomprep._readers.source import Source

RANGE_ROWS = 200_000
SAMPLES_PER_RANGE = 50


class _Records:
    """The records of one ion in all files, with their ends among the entries of all files."""

    def __init__(self, species: Species, files: list[LineRecords]) -> None:
        self.species = species
        self.files = sorted(files, key=lambda file: -file.count(species))
        own = [file.entries(species) for file in self.files]
        self.entries, merged = np.unique(np.concatenate(own), return_inverse=True)
        self._entry = np.split(merged, np.cumsum([len(entries) for entries in own]))

    def __iter__(self) -> Iterator[Columns]:
        for i, file in enumerate(self.files):
            for piece in file.spill.pieces(self.species.code):
                origin = np.full(len(piece), i)
                yield _columns(piece) | {"entry": self._entry[i][piece["entry"]], "file": origin}


def ion_from_records(species: Species, files: list[LineRecords], parts: Parts | None) -> IonList:
    """The ion's lines, between the levels of its `.gam` files if `parts` has them.

    A pair of levels takes its lines from one file: of those that have it, the one with most records
    of this ion. The notes are complete once the lines have been read.
    """
    records = _Records(species, files)
    if parts is None:
        levels, level = derive_levels(records.entries, records, species)
    else:
        levels, level = parts.levels, np.full(len(records.entries), -1)
        for letter, gam in parts.gams.items():
            found = match_levels(records.entries, gam.levels)
            level = np.where((level < 0) & (found >= 0), parts.index[letter][found], level)
    ion = IonList(species, levels)
    ion.lines = _lines(records, ion, level, parts)
    limits = [f.ionization_energies[species] for f in files if species in f.ionization_energies]
    ion.ionization_energy = parts.base.ionization_energy if parts else min(limits, default=None)
    return ion


def _lines(
    records: _Records, ion: IonList, level: NDArray[Any], parts: Parts | None
) -> Iterator[Columns]:
    energy = ion.levels["energy"]
    _, label = np.unique(records.entries["label"], return_inverse=True)
    total = pairs = 0
    for part in _by_wavelength(records, energy, level):
        part |= line_ends(energy, *level[part["entry"]].T)
        part["pair"] = part["lower"] * len(energy) + part["upper"]
        part["labels"] = np.sort(label[part["entry"]], axis=1) @ [len(label), 1]
        lines = _choose(records, part, joined=parts is not None and len(parts.gams) > 1)
        total, pairs = total + len(lines["pair"]), pairs + len(np.unique(lines["pair"]))
        yield take(lines, np.lexsort((lines["pair"], lines["wavelength"])))
    if total > pairs:
        ion.notes.append(
            f"{ion.species}: lines that join the same levels but differ in gf or label are all "
            f"kept ({total - pairs:,} beyond the first of each pair)."
        )
    if parts and total < (gam := parts.base).declared_lines:
        ion.notes.append(
            f"{ion.species}: only {total:,} of the {gam.declared_lines:,} lines that "
            f"{gam.source.path.name} declares are present; the others are in the .lin file."
        )


def _by_wavelength(
    records: _Records, energy: NDArray[Any], level: NDArray[Any]
) -> Iterator[Columns]:
    """The records in rising ranges of wavelength, each with about `RANGE_ROWS`."""

    def wavelength(entry: NDArray[Any]) -> NDArray[Any]:
        return line_ends(energy, *level[entry].T)["wavelength"]

    stride = max(RANGE_ROWS // SAMPLES_PER_RANGE, 1)
    sample = np.sort(np.concatenate([wavelength(part["entry"][::stride]) for part in records]))
    bounds = np.unique(sample[SAMPLES_PER_RANGE::SAMPLES_PER_RANGE])
    spill = Spill(np.dtype([*RECORD_TYPE.descr, ("file", "i4")]))
    for part in records:
        spill.add(np.searchsorted(bounds, wavelength(part["entry"])), part)
    for group in filter(spill.count, range(len(bounds) + 1)):
        yield _columns(np.concatenate(list(spill.pieces(group))))


def _columns(records: NDArray[Any]) -> Columns:
    return {name: records[name] for name in records.dtype.names or ()}


def _choose(records: _Records, listed: Columns, joined: bool) -> Columns:
    chosen: list[Columns] = []
    for i, file in enumerate(records.files):
        part = take(listed, listed["file"] == i)
        for line in part["line"][part["lower"] < 0]:
            file.source.reject(
                line, f"a level of this line is not in the .gam file of {records.species}"
            )
        part = take(part, part["lower"] >= 0)
        part = _drop(file.source, part, np.isinf(part["wavelength"]), "levels of equal energy")
        for other in chosen:
            covered = np.isin(part["pair"], other["pair"])
            part = _drop(file.source, part, covered, "covered by a longer list")
        chosen.append(_distinct_lines(file.source, part, joined))
    return concatenate(chosen)


def _drop(source: Source, records: Columns, rows: NDArray[Any], reason: str) -> Columns:
    source.records.dropped[reason] += rows.sum()
    return take(records, ~rows)


def _distinct_lines(source: Source, records: Columns, joined: bool) -> Columns:
    """Sum the hyperfine and isotope components of each line, and leave out repeated records.

    In a list that is `joined` from parts, a line may be repeated with another gf and other labels.
    """
    component = records["component"]
    # Components share their pair of levels. Whole lines are the same only if all else agrees too.
    key = np.array(
        [
            *np.where(component | joined, 0, [records["labels"], records["gf"]]),
            component,
            records["pair"],
        ]
    )
    order = np.lexsort(key)
    starts = np.flatnonzero(np.diff(key[:, order], prepend=-1).any(axis=0))
    first = order[starts]
    lines = {
        name: records[name][first] for name in ("pair", "lower", "upper", "wavelength", *DAMPING)
    }
    summed = np.add.reduceat(records["gf"][order], starts)
    lines["gf"] = np.where(component[first], summed, records["gf"][first])
    source.records.kept += len(first)
    source.records.merged["hyperfine or isotope component"] += (
        component.sum() - component[first].sum()
    )
    source.records.dropped["repeated record"] += (~component).sum() - (~component[first]).sum()
    return lines
