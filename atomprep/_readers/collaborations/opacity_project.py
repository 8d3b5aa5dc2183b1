"""Opacity Project files: terms (`e`), oscillator strengths (`f`), photoionisation (`p`).

A term is named by 2S+1, L, parity and its rank in that symmetry (Seaton et al. 1994, MNRAS 266,
805). Energies are calculated, in Ry from the next ion's ground state. A row of zeros ends a file.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from scipy import constants

from atomprep._core.errors import DataError
from atomprep._readers.lists import Columns, Species, concatenate, line_ends, take
from atomprep._readers.source import Source
from atomprep.schema.tables import Floats

HEADER = re.compile(r"\s*(\d\d?)\s+(\d\d?)\s+([EFP])\s*$")
"""Atomic number, number of electrons and kind of file."""

_REMARK = re.compile(r"\s:|:\s*[A-Za-z]")
"""What starts a remark at the end of a row. A colon that sticks to a value marks it as doubtful."""

RYDBERG_WAVENUMBER = constants.Rydberg / 100
RYDBERG_FREQUENCY = constants.Rydberg * constants.c
MEGABARN = 1e-18
ORBITALS = "SPDFGHIKLMNOQRTUVWXYZ"

Term = tuple[int, ...]


@dataclass(frozen=True)
class Terms:
    """The terms of one ion, by rising energy."""

    levels: Columns
    index: dict[Term, int]
    binding: Floats
    """In Ry; negative for autoionising terms."""
    ionization_energy: float | None
    """In cm⁻¹."""


class _Rows:
    """The rows after a file's header, split at blanks and without their remarks."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._lines = source.lines()
        self.number, _ = next(self._lines)

    def fields(self) -> list[str]:
        try:
            self.number, line = next(self._lines)
        except StopIteration:
            raise self.error("the file is cut off: its closing row of zeros is missing") from None
        return _REMARK.split(line)[0].split()

    def integers(self, count: int, what: str) -> Term:
        fields = self.fields()
        if len(fields) != count or not all(re.fullmatch(r"\d{1,9}", item) for item in fields):
            raise self.error(f"expected {count} whole numbers ({what}), not {' '.join(fields)!r}")
        return tuple(map(int, fields))

    def blocks(self, count: int, what: str) -> Iterator[Term]:
        while any(header := self.integers(count, what)):
            yield header
        if surplus := next(self._lines, None):
            raise self.source.error(surplus[0], "there are data after the closing row of zeros")

    def record(self, **positions: int) -> list[float] | None:
        """The named numbers of the next row; None if it is damaged and may be skipped."""
        fields, values = self.fields(), []
        self.source.records.read += 1
        for name, position in positions.items():
            text = fields[position] if position < len(fields) else ""
            try:
                value = float(text)
            except ValueError:
                value = math.nan
            if not abs(value) < 1e30:
                self.source.reject(self.number, f"{name} {text!r} is not a number")
                return None
            values.append(value)
        return values

    def points(self, count: int) -> Floats:
        """The next rows of two numbers. Only if any is unsound are they read one by one."""
        rows = list(islice(self._lines, count))
        with suppress(ValueError):
            values = np.loadtxt([line for _, line in rows], comments=None) if rows else np.empty(0)
            if values.shape == (count, 2) and np.all(np.abs(values) < 1e30):
                self.source.records.read += count
                self.number = rows[-1][0]
                return values
        self._lines = chain(rows, self._lines)
        return np.array([p for _ in range(count) if (p := self.record(energy=0, cross_section=1))])

    def error(self, cause: str) -> DataError:
        return self.source.error(self.number, cause)


def header_species(header: re.Match[str]) -> Species | None:
    """The ion that a match of `HEADER` names, if there is such an ion."""
    atomic_number, electrons = int(header[1]), int(header[2])
    return (
        Species(atomic_number, atomic_number - electrons)
        if 0 < electrons <= atomic_number
        else None
    )


def read_terms(source: Source) -> Terms:
    """Read an `e` file."""
    rows = _Rows(source)
    energies: dict[Term, float] = {}
    series: dict[Term, list[float]] = {}
    for spin, orbital, parity, count in rows.blocks(4, "2S+1, L, parity, count"):
        if spin == 0 or orbital >= len(ORBITALS) or parity > 1:
            raise rows.error(f"2S+1 = {spin}, L = {orbital}, parity {parity} is not a symmetry")
        rows.fields()  # The lowest state of the next ion to which this symmetry couples.
        for _ in range(count):
            if record := rows.record(rank=0, energy=5, core=2, n=3):
                term = (spin, orbital, parity, int(record[0]))
                if term in energies or not 0 < record[0] < 10_000:
                    source.reject(rows.number, f"rank {record[0]:g} is repeated or impossible")
                elif not all(0 <= number < 10_000 for number in record[2:]):
                    source.reject(rows.number, "the core or n is impossible")
                else:  # A term without an outer electron has n = 0, and its number is no core's.
                    energies[term], series[term] = record[1], record[2:] if record[3] else [0, 0]
    if not energies:
        raise rows.error("the file holds no term")
    source.records.kept += len(energies)
    terms = ordered_terms(energies, min(energies.values()), from_limit=True)
    core, principal = np.array([series[term] for term in terms.index], int).T
    terms.levels.update(core=core, principal=principal)
    return terms


def ordered_terms(energies: dict[Term, float], ground: float, *, from_limit: bool) -> Terms:
    """From energies in Ry, among which the ground state has `ground`; `from_limit` if 0 ionises."""
    terms = sorted(energies, key=energies.__getitem__)
    binding = -np.array([energies[term] for term in terms])
    multiplicity, orbitals, parities, ranks = np.array(terms).T
    levels = {
        "energy": (-ground - binding) * RYDBERG_WAVENUMBER,
        "g": multiplicity * (2.0 * orbitals + 1),
        "parity": parities,
        "predicted": np.ones(len(terms), bool),
        "label": np.array([_label(term) for term in terms]),
        "multiplicity": multiplicity,
        "orbital": orbitals,
        "rank": ranks,
    }
    index = {term: i for i, term in enumerate(terms)}
    if not from_limit:
        return Terms(levels, index, np.full(len(terms), np.nan), None)
    return Terms(levels, index, binding, -ground * RYDBERG_WAVENUMBER)


def read_oscillator_strengths(source: Source, terms: Terms) -> Columns:
    """Read an `f` file. The length form of gf is used, and the energies say which term is lower."""
    rows = _Rows(source)
    listed = [
        (rows.number, (*header[:3], int(record[0])), (*header[3:6], int(record[1])), record[2])
        for header in rows.blocks(7, "two symmetries and a count")
        for _ in range(header[6])
        if (record := rows.record(first_rank=0, second_rank=1, gf=2))
    ]
    return lines_between(source, terms, listed)


def lines_between(
    source: Source, terms: Terms, listed: list[tuple[int, Term, Term, float]]
) -> Columns:
    """The lines of records given as the number of the row, two terms and a signed gf."""
    found = []
    for number, *ends, signed in listed:
        if unknown := [term for term in ends if term not in terms.index]:
            source.reject(number, f"term {unknown[0]} is not in the e file or table of levels")
        else:
            found.append((terms.index[ends[0]], terms.index[ends[1]], abs(signed)))
    first, second, gf = np.array(found).reshape(-1, 3).T
    lines = line_ends(terms.levels["energy"], first.astype(int), second.astype(int)) | {"gf": gf}
    degenerate = np.isinf(lines["wavelength"])
    source.records.dropped["levels of equal energy"] += degenerate.sum()
    source.records.dropped["zero strength"] += np.sum(~degenerate & (gf == 0))
    lines = take(lines, ~degenerate & (gf > 0))
    source.records.kept += len(lines["gf"])
    return lines


def read_photoionization(source: Source, terms: Terms) -> Columns | None:
    """Read a `p` file. Each table starts at the threshold that the `e` file gives its term."""
    if terms.ionization_energy is None:
        raise DataError(f"{source.path} needs thresholds: add the e file, or levels with E(RYD)")
    rows = _Rows(source)
    tables: dict[int, Columns] = {}
    for term in rows.blocks(4, "2S+1, L, parity, rank"):
        level = terms.index.get(term)
        if level is None or level in tables:
            raise rows.error(f"term {term} is repeated, or is not in the e file")
        _, count = rows.integers(2, "numbers of points")
        rows.fields()  # The threshold, which is 0 in some files.
        tables[level] = cross_section(source, level, rows.points(count), terms.binding[level])
    return concatenate([tables[level] for level in sorted(tables)]) if tables else None


def cross_section(source: Source, level: int, points: Floats, threshold: float) -> Columns:
    """Sort points of Ry and Mb, average repeated energies, and start at the threshold."""
    energy, sigma = points.reshape(-1, 2).T
    physical = (energy > 0) & (sigma >= 0)
    source.records.dropped["negative energy or cross-section"] += int(np.sum(~physical))
    energy, point, count = np.unique(energy[physical], return_inverse=True, return_counts=True)
    sigma = np.bincount(point, sigma[physical], len(energy)) / count
    source.records.merged["repeated energy"] += len(point) - len(energy)
    first = max(int(np.searchsorted(energy, threshold, side="right")) - 1, 0)
    if len(energy) and energy[-1] < threshold:
        first = len(energy)
    elif len(energy) and energy[first] < threshold:
        sigma[first], energy[first] = np.interp(threshold, energy, sigma), threshold
    source.records.dropped["below the threshold"] += first
    source.records.kept += len(energy) - first
    return {
        "level": np.full(len(energy) - first, level),
        "frequency": energy[first:] * RYDBERG_FREQUENCY,
        "cross_section": sigma[first:] * MEGABARN,
    }


def _label(term: Term) -> str:
    multiplicity, orbital, parity, rank = term
    return f"{multiplicity}{ORBITALS[orbital]}{'eo'[parity]} {rank}"
