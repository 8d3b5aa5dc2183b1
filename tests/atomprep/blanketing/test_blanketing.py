"""Superline cross-sections and their sampling, against sum rules and SciPy's Voigt profile."""

import json
import shutil
from dataclasses import replace

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import voigt_profile

from atomprep import DataError, sample_superlines, tabulate_superlines
from atomprep._blanketing.lanes import LANES
from atomprep._blanketing.lattice import lattice_step
from atomprep._blanketing.profiles import LINE, Pyramid
from atomprep._blanketing.rows import merge_negligible
from atomprep._blanketing.settings import Sampling
from atomprep._blanketing.stages import with_superlines
from atomprep._blanketing.superlines import tabulate
from atomprep._blanketing.table import fingerprint_of_values
from atomprep._cli import main
from atomprep._core import spill as _spill
from atomprep._curation.curate import curated_ion
from atomprep._superlevels.build_atom import assemble_atom
from atomprep.schema import (
    Atom,
    Collisions,
    Continua,
    Ions,
    Levels,
    Lines,
    MemberLevels,
    MemberLines,
    Photoionization,
    Profile,
    read_atom,
    streams,
    write_atom,
)
from atomprep.schema.storage import table_digest, write_record

C, SECOND_RADIATION, LINE_STRENGTH = 299792.458, 1.438776877, 0.02654008854
ENERGY = np.array([0, 2e4, 1e5, 1.3e5, 4e5, 4.2e5])
G = np.array([2, 4, 6, 8, 4, 2])
PARENT = np.array([0, 0, 1, 1, 2, 2])


def atom_with(lower, frequency, gf, stark, mass=56.0):
    """Two superlevels of two members each absorb into a third. Frequencies are taken as given."""
    n, lowers = len(gf), np.unique(PARENT[lower])
    ones = np.ones(len(lowers))
    return Atom(
        atomic_number=26,
        symbol="Fe",
        mass=mass,
        temperatures=np.array([1e4]),
        ions=Ions([5, 6], [8e5, 0]),
        levels=Levels([5, 5, 5, 6], [1e4, 1e5, 4e5, 0], [[1]] * 4, [""] * 4, [0] * 4, [np.nan] * 4),
        lines=Lines(lowers, 2 * ones, Profile.TABULATED * ones, ones, ones, ones, ones),
        continua=Continua(),
        photoionization=Photoionization(),
        collisions=Collisions(),
        member_levels=MemberLevels(PARENT, ENERGY, G, [""] * 6, [False] * 6),
        member_lines=MemberLines(lower, [4] * n, frequency, gf, [1e9] * n, stark, [0] * n),
    )


def forest(seed, n, width=0.04):
    random = np.random.default_rng(seed)
    frequency = 6e15 * np.exp(width * random.random(n))
    gf, stark = 10 ** random.uniform(-7, -0.5, n), 10 ** random.uniform(-7, -5, n)
    return atom_with(random.integers(0, 4, n), frequency, gf, stark)


def sampled(atom, method="os", microturbulence=10):
    return with_superlines(atom, tabulate(atom, microturbulence), method)


def dense(atom, line):
    """Samples × temperatures × densities."""
    rows = atom.cross_sections.take(atom.cross_sections.line == line)
    sigma = np.zeros((len(atom.sample_frequencies), rows.sigma.shape[1]))
    sigma[rows.sample] = rows.sigma
    return sigma.reshape(len(sigma), len(atom.sample_temperatures), -1)


def exact_profile(frequency, centre, stark, temperature, density):
    speed = np.sqrt(2 * 8.314462618e-3 * temperature / 56 + 10**2)
    half_width = (1e9 + stark * density) / (4 * np.pi)
    return voigt_profile(frequency - centre, centre * speed / C / np.sqrt(2), half_width)


@settings(max_examples=8)
@given(st.integers(0, 99), st.integers(1, 600), st.sampled_from([1e-4, 0.03, 1.0]))
def test_superlines_conserve_the_summed_strength_of_their_lines(seed, n, width):
    atom = forest(seed, n, width)
    table, members = tabulate(atom, 10), atom.member_lines
    boltzmann = np.exp(-SECOND_RADIATION * ENERGY[:, None] / table.temperatures)
    for method in ("os", "odf"):
        result = with_superlines(atom, table, method)
        rows = result.cross_sections
        assert np.all(np.diff(result.sample_frequencies) > 0)
        assert 0 < rows.sample.min() <= rows.sample.max() < len(result.sample_frequencies) - 1
        assert np.all(np.diff(rows.line * 2.0**31 + rows.sample) > 0)
        assert rows.sigma.min() >= 0
        for line, level in enumerate(atom.lines.lower):
            gf = members.gf * (PARENT[members.lower] == level)
            weight = (G * np.equal(PARENT, level)) @ boltzmann
            expected = LINE_STRENGTH * gf @ boltzmann[members.lower] / weight
            integral = np.trapezoid(dense(result, line), result.sample_frequencies, axis=0)
            np.testing.assert_allclose(integral / expected[:, None], 1, rtol=1e-6)


@pytest.mark.parametrize("stark", [1e-7, 1e-5])
def test_a_single_line_is_a_voigt_profile_in_core_and_wings(stark):
    centre = 6.00013e15
    atom = sampled(atom_with([0], [centre], [1.0], [stark]))
    frequency, sigma = atom.sample_frequencies, dense(atom, 0)
    sigma /= np.trapezoid(sigma, frequency, axis=0)
    for t, temperature in enumerate(atom.sample_temperatures):
        exact = exact_profile(frequency, centre, stark, temperature, 1e13)
        core = exact > 0.01 * exact.max()
        np.testing.assert_allclose(sigma[core, t, 0], exact[core], rtol=0.01)
    exact = exact_profile(frequency, centre, stark, atom.sample_temperatures[2], 1e18)
    near = abs(frequency / centre - 1) < 0.003
    np.testing.assert_allclose(sigma[near, 2, 2], exact[near], rtol=0.3)


def test_both_samplings_keep_the_rosseland_mean_of_a_line_forest():
    atom, temperature, density = forest(1, 1000, 0.04), 65_000.0, 3e16
    table, lines = tabulate(atom, 10), atom.member_lines
    population = G * np.exp(-SECOND_RADIATION * ENERGY / temperature)
    population /= population.sum()
    grid, continuum = 6e15 * np.exp(np.linspace(-0.015, 0.055, 5000)), 3e-20
    profiles = exact_profile(
        grid[:, None], lines.frequency, lines.stark_damping, temperature, density
    )
    exact = profiles @ (LINE_STRENGTH * lines.gf * (population / G)[lines.lower])
    rosseland = 1 / np.mean(1 / (exact + continuum))
    assert rosseland > 1.5 * continuum
    sizes = {}
    for method in ("os", "odf"):
        result = with_superlines(atom, table, method)
        sigma = np.bincount(PARENT, population)[:2] @ [dense(result, i)[:, 2, 1] for i in (0, 1)]
        sigma = np.interp(grid, result.sample_frequencies, sigma)
        assert 1 / np.mean(1 / (sigma + continuum)) / rosseland == pytest.approx(1, abs=0.03)
        sizes[method] = len(result.sample_frequencies)
    assert sizes["os"] > 5 * sizes["odf"]


def test_merging_keeps_the_sum_and_leaves_a_row_that_matters_in_its_window():
    """Rows 1 to 3 lie in another line's core, where much is tolerated; 0 and 4 in windows."""
    strength, tolerated = np.zeros((2, 5, LANES), np.float32)
    strength[:, 0], tolerated[:, 0] = [1, 2, 4, 2, 1], [0.5, 99, 99, 99, 0.5]
    ones = np.ones(LANES, np.float32)
    rows = merge_negligible(strength, ones / 1e4, ones, tolerated, np.ones(5), 0.005, 1.02)
    assert (list(rows), list(strength[:3, 0])) == ([0, 2, 4], [1, 8, 1])


def test_distribution_functions_keep_coinciding_lines_together_and_others_apart():
    def overlap(shift):
        frequency = 6e15 * np.exp(np.array([0, shift]) + 1e-4)
        atom = sampled(atom_with([0, 2], frequency, [1.0, 1e-2], [1e-7] * 2), "odf")
        first, second = (dense(atom, line)[:, 2, 0] for line in (0, 1))
        return first @ second / np.sqrt((first @ first) * (second @ second))

    assert overlap(0) > 0.99
    assert overlap(4e-4) < 0.2


def test_elements_share_one_lattice_whose_step_follows_the_doppler_width():
    cases = [(56, 10), (56, 2), (56, 0), (12, 0), (56, 0, 2.5)]
    assert [lattice_step(*case) * C for case in cases] == pytest.approx([10, 5, 5, 5, 2.5])
    iron = forest(2, 50, 0.002)
    coarse, fine = sampled(iron), sampled(replace(iron, mass=12.0), microturbulence=0)
    for atom, step in ((coarse, 10), (fine, 5)):
        index = np.log(atom.sample_frequencies) * C / step
        np.testing.assert_allclose(index, np.rint(index), rtol=0, atol=1e-6)
    assert len(np.intersect1d(coarse.sample_frequencies, fine.sample_frequencies)) > 30


def test_the_commands_finish_an_atom_reproducibly_and_say_how(tmp_path, capsys):
    write_atom(forest(3, 40), tmp_path / "atom")
    atom, table = str(tmp_path / "atom"), str(tmp_path / "table")
    for name in ("a", "b"):
        assert main(["superlines", atom, "--microturbulence", "10", "--out", table]) == 0
        assert main(["sample", atom, table, "--method", "odf", "--out", str(tmp_path / name)]) == 0
    for path in (tmp_path / "a").iterdir():
        assert path.read_bytes() == (tmp_path / "b" / path.name).read_bytes()
    assert main(["inspect", str(tmp_path / "a"), "--json"]) == 0
    description = json.loads(capsys.readouterr().out)
    assert description["ions"][0]["member_lines"] == 40
    assert description["provenance"]["sampling"]["microturbulence"] == 10
    assert "ODF" in description["approximations"][-1]
    assert main(["sample", atom, atom, "--out", str(tmp_path / "c")]) == 1


def finish(atom, folder):
    write_atom(atom, folder / "atom")
    tabulate_superlines(folder / "atom", folder / "table", 10)
    sample_superlines(folder / "atom", folder / "table", folder / "out", "odf")
    return read_atom(folder / "out")


def test_lines_that_stream_from_file_to_file_give_the_same_atom(tmp_path, monkeypatch):
    held = finish(forest(6, 300), tmp_path)
    monkeypatch.setattr(streams, "CHUNK_ROWS", 70)
    monkeypatch.setattr(streams, "ROWS_HELD", 100)
    monkeypatch.setattr(_spill, "BYTES_IN_MEMORY", 100)
    monkeypatch.setattr(streams.StreamedLines, "__getattr__", None)  # No column may be loaded.
    streamed = finish(forest(6, 300), tmp_path)
    np.testing.assert_array_equal(streamed.cross_sections.sigma, held.cross_sections.sigma)
    assert [len(part) for part in streams.chunks(streamed.member_lines)] == [70] * 4 + [20]
    monkeypatch.undo()
    np.testing.assert_array_equal(streamed.member_lines.gf, held.member_lines.gf)


def test_threads_do_not_change_a_bit_of_the_table(monkeypatch):
    atom, tables = assemble_atom([curated_ion("C II"), curated_ion("C III")]), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        tables.append(tabulate(atom, 40))
    assert len(np.unique(tables[0].cross_sections.line)) > 50
    assert table_digest(tables[0].cross_sections) == table_digest(tables[1].cross_sections)


def test_the_atoms_settings_choose_the_nodes_the_step_and_the_intervals(tmp_path):
    def with_settings(**chosen):
        return finish(replace(forest(7, 300), provenance={"sampling_settings": chosen}), tmp_path)

    atom = with_settings(temperatures=["9e4", 3e4], electron_densities=[1e14, 1e17], step=5)
    assert list(atom.sample_temperatures) == [3e4, 9e4]
    assert atom.cross_sections.sigma.shape[1] == 4
    assert atom.provenance["sampling"]["lattice_step"] == 5
    usual = len(with_settings().sample_frequencies)
    assert len(with_settings(odf_interval=0.001).sample_frequencies) > 1.5 * usual
    assert len(with_settings(abundance=1e-9).sample_frequencies) < 0.7 * usual


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ({"stepp": 5}, "expected step"),
        ({"step": 7}, "not on the lattice"),
        ({"temperatures": [5e4]}, "at least two"),
        ({"abundance": "nan"}, "not a number"),
    ],
)
def test_impossible_settings_are_refused(chosen, message):
    with pytest.raises(DataError, match=message):
        Sampling.from_mapping(chosen)


@pytest.mark.parametrize("width", [1e-3, 0.3, 2, 25])
def test_the_pyramid_gives_the_sum_of_voigt_profiles_far_into_the_wings(width):
    pyramid = Pyramid(np.array([1.0, 1.3]), np.ones(1), 3.3e-5)
    centre = np.array([1e6 + 0.3, 1e6 + 777.8])
    pyramid.clear(*centre)
    lines = np.array([(at, 1, 0, width / 2, width / 2) for at in centre], LINE)
    pyramid.add(lines, pyramid.strengths(np.ones((1, 2))))
    summed = pyramid.collapse()[:, :2].astype(float)
    distance = np.arange(pyramid.start, pyramid.stop + 1)[:, None] - centre
    exact = voigt_profile(distance, 1.3 / np.sqrt(2), width).sum(axis=1)
    near = abs(distance).max(axis=1) < 1500
    np.testing.assert_allclose(summed.sum(axis=0), 2, rtol=1e-6)
    np.testing.assert_allclose(summed[near, 1], exact[near], rtol=0.2)


def test_a_nodes_cross_sections_do_not_depend_on_the_number_of_nodes():
    """36 nodes need several vectors, and nine temperatures two for each density."""
    atom, temperatures = atom_with([0], [6.00013e15], [1.0], [1e-6]), np.geomspace(2e4, 2e5, 9)
    many = Sampling(tuple(temperatures), (1e13, 1e15, 1e17, 1e18))
    few = Sampling(tuple(temperatures[[0, -1]]), (1e13, 1e18))
    cores = []
    for chosen in (many, few):
        result = with_superlines(atom, tabulate(atom, 10, chosen), "os")
        core = abs(result.sample_frequencies / 6.00013e15 - 1) < 7e-5
        cores.append(dense(result, 0)[core][:, [0, -1]][:, :, [0, -1]])
    assert len(cores[0]) > 3
    np.testing.assert_allclose(*cores, rtol=2e-3)


def test_the_finished_atom_shares_the_files_of_its_long_tables_and_outlives_them(tmp_path):
    write_atom(forest(8, 50), tmp_path / "atom")
    tabulate_superlines(tmp_path / "atom", tmp_path / "table", 10)
    sample_superlines(tmp_path / "atom", tmp_path / "table", tmp_path / "out")
    for folder, name in (("atom", "member_lines"), ("table", "cross_sections")):
        assert (tmp_path / f"out/{name}.parquet").samefile(tmp_path / f"{folder}/{name}.parquet")
        shutil.rmtree(tmp_path / folder)
    stored, expected = read_atom(tmp_path / "out"), sampled(forest(8, 50))
    np.testing.assert_array_equal(stored.cross_sections.sigma, expected.cross_sections.sigma)
    np.testing.assert_array_equal(stored.member_lines.gf, expected.member_lines.gf)


def test_a_table_with_the_older_fingerprint_is_accepted_and_one_of_other_lines_is_not(tmp_path):
    atom = forest(9, 20)
    table = replace(tabulate(atom, 10), fingerprint=fingerprint_of_values(atom))
    write_record(table, tmp_path / "table", "superlines")
    write_atom(atom, tmp_path / "atom")
    sample_superlines(tmp_path / "atom", tmp_path / "table", tmp_path / "out")
    assert len(read_atom(tmp_path / "out").cross_sections) == len(table.cross_sections)
    tabulate_superlines(tmp_path / "atom", tmp_path / "table", 10)
    weaker = replace(atom.member_lines, gf=atom.member_lines.gf / 2)
    write_atom(replace(atom, member_lines=weaker), tmp_path / "atom")
    with pytest.raises(DataError, match="another atom"):
        sample_superlines(tmp_path / "atom", tmp_path / "table", tmp_path / "out")


def test_an_atom_without_superlines_passes_through_and_a_foreign_table_is_refused(tmp_path):
    plain = replace(forest(4, 5), lines=Lines())
    write_atom(plain, tmp_path / "plain")
    write_atom(forest(4, 5), tmp_path / "other")
    tabulate_superlines(tmp_path / "plain", tmp_path / "table")
    sample_superlines(tmp_path / "plain", tmp_path / "table", tmp_path / "out", "odf")
    assert len(read_atom(tmp_path / "out").member_lines) == 5
    assert len(read_atom(tmp_path / "out").sample_frequencies) == 0
    with pytest.raises(DataError, match="another atom"):
        sample_superlines(tmp_path / "other", tmp_path / "table", tmp_path / "out")


@pytest.mark.parametrize("microturbulence", [-1, np.nan, 1e4])
def test_an_impossible_microturbulence_is_refused(microturbulence):
    with pytest.raises(DataError, match="microturbulence"):
        tabulate(forest(5, 3), microturbulence)


@pytest.mark.parametrize("centre", 6e15 * np.array([1.001, 1.005]))
def test_an_isolated_line_keeps_its_core_and_stays_in_its_interval(centre):
    atom = atom_with([0, 2], [centre, 2 * centre], [1e-3, 1e-3], [1e-7] * 2)
    lattice, odf = sampled(atom), sampled(atom, "odf")
    before, after = dense(lattice, 0)[:, 2, 0], dense(odf, 0)[:, 2, 0]
    assert 0.5 < after.max() / before.max() <= 1
    assert 0 < abs(odf.sample_frequencies[after.argmax()] / centre - 1) < 0.005
