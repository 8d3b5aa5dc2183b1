import numpy as np
import pytest

from atomprep._curation.curate import curated_ion
from atomprep._superlevels.build_atom import assemble_atom
from pro2solve._physics.constants import H_OVER_K, OSCILLATOR, RYDBERG_FREQUENCY
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Mixture


def bound_free(atom, electrons):
    """The continuum, its plasma, and σ (node, continuum) at one depth."""
    mixture = Mixture([atom], {atom.atomic_number: 1.0})
    continuum = Continuum(mixture, 40_000.0)
    plasma = Plasma.of(mixture, np.array([4e4]), np.array([electrons]))
    nodes = continuum.cross_sections(plasma)
    sigma = nodes.sigma * nodes.factor[nodes.row, 0] / continuum.nodes[:, None] ** 3
    return continuum, plasma, sigma[:, : continuum.bound_free]


def test_pseudo_continuum_joins_the_edge_and_fades_out_around_its_cutoff(hydrogen_atom):
    continuum, _, sigma = bound_free(hydrogen_atom, 1e17)
    near = RYDBERG_FREQUENCY * np.array([0.998, 1.001])
    below, above = np.interp(near, continuum.nodes, sigma[:, 0])
    assert above == pytest.approx(6.3e-18, rel=0.02, abs=0)
    assert below == pytest.approx(above, rel=0.02, abs=0)
    beyond, at_cutoff = np.interp([2.95e15, 3.08e15], continuum.nodes, sigma[:, 0])
    assert beyond == 0 < at_cutoff < 0.03 * above
    assert continuum.nodes[-1] * H_OVER_K / 40_000 > 100


@pytest.mark.parametrize("electrons", [1e11, 1e15, 1e18])
def test_no_cross_section_of_hydrogen_or_helium_has_a_jump(hydrogen_atom, helium_atom, electrons):
    for atom in (hydrogen_atom, helium_atom):
        continuum, _, sigma = bound_free(atom, electrons)
        assert len(continuum.series) == continuum.bound_free
        assert np.diff(np.log(continuum.nodes)).min() > 1e-6
        assert (sigma >= 0).all()


@pytest.mark.parametrize("shell", [3, 4, 5])
def test_the_continuum_takes_over_what_dissolving_lines_lose(helium_atom, shell):
    """Σ f of the He II lines from a shell, with the continuum below its edge, keeps its value."""
    levels, lines = helium_atom.levels, helium_atom.lines
    level = np.flatnonzero((levels.charge == 1) & (levels.principal == shell))[0]
    own = lines.take(lines.lower == level)

    def strengths(electrons):
        continuum, plasma, sigma = bound_free(helium_atom, electrons)
        row = np.flatnonzero(continuum.lower == level)[0]
        frequency = np.linspace(0, continuum.edges[row], 20_000)
        area = np.trapezoid(np.interp(frequency, continuum.nodes, sigma[:, row]), frequency)
        bound = np.exp(plasma.log_occupation[0, own.upper, 0] - plasma.log_occupation[0, level, 0])
        return np.array([own.gf @ bound / (2 * shell**2), area / OSCILLATOR])

    lost, gained = (strengths(3e16) - strengths(1e10)) * [-1, 1]
    assert lost > 0.005
    assert gained == pytest.approx(lost, rel=0.1)


def test_pseudo_continua_cost_the_solver_few_nodes(helium_atom):
    assert bound_free(helium_atom, 1e15)[0].nodes.size < 450


def test_the_levels_of_a_lithium_like_ion_dissolve():
    atom = assemble_atom([curated_ion("C III"), curated_ion("C IV")])
    continuum, plasma, _ = bound_free(atom, 1e19)
    bound, charge = np.exp(plasma.log_occupation[0, :, 0]), atom.levels.charge
    assert (bound[charge == 2] == 1).all()
    assert bound[charge == 3][0] > 0.999 > 0.2 > bound[charge == 3][-1]
    assert [one.level for one in continuum.series.values()] == list(np.flatnonzero(charge == 3))
