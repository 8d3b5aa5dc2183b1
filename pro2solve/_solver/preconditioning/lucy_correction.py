"""The Unsöld-Lucy correction (Lucy 1964), applied between two ALI cycles.

    δ ln T = (local term) + δK/4K,      δK = K(0) δH/H + ∫δH/H dK,

where δH is the flux that is missing, and K = ∫fJ dν. Lucy's local term is the net heating over
4κ_P B. Out of LTE that is far too small, since most of κ_P belongs to lines that only scatter. So
here the net heating is divided by the true slope of the cooling, with the populations following.
Like Lucy's, the term then fades in thick layers, with the share of photons that leave the cell.
"""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.preconditioning.local_equations import LocalEquations


def temperature_step(problem: Problem, evaluation: Evaluation, local: LocalEquations) -> Floats:
    """δ ln T at each depth."""
    radiation, error = evaluation.radiation, evaluation.flux_error
    pressure = problem.transitions.weight @ (radiation.eddington_factor * radiation.intensity)
    missing = -error / np.maximum(1 + error, 0.5)
    from_flux = np.cumsum(missing * np.diff(pressure, prepend=0)) / (4 * pressure)
    return np.asarray(local.escape * local.correction(evaluation)[-2] + from_flux)
