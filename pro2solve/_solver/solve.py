"""From the parameters of a star to its converged model."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from atomprep.schema import Atom
from pro2solve._core.atmosphere import Progress, Solution, Star
from pro2solve._core.errors import ConvergenceError
from pro2solve._core.settings import Settings
from pro2solve._solver.iteration.log import Log
from pro2solve._solver.staging.other_starts import SolveOptions
from pro2solve._solver.staging.solution import require_static, solution
from pro2solve._solver.staging.stages import Stages

__all__ = ["SolveOptions", "solve"]


def solve(
    star: Star,
    atoms: Sequence[Atom],
    settings: Settings = Settings(),  # noqa: B008 - it is frozen
    progress: Callable[[Progress], None] | None = None,
    options: SolveOptions = SolveOptions(),  # noqa: B008 - it is frozen
) -> Solution:
    """Converge a model, or raise `ConvergenceError`."""
    log = Log(settings.max_iterations, progress)
    stages = Stages(star, atoms, settings, options, log)
    try:
        model = stages.lte_continua()
        model = stages.nlte_continua(model)
        require_static(model)
        model = stages.lines(model)
        model = stages.diffusion(model)
        require_static(model)
    except ConvergenceError as error:
        error.history = tuple(log.history)
        raise
    model = stages.flux_of_fixed_structure(model)
    return solution(model, log.history, stages.notes)
