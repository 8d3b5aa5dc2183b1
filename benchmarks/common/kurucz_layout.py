"""Rewrite a `.gam` and `.lin` pair of Kurucz's old layout in today's, whole or in parts.

    python -m benchmarks.common.kurucz_layout GAM LIN FOLDER [--parts zy] [--repeat-lines]
        [--odd-first] [--shift 3000] [--shift-added]

The formats are those that Kurucz's program expand3007.for reads. The tests and the benchmarks use
this to stand in for his site; it shares no code with the readers that it tests.

Parts are made as he makes them, from whole configurations. The first part is the base. Each later
one repeats the base's lower configurations and adds some that lie higher. Unlike his, it also
repeats whatever else its added levels have lines with, so that the parts hold every line.
"""

from __future__ import annotations

import argparse
import gzip
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

AIR_LIMIT = 200.0  # nm
BATCH = 100_000


@dataclass
class OldList:
    """The levels in the order of the file, and lines that name them by that row."""

    code: int
    limit: int
    odd: NDArray[np.bool_]
    energy: NDArray[Any]
    """In cm⁻¹, negative if predicted."""
    j: NDArray[Any]
    label: list[str]
    rest: list[str]
    """The Landé factor, the sum of A, C4, C6 and the sum of f, as text."""
    ends: NDArray[Any]
    """The even level and the odd level, (2, lines)."""
    log_gf: NDArray[Any]


def read_old(gam: Path, lin: Path) -> OldList:
    """Read the old layout, plain or compressed."""
    header, *rows = _text(gam).decode().splitlines()
    odd = np.array([row[5] == "O" for row in rows])
    records = np.array(_text(lin).splitlines(), "S26").view("S11,S7,S4,S4")
    ends = [np.flatnonzero(odd == p)[records[f"f{2 + p}"].astype(int) - 1] for p in (0, 1)]
    return OldList(
        code=round(100 * float(rows[0][:5])),
        limit=round(float(header.split()[-1])),
        odd=odd,
        energy=np.array([float(row[16:29]) for row in rows]),
        j=np.array([float(row[8:12]) for row in rows]),
        label=[row[30:40] for row in rows],
        rest=[row[40:].upper() for row in rows],
        ends=np.array(ends),
        log_gf=records["f1"].astype(float),
    )


def write_list(
    gam: Path,
    lin: Path,
    folder: Path,
    parts: str | tuple[str, ...] = ("",),
    *,
    repeat_lines: bool = False,
    odd_first: bool = False,
    shift: float = 0.0,
    shift_added: bool = False,
    base_share: float = 0.7,
) -> list[Path]:
    """Write the files of each part under their published names, and return them.

    `parts` are letters, the base first. With `repeat_lines` a part has all lines between its
    levels, and otherwise only those that no earlier part has. In the later parts each repeated
    configuration is moved by up to `shift` cm⁻¹, and each of its levels by a tenth of that more,
    unless the level is measured. `shift_added` moves the added configurations as well. Of the
    configurations without a measured level, the base has the lowest `base_share`.
    """
    old = read_old(gam, lin)
    configuration, owner = _owners(old, len(parts), base_share)
    random = np.random.default_rng(old.code)
    line_owner = owner[old.ends].max(axis=0)
    folder.mkdir(parents=True, exist_ok=True)
    files = []
    for number, letter in enumerate(parts):
        lines, held = line_owner == number, owner == number
        held[old.ends[:, lines]] = True
        held = np.isin(configuration, configuration[held])
        if number:
            held |= (owner == 0) & (old.energy >= 0)
        if repeat_lines:
            lines = held[old.ends].all(axis=0)
        moves = random.uniform(-shift, shift, configuration.max() + 1)[configuration]
        moves += random.uniform(-shift, shift, len(moves)) / 10
        # No level is moved below half its energy, so the ground level stays the lowest.
        moves = np.maximum(moves, old.energy / 2)
        moved = (old.energy < 0) & (number > 0) & ((owner != number) | shift_added)
        energy = np.round(old.energy - np.where(moved, moves, 0), 3)
        stem = folder / f"gf{old.code:04}{letter}"
        files += write_part(old, energy, held, lines, stem, odd_first)
    return files


def _text(path: Path) -> bytes:
    content = path.read_bytes()
    return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content


def _owners(old: OldList, parts: int, base_share: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each level's configuration, and the first part that has it."""
    names = [label[0] if re.search(r"[A-Z][ \d]{2}\d$", label) else label for label in old.label]
    _, configuration = np.unique(np.char.add(names, old.odd.astype(str)), return_inverse=True)
    mean = np.bincount(configuration, np.abs(old.energy)) / np.bincount(configuration)
    measured = np.bincount(configuration, old.energy >= 0) > 0
    rank = np.argsort(np.argsort(np.where(measured, 0, mean)))
    added = ~measured & (rank >= measured.sum() + int(base_share * np.sum(~measured)))
    owner = np.where(added & (parts > 1), 1 + rank % max(parts - 1, 1), 0)
    return configuration, owner[configuration]


def write_part(
    old: OldList,
    energy: NDArray[Any],
    held: NDArray[np.bool_],
    lines: NDArray[np.bool_],
    stem: Path,
    odd_first: bool = False,
    compressed: bool = False,
) -> list[Path]:
    """Write the `.gam` file of the levels that are `held`, and the `.lin` file of some `lines`."""
    rows = np.flatnonzero(held)
    rows = rows[np.lexsort((np.abs(energy[rows]), old.j[rows], old.odd[rows] != odd_first))]
    position = np.zeros(len(held), int)
    position[rows] = np.where(old.odd[rows], old.odd[rows].cumsum(), (~old.odd[rows]).cumsum())
    ends = old.ends[::-1, lines] if odd_first else old.ends[:, lines]
    predicted = (energy[ends] < 0).any(axis=0)
    first = "odd" if odd_first else "eve"
    starts = [
        f"{old.code / 100:5.2f}{'ODD' if old.odd[i] else 'EVE'}{position[i] % 10_000:4}"
        f"{energy[i]:12.3f}{old.j[i]:5.1f} {old.label[i]:10}"
        for i in rows
    ]
    gam = [
        f"{old.code / 100:5.2f}{lines.sum():10} lines saved{np.sum(~predicted):10} positive lines "
        f"saved{np.sum(~old.odd[rows]):7} even{np.sum(old.odd[rows]):7} odd levels{old.limit:10} "
        f"ion pot cm-1 {first}",
        "ELEM  Index       E       J   label     glande   suma      c4       c6    sumf",
        *(start + old.rest[i] for start, i in zip(starts, rows, strict=True)),
        *(f"{start}{energy[i]:24.14E}" for start, i in zip(starts, rows, strict=True)),
    ]
    wavelength = _listed_wavelength(np.ptp(np.abs(energy[ends]), axis=0))
    order = np.argsort(wavelength, kind="stable")
    log_gf = old.log_gf[lines]
    files = [stem.with_suffix(".gam"), stem.with_suffix(".lin-gz" if compressed else ".lin")]
    files[0].write_text("\n".join(gam) + "\n")
    with gzip.open(files[1], "wb", compresslevel=1) if compressed else files[1].open("wb") as file:
        file.write(f"{old.code:22} E {first}\n".encode())
        for batch in np.split(order, range(BATCH, len(order), BATCH)):
            fields = [
                fortran_field(wavelength[batch], 18, 8),
                fortran_field(log_gf[batch], 7, 3),
                *(fortran_field(position[end[batch]], 5, 0) for end in ends),
                fortran_field(predicted[batch], 1, 0),
                np.full((len(batch), 1), ord("\n"), np.uint8),
            ]
            file.write(np.hstack(fields).tobytes())
    return files


def _listed_wavelength(wavenumber: NDArray[Any]) -> NDArray[Any]:
    """In nm: in air above 200 nm, by the dispersion formula of Edlén (1953)."""
    square = np.minimum(wavenumber, 1e7 / AIR_LIMIT) ** 2
    refractivity = 6.4328e-5 + 2949810 / (146e8 - square) + 25540 / (41e8 - square)
    vacuum = 1e7 / np.maximum(wavenumber, 0.011)
    return np.asarray(vacuum / (1 + refractivity * (vacuum > AIR_LIMIT)))


def fortran_field(values: NDArray[Any], width: int, decimals: int) -> NDArray[np.uint8]:
    """Fortran's F or I format, as characters."""
    rest = np.rint(np.abs(values) * 10.0**decimals).astype(np.int64)
    blank = np.uint8(ord(" "))
    sign = blank + np.uint8(ord("-") - blank) * (values < 0)
    text = np.empty((width, len(rest)), np.uint8)
    for place, column in enumerate(text[::-1]):
        if decimals and place == decimals:
            column[:] = ord(".")
            continue
        digit, higher = (rest > 0) | (place <= decimals + bool(decimals)), rest // 10
        column[:] = (ord("0") + (rest - 10 * higher).astype(np.uint8)) * digit + sign * ~digit
        sign, rest = sign * digit + blank * ~digit, higher
    return text.T


def main() -> None:
    """Write the files and print their names."""
    parser = argparse.ArgumentParser(description="Rewrite an old list in today's layout.")
    for name in ("gam", "lin", "folder"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--parts", default=("",), help="their letters, the base first: zy or zyw")
    parser.add_argument("--shift", type=float, default=0.0, help="of predicted levels, in cm⁻¹")
    for flag in ("--repeat-lines", "--odd-first", "--shift-added"):
        parser.add_argument(flag, action="store_true")
    print(*write_list(**vars(parser.parse_args())), sep="\n")


if __name__ == "__main__":
    main()
