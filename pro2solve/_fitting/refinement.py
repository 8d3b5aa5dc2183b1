"""Computing the model at the solution, and correcting the interpolation by it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from pro2solve._core.errors import Pro2solveError
from pro2solve._core.warnings import act_on
from pro2solve._fitting.inference.likelihood import Likelihood, Values
from pro2solve._fitting.inference.search import Minimum, descend
from pro2solve._synthesis.spectrum import Spectrum

MOST_MODELS = 5
# The solution stands once no axis moves by more than the larger of these. What the correction
# then leaves is of second order: that move times the error in the interpolation's slope.
_OF_ERROR, _OF_STEP = 0.25, 0.005


class Computed(NamedTuple):
    """A model that was computed for a fit."""

    folder: Path
    spectrum: Spectrum
    """At rest and in vacuum."""
    vsini: float
    """The rotation that the spectrum has beyond that of the grid's."""


class Models(Protocol):
    """What a fit asks of the solver."""

    def compute(self, values: Values, window: tuple[float, float]) -> Computed:
        """The model at the `values`, like those of the grid. Raises `Pro2solveError`."""

    def with_metal(
        self, model: Computed, element: int, window: tuple[float, float]
    ) -> Callable[[float | None], Spectrum]:
        """Its spectrum without rotation for a logarithmic abundance, or for none of the element."""


class Refinement(NamedTuple):
    """How the refinement went. Without a `model`, the `best` is that of the grid alone."""

    best: Minimum
    model: Computed | None
    summary: dict[str, Any] | None
    warnings: list[str]


def refine(
    likelihood: Likelihood, first: Minimum, errors: Mapping[str, float], models: Models
) -> Refinement:
    """From the grid's minimum, until the solution stands. The arms keep the last correction."""
    axes = [x for x in likelihood.free if x.name in likelihood.grid.axes]
    best, model, stands, warnings = first, None, False, []
    steps: list[dict[str, float]] = []
    while not stands and len(steps) < MOST_MODELS:
        at = best.values
        try:
            model = models.compute(at, likelihood.window)
        except Pro2solveError as error:
            state = "not refined to the end" if steps else "that of the grid alone"
            warning = f"The solution is {state}, as its model could not be computed: {error}."
            warnings.append(act_on(warning, "remove the cause, or give --no-refine"))
            break
        for arm in likelihood.arms:
            arm.correct(model.spectrum, likelihood.grid.weights(at), model.vsini)
        steps.append({axis: at[axis] for axis in likelihood.grid.axes})
        best = descend(likelihood, at)
        stands = all(
            abs(best.values[x.name] - at[x.name])
            <= max(_OF_ERROR * errors[x.name], _OF_STEP * x.scale)
            for x in axes
        )
    if not steps:
        return Refinement(first, None, None, warnings)
    if not stands and not warnings:
        warning = f"The solution still moves after {MOST_MODELS} models of refinement."
        warnings.append(act_on(warning, "make the grid finer around it"))
    moved = {x.name: best.values[x.name] - first.values[x.name] for x in likelihood.free}
    return Refinement(best, model, {"converged": stands, "moved": moved, "models": steps}, warnings)
