"""Line lists as long as Kurucz's, generated from shorter ones. They are no atomic data.

    python -m benchmarks.common.long_lists SHORT FOLDER [--lines 120e6]

Each short list is kept whole. Its levels above half the ionisation energy are repeated at higher
and higher energies, as Kurucz's long lists add Rydberg series and excited cores. A line is repeated
between copies of its two levels, weaker by up to three decades. The files have today's layout and
names, are compressed, and come in parts where the site has parts.
"""

from __future__ import annotations

import argparse
import json
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.common.kurucz_layout import OldList, read_old, write_part

MOST_LEVELS = 30_000
LOWEST_COPIED, HIGHEST_SHIFT = 0.5, 0.4  # Of the ionisation energy.
SCATTER = 2000.0  # cm⁻¹
PARTS = {2605: "zy", 2606: "zyw", 2607: "zy", 2806: "zy"}
RECORD = "generated.json"


def long_lists(short: Path, folder: Path, lines: int) -> dict[str, Any]:
    """Fill `folder` as raw data, unless that is done, and return each ion's levels and lines.

    `short` has old lists in `iron_group`, and `light_elements`, which are copied.
    """
    record = folder / RECORD
    if record.exists() and (made := json.loads(record.read_text()))["lines"] == lines:
        return dict(made["ions"])
    gams = sorted(short.glob("iron_group/gf*.gam"))
    sizes = np.array([int(gam.read_text().split(maxsplit=1)[0]) for gam in gams])
    if not len(gams) or lines < sizes.sum():
        raise ValueError(f"{short} has {sizes.sum():,} lines to begin with; {lines:,} were asked")
    record.unlink(missing_ok=True)
    folder.mkdir(parents=True, exist_ok=True)
    for path in short.glob("light_elements/*"):
        shutil.copyfile(path, folder / path.name)
    counts = np.diff(lines * np.cumsum([0, *sizes]) // sizes.sum())
    ions = {}
    for gam, count in zip(gams, counts.tolist(), strict=True):
        long, generation = _lengthened(read_old(gam, gam.with_suffix(".lin.gz")), count)
        _write(long, generation, folder)
        ions[gam.stem] = {"levels": len(generation), "lines": len(long.log_gf)}
        print(f"{gam.stem}: {len(generation):,} levels, {len(long.log_gf):,} lines", flush=True)
    record.write_text(json.dumps({"lines": lines, "ions": ions}, indent=1))
    return ions


def _lengthened(old: OldList, count: int) -> tuple[OldList, NDArray[Any]]:
    """The list with `count` lines, and of each level which copy it is; 0 for the original."""
    random, size = np.random.default_rng(old.code), len(old.energy)
    high = np.flatnonzero(np.abs(old.energy) > LOWEST_COPIED * old.limit)
    copies = min((MOST_LEVELS - size) // len(high), int(2.5 * (count / len(old.log_gf)) ** 0.5))
    original = np.append(np.arange(size), np.tile(high, copies))
    generation = np.repeat(np.arange(copies + 1), [size] + [len(high)] * copies)
    shift = HIGHEST_SHIFT * old.limit * generation / copies + random.normal(
        0, SCATTER, len(original)
    )
    energy = np.where(generation, -np.abs(old.energy[original]) - shift, old.energy[original])
    # No two levels of opposite parity may have one energy.
    energy = np.where(generation, np.round(energy, 2) - 0.003 * old.odd[original], energy)
    row = np.zeros((copies + 1, size), np.int32)
    row[generation, original] = np.arange(len(original))
    # Number all new pairs of copies, line by line, and take evenly spaced ones.
    versions = np.bincount(original)[old.ends]
    pairs = versions.prod(axis=0) - 1
    added, before = count - len(pairs), np.cumsum(pairs) - pairs
    if added > pairs.sum():
        raise ValueError(f"{MOST_LEVELS:,} levels are too few for {count:,} lines of {old.code}")
    number = np.arange(added) * pairs.sum() // max(added, 1)
    line = np.searchsorted(before, number, side="right") - 1
    chosen = np.divmod(number - before[line] + 1, versions[1, line])
    ends = np.array([row[chosen[k], old.ends[k, line]] for k in (0, 1)])
    close = np.abs(np.abs(energy[ends[0]]) - np.abs(energy[ends[1]])) < 1
    ends[:, close] = row[copies * (versions[:, line[close]] > 1), old.ends[:, line[close]]]
    long = replace(
        old,
        odd=old.odd[original],
        energy=energy,
        j=old.j[original],
        label=[old.label[i] for i in original],
        rest=[old.rest[i] for i in original],
        ends=np.hstack([old.ends.astype(np.int32), ends]),
        log_gf=np.append(old.log_gf, old.log_gf[line] - random.uniform(0, 3, added)),
    )
    return long, generation


def _write(long: OldList, generation: NDArray[Any], folder: Path) -> None:
    """Part z is the short list, w adds the highest copies, and y has all levels."""
    held = {"z": generation == 0, "w": generation % generation.max() == 0}
    unwritten = np.ones(len(long.log_gf), bool)
    for letter in sorted(PARTS.get(long.code, [""]), key="zwy".find):
        levels = held.get(letter, generation >= 0)
        lines = unwritten & levels[long.ends].all(axis=0)
        stem = folder / f"gf{long.code}{letter}"
        write_part(long, long.energy, levels, lines, stem, compressed=True)
        unwritten &= ~lines


def main() -> None:
    """Write the lists."""
    parser = argparse.ArgumentParser(description="Generate line lists of the real size.")
    for name in ("short", "folder"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--lines", type=float, default=120e6, help="in all; default: 120e6")
    options = parser.parse_args()
    try:
        long_lists(options.short, options.folder, int(options.lines))
    except ValueError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
