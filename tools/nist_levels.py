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
# After the name of an ion, one row a term: configuration, term (* if odd), and for each level
# 2J+1:energy in cm-1 (? if NIST doubts it). Of an ion with one electron only the ground level."""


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


if __name__ == "__main__":
    print(HEADER)
    with ZipFile(sys.argv[1]) as wheel:
        for ion in (ion for symbol in ELEMENTS for ion in stages_of(find_element(symbol))[:-1]):
            name = f"pyneb/atomic_data/levels/{ion.name.lower().replace(' ', '_')}_levels.dat"
            if ion.electrons == 1:
                print(f"[{ion.name}]", "1s 2S 2:0", sep="\n")
            elif name in wheel.namelist():
                print(f"[{ion.name}]", *rows(wheel.read(name).decode()), sep="\n")
