"""The integral and the differential form of radiative equilibrium in one equation.

    (1 - Λ̄) Δm ∫(η - κJ) dν + Λ̄ (∫H dν - σT_eff⁴/4π) = 0.

Λ̄ is the mean of Λ*, weighted as the Rosseland mean is. It passes from 0 in thin layers, where only
the integral form knows of the local temperature, to 1 in thick ones, where only the flux carries a
correction far. On the grid a cell's net emission is the difference of the fluxes through its
faces, so the solution does not depend on Λ̄, once the last depth has the differential form alone.
"""

from __future__ import annotations

from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.linearization.constraint import Constraint, Quantity


def combined(problem: Problem, evaluation: Evaluation) -> Constraint:
    """The equation above.

    Werner et al. (2003), equation 30, whose weights the paper leaves undefined.
    """
    medium, radiation, weight = evaluation.medium, evaluation.radiation, problem.transitions.weight
    carried = radiation.intensity / (medium.absorption + medium.scattering)
    escape = (weight @ (carried * radiation.escape)) / (weight @ carried)
    escape[-1] = 0
    return Constraint(
        {
            Quantity.COOLING: escape * problem.cell_mass,
            Quantity.FLUX: 1 - escape,
        },
        (1 - escape) * problem.nominal_flux,
    )
