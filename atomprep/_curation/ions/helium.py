"""He I: every term up to n = 10, of which the solver sees 19 singly and the rest as 7 shells.

The S, P and D terms, with NIST's energies and f-values and the Opacity Project's cross-sections,
come from the packaged `he1.t`. Terms of higher l hardly touch the core and are hydrogenic. The
f-values that the file lacks come from the Coulomb approximation.
"""

from __future__ import annotations

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np

from atomprep._core.errors import DataError
from atomprep._core.periodic import ORBITALS, Ion
from atomprep._curation.ion import ABSENT, CuratedIon, damped_lines, edge_table, ion_levels
from atomprep._curation.ions.helium_collisions import helium_collisions
from atomprep._curation.ions.one_electron import edge_multiples, rydberg_constant
from atomprep._formulae.constants import RYDBERG, SPEED_OF_LIGHT
from atomprep._formulae.curves import Curve
from atomprep._formulae.hydrogenic import (
    effective_quantum_number,
    radial_integral,
    subshell_cross_sections,
)
from atomprep._readers.source import Source
from atomprep._readers.tlusty.model_atom import TlustyAtom, read_tlusty_atom
from atomprep._readers.tlusty.packaged import describe_file, packaged_file
from atomprep.schema.tables import Floats

_TERMS_FILE = "he1.t"
_WIDTHS_FILE = "he1.dat"  # Also has the end of the ground state's pseudo-continuum.
_LAST_RESOLVED_SHELL = 4  # The next has one level for each spin, and those above it one in all.
_FIRST_HYDROGENIC_ORBITAL = 3
# Above this frequency (450 Å) the tables of excited terms hold He II's Lyman lines with the outer
# electron looking on. These are narrow and lie mostly inside the saturated cores of He II, but the
# tables smear them over tens of Å, where they would block light that in nature passes.
_CORE_RESONANCES = 6.66e15


class Name(NamedTuple):
    """The quantum numbers of a term 1s nl."""

    n: int
    multiplicity: int
    orbital: int


class _Term(NamedTuple):
    threshold: float
    curve: Curve


def helium_ion(ion: Ion) -> CuratedIon:
    """Neutral helium."""
    paths = [packaged_file(name) for name in (_TERMS_FILE, _WIDTHS_FILE)]
    tabulated, with_widths = (read_tlusty_atom(Source(path)) for path in paths)
    terms = _tabulated_terms(tabulated)
    terms |= _hydrogenic_terms(max(name.n for name in terms), rydberg_constant(ion.element))
    names = sorted(
        terms, key=lambda name: (-terms[name].threshold, name.orbital, -name.multiplicity)
    )
    thresholds = np.array([terms[name].threshold for name in names])
    binding = thresholds / SPEED_OF_LIGHT
    n, multiplicity, orbital = np.array(names).T
    levels = ion_levels(
        binding[0] - binding,
        g=multiplicity * (2 * orbital + 1),
        parity=orbital % 2,
        label=[f"{name.n} {name.multiplicity}{ORBITALS[name.orbital]}" for name in names],
        edge=np.arange(len(names)),
        dissolves=True,
        cutoff=np.where(n == 1, with_widths.continua[0].cutoff, np.nan),
        shell=np.select(
            [n <= _LAST_RESOLVED_SHELL, n == _LAST_RESOLVED_SHELL + 1], [ABSENT, multiplicity], n
        ),
    )
    strengths = _strengths(names, binding, _tabulated_gf(tabulated))
    lower, upper = np.array(list(strengths)).T
    gf, widths = list(strengths.values()), _stark_widths(with_widths)
    stark = [widths.get(frozenset((names[i], names[j])), 0.0) for i, j in strengths]
    lines = damped_lines(levels, binding, 0, (lower, upper), gf, stark=np.array(stark))
    return CuratedIon(
        atomic_number=2,
        charge=0,
        ionization_energy=float(binding[0]),
        source="packaged",
        levels=levels,
        lines=lines,
        edges=edge_table([terms[name].curve for name in names], thresholds),
        collisions=helium_collisions(np.array(names), binding, lines),
        approximations=(
            "He I: the f-values that he1.t lacks follow the Coulomb approximation.",
            "He I: the continua of excited terms omit the resonances of the core below 450 Å.",
            "He I: collision strengths above n = 2 are estimates, good to a factor of 2 to 3.",
            "He I: lines to n ≥ 4 without a table have calculated Stark profiles (static ions).",
        ),
        provenance={
            "files": [describe_file(path) for path in paths],
            "tabulated_f_values": sum(line.strength > 0 for line in tabulated.lines),
        },
    )


def _names(atom: TlustyAtom) -> list[Name | None]:
    """From labels like `1s.2p 3P*` or `2 trip P`; None for a group of terms."""
    names: list[Name | None] = []
    for level in atom.levels:
        label = level.label.replace("sing ", "1").replace("trip ", "3")
        match = re.search(r" ([13])([SPDF])\*?$", label)
        names.append(match and Name(level.principal, int(match[1]), ORBITALS.index(match[2])))
    return names


def _tabulated_terms(atom: TlustyAtom) -> dict[Name, _Term]:
    curves = {continuum.lower: continuum.curve for continuum in atom.continua}
    terms = {}
    for index, (name, level) in enumerate(zip(_names(atom), atom.levels, strict=True)):
        if name is None or (curve := curves.get(index)) is None:
            raise DataError(f"{_TERMS_FILE}: {level.label!r} is no term with a cross-section")
        if name.n > 1:
            curve = Curve(*(column[curve.frequency < _CORE_RESONANCES] for column in curve))
        terms[name] = _Term(level.threshold, curve)
    return terms


def _hydrogenic_terms(last_shell: int, rydberg: float) -> dict[Name, _Term]:
    terms = {}
    for n in range(_FIRST_HYDROGENIC_ORBITAL + 1, last_shell + 1):
        threshold, x = SPEED_OF_LIGHT * rydberg / n**2, edge_multiples(n)
        sigma = subshell_cross_sections(n, x, 1)
        for orbital in range(_FIRST_HYDROGENIC_ORBITAL, n):
            for multiplicity in (1, 3):
                curve = Curve(threshold * x, sigma[orbital])
                terms[Name(n, multiplicity, orbital)] = _Term(threshold, curve)
    return terms


def _tabulated_gf(atom: TlustyAtom) -> dict[frozenset[Name | None], float]:
    names = _names(atom)
    return {
        frozenset((names[line.lower], names[line.upper])): atom.levels[line.lower].g * line.strength
        for line in atom.lines
    }


def _stark_widths(atom: TlustyAtom) -> dict[frozenset[Name | None], float]:
    names = _names(atom)
    return {
        frozenset((names[line.lower], names[line.upper])): line.stark_damping for line in atom.lines
    }


def _strengths(
    names: list[Name], binding: Floats, tabulated: dict[frozenset[Name | None], float]
) -> dict[tuple[int, int], float]:
    """gf of every dipole transition, by the rows of its terms."""
    known = {
        (i, j): tabulated.get(frozenset((a, b)), 0.0)
        for (i, a), (j, b) in combinations(enumerate(names), 2)
        if a.multiplicity == b.multiplicity
        and abs(a.orbital - b.orbital) == 1
        and binding[i] > binding[j]
    }
    effective = effective_quantum_number(binding, 1)
    # The ground state is all core. Its series goes as n*⁻³, with a factor that varies slowly.
    series = [j for (i, j), gf in known.items() if i == 0 and gf > 0]
    factors = [known[0, j] * effective[j] ** 3 for j in series]
    resonance = np.interp(-binding, -binding[series], factors) / effective**3
    return {
        (i, j): gf or (coulomb_gf(names[i], names[j], binding[[i, j]]) if i else resonance[j])
        for (i, j), gf in known.items()
    }


def coulomb_gf(lower: Name, upper: Name, binding: Floats) -> float:
    """gf = (2S + 1) l_max (ΔE/Ry) R²/3, from the binding energies of the two terms in cm⁻¹."""
    first, second = effective_quantum_number(binding, 1)
    integral = radial_integral(first, lower.orbital, second, upper.orbital)
    energy = float(binding[0] - binding[1]) / RYDBERG
    return lower.multiplicity * max(lower.orbital, upper.orbital) * energy * integral**2 / 3
