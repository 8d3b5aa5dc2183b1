"""Kurucz's line records (`.all`, `gfall*.dat`, `.pos`, `.lines`), which carry their own levels."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from atomprep._core.spill import Spill
from atomprep._readers.fixed_width import POINT, SPACE, ZERO, Records
from atomprep._readers.kurucz.gam import ion_code, statistical_weight
from atomprep._readers.kurucz.lin import log_gf
from atomprep._readers.lists import DAMPING, Columns, Species, take
from atomprep._readers.source import BLANKS, OTHER_ION, Source

RECORD = re.compile(r"\s*\d*\.\d{2,5}[ \d-]{2,3}\.\d{3}[ \d]{3}\.\d\d[ \d-]{8}\.\d{3}")
"""The start of a record: wavelength, log gf, ion code and the first energy."""

_CODE_POINT = 21
_UP_TO_CODE = re.compile(rb"(?:[^.\n]*\.){3}")
_CODES = 10_000

DAMPING_COLUMNS = (80, 86, 92)
"""The first column of each `F6.2` logarithm."""
LARGEST_LOG_DAMPING = 20.0

RECORD_TYPE = np.dtype(
    [
        ("entry", "i4", 2),
        ("predicted", "?", 2),
        ("line", "i8"),
        ("gf", "f8"),
        ("component", "?"),
        *[(name, "f4") for name in DAMPING],
    ]
)
"""`gf` includes the hyperfine and isotope fractions; `component` says that there is one."""
ENTRY_TYPE = np.dtype([("g", "f8"), ("energy", "f8"), ("label", "S10")])


class LineRecords:
    """The records of one file, grouped by ion code. Only their distinct levels are in memory."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.spill = Spill(RECORD_TYPE)
        self.ionization_energies: dict[Species, float] = {}  # From the `CONTINUUM` records.
        self.ions: dict[Species, dict[bytes, int]] = defaultdict(dict)  # The number of each entry.

    def count(self, species: Species) -> int:
        """The number of records of an ion."""
        return self.spill.count(species.code)

    def entries(self, species: Species) -> NDArray[Any]:
        """The distinct ways in which the ion's records give a level, by their number."""
        return np.frombuffer(b"".join(self.ions[species]), ENTRY_TYPE)

    def add(self, lines: Columns) -> None:
        """Append parsed records."""
        ends = np.empty(lines["g"].shape, ENTRY_TYPE)
        for name in ("g", "energy", "label"):
            ends[name] = lines[name]
        entry = np.empty(ends.shape, np.int32)
        for code in np.unique(lines["code"]):
            rows, known = lines["code"] == code, self.ions[Species.from_code(code)]
            keys = ends[rows].ravel().view(f"V{ENTRY_TYPE.itemsize}").tolist()
            entry[rows] = np.reshape([known.setdefault(key, len(known)) for key in keys], (-1, 2))
        self.spill.add(lines["code"], lines | {"entry": entry})


def count_ions(source: Source) -> Counter[Species]:
    """The number of records of each ion, without reading them."""
    counts = np.zeros(_CODES, np.int64)
    for block in source.blocks():
        counts += np.bincount(_quick_codes(block), minlength=_CODES)
    codes = (np.flatnonzero(counts[1:]) + 1).tolist()
    return Counter({Species.from_code(code): int(counts[code]) for code in codes})


def _quick_codes(block: bytes) -> NDArray[np.int64]:
    """The ion code of each line of a text, or 0 where it is not plain to see."""
    text = np.frombuffer(block + bytes(_CODE_POINT + 3), np.uint8)
    starts = np.append(0, np.flatnonzero(text == ord("\n"))[:-1] + 1)
    point = starts + _CODE_POINT
    for row in np.flatnonzero(text[point] != POINT):  # Leading blanks may have been lost.
        if record := _UP_TO_CODE.match(block, starts[row]):
            point[row] = record.end() - 1
    characters = text[point + np.array([-2, -1, 1, 2])[:, None]].astype(np.int64)
    digits = np.where(characters == SPACE, 0, characters - ZERO)
    plain = (text[point] == POINT) & np.all((digits >= 0) & (digits <= 9), axis=0)
    return np.where(plain, np.array([1000, 100, 10, 1]) @ digits, 0)


def _of_one_ion(source: Source, species: Species) -> Iterator[tuple[list[int], list[bytes]]]:
    """`source.chunks`, without the records that are plainly of other ions."""
    first = 1
    for block in source.blocks():
        codes = _quick_codes(block)
        wanted = np.flatnonzero((codes == species.code) | (codes == 0)).tolist()
        source.records.read += len(codes) - len(wanted)
        source.records.dropped[OTHER_ION] += len(codes) - len(wanted)
        lines = block.split(b"\n") if wanted else []
        if rows := [row for row in wanted if lines[row].strip(BLANKS)]:
            yield [first + row for row in rows], [lines[row] for row in rows]
        first += len(codes)


def read_records(source: Source, only: Species | None = None) -> LineRecords:
    """Read the lines of all ions, or those that may be of one.

    Edges and averages over fine structure are counted and left.
    """
    result = LineRecords(source)
    for numbers, text in _of_one_ion(source, only) if only else source.record_chunks():
        records = Records(source, numbers, text, 124)
        records.restore_leading_blanks()
        lines = _parse(records)
        lines = take(lines, records.settle())
        edge = (lines["label"] == b"CONTINUUM").any(axis=1)
        average = np.isin(lines["label"], [b"AVERAGE", b"ENERGIES"]).any(axis=1) & ~edge
        source.records.dropped["ionisation edge (CONTINUUM)"] += edge.sum()
        source.records.dropped["average over fine structure (AVERAGE)"] += average.sum()
        for code, energy in zip(lines["code"][edge], lines["energy"][edge], strict=True):
            species = Species.from_code(code)
            known = result.ionization_energies.get(species, np.inf)
            result.ionization_energies[species] = min(known, float(energy.max()))
        result.add(take(lines, ~edge & ~average))
    return result


def _parse(records: Records) -> Columns:
    records.number("wavelength", 0, 11)  # Air or vacuum; the energies give the one that is used.
    strength = log_gf(records)
    code = ion_code(records, 18, 24)
    energy = np.column_stack([records.number("energy", at, at + 12) for at in (24, 52)])
    g = np.column_stack([statistical_weight(records, at, at + 5) for at in (36, 64)])
    label = np.column_stack([np.char.strip(records.text(at, at + 10)) for at in (42, 70)])
    lines = {
        "code": code,
        "energy": np.abs(energy),
        "predicted": energy < 0,
        "g": g,
        "label": label,
        "line": records.numbers,
    }
    for name, at in zip(DAMPING, DAMPING_COLUMNS, strict=True):
        logarithm = _logarithm(records, name.replace("_", " "), at, LARGEST_LOG_DAMPING)
        lines[name] = np.where(logarithm == 0, 0.0, 10**logarithm)
    fraction = _logarithm(records, "hyperfine fraction", 109, 0.0)
    fraction += _logarithm(records, "isotope fraction", 118, 0.0)
    return lines | {"gf": 10 ** (strength + fraction), "component": fraction != 0}


def _logarithm(records: Records, name: str, start: int, largest: float) -> np.ndarray:
    values = records.number(name, start, start + 6, optional=True)
    records.require(values <= largest, name, start, start + 6, "is too large")
    # What is left of a field that was cut through would pass for another number.
    whole = (records.text(start + 5, start + 6) != b" ") | (values == 0)
    records.require(whole, name, start, start + 6, "is cut off")
    return np.minimum(values, largest)
