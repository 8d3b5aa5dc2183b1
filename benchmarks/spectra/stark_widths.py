"""Compare the Stark widths of the spectrum with published widths by electron impacts.

The widths of the ions are quoted from the source of the program OpenWD, and those of He I from
that of SYNSPEC 51. Each line is compared at each temperature of its table.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atomprep._curation.curate import curated_ion
from atomprep._formulae.damping import stark_width
from atomprep._superlevels.build_atom import assemble_atom
from atomprep.schema import Atom
from pro2solve._core.atmosphere import Floats
from pro2solve._physics.constants import ANGSTROM, SPEED_OF_LIGHT
from pro2solve._synthesis.line_list import stark_growth

LIGHT_SPEED = SPEED_OF_LIGHT / ANGSTROM
DENSITY = 1e17


class Published(NamedTuple):
    """Full widths at half maximum in Å at `DENSITY`, by temperature."""

    ion: str
    wavelength: float
    widths: dict[float, float]


def _helium(wavelength: float, *widths: float) -> Published:
    return Published("He I", wavelength, dict(zip((1e4, 2e4, 4e4), widths, strict=True)))


PUBLISHED = (
    # Elabidi, Sahal-Bréchot & Ben Nessib (2011); Dimitrijević, Sahal-Bréchot & Bommier (1991)
    Published("C IV", 1548.2, {2e4: 0.0118, 5e4: 0.00760, 1e5: 0.00561, 2e5: 0.00430}),
    Published("C IV", 5803.0, {2e4: 0.893, 5e4: 0.603, 1e5: 0.463, 2e5: 0.366}),
    # Dimitrijević & Sahal-Bréchot (1995 and 1992)
    Published("O V", 5599.4, {4e4: 0.282, 1e5: 0.189, 2e5: 0.143}),
    Published("O VI", 1031.9, {1e5: 0.00146, 2e5: 0.00105, 5e5: 0.000694}),
    # Measured, in the compilation of Wiese et al. (2002)
    Published("O VI", 3812.4, {6.19e4: 0.129, 9.63e4: 0.100, 2.031e5: 0.0875}),
    # Dimitrijević & Sahal-Bréchot (1984)
    _helium(3889.7, 1.66, 1.82, 1.90),
    _helium(4122.0, 13.5, 13.8, 14.6),
    _helium(4714.5, 6.20, 6.41, 6.59),
    _helium(5017.1, 5.97, 5.68, 5.32),
    _helium(5049.1, 10.9, 11.1, 11.4),
    _helium(5877.3, 2.98, 2.96, 2.93),
    _helium(6680.0, 6.66, 6.02, 5.38),
)


@cache
def _atom(ion: str, raw_data: Path | None) -> Atom:
    return assemble_atom([curated_ion(ion, raw_data=raw_data)])


def ratios(raw_data: Path | None = None) -> Iterator[tuple[Published, Floats, Floats]]:
    """For each line, the estimate and the atom's own width over the published ones."""
    for line in PUBLISHED:
        atom = _atom(line.ion, raw_data)
        lines, members = atom.member_lines, atom.member_levels
        near = np.abs(LIGHT_SPEED / lines.frequency / line.wavelength - 1) < 1e-4
        row = np.argmax(lines.gf * near)
        if not near[row]:
            raise ValueError(f"{line.ion} has no line at {line.wavelength} Å")
        temperature, width = np.array(list(line.widths.items())).T
        published = 2 * np.pi * LIGHT_SPEED / line.wavelength**2 * width / DENSITY
        binding = atom.ions.ionization_energy[0] - members.energy[lines.upper[row]]
        estimate = stark_width(binding, int(atom.ions.charge[0]) + 1)
        factor = stark_growth(atom, temperature)[0] / published
        yield line, estimate * factor, lines.stark_damping[row] * factor


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--raw-data", type=Path, help="with Kurucz's lists, to judge their widths")
    rows = list(ratios(parser.parse_args().raw_data))
    print(f"{'Line':12} {'Estimate / published':26} The atom's / published")
    for line, *columns in rows:
        listed = (" ".join(f"{ratio:5.2f}" for ratio in column) for column in columns)
        print(f"{line.ion:5}{line.wavelength:7.1f}", *(f"{text:26}" for text in listed))
    logs = [np.log10(estimate) for _, estimate, _ in rows]
    means = np.array([log.mean() for log in logs])
    print(f"Estimate: mean {means.mean():+.2f} dex, scatter {means.std(ddof=1):.2f} dex")
    drift = max(np.ptp(log) for log in logs)
    print(f"Over the temperatures of a line, its error changes by at most {drift:.2f} dex")


if __name__ == "__main__":
    main()
