from itertools import product

import numpy as np
import pytest
from astropy import units as u
from hypothesis import given
from hypothesis import strategies as st

from pro2solve import Grid, InputError
from pro2solve._fitting.grid import coordinates
from pro2solve._fitting.grid.interpolation import Interpolation

LATTICE = np.array(list(product([0, 1, 2.5, 3, 5], [0, 1, 2, 4], [0, 1, 2])), float)
INSIDE = st.tuples(st.floats(0, 5), st.floats(0, 4), st.floats(0, 2)).map(np.array)
WHOLE, WITH_HOLES = Interpolation(LATTICE), Interpolation(np.delete(LATTICE, [16, 31, 32], 0))
SCATTERED = np.random.default_rng(0).uniform(0, [5, 4, 2], (30, 3))


def quadratic(x):
    return 1 + x[..., 0] * x[..., 1] - 2 * x[..., 2] ** 2 + x[..., 0] ** 2


@given(INSIDE)
def test_a_lattice_is_exact_for_cubics(x):
    def cubic(x):
        return x[..., 0] ** 3 * x[..., 2] ** 2 - x[..., 1] ** 3

    assert WHOLE.weights(x) @ cubic(LATTICE) == pytest.approx(cubic(x), abs=1e-9)


@given(INSIDE)
def test_holes_and_scattered_models_leave_it_exact_for_quadratics(x):
    kept = np.delete(LATTICE, [16, 31, 32], 0)
    assert WITH_HOLES.weights(x) @ quadratic(kept) == pytest.approx(quadratic(x), abs=1e-7)
    found = Interpolation(SCATTERED).weights(x) @ quadratic(SCATTERED)
    assert found == pytest.approx(quadratic(x), abs=1e-7)


def test_only_the_cells_around_a_hole_are_beside_it():
    assert WITH_HOLES.beside_hole(LATTICE[16] + 0.1)
    assert not WITH_HOLES.beside_hole(np.array([4.0, 0.5, 0.5]))


def test_a_grid_gives_the_spectrum_between_its_nodes(grid, truth):
    assert list(grid.axes) == ["teff", "logg", "log_He_H"]
    assert u.allclose(grid.axes["teff"], [25, 30, 35, 40] * u.kK)
    found = grid.interpolate(teff=32.5 * u.kK, logg=10**3.7 * u.m / u.s**2, log_He_H=-2)
    assert found.flux.value == pytest.approx(truth(32500, 5.7, -2).flux, rel=1e-3)
    with pytest.raises(InputError, match="teff = 50000 lies outside the grid"):
        grid.interpolate(teff=5e4, logg=5.5, log_He_H=-2)
    with pytest.raises(InputError, match="give a value of log_He_H"):
        grid.interpolate(teff=3e4, logg=5.5)


def test_abundances_that_follow_others_are_no_axes():
    teff, helium = np.array(list(product([3e4, 4e4, 5e4], [0.01, 0.1, 0.5]))).T
    columns = {
        "teff": teff,
        "logg": 0 * teff + 5,
        "log_He_H": np.log10(helium / (1 - helium)),
        "log_C_H": np.log10(1e-4 / (1 - helium)),
    }
    assert coordinates.independent(columns, ["log_He_H", "log_C_H"]) == ["teff", "log_He_H"]


def test_failed_and_foreign_models_are_left_out_with_a_word(store_grid, tmp_path):
    store_grid(tmp_path, product([3e4, 4e4], [5, 6], [-2]))
    store_grid(tmp_path, [(3.5e4, 5.5, -2)], lte=True)
    (tmp_path / "t40000_g5_he-2" / "spectrum.ecsv").unlink()
    grid = Grid(tmp_path)
    assert len(grid) == 3
    assert "t40000_g5_he-2: it has no spectrum" in grid.warnings[0]
    assert "t35000_g5.5_he-2: it differs" in grid.warnings[1]
    with pytest.raises(InputError, match="corner"):
        grid.interpolate(teff=3.9e4, logg=5.1)
    with pytest.raises(InputError, match="is no grid"):
        Grid(tmp_path / "t30000_g5_he-2")
    with pytest.raises(InputError, match="no models in"):
        Grid(tmp_path / "absent")
