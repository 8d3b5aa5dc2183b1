"""Block elimination, the quasi-Newton updates and Ng's extrapolation on small linear systems."""

import numpy as np
import pytest

from pro2solve._solver.iteration.accelerations import ACCELERATIONS
from pro2solve._solver.linearization.nonlinear.blocks import BlockSystem
from pro2solve._solver.linearization.nonlinear.broyden import broyden

DEPTHS, SIZE = 6, 4


def random_blocks(seed, is_tridiagonal):
    blocks = np.random.default_rng(seed).normal(0, 0.1, (3, DEPTHS, SIZE, SIZE))
    blocks[1] += np.eye(SIZE)
    blocks[0, 0] = blocks[2, -1] = blocks[..., 0, 1] = 0
    blocks[2] *= is_tridiagonal
    return blocks


def times(blocks, x):
    """By way of the grand matrix."""
    places = np.stack([np.eye(DEPTHS, k=k) for k in (-1, 0, 1)])
    return np.einsum("bde,bdrc,ec->dr", places, blocks, x)


@pytest.fixture(params=[False, True], ids=["diagonal", "tridiagonal"])
def is_tridiagonal(request):
    return request.param


@pytest.fixture
def x():
    return np.random.default_rng(0).normal(size=(DEPTHS, SIZE))


def test_elimination_inverts_the_grand_matrix(is_tridiagonal, x):
    blocks = random_blocks(1, is_tridiagonal)
    np.testing.assert_allclose(BlockSystem(blocks).solve(times(blocks, x)), x)


def test_broyden_meets_the_secant_condition_and_keeps_the_zeros(is_tridiagonal, x):
    system, true = BlockSystem(random_blocks(1, is_tridiagonal)), random_blocks(2, is_tridiagonal)
    broyden(system, x, times(true, x))
    np.testing.assert_allclose(system.solve(times(true, x)), x)
    np.testing.assert_array_equal(system.blocks == 0, true == 0)
    if is_tridiagonal:
        np.testing.assert_allclose(times(system.blocks, x), times(true, x))


def test_ng_is_exact_for_an_error_of_two_modes():
    acceleration, x = ACCELERATIONS["ng"](), np.zeros((2, 1))
    for _ in range(5):
        x = x + acceleration.accelerated(x, np.array([[0.02], [0.3]]) * (1 - x), np.ones_like(x))
    np.testing.assert_allclose(x, 1, rtol=1e-3)
