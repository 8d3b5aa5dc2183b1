"""Every method solves the same equations; benchmarks/solver/methods.py tries a larger model."""

import numpy as np
import pytest

from pro2solve._core.atmosphere import Star
from pro2solve._core.settings import Settings
from pro2solve._solver.linearization.split_equations import SplitEquations
from pro2solve._solver.solve import SolveOptions, solve

STAR = Star(100_000.0, 6.0, {1: 1.0})
METHODS = [
    {"formal": "short_characteristics"},
    {"temperature": "unsold_lucy", "acceleration": "ng"},
    {"temperature": "unsold_lucy", "scheme": "linearization"},
    {"scheme": "hybrid", "acceleration": "none"},
    {"scheme": "hybrid", "nonlinear": "broyden", "operator": "tridiagonal"},
    # Every pair of values of these three keys.
    {"nonlinear": "newton", "operator": "diagonal", "hydrostatic": "separate"},
    {"nonlinear": "newton", "operator": "tridiagonal", "hydrostatic": "coupled"},
    {"nonlinear": "broyden", "operator": "diagonal", "hydrostatic": "coupled"},
    {"nonlinear": "broyden", "operator": "tridiagonal", "hydrostatic": "separate"},
    {"nonlinear": "kantorovich", "operator": "diagonal", "hydrostatic": "separate"},
    {"nonlinear": "kantorovich", "operator": "tridiagonal", "hydrostatic": "coupled"},
]


def solved(atom, lte=False, **given):
    options = SolveOptions(lte=lte, refinement=0.3)
    return solve(STAR, [atom], Settings(depths=20, **given), options=options).atmosphere


@pytest.fixture(scope="module")
def exact(hydrogen_atom):
    return solved(hydrogen_atom, tolerance=1e-4)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: "-".join(method.values()))
def test_each_method_reaches_the_same_model(hydrogen_atom, exact, method):
    # The formal solvers differ by their errors of discretisation, which are large on 20 depths.
    model, slack = solved(hydrogen_atom, **method), 4 if "formal" in method else 1
    np.testing.assert_allclose(model.temperature, exact.temperature, rtol=1e-3 * slack)
    np.testing.assert_allclose(model.populations, exact.populations, rtol=1e-2 * slack)


def test_the_schemes_agree_in_lte(hydrogen_atom):
    models = [solved(hydrogen_atom, True, scheme=name) for name in ("preconditioned", "hybrid")]
    np.testing.assert_allclose(*(model.temperature for model in models), rtol=2e-3)


def test_each_stage_saves_jacobians(hydrogen_atom, monkeypatch):
    counts, jacobian = [], SplitEquations.jacobian

    def counted(equations, trial):
        counts[-1] += 1
        return jacobian(equations, trial)

    monkeypatch.setattr(SplitEquations, "jacobian", counted)
    for given in ({"stage_2_below": 0}, {"refresh_every": 2}, {"stage_2_below": 10}):
        counts.append(0)
        solved(hydrogen_atom, **given)
    assert counts[0] > counts[1] > counts[2]
