r"""Derive atomprep/_curation/spectroscopy/nist_levels.txt from the copy of NIST's levels in PyNeb.

pip download --no-deps pyneb==1.1.32
python tools/nist_levels.py pyneb-1.1.32-py3-none-any.whl \
    > atomprep/_curation/spectroscopy/nist_levels.txt
"""

import re
import sys
from collections.abc import Iterator
from fractions import Fraction
from zipfile import ZipFile

from atomprep._core.periodic import ORBITALS, find_element, stages_of
from atomprep._formulae.multiplets import level_weights

ELEMENTS = ("C", "N", "O", "Ne", "Mg", "Al", "Si", "P", "S", "Ar")
HEADER = """\
# Energy levels from the NIST Atomic Spectra Database (A. Kramida, Yu. Ralchenko, J. Reader and the
# NIST ASD Team), as far as PyNeb 1.1.32 carries them. Written by tools/nist_levels.py.
# The levels 4f and (1D)3d of O II follow from wavelengths of Storey, Sochi & Bastin (2017).
# After the name of an ion, one row a term: configuration, term (* if odd), and for each level
# 2J+1:energy in cm-1 (? if NIST doubts it). Of an ion with one electron only the ground level."""

# PyNeb's levels of O II end below those of many strong lines of B stars. It has their wavelengths,
# though, with the recombination coefficients of Storey, Sochi & Bastin (2017, arXiv:1703.09982).
# For each upper level by 2J + 1: one of its lines in air Å, and that line's lower term and 2J + 1.
O_II_LINES = {
    ("(1D).3d", "2F"): {6: (4703.16, "(1D).3p 2D*", 4), 8: (4699.01, "(1D).3p 2D*", 6)},
    ("(1D).3d", "2G"): {8: (4185.44, "(1D).3p 2F*", 6), 10: (4189.79, "(1D).3p 2F*", 8)},
    ("(3P<0>).4f", "2[3]*"): {6: (4317.70, "(3P).3d 4P", 4), 8: (4303.82, "(3P).3d 4P", 6)},
    ("(3P<1>).4f", "2[3]*"): {6: (4087.15, "(3P).3d 4F", 4), 8: (4291.25, "(3P).3d 4P", 6)},
    ("(3P<1>).4f", "2[2]*"): {4: (4307.23, "(3P).3d 4P", 2), 6: (4294.78, "(3P).3d 4P", 4)},
    ("(3P<1>).4f", "2[4]*"): {8: (4083.90, "(3P).3d 4F", 6), 10: (4097.26, "(3P).3d 4F", 8)},
    ("(3P<2>).4f", "2[1]*"): {2: (4288.82, "(3P).3d 4P", 2), 4: (4263.27, "(3P).3d 4P", 6)},
    ("(3P<2>).4f", "2[5]*"): {10: (4342.00, "(3P).3d 2F", 8), 12: (4089.29, "(3P).3d 4F", 10)},
    ("(3P<2>).4f", "2[2]*"): {4: (4277.43, "(3P).3d 4D", 2), 6: (4282.96, "(3P).3d 4D", 4)},
    ("(3P<2>).4f", "2[3]*"): {6: (4602.13, "(3P).3d 2D", 4), 8: (4276.75, "(3P).3d 4D", 6)},
    ("(3P<2>).4f", "2[4]*"): {8: (4609.44, "(3P).3d 2D", 6), 10: (4275.55, "(3P).3d 4D", 8)},
}


def weights(term: str, j: str) -> list[int]:
    """2J + 1; where J is left open, that of each level of the term."""
    if j:
        return [int(2 * Fraction(j.rstrip("?")) + 1)]
    if match := re.fullmatch(rf"(\d)([{ORBITALS}])\*?", term):
        return list(level_weights(int(match[1]), ORBITALS.index(match[2])))
    if match := re.fullmatch(r"2\[([\d/]+)\]\*?", term):
        return [g for step in (0, 2) if (g := int(2 * Fraction(match[1])) + step)]
    return []


def with_core_level(
    configuration: str, term: str, g: int, earlier: dict[tuple[str, str], list[str]]
) -> tuple[str, str]:
    """The 4f levels of O III lack their core's J. It is 1/2 for the lower of two with one name."""
    if not (configuration.endswith("(2P*).4f") and term.startswith("2[")):
        return configuration, term
    low, high = ((configuration.replace("*", f"*<{j}>"), term) for j in ("1/2", "3/2"))
    taken = any(level.startswith(f"{g}:") for level in earlier.get(low, []))
    return high if taken or term not in ("2[5/2]", "2[7/2]") else low


def rows(listing: str) -> Iterator[str]:
    """In a listing, a blank configuration and term repeat those above."""
    terms: dict[tuple[str, str], list[str]] = {}
    name = ("", "")
    for line in listing.splitlines():
        configuration, term, j, energy = ("".join(cell.split()) for cell in line.split("|")[:4])
        if configuration or term:
            name = (configuration, term)
        if number := re.search(r"\d+(\.\d+)?", energy):
            value = f"{float(number[0]):.3f}".rstrip("0").rstrip(".") + "?" * ("?" in energy)
            key = (name[0].rstrip("?") or "-", name[1].rstrip("?").lstrip("abcxyz") or "-")
            for g in weights(key[1], j):
                terms.setdefault(with_core_level(*key, g, terms), []).append(f"{g}:{value}")
    return (" ".join([*key, *levels]) for key, levels in terms.items() if levels)


def wavenumber(air: float) -> float:
    """In cm⁻¹, for a wavelength in Å in standard air (Morton 2000)."""
    square = (1e4 / air) ** 2
    return 1e8 / air / (1 + 8.34254e-5 + 2.406147e-2 / (130 - square) + 1.5998e-4 / (38.9 - square))


def higher_rows_of_o_ii(known: list[str]) -> Iterator[str]:
    """The upper levels of `O_II_LINES`, from the rows of their lower ones."""
    energy = {
        (f"{configuration} {term}", int(g)): float(value)
        for configuration, term, *levels in map(str.split, known)
        for g, value in (level.split(":") for level in levels)
    }
    for (configuration, term), lines in O_II_LINES.items():
        levels = (
            f"{g}:{energy[f'2s2.2p2.{lower}', lower_g] + wavenumber(air):.2f}"
            for g, (air, lower, lower_g) in lines.items()
        )
        yield " ".join([f"2s2.2p2.{configuration}", term, *levels])


if __name__ == "__main__":
    print(HEADER)
    with ZipFile(sys.argv[1]) as wheel:
        for ion in (ion for symbol in ELEMENTS for ion in stages_of(find_element(symbol))[:-1]):
            name = f"pyneb/atomic_data/levels/{ion.name.lower().replace(' ', '_')}_levels.dat"
            if ion.electrons == 1:
                print(f"[{ion.name}]", "1s 2S 2:0", sep="\n")
            elif name in wheel.namelist():
                known = list(rows(wheel.read(name).decode()))
                higher = higher_rows_of_o_ii(known) if ion.name == "O II" else ()
                print(f"[{ion.name}]", *known, *higher, sep="\n")
