"""Natural wings scatter: they have the Lorentzian's opacity, and exchange no energy."""

import numpy as np
import pytest
from scipy.special import voigt_profile

from pro2solve._physics.bound_bound.lines import LineShapes, line_cross_sections
from pro2solve._physics.bound_bound.natural_wings import NaturalWings, add_wing_scattering

CENTRE, DOPPLER, NATURAL = 5e15, 1e11, 5e8


def cross_sections(offset, collisional):
    """The absorbing and the scattering cross-section of a line of unit area."""
    one, frequency = np.ones((1, 1)), CENTRE + offset
    shapes = LineShapes(
        np.array([CENTRE]),
        np.array([False]),
        one,
        DOPPLER * one,
        collisional * one,
        np.array([NATURAL]),
    )
    rows = np.array([0, offset.size])
    absorbing = line_cross_sections(shapes, frequency, np.gradient(offset), rows[:1], rows)
    scattering = np.zeros((offset.size, 1))
    add_wing_scattering(NaturalWings.of(shapes, rows[:1], rows[None]), frequency, one, scattering)
    return absorbing[:, 0], scattering[:, 0]


@pytest.mark.parametrize("collisional", [1e3, 5e8, 1e10])
def test_wing_is_voigts_and_scatters_by_the_radiative_share_of_its_width(collisional):
    offset = DOPPLER * np.sinh(np.linspace(-9, 9, 1801))
    absorbing, scattering = cross_sections(offset, collisional)
    whole = voigt_profile(offset, DOPPLER / np.sqrt(2), NATURAL + collisional)
    wing, core = np.abs(offset) > 15 * DOPPLER, np.abs(offset) < DOPPLER
    np.testing.assert_allclose((absorbing + scattering)[wing | core], whole[wing | core], rtol=0.01)
    share = NATURAL / (NATURAL + collisional)
    np.testing.assert_allclose(scattering[wing] / whole[wing], share, rtol=0.01)
    assert (scattering[core] < 0.01 * absorbing[core]).all()


def test_red_light_in_a_natural_wing_takes_no_energy_from_the_gas():
    """Redistributed, each photon would cost the gas its distance from the line's centre."""
    offset = DOPPLER * np.sinh(np.linspace(-9, 9, 1801))
    absorbing, _ = cross_sections(offset, 1e-3)
    photons = np.gradient(offset) * np.exp(-offset / 5e14)
    redistributed = voigt_profile(offset, DOPPLER / np.sqrt(2), NATURAL)
    assert abs(absorbing * photons @ offset) < 0.05 * abs(redistributed * photons @ offset)
