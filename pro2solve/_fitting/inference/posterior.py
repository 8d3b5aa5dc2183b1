"""Samples of the posterior, by emcee (Foreman-Mackey et al. 2013, PASP 125, 306)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._fitting.grid.nodes import OUTSIDE
from pro2solve._fitting.inference.likelihood import Likelihood, Values
from pro2solve._fitting.inference.uncertainties import Noise

_WALKERS_PER_PARAMETER = 4
_STEPS, _MOST_STEPS = 100, 3000
_LONG_ENOUGH, _BURN_IN = 30, 3  # in autocorrelation times
_SEED = 0


class Posterior(NamedTuple):
    """Samples of the free parameters, (sample, parameter), about two an autocorrelation time."""

    samples: Floats
    steps: int
    autocorrelation: float
    """The longest time of any parameter, in steps."""

    @property
    def converged(self) -> bool:
        """Whether the chain is long enough to trust."""
        return self.steps >= _LONG_ENOUGH * self.autocorrelation


def sample(likelihood: Likelihood, best: Values, covariance: Floats, noise: Noise) -> Posterior:
    """Around the `best` values, with flat priors within the limits and among the models."""
    import emcee

    names = [x.name for x in likelihood.free]
    low, high = np.transpose([(x.low, x.high) for x in likelihood.free])

    def log_probability(x: Floats) -> float:
        values = {**best, **dict(zip(names, x.tolist(), strict=True))}
        if (x < low).any() or (x > high).any() or likelihood.grid.beyond(values) > 10 * OUTSIDE:
            return -math.inf
        return -0.5 * likelihood(values).chi2 / noise.variance_factor

    random, centre = np.random.default_rng(_SEED), np.array([best[name] for name in names])
    errors = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(errors, errors)

    def walker() -> Floats:
        reach = 1.0
        while True:
            x = centre + reach * errors * random.multivariate_normal(0 * centre, correlation)
            if math.isfinite(log_probability(x)):
                return np.asarray(x)
            reach *= 0.95

    walkers = [walker() for _ in range(_WALKERS_PER_PARAMETER * max(len(names), 3))]
    sampler = emcee.EnsembleSampler(
        len(walkers), len(names), log_probability, moves=emcee.moves.DEMove()
    )
    seeded = np.random.RandomState(_SEED).get_state()
    state, time = emcee.State(np.array(walkers), random_state=seeded), math.inf
    while sampler.iteration < min(_LONG_ENOUGH * time, _MOST_STEPS):
        state = sampler.run_mcmc(state, _STEPS)
        time = float(np.nan_to_num(sampler.get_autocorr_time(tol=0), nan=_MOST_STEPS).max())
    discard = min(math.ceil(_BURN_IN * time), sampler.iteration // 2)
    thin = min(max(int(time / 2), 1), _STEPS)
    return Posterior(
        sampler.get_chain(flat=True, discard=discard, thin=thin), sampler.iteration, time
    )
