"""Radiative levitation (Dreizler & Wolff 1999): an element stays where g_rad = g - ZeE/m.

More of an element saturates its lines and weakens the force on it, so the balance fixes its
abundance at each depth.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from atomprep.schema import Atom
from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import NoStaticSolutionError
from pro2solve._physics.gas.composition import FLOOR
from pro2solve._physics.gas.hydrostatics import WIND_BASE
from pro2solve._solver.diffusion.forces import Forces
from pro2solve._solver.equations.problem import Problem

CEILING = 0.3
"""The mass fraction beyond which an element is no admixture, and is taken to be driven out."""
_LARGEST_STEP = np.log(10)
_HARMLESS = 1e-8  # a number fraction that one step may reach from any smaller one
_UNSATURATED, _NEGLIGIBLE = 0.02, 1e-3  # saturations below which the floor is aimed at, and taken
_RECOVERY = 1.2  # of the relaxation factor, in each step that goes the same way as the last
_AT_LIMIT = 0.05  # in the logarithm of an abundance
_LINELESS = 0.1  # of an element, in the stage that closes its atom


class Levitation:
    """The abundance of one element."""

    def __init__(self, problem: Problem, element: int) -> None:
        self._mixture, self._element = problem.mixture, element
        self.name = problem.mixture.atoms[element].symbol
        self._previous = np.zeros_like(problem.column_mass)
        self._relaxation = np.ones_like(problem.column_mass)
        self._sunk = self._expelled = np.zeros(problem.column_mass.size, bool)

    def improve(self, forces: Forces, fractions: Floats) -> Floats:
        """Move the element's number `fractions` in place; return the imbalance before that."""
        element, masses = self._element, self._mixture.mass
        radiation, present = forces.on_element(element), fractions[element]
        weight = np.maximum(forces.weights()[element], 1e-30)
        excess = np.log(np.maximum(radiation.acceleration / weight, 1e-30))
        least = np.log(FLOOR / present)
        most = np.log(CEILING * (masses @ fractions) / (masses[element] * present))
        self._sunk = (excess < 0) & (least > -_AT_LIMIT)
        self._expelled = (excess > 0) & (most < _AT_LIMIT)

        down = np.where(
            radiation.saturation() < _UNSATURATED, least, np.maximum(least, -_LARGEST_STEP)
        )
        beside = np.pad(present, 1)
        reach = np.maximum(np.maximum(beside[2:], beside[:-2]) / 2, _HARMLESS)
        up = np.maximum(np.log(reach / present), _LARGEST_STEP)
        step = radiation.balancing(weight, down, np.minimum(up, most))
        # Thin layers shade each other, and full steps would swing to and fro. The relaxation acts
        # on the abundance itself: in its logarithm, the way back from the floor would lag and
        # feed them.
        swings = step * self._previous < 0
        self._relaxation = np.where(
            swings, self._relaxation / 2, np.minimum(_RECOVERY * self._relaxation, 1)
        )
        self._previous = np.where(self._sunk, self._previous, step)
        negligible = (step <= least) & (radiation.saturation() < _NEGLIGIBLE)
        fractions[element] *= 1 + np.where(self._sunk | negligible, 1, self._relaxation) * np.expm1(
            step
        )
        return np.where(self._sunk | self._expelled, 0, np.abs(excess))

    def notes(self, forces: Forces, tau: Floats) -> Iterator[str]:
        """The limits of the last balance. Raises `NoStaticSolutionError` if there is none."""
        if self._expelled.any():
            deepest = tau[self._expelled].max()
            finding = (
                f"radiation drives {self.name} out down to τ_Ross = {deepest:.1e}, even at "
                f"{100 * CEILING:g} % of the mass"
            )
            if deepest > WIND_BASE:
                raise NoStaticSolutionError(
                    f"no static mixture exists: {finding}. Try a higher log g, or take {self.name} "
                    "out of `diffusion`."
                )
            yield f"Diffusion: {finding}, where it was held; a real star loses it in a wind."
        if self._sunk.any():
            yield (
                f"Diffusion: radiation cannot support {self.name} in {self._sunk.sum()} of "
                f"{tau.size} layers, where its number fraction is the floor of {FLOOR:g}."
            )
        yield from missing_lines(
            self._mixture.atoms[self._element], forces.closing_share(self._element)
        )


def missing_lines(atom: Atom, closing_share: Floats) -> Iterator[str]:
    """Warn of the lines whose force is lacking."""
    partial = [ion["ion"] for ion in atom.provenance.get("ions", []) if not _is_whole(ion)]
    if partial:
        yield (
            f"Diffusion: the line lists of {', '.join(partial)} are incomplete, so the force on "
            f"{atom.symbol} and its abundance are too small."
        )
    lineless = closing_share > _LINELESS
    if atom.ions.charge[-1] < atom.atomic_number and lineless.any():
        yield (
            f"Diffusion: in {lineless.sum()} of {lineless.size} layers, over {100 * _LINELESS:g} % "
            f"of {atom.symbol} is in the stage that closes its atom. That has no lines, so the "
            "force there is incomplete."
        )


def _is_whole(ion: dict[str, Any]) -> bool:
    formats = {file.get("format") for file in ion.get("files", [])}
    coverage = ion.get("line_list", "full" if "kurucz-lin" in formats else None)
    return bool(ion.get("source") == "hydrogenic" or coverage == "full")
