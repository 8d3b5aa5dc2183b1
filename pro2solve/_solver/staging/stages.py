"""The stages of one solution. Each takes the model that the one before it has left."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from atomprep.schema import Atom
from pro2solve._core.atmosphere import Floats, Star
from pro2solve._core.settings import Settings
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._solver.diffusion.settling import diffuses, settle
from pro2solve._solver.equations.fixed_structure import FixedStructure
from pro2solve._solver.equations.problem import Evaluation, Model, Problem, State
from pro2solve._solver.iteration.cycle import ROUGH, iterate
from pro2solve._solver.iteration.log import Log
from pro2solve._solver.staging.back_off import converge
from pro2solve._solver.staging.grey import Layers, grey_start
from pro2solve._solver.staging.line_grid import with_lines
from pro2solve._solver.staging.lte_structure import at_fixed_tau, has_front
from pro2solve._solver.staging.other_starts import SolveOptions, borrowed_state
from pro2solve._solver.staging.schemes import SCHEMES
from pro2solve._transfer.solvers import FORMAL_SOLVERS


class Stages:
    """A stage that a star does not need returns the model that it was given."""

    def __init__(
        self, star: Star, atoms: Sequence[Atom], settings: Settings, options: SolveOptions, log: Log
    ) -> None:
        self.notes: list[str] = []
        """What the user should know of the way that the solution took."""
        self._star, self._settings, self._options, self._log = star, settings, options, log
        mixture = Mixture(atoms, star.number_fractions)
        continuum = Continuum(mixture, star.teff, options.refinement)
        self._continua = RadiativeTransitions(mixture, continuum)
        self._is_lte = options.lte or settings.lte
        self._kind = FixedStructure if options.fixed_structure else Problem
        self._with_front: Layers | None = None

    def lte_continua(self) -> Model:
        """From the grey atmosphere, or on the structure that is given."""
        star, angles = self._star, self._settings.angles
        if given := self._options.fixed_structure:
            problem = FixedStructure(star, self._continua, given.column_mass, angles, lte=True)
            populations = np.zeros((len(problem.mixture), given.column_mass.size))  # set by LTE
            start = np.vstack([populations, np.log([given.temperature, given.electron_density])])
            return Model(problem, problem.evaluate(problem.state(start)))
        layers = grey_start(star, self._continua, self._settings.depths, self.notes)
        model, layers = at_fixed_tau(star, self._continua, layers, angles, self._log)
        self._with_front = layers if has_front(layers) else None
        return model

    def nlte_continua(self, model: Model) -> Model:
        """A rough model, which the lines need for their frequency grid and as their start."""
        if self._is_lte or self._with_front:
            return model
        column_mass = model.problem.column_mass
        problem = self._kind(self._star, self._continua, column_mass, self._settings.angles)
        return self._converge(
            "NLTE continua", problem, [model.evaluation.state.logarithms()], ROUGH
        )

    def lines(self, model: Model) -> Model:
        """All transitions, and the methods that the settings choose."""
        star, settings = self._star, self._settings
        transitions = with_lines(*model, self._options.refinement)
        if self._with_front:  # Lines move it, so they must have their say in the depth grid.
            model, _ = at_fixed_tau(star, transitions, self._with_front, settings.angles, self._log)
        grids = transitions, model.problem.column_mass, settings.angles
        problem = self._kind(star, *grids, lte=self._is_lte, formal=FORMAL_SOLVERS[settings.formal])
        problem, starts = self._starts(problem, model.evaluation.state)
        tolerance = ROUGH if diffuses(star) else settings.tolerance
        return self._converge(
            "LTE lines" if self._is_lte else "NLTE lines", problem, starts, tolerance
        )

    def diffusion(self, model: Model) -> Model:
        """The abundances and the structure in turn, until the forces balance."""
        if not diffuses(self._star):
            return model
        return settle(model, self._converge, self._regridded, self._settings.tolerance, self.notes)

    def flux_of_fixed_structure(self, model: Model) -> Model:
        """The error of the flux, which the iteration on a fixed structure ignores."""
        if not self._options.fixed_structure:
            return model
        problem, evaluation = model
        flux_error = Problem.evaluate(problem, evaluation.state).flux_error
        self.notes.append(
            "The structure was held fixed; with these atoms its flux is constant to "
            f"{100 * np.abs(flux_error).max():.2g} %."
        )
        return Model(problem, replace(evaluation, flux_error=flux_error))

    def _starts(self, problem: Problem, rough: State) -> tuple[Problem, list[Floats]]:
        """For the stage with lines, the most promising first. A checkpoint has its abundances."""
        resume, other, starts = self._options.resume, self._options.start, [rough.logarithms()]
        if resume is not None and resume.shape == starts[0].shape:
            if diffuses(self._star):
                problem = problem.with_nuclei(problem.mixture.element_sums(np.exp(resume[:-2])))
            return problem, [resume, *starts]
        return problem, [borrowed_state(problem, rough, other), *starts] if other else starts

    def _regridded(self, problem: Problem, logarithms: Floats) -> Problem:
        """The problem on a frequency grid that suits its present abundances."""
        plain = problem.with_transitions(self._continua)
        rough = plain.evaluate(plain.state(logarithms))
        return problem.with_transitions(with_lines(plain, rough, self._options.refinement))

    def _converge(
        self, name: str, problem: Problem, starts: list[Floats], tolerance: float
    ) -> Model:
        cycle = partial(self._cycle, is_last=problem.transitions is not self._continua)
        states = [problem.state(start) for start in starts]
        return Model(problem, converge(problem, cycle, states, name, tolerance, self.notes))

    def _cycle(
        self,
        problem: Problem,
        state: State,
        stage: str,
        tolerance: float,
        damping: float,
        *,
        is_last: bool,
        by_default: bool = False,
    ) -> Evaluation:
        """Only the last stage takes the chosen methods, and keeps checkpoints."""
        methods = self._settings if is_last and not by_default else Settings()
        scheme = SCHEMES[methods.scheme](problem, methods, damping)
        keep = self._options.keep if is_last else None
        return iterate(problem, state, stage, tolerance, self._log, scheme, methods, damping, keep)
