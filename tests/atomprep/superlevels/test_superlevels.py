"""Grouping conserves what the individual levels and lines hold."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import exp1

from atomprep import DataError, available_stages, convert
from atomprep._curation.curate import curated_ion
from atomprep._curation.ion import Components, CuratedIon, Edges, damped_lines, ion_levels
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.constants import BOLTZMANN, RYDBERG
from atomprep._superlevels.bands import Banding, banding_of, form_superlevels
from atomprep._superlevels.build_atom import assemble_atom
from atomprep._superlevels.checks import check_atom
from atomprep._superlevels.levels import solver_levels
from atomprep.schema import Collisions, Lines, Profile

LIMIT = 8e5
seeds = st.integers(0, 2**32 - 1)


def random_ion(seed, count=40):
    rng = np.random.default_rng(seed)
    energy = np.append(0, np.sort(rng.uniform(1e3, 1.3 * LIMIT, count - 1)))
    parity = rng.integers(0, 2, count)
    levels = ion_levels(energy, g=rng.integers(1, 12, count), parity=parity, label="a")
    pairs = np.array([p for p in combinations(range(count), 2) if parity[p[0]] != parity[p[1]]])
    pairs = pairs[rng.random(len(pairs)) < 0.5]
    lines = damped_lines(levels, LIMIT - energy, 5, pairs.T, 10 ** rng.uniform(-4, 0, len(pairs)))
    return CuratedIon(26, 5, LIMIT, "kurucz", levels, lines, Edges())


def coarse_atom(ion):
    return assemble_atom([ion], Banding(single_levels=3, bands=6, bound_width=0.3))


def partition_function(g, energy, temperature):
    return np.sum(g * np.exp(-energy / (BOLTZMANN * temperature)))


@given(seeds)
def test_no_superlevel_mixes_parities_or_straddles_the_limit(seed):
    ion = random_ion(seed)
    atom = coarse_atom(ion)
    parent = atom.member_levels.parent[:-1]
    assert np.array_equal(atom.levels.lte[parent], ion.levels.energy >= LIMIT)
    assert len(set(zip(parent, ion.levels.parity, strict=True))) == len(atom.levels) - 1
    assert np.all(np.diff(atom.levels.energy[:-1]) >= 0)
    assert atom.levels.energy[0] == 0


@given(seeds)
def test_superlevels_keep_the_partition_function(seed):
    ion = random_ion(seed)
    atom = coarse_atom(ion)
    for weight, t in zip(atom.levels.weight[:-1].T, atom.temperatures, strict=True):
        expected = partition_function(ion.levels.g, ion.levels.energy, t)
        assert partition_function(weight, atom.levels.energy[:-1], t) == pytest.approx(expected)


@given(seeds)
def test_each_superline_has_the_summed_strength_of_its_lines(seed):
    atom = coarse_atom(random_ion(seed))
    parent, members, lines = atom.member_levels.parent, atom.member_lines, atom.lines
    size = np.bincount(parent)
    assert lines.gf.sum() == pytest.approx(members.gf.sum())
    for lower, upper, gf, profile in zip(
        lines.lower, lines.upper, lines.gf, lines.profile, strict=True
    ):
        mine = (parent[members.lower] == lower) & (parent[members.upper] == upper)
        assert gf == pytest.approx(members.gf[mine].sum())
        assert (profile == Profile.VOIGT) == (size[lower] == size[upper] == 1)


@settings(max_examples=8)
@given(seeds, st.integers(5, 30))
def test_collisions_carry_the_lte_flow_of_all_pairs_of_members(seed, node):
    ion = random_ion(seed)
    atom = coarse_atom(ion)
    energy, parent, kt = (
        ion.levels.energy,
        atom.member_levels.parent,
        BOLTZMANN * atom.temperatures[node],
    )
    gf = dict(zip(zip(ion.lines.lower, ion.lines.upper, strict=True), ion.lines.gf, strict=True))
    flow = np.zeros((len(atom.levels),) * 2)
    for i, j in combinations(range(len(energy)), 2):
        u = (energy[j] - energy[i]) / kt
        gaunt = max(0.25, 0.2757 * np.exp(u) * exp1(u))
        upsilon = max(0.05, 14.51 * gf.get((i, j), 0) * RYDBERG / (u * kt) * gaunt)
        flow[*sorted(parent[[i, j]])] += upsilon * np.exp(-energy[j] / kt)
    table = atom.collisions.take(atom.levels.charge[atom.collisions.upper] == 5)
    bound = np.sum(~atom.levels.lte[:-1])
    assert len(table) == bound * (bound - 1) // 2
    grouped = table.upsilon[:, node] * np.exp(-atom.levels.energy[table.upper] / kt)
    np.testing.assert_allclose(grouped, flow[table.lower, table.upper], rtol=1e-3)


def test_light_metals_keep_their_low_levels_single():
    atom = assemble_atom([curated_ion("C III")])
    assert list(atom.levels.label[:30]) == list(curated_ion("C III").levels.label[:30])
    assert len(atom.levels) == 30 + 6 + 1
    assert Profile.TABULATED in atom.lines.profile


def test_a_level_with_no_way_in_or_out_is_named():
    atom = assemble_atom([curated_ion("P IV")])
    cut = replace(
        atom,
        lines=Lines(),
        collisions=Collisions(),
        continua=replace(
            atom.continua, lower=np.where(atom.continua.lower == 1, 0, atom.continua.lower)
        ),
    )
    with pytest.raises(DataError, match="no transition links level '3Po 1' of P IV"):
        check_atom(cut)


def real_ion(element, charge, shared, folder):
    stage = available_stages(element, shared / "raw_data")[charge]
    convert(stage.files, folder)
    return curated_ion(stage.ion, folder)


def test_iron_vi_keeps_all_its_levels_and_lines(shared, tmp_path):
    ion = real_ion("Fe", 5, shared, tmp_path)
    atom = assemble_atom([ion])
    assert atom.member_levels.g[:-1].sum() == 40298
    assert len(atom.member_lines) == 475750
    assert atom.lines.gf.sum() == pytest.approx(38307.6, abs=0.05)
    assert 32 <= np.sum(~atom.levels.lte[:-1]) <= 45
    assert 32 < np.interp(6e4, atom.temperatures, atom.levels.weight[-1]) < 35
    bound, members = ~atom.levels.lte & (atom.levels.charge == 5), ion.levels.energy < 799000
    for t in np.geomspace(2e4, 2e5, 14):  # Between the nodes.
        logs = [
            np.interp(np.log(t), np.log(atom.temperatures), w) for w in np.log(atom.levels.weight)
        ]
        grouped = partition_function(np.exp(logs)[bound], atom.levels.energy[bound], t)
        exact = partition_function(ion.levels.g[members], ion.levels.energy[members], t)
        assert grouped == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    ("element", "remark"),
    [("Fe", "no lines of the .* predicted levels"), ("Ni", "only measured .* hydrogenic")],
)
def test_an_ion_with_measured_lines_only_says_what_is_missing(shared, tmp_path, element, remark):
    atom = assemble_atom([real_ion(element, 4, shared, tmp_path)])
    assert re.search(remark, " ".join(atom.approximations))
    assert len(atom.continua) == np.sum(~atom.levels.lte) - 1


def test_a_wide_ground_term_has_the_weight_of_its_levels():
    ion = random_ion(0)
    energy, g, two = np.array([0.0, 5090.0]), np.array([4.0, 2.0]), np.ones(2, np.int32)
    ion = replace(
        ion,
        levels=replace(ion.levels, g=np.append(6.0, ion.levels.g[1:])),
        components=Components(0 * two, energy, g, 2 * two, two, np.array(["2Po", "2Po"])),
    )
    weight = solver_levels(ion, form_superlevels(ion, banding_of(ion))).weight[0]
    np.testing.assert_allclose(weight, 4 + 2 * np.exp(-5090 / (BOLTZMANN * TEMPERATURES)))
