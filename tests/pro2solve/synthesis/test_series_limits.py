"""Series of real H and He atoms, in a grey LTE atmosphere."""

from dataclasses import replace

import numpy as np
import pytest

from atomprep._formulae.hydrogenic import shell_oscillator_strength
from atomprep.schema import StarkSource
from benchmarks.spectra.lyman_wings import closed_form
from benchmarks.spectra.series_limits import TOLERANCE, gap, steps
from pro2solve._physics.continua.background import continuous_opacity
from pro2solve._physics.gas.equilibrium import Plasma, normalized
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.planck import planck
from pro2solve._synthesis.line_list import line_lists
from pro2solve._synthesis.series import higher_members
from pro2solve._synthesis.synthesis import Synthesis
from pro2solve._synthesis.total_opacity import LineOpacity

C = 2.99792458e18


@pytest.fixture(scope="module")
def star(lte_atmosphere, hydrogen_atom, helium_atom):
    def build(logg, helium):
        grey, atoms = lte_atmosphere(logg=logg), (hydrogen_atom, helium_atom)
        fractions = {1: 1 - helium, 2: helium}
        mixture = Mixture(atoms, fractions)
        log_lte = Plasma.of(mixture, grey.temperature, grey.electron_density).log_lte[0]
        nuclei = np.outer([1 - helium, helium], grey.electron_density / (1 + helium))
        populations = normalized(mixture, log_lte, nuclei)
        return replace(
            grey,
            star=replace(grey.star, number_fractions=fractions),
            atoms=atoms,
            populations=populations,
            departures=np.ones_like(populations),
        )

    return build


def test_the_measure_finds_a_step_on_a_slope():
    wavelength = np.linspace(3600, 3700, 10_001)
    flux = wavelength**-4 * np.where(wavelength > 3647, 1.01, 1)
    assert gap(3647.005, wavelength, flux) == pytest.approx(0.01, abs=1e-4)


@pytest.mark.parametrize(("logg", "helium"), [(7.8, 1e-4), (5.7, 0.99), (4.0, 0.1)])
def test_no_series_ends_in_a_step(star, logg, helium):
    atmosphere = star(logg, helium)
    found = [*steps(atmosphere, 2040, 2130), *steps(atmosphere, 3640, 3790)]
    assert {step.kind for step in found} >= {"limit", "top of the atom", "last line"}
    assert np.nanmax(np.abs([[step.continuum, step.flux] for step in found])) < TOLERANCE


def test_the_balmer_series_runs_on_with_its_own_lines(star):
    atmosphere = star(3.5, 0.1)
    element = next(line_lists(atmosphere)).element
    balmer = list(higher_members(atmosphere, element))[1].take(slice(4))
    assert C / balmer.frequency == pytest.approx([3698.20, 3692.60, 3687.88, 3683.86], abs=0.02)
    exact = [8 * shell_oscillator_strength(2, n) for n in range(17, 21)]
    assert balmer.element.atom.member_lines.gf[:4] == pytest.approx(exact, rel=0.005)
    assert "n=17" in Synthesis(atmosphere, 3697, 3699).line_table().upper_label


def test_lines_and_continuum_together_keep_the_opacity_and_detailed_balance(star):
    """Across the Balmer limit and the top of the atom, at 1e15 electrons in a cm³."""
    atmosphere = star(5.0, 1e-9)
    frequency = C / np.linspace(3720, 3630, 3000)
    lines = LineOpacity(atmosphere, *frequency[[0, -1]], False, StarkSource.TREMBLAY_BERGERON)
    absorption, emissivity = np.add(lines(frequency), continuous_opacity(atmosphere, frequency))
    depth = np.abs(np.log(atmosphere.electron_density / 1e15)).argmin()
    scaled = absorption[:, depth] * frequency**3
    assert scaled == pytest.approx(np.full(3000, scaled[-1]), rel=0.04)
    expected = absorption * planck(frequency, atmosphere.temperature)
    np.testing.assert_allclose(emissivity, expected, rtol=1e-9)


@pytest.mark.parametrize("electrons", [1e11, 1e14])
def test_the_wing_of_lyman_beta_is_holtsmarks_and_the_natural_one(star, hydrogen_atom, electrons):
    atmosphere, lines = star(4.0, 0.1), hydrogen_atom.member_lines
    only = replace(hydrogen_atom, member_lines=lines.take((lines.lower == 0) & (lines.upper == 2)))
    atmosphere = replace(atmosphere, atoms=(only, atmosphere.atoms[1]))
    beta = next(line_lists(atmosphere))
    detuning = beta.frequency * np.array([-1e-2, -3e-3, 3e-3, 1e-2])
    frequency, sums = beta.frequency + detuning, np.zeros((2, 4, atmosphere.temperature.size))
    opacity = LineOpacity(atmosphere, *frequency[[0, -1]], False, StarkSource.TREMBLAY_BERGERON)
    opacity.groups[0].add(frequency, *sums)
    depth = np.abs(np.log(atmosphere.electron_density / electrons)).argmin()
    expected = sum(closed_form(detuning, atmosphere.electron_density)) * beta.at_depths().absorbing
    assert sums[0, :, depth] == pytest.approx(expected[:, depth], rel=0.08, abs=0)
