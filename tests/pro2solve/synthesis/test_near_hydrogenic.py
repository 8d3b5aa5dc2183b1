"""The Stark effect of one outer electron, against closed forms and published calculations."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atomprep._curation.curate import curated_ion
from atomprep._superlevels.build_atom import assemble_atom
from atomprep.schema import StarkSource
from pro2solve._core.atmosphere import Atmosphere, Star
from pro2solve._physics.constants import ATOMIC_MASS_UNIT
from pro2solve._physics.gas.equilibrium import Plasma, normalized
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._synthesis.line_list import line_lists
from pro2solve._synthesis.series import effective_quantum_numbers
from pro2solve._synthesis.stark.quasi_static import is_near_hydrogenic, quasi_static_profiles
from pro2solve._synthesis.stark.shells import Shell, impact_width, stark_pattern
from pro2solve._synthesis.stark.tables import tabulated_profile
from pro2solve._synthesis.total_opacity import LineOpacity

C = 2.99792458e18
OFFSET = 2e-5 * np.sinh(np.linspace(-9, 9, 1501))
HARTREE_KELVIN, BOHR_CUBED = 315_775.0, 1.4818e-25


def hydrogenic(n, z=1):
    return Shell(np.full(n, -0.5 * (z / n) ** 2), z)


def slab(atom, temperature, electrons):
    """Two layers in LTE, with a microfield of about as many protons as electrons."""
    star, one = Star(temperature, 7.0, {atom.atomic_number: 1.0}), np.ones(2)
    mixture = Mixture([atom], star.number_fractions)
    shares = normalized(
        mixture, Plasma.of(mixture, temperature * one, electrons * one).log_lte[0], one[None]
    )
    populations = shares * electrons / (mixture.charge**1.5 @ shares)
    depth = np.array([1e-3, 1e-2])
    gas = temperature * one, electrons * one, 1e-24 * electrons * one
    return Atmosphere(star, (atom,), 1e-3 * depth, depth, *gas, populations, one + 0 * populations)


def profile(atom, wavelength, temperature, electrons):
    """Offsets in Å, rising, and the profile in Å⁻¹."""
    (lines,) = line_lists(slab(atom, temperature, electrons))
    lines = lines.take([np.abs(C / lines.frequency - wavelength).argmin()])
    assert is_near_hydrogenic(lines).all()
    ((_, found),) = quasi_static_profiles(lines, OFFSET, 0.1)
    shift, found = wavelength / (1 + OFFSET[::-1]) - wavelength, found[0, ::-1]
    return shift, found / np.trapezoid(found, shift)


def central_half(shift, found):
    """The width that holds the middle half of the area."""
    area = np.cumsum(found * np.gradient(shift))
    return np.ptp(np.interp([0.25, 0.75], area / area[-1], shift))


@pytest.fixture(scope="module")
def carbon():
    return assemble_atom([curated_ion("C IV")])


def test_h_alpha_has_schroedingers_pattern():
    pattern = stark_pattern(hydrogenic(2), hydrogenic(3), np.array([1e-6]))
    displacement = np.rint(np.abs(pattern.energy[0] - 5 / 72) / 1.5e-6).astype(int)
    found = np.bincount(displacement, sum(pattern.strength.values())[0])
    # Twice the σ components and once the π components, of one side.
    expected = np.array([5490, 2 * 1936, 729, 2304, 1681, 2 * 16, 2 * 18, 0, 1])
    assert found / found.sum() == pytest.approx(expected / expected.sum(), abs=1e-6)


@given(st.integers(1, 5), st.integers(1, 4), st.floats(-9, -3), st.floats(0, 0.3))
def test_a_field_conserves_the_strength_of_a_pair_of_shells(lower, step, log_field, defect):
    shells = [
        Shell(-0.5 / (n - defect / (1 + np.arange(n)) ** 3) ** 2, 1) for n in (lower, lower + step)
    ]
    strength = sum(stark_pattern(*shells, np.array([0, 10**log_field])).strength.values())
    assert strength[1].sum() == pytest.approx(strength[0].sum())


def test_an_isolated_term_shifts_with_the_square_of_the_field():
    """4s lies far below 4p, and |⟨4s|z|4p⟩|² = 180."""
    upper = Shell(np.array([-0.036, -0.032, -0.0313, -0.03125]), 1)
    pattern = stark_pattern(Shell(np.array([-1e3, -0.13]), 1), upper, np.array([0, 1e-5]))
    main = pattern.energy[[0, 1], pattern.strength[1, 0].argmax(axis=1)]
    assert main[1] - main[0] == pytest.approx(-180e-10 / 0.004, rel=0.03)


def test_electrons_give_o_vi_5s_6p_its_published_width():
    """0.365 Å at 1e5 K and 1e17 cm⁻³ (Dimitrijević & Sahal-Bréchot 1992)."""
    defects = np.array([0.112, 0.028, 0.002, 0, 0, 0])
    lower, upper = (Shell(-18 / (n - defects[:n]) ** 2, 6) for n in (5, 6))
    gas = np.array([1e5 / HARTREE_KELVIN]), np.array([1e17 * BOHR_CUBED])
    half = impact_width(lower, upper, (0, 1), *gas, np.zeros(1)).item()
    energy = upper.energy[1] - lower.energy[0]
    assert 2 * half / energy * 455.63 / energy == pytest.approx(0.365, rel=0.25)


def test_a_line_of_high_l_widens_as_the_microfield(carbon):
    """C IV 5g-6h; an isolated line would widen as n_e."""
    thin, dense = (central_half(*profile(carbon, 4659.7, 1e5, n)) for n in (1e17, 1e18))
    assert 0.6 < np.log10(dense / thin) < 0.9


@pytest.mark.parametrize(("lower", "upper"), [(3, 4), (4, 7), (4, 9)])
def test_without_quantum_defects_a_line_is_as_wide_as_that_of_he_ii(
    carbon, helium_atom, lower, upper
):
    """The terms of C IV, given the charge and the energies of He II, against the unified theory."""
    limit, members = helium_atom.ions.ionization_energy[1], carbon.member_levels
    shell = np.ceil(effective_quantum_numbers(carbon) - 0.1)
    energy = np.nan_to_num(limit * (1 - shell**-2))
    lines = carbon.member_lines
    lines = lines.take((shell[lines.lower] == lower) & (shell[lines.upper] == upper))
    atom = replace(
        carbon,
        mass=helium_atom.mass,
        ions=replace(carbon.ions, charge=[1, 2], ionization_energy=[limit, 0]),
        levels=replace(
            carbon.levels, charge=carbon.levels.charge - 2, energy=carbon.levels.energy / 4
        ),
        member_levels=replace(members, energy=energy),
        member_lines=lines,
    )
    (array,) = line_lists(slab(atom, 8e4, 1e17))
    found = sum(
        lines.gf[rows].sum() * one[0] / np.trapezoid(one[0], OFFSET)
        for rows, one in quasi_static_profiles(array, OFFSET, 0.1)
    )
    tables = helium_atom.stark_profiles
    table = tables.take((tables.charge == 1) & (tables.lower == lower) & (tables.upper == upper))
    gas = array.element.doppler, array.element.electron_density
    expected = tabulated_profile(table, atom.mass * ATOMIC_MASS_UNIT, OFFSET, *gas)[0]
    assert central_half(OFFSET, found) == pytest.approx(central_half(OFFSET, expected), rel=0.3)


def test_he_i_4144_has_its_forbidden_component_on_the_blue_side(helium_atom):
    shift, found = profile(helium_atom, 4144.9, 2e4, 1e14)
    assert np.interp(-2.5, shift, found) > 2 * np.interp(2.5, shift, found)


@pytest.mark.parametrize("wavelength", [3820.7, 3965.9, 4010.4, 4144.9, 4472.7])
def test_helium_profiles_are_as_wide_as_beauchamps(helium_atom, shared, wavelength):
    tables = curated_ion("He I", raw_data=shared / "stark_tables").stark_profiles
    rows = tables.take((np.abs(tables.wavelength - wavelength) < 0.5) & (tables.temperature == 2e4))
    for electrons in (1e15, 1e16):
        row = np.flatnonzero(rows.electron_density == electrons)[0]
        filled = np.isfinite(rows.offset[row])
        shift, found = profile(helium_atom, wavelength, 2e4, electrons)
        table = np.interp(shift, rows.offset[row, filled], rows.log_profile[row, filled], -99, -99)
        assert central_half(shift, found) == pytest.approx(central_half(shift, 10**table), rel=0.25)


def test_a_near_hydrogenic_line_keeps_the_strength_that_dissolution_leaves_it(carbon):
    near = np.abs(C / carbon.member_lines.frequency - 2530.7) < 1
    atom = replace(carbon, member_lines=carbon.member_lines.take(near))
    atmosphere = slab(atom, 1e5, 1e18)
    (lines,) = line_lists(atmosphere)
    frequency = C / 2530.7 * (1 + OFFSET)
    opacity = LineOpacity(atmosphere, *frequency[[0, -1]], False, StarkSource.LEMKE)
    sums = np.zeros((2, frequency.size, 2))
    (group,) = opacity.groups
    group.add(frequency, *sums)
    expected = lines.at_depths().absorbing.sum(axis=0)
    assert np.trapezoid(sums[0], frequency, axis=0) == pytest.approx(expected, rel=0.01)
    assert sums[1] == pytest.approx(sums[0], rel=1e-3)  # LTE
