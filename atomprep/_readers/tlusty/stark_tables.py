"""The tables of Stark profiles for H I, He II and He I, in the formats that SYNSPEC reads."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import constants

from atomprep._core.errors import DataError
from atomprep._readers.tlusty.packaged import packaged_file
from atomprep.schema import Atom, MemberLines, StarkProfiles, StarkSource
from atomprep.schema.tables import Floats

LIGHT_SPEED = constants.c / constants.angstrom  # Å/s
_LYMAN_LIMIT = {0: 911.7534, 1: 227.8378}  # Å, of H I and He II by charge, from the reduced mass
_HOLTSMARK_FIELD = 1.25e-9  # F0 / n_e^(2/3), in esu
_HELIUM_I_TEMPERATURES = (5e3, 1e4, 2e4, 4e4)
_HELIUM_I_UPPER = {4026: 5, 4387: 5, 4471: 4, 4921: 4}
SAME_LINE = 0.6  # Å: takes in the fine structure of a He I multiplet

# Air wavelength, and full widths at half maximum from electron and from proton impacts, all in Å,
# at 20,000 K and 1e16 perturbers per cm³: Dimitrijević & Sahal-Bréchot (1984, JQSRT 31, 301), as
# quoted in SYNSPEC 51. The electron widths change by under 30 % between 5,000 and 40,000 K.
# Only isolated lines are here: no Lorentzian describes one whose upper term has close neighbours.
_HELIUM_I_WIDTHS = (
    (3888.65, 0.182, 0.0476),
    (4120.80, 1.38, 0.365),
    (4713.20, 0.641, 0.161),
    (5015.68, 0.568, 0.237),
    (5047.74, 1.11, 0.291),
    (5875.70, 0.296, 0.0719),
    (6678.15, 0.602, 0.295),
)


class ProfileRow(NamedTuple):
    """One row of `StarkProfiles`."""

    source: StarkSource
    charge: int
    lower: int
    upper: int
    wavelength: float
    temperature: float
    electron_density: float
    offset: Floats
    log_profile: Floats


def with_stark_profiles(atom: Atom, helium_i: StarkProfiles | None = None) -> Atom:
    """The atom with the packaged Stark profiles of its element, and published He I widths.

    A line with a profile in `helium_i` takes that one.
    """
    if atom.atomic_number == 1:
        return replace(atom, stark_profiles=_hydrogen_tables())
    if atom.atomic_number == 2:
        tables = _helium_tables()
        if helium_i:
            distance = np.abs(tables.wavelength[:, None] - np.unique(helium_i.wavelength))
            keep = (tables.charge > 0) | (distance.min(axis=1) > SAME_LINE)
            tables = _joined(helium_i, tables.take(keep))
        return replace(atom, stark_profiles=tables, member_lines=_helium_i_widths(atom))
    return atom


def read_hydrogen(path: Path, source: StarkSource) -> StarkProfiles:
    """Read a table in Lemke's format, which Tremblay & Bergeron share.

    Each series has a header for each line, then the lines' values of log S(α), α = Δλ/F0.
    """
    profiles = []
    with _reading(path) as text:
        numbers = iter(re.sub(r"nl=.*", "", text).split())
        for _ in range(int(next(numbers))):
            headers = [_take(numbers, 11) for _ in range(int(next(numbers)))]
            for header in headers:
                lower, upper = header[:2].astype(int)
                alpha, densities, temperatures = (
                    10 ** (first + step * np.arange(count))
                    for first, step, count in header[2:].reshape(3, 3).T
                )
                line = (source, 0, lower, upper, _hydrogenic_wavelength(0, lower, upper))
                for density, temperature in product(densities, temperatures):
                    field = _HOLTSMARK_FIELD * density ** (2 / 3)
                    # The first number is a flag of the theory's validity.
                    values = _take(numbers, 1 + len(alpha))[1:] - np.log10(field)
                    profiles.append(ProfileRow(*line, temperature, density, alpha * field, values))
        return profile_table(profiles)


def read_helium_ii(path: Path) -> StarkProfiles:
    """Read the table of Schöning & Butler: for each line, log φ in Hz⁻¹ against Δλ in Å."""
    profiles = []
    with _reading(path) as text:
        parts = re.split(r"HEII +HE2 ?(\d+) +HE2 ?(\d+) +\d", text)[1:]
        for lower, upper, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
            numbers = iter(re.sub(r"(?m)^ [TE] ", " ", body).split())
            offset, log_temperatures, log_densities = (
                _take(numbers, int(next(numbers))) for _ in range(3)
            )
            wavelength = _hydrogenic_wavelength(1, int(lower), int(upper))
            line = (StarkSource.SCHOENING_BUTLER, 1, int(lower), int(upper), wavelength)
            for density, temperature in product(10**log_densities, 10**log_temperatures):
                values = _take(numbers, len(offset)) + np.log10(LIGHT_SPEED / wavelength**2)
                profiles.append(ProfileRow(*line, temperature, density, offset, values))
        return profile_table(profiles)


def read_helium_i(path: Path) -> StarkProfiles:
    """Read the He I table: for each line and density, Δλ in Å and φ in Å⁻¹ at four temperatures."""
    profiles = []
    with _reading(path) as text:
        parts = re.split(r"line no.*He I +(\S+).*ne = *(\S+) +nwl= *(\d+)", text)[1:]
        for start in range(0, len(parts), 4):
            air, density, count, body = parts[start : start + 4]
            # Fields run together, and a blank stands for the plus sign of an exponent.
            found = re.findall(r"-?\d*\.\d+(?:E[-+ ]\d\d)?", body)
            numbers = np.array([number.replace(" ", "+") for number in found], dtype=float)
            rows = numbers.reshape(int(count), 1 + len(_HELIUM_I_TEMPERATURES))
            # One offset of 4026 is misprinted (-3.04 between -3.6 and -3.2); its row is left out.
            offset, *columns = rows[np.append(np.diff(rows[:, 0]) > 0, True)].T
            upper = _HELIUM_I_UPPER[int(float(air))]
            line = (StarkSource.BARNARD_SHAMEY, 0, 2, upper, vacuum_wavelength(float(air)))
            for temperature, values in zip(_HELIUM_I_TEMPERATURES, columns, strict=True):
                profiles.append(
                    ProfileRow(*line, temperature, float(density), offset, np.log10(values))
                )
        return profile_table(profiles)


@cache
def _hydrogen_tables() -> StarkProfiles:
    return _joined(
        read_hydrogen(packaged_file("tremblay.dat"), StarkSource.TREMBLAY_BERGERON),
        read_hydrogen(packaged_file("lemke.dat"), StarkSource.LEMKE),
    )


@cache
def _helium_tables() -> StarkProfiles:
    return _joined(
        read_helium_i(packaged_file("he1prf.dat")), read_helium_ii(packaged_file("he2prf.dat"))
    )


def _helium_i_widths(atom: Atom) -> MemberLines:
    """The member lines with the published widths, for as many protons as electrons."""
    lines = atom.member_lines
    neutral = atom.levels.charge[atom.member_levels.parent[lines.lower]] == 0
    damping = lines.stark_damping.copy()
    for air, by_electrons, by_protons in _HELIUM_I_WIDTHS:
        same = neutral & (
            np.abs(LIGHT_SPEED / lines.frequency - vacuum_wavelength(air)) < SAME_LINE
        )
        damping[same] = 2 * np.pi * LIGHT_SPEED / air**2 * (by_electrons + by_protons) / 1e16
    return replace(lines, stark_damping=damping)


@contextmanager
def _reading(path: Path) -> Iterator[str]:
    """The text of a table; whatever fails while it is parsed becomes a `DataError`."""
    try:
        yield path.read_text(encoding="ascii")
    except StopIteration:
        raise DataError(f"{path}: the table of Stark profiles is cut off") from None
    except (OSError, ValueError, KeyError) as error:
        raise DataError(f"{path}: not a complete table of Stark profiles ({error})") from None


def _take(numbers: Iterator[str], count: int) -> Floats:
    return np.fromiter(map(float, numbers), np.float64, count)


def profile_table(profiles: list[ProfileRow]) -> StarkProfiles:
    """The rows as one table; `ValueError` if there are none."""
    if not profiles:
        raise ValueError("no profile found")
    *keys, offsets, values = zip(*profiles, strict=True)
    return StarkProfiles(*map(np.array, [*keys, _padded(offsets), _padded(values)]))


def _joined(*tables: StarkProfiles) -> StarkProfiles:
    names = [column.name for column in fields(StarkProfiles)]
    rows = (zip(*(getattr(table, name) for name in names), strict=True) for table in tables)
    return profile_table([ProfileRow(*row) for table in rows for row in table])


def _padded(rows: tuple[Floats, ...]) -> Floats:
    result = np.full((len(rows), max(map(len, rows))), np.nan)
    for target, row in zip(result, rows, strict=True):
        target[: len(row)] = row
    return result


def _hydrogenic_wavelength(charge: int, lower: int, upper: int) -> float:
    return _LYMAN_LIMIT[charge] / (1 / lower**2 - 1 / upper**2)


def vacuum_wavelength(air: float) -> float:
    """Vacuum wavelength in Å, by the dispersion of standard air (Edlén 1953, JOSA 43, 339)."""
    square = (1e4 / air) ** 2
    return air * (1 + 1e-6 * (64.328 + 29498.1 / (146 - square) + 255.4 / (41 - square)))
