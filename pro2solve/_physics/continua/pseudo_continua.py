"""Where a series of lines gives way to its continuum (Däppen, Anderson & Mihalas 1987).

A photon below the edge of level l reaches the effective quantum number n*. It makes a line if the
plasma leaves that state bound, which has the chance w(n*)/w_l, and if the series has a line there.
Otherwise it ionises, with the cross-section of the edge extended as ν⁻³. So lines and continuum
together keep the density of oscillator strength, and the opacity has no step at the edge.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._physics.constants import RYDBERG_FREQUENCY
from pro2solve._physics.gas.equilibrium import occupation_probability
from pro2solve._physics.gas.mixture import Indices, Mixture

_SAME_EDGE = 0.01  # A table that starts higher above the level's binding energy has no series.
# The atoms of lithium-like ions end far below the shells that dissolve. As a continuum, the lines
# between would heat the outer layers of a PG 1159 star by 10 %, so the solver leaves them out.
_LAST_LITHIUM_LIKE_LINE = 30
# In a spectrum, a series ends with the shell of this occupation probability. Its lines overlap long
# before: the limit of Inglis and Teller lies near a probability of one half.
_MERGED = 0.2
_THIN = 1e-3  # It is taken in the first layer below this optical depth, in the mean or at the edge.
_KRAMERS = 7.9e-18  # cm²: times n/Z², about the cross-section at an edge
_HIGHEST_SHELL = 80


@dataclass(frozen=True)
class Series:
    """The lines from one dissolving `level` of a mixture. Quantum numbers are effective ones."""

    level: int
    edge: float
    """In Hz."""
    rydberg: float
    """The binding energy of n* = 1, in Hz."""
    end: float
    """The pseudo-continuum fades out between this quantum number ± 1/2."""
    top: int
    """The atom's highest shell."""
    last_line: int
    """Beyond this shell the continuum takes over the whole cross-section."""

    def principal(self, frequency: Floats) -> Floats:
        """The quantum number that a photon below the edge reaches."""
        return np.asarray(np.sqrt(self.rydberg / (self.edge - frequency)))

    def frequency(self, principal: Floats) -> Floats:
        """The inverse of `principal`."""
        return self.edge - self.rydberg / principal**2

    def fading(self, principal: Floats) -> Floats:
        """From 0 to 1 across the end. Being symmetric, it keeps the area of a sharp cut-off."""
        return np.asarray(np.sin(np.pi / 2 * np.clip(principal - self.end + 0.5, 0, 1)) ** 2)

    def share_of_lines(self, principal: Floats) -> Floats:
        """Each line stands for a triangle that reaches to its neighbours; this is their sum."""
        return np.asarray(np.clip(self.last_line + 1 - principal, 0, 1))

    @property
    def corners(self) -> Floats:
        """The frequencies of the last line and the next, and of some before them."""
        principal = np.append(np.geomspace(self.top, self.last_line, 3), self.last_line + 1)
        return self.frequency(np.maximum(principal, self.end - 0.5))

    def bends(self, step: float) -> Floats:
        """Frequencies that follow the dissolved fraction, about `step` apart in ln n*.

        They lie on lattices of 2ᵏ in ln ν, so that series that overlap share them.
        """
        principal = np.exp(np.arange(np.log(self.end - 0.5), np.log(self.last_line), step))
        if principal.size < 2:
            return np.empty(0)
        x = np.log(self.frequency(principal))
        spacing = 2 ** np.floor(np.log2(np.gradient(x)))
        return np.asarray(np.exp(np.round(x / spacing) * spacing))


def dissolving_series(mixture: Mixture, edges: Floats) -> dict[int, Series]:
    """By the row of its continuum, the series of each dissolving level, as the solver has it.

    It ends at the atom's cut-off, or else between its first two lines.
    """
    lower: Indices = mixture.join_levels("continua", "lower")
    upper, cutoff = mixture.join_levels("continua", "upper"), mixture.join("continua", "cutoff")
    binding = mixture.energy[upper] - mixture.energy[lower]
    has_series = (upper == mixture.parent[lower]) & (np.abs(edges / binding - 1) < _SAME_EDGE)
    series = {}
    for c in np.flatnonzero(has_series & np.isfinite(mixture.principal[lower])):
        level = int(lower[c])
        rydberg = RYDBERG_FREQUENCY * mixture.core_charge[level] ** 2
        end = np.sqrt(rydberg / edges[c]) + 1.5
        if cutoff[c] < edges[c]:
            end = np.sqrt(rydberg / (edges[c] - cutoff[c]))
        top = round(np.nanmax(mixture.principal[mixture.ion == mixture.ion[level]]))
        electrons = mixture.atoms[mixture.element[level]].atomic_number - mixture.charge[level]
        last = max(top, _LAST_LITHIUM_LIKE_LINE) if electrons > 2 else top
        series[int(c)] = Series(level, edges[c], rydberg, end, top, last)
    return series


def continued(series: Series, mixture: Mixture, atmosphere: Atmosphere) -> Series:
    """The series as a spectrum has it: with lines until they have merged in all that is seen.

    One that starts in the upper half of its atom's shells, in the far infrared, ends at the top.
    """
    if mixture.principal[series.level] > series.top / 2 - 0.4:
        return replace(series, last_line=series.top)
    level = series.level
    sigma = _KRAMERS * mixture.principal[level] / mixture.core_charge[level] ** 2
    at_edge = sigma * atmosphere.populations[level] / atmosphere.density * atmosphere.column_mass
    layer = [int(np.argmax(np.maximum(atmosphere.tau_ross, at_edge) > _THIN))]
    bound = occupation_probability(
        np.arange(series.top + 1.0, _HIGHEST_SHELL + 1),
        mixture.core_charge[[level]],
        atmosphere.temperature[layer],
        atmosphere.electron_density[layer],
    )
    return replace(series, last_line=series.top + int(np.sum(bound > _MERGED)))
