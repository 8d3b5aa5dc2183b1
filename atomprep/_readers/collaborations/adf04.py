"""ADAS `adf04` files of type 3: levels, Einstein A and Maxwellian collision strengths of one ion.

A heading names the ion and its ionisation energy in cm⁻¹. The levels follow, then a row of
temperatures in K and the transitions; -1 ends each list. `1.23+04` stands for 1.23 × 10⁴.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from atomprep._core.errors import DataError
from atomprep._readers.lists import SYMBOLS, UNKNOWN_PARITY, IonList, Species
from atomprep._readers.source import Source
from atomprep._readers.transitions import NamedLevels, gf_from_einstein

HEADER = re.compile(r"\s*[A-Za-z]{1,2}\s*\+\s*(\d\d?)\s+(\d\d?)\s+\d\d?\s+(\d{1,9}\.?\d*)")
"""The symbol, the charge, the atomic number, the charge + 1 and the ionisation energy."""

NO_DECAY = 1e-29
"""The A of a transition without a line is written as 1e-30."""
MAXWELLIAN = "3"

_LEVEL = re.compile(
    r"\s*(\d+)\s(.{0,200}?)\(\s*(\d\d?)\)\s*([\dA-Z]+)\(\s*(\d{1,5}\.?\d*)\)\s*(\d{1,9}\.?\d*)(?![^\s{])"
)
_TEMPERATURES = re.compile(r"\s*\d+\.\d*\s+(\d)\s(.*)")
_TRANSITION = re.compile(r"\s*(\d+)\s+(\d+)(?=[\s-])(.*)")
_NUMBER = re.compile(r"\s*([+-]?\d{0,9}\.\d{1,20})(?:[EeDd]?([+-]\d\d))?")
_OTHER_PROCESSES = {
    "R": "recombination",
    "H": "charge exchange",
    "P": "collisions with protons",
    "I": "ionisation",
    "S": "ionisation",
    "L": "satellite lines",
}

_ORBITALS = "SPDFGHIKLMN"
_SUBSHELL = rf"\d\d?([{_ORBITALS}])(\d{{0,2}}?)(?=\d[{_ORBITALS}]|\s|$)\s*"
_EISSNER_ORBITALS = [orbital for n in range(1, 9) for orbital in range(n)]


def header_species(header: re.Match[str]) -> Species | None:
    """The ion that a match of `HEADER` names, if there is such an ion."""
    species = Species(int(header[2]), int(header[1]))
    return species if species.charge < species.atomic_number <= len(SYMBOLS) else None


def read_ion(source: Source, species: Species) -> IonList:
    """Read the file. Rates other than excitation by electrons are counted and left."""
    lines = source.lines()
    header = HEADER.match(next(lines)[1])
    levels = _levels(source, _until_end(source, lines))
    number, line = next(lines, (0, ""))
    temperatures = _temperatures(source, number, line)
    decays, strengths, nonpositive = {}, {}, 0
    for number, line in _until_end(source, lines):
        source.records.read += 1
        if process := _OTHER_PROCESSES.get(line[0].upper()):
            source.records.dropped[f"rate of {process}"] += 1
            continue
        # A 1, 2 or 3 in the first column tells the kind of transition, unless an index fills it.
        is_code = line[0] in "123" and line[1:2] == " " and line[2:4].strip().isdigit()
        match = _TRANSITION.match(line[is_code and line[4:5] == " " :])
        values = _numbers(match[3]) if match else []
        if not match or not 1 <= len(values) - len(temperatures) <= 2:  # A, and Bethe's limit.
            source.reject(number, f"expected two levels, A and {len(temperatures)} values of Υ")
        elif pair := levels.pair(source, number, match[1], match[2]):
            if pair in strengths:
                source.records.dropped["repeated record"] += 1
                continue
            source.records.kept += 1
            points = zip(temperatures, values[1:], strict=False)
            strengths[pair] = {t: upsilon for t, upsilon in points if upsilon > 0}
            nonpositive += len(temperatures) - len(strengths[pair])
            if values[0] > NO_DECAY and levels.wavenumber(pair) > 0:
                decays[pair] = {"gf": gf_from_einstein(values[0], levels, pair)}
    ion = levels.ion(species, decays, strengths)
    ion.ionization_energy = (float(header[3]) or None) if header else None
    if nonpositive:
        ion.notes.append(f"{species}: {nonpositive:,} values of Υ are not positive and left out.")
    return ion


def _until_end(source: Source, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    for number, line in lines:
        if line.split()[:1] == ["-1"]:
            return
        yield number, line
    raise DataError(f"{source.path}: the file is cut off: a list does not end with -1")


def _levels(source: Source, lines: Iterator[tuple[int, str]]) -> NamedLevels:
    rows = []
    for number, line in lines:
        if not (match := _LEVEL.match(line)):
            raise source.error(number, "expected a level: index, configuration, (2S+1)L(J), energy")
        name, configuration, spin, orbital, j, energy = match.groups()
        configuration = " ".join(configuration.split())
        level = {
            "energy": float(energy),
            "g": 2 * float(j) + 1,
            "parity": _parity(configuration),
            "predicted": False,
            "label": f"{configuration} ({spin}){orbital}({j})".strip(),
        }
        rows.append((number, name, level))
    source.records.read += len(rows)
    return NamedLevels(source, rows)


def _temperatures(source: Source, number: int, line: str) -> list[float]:
    match = _TEMPERATURES.match(line)
    if match and match[1] != MAXWELLIAN:
        raise source.error(
            number, f"this is an adf04 file of type {match[1]}; only type 3 holds Maxwellian Υ"
        )
    values = _numbers(match[2]) if match else []
    if not values or np.any(np.diff(values, prepend=0) <= 0):
        raise source.error(number, "expected the charge, the type and rising temperatures")
    return values


def _numbers(text: str) -> list[float]:
    """The numbers, which may touch; none if there is anything else."""
    if _NUMBER.sub("", text).strip():
        return []
    return [float(f"{digits}e{power or 0}") for digits, power in _NUMBER.findall(text)]


def _parity(configuration: str) -> int:
    """From subshells written as `2S2 2P1`, or in Eissner's form `521522513`."""
    text = re.sub(r"\([^)]*\)|[*.]", " ", configuration.upper()).strip()
    if text and not re.sub(_SUBSHELL, "", text):
        subshells = re.findall(_SUBSHELL, text)
        return sum(_ORBITALS.index(letter) * int(count or 1) for letter, count in subshells) % 2
    text = text if len(text) % 3 == 0 else f"5{text}"
    if configuration == configuration.upper() and re.fullmatch(r"([56]\d[1-9A-Z])+", text):
        subshells = re.findall("(..)(.)", text)
        return sum(int(n) * _EISSNER_ORBITALS[int(shell, 36) - 1] for n, shell in subshells) % 2
    return UNKNOWN_PARITY
