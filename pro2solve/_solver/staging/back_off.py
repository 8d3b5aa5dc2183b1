"""Other ways to a stage's solution, when the direct one fails."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from pro2solve._core.errors import ConvergenceError
from pro2solve._solver.equations.fixed_structure import FixedStructure
from pro2solve._solver.equations.problem import Evaluation, Problem, State
from pro2solve._solver.iteration.cycle import ROUGH
from pro2solve._solver.iteration.log import StageError

_DAMPING = 3.0
_COLLISION_BOOSTS = (1e6, 1e4, 1e3, 1e2, 10.0, 3.0)


class Cycle(Protocol):
    """The iteration of one problem."""

    def __call__(
        self,
        problem: Problem,
        state: State,
        stage: str,
        tolerance: float,
        damping: float,
        *,
        by_default: bool = False,
    ) -> Evaluation:
        """With `by_default`, the default methods serve whatever the user has chosen."""


def converge(
    problem: Problem,
    cycle: Cycle,
    starts: list[State],
    stage: str,
    tolerance: float,
    notes: list[str],
) -> Evaluation:
    """Try each of `starts`, then smaller steps and a way from LTE with the last of them.

    Each change of plan is added to `notes`, and shows in the name of the stage.
    """

    def direct(start: State, name: str) -> Callable[[], Evaluation]:
        return lambda: cycle(problem, start, name, tolerance, 1.0)

    def populations_first() -> Evaluation:
        held, name = FixedStructure.of(problem), f"{stage}, T held"
        state = cycle(held, starts[-1], name, ROUGH / 10, 1.0, by_default=True).state
        return cycle(problem, state, f"{stage}, damped", tolerance, _DAMPING)

    def from_lte() -> Evaluation:
        """Collisional-radiative switching (Hummer & Voels 1988, A&A 192, 279)."""
        state = starts[-1]
        for boost in _COLLISION_BOOSTS:
            name = f"{stage}, collisions × {boost:g}"
            state = cycle(problem.with_collisions(boost), state, name, ROUGH, _DAMPING).state
        return cycle(problem, state, f"{stage}, from LTE", tolerance, _DAMPING)

    plans = [("", direct(starts[0], stage))]
    plans += [("from a plainer start", direct(s, f"{stage}, afresh")) for s in starts[1:]]
    plans.append(("with the populations first and smaller steps", populations_first))
    if problem.collisions:
        plans.append(("by way of LTE, with fading collisions", from_lte))

    failure = ""
    for manner, plan in plans:
        if failure:
            notes.append(f"The solver tried again {manner}, because {failure}.")
        try:
            with np.errstate(all="ignore"):
                return plan()
        except StageError as error:
            failure = str(error)
        except np.linalg.LinAlgError:
            failure = f"the equations of stage '{stage}' were singular"
    raise ConvergenceError(f"no approach converged; in the last, {failure}")
