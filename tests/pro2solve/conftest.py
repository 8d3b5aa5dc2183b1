"""Real model atoms and a converged model, built once from the packaged data."""

import pytest

import atomprep
from atomprep.schema import read_atom
from pro2solve._core.atmosphere import Star
from pro2solve._solver.solve import solve


def built_atom(folder, *ions, tables=None):
    curated = [folder / f"ion{index}" for index in range(len(ions))]
    for ion, path in zip(ions, curated, strict=True):
        atomprep.curate(ion, path, tables)
    atomprep.build_atom(curated, folder / "atom")
    return folder / "atom"


@pytest.fixture(scope="session")
def hydrogen_atom(tmp_path_factory):
    return read_atom(built_atom(tmp_path_factory.mktemp("H"), "H I"))


@pytest.fixture(scope="session")
def helium_atom(tmp_path_factory):
    return read_atom(built_atom(tmp_path_factory.mktemp("He"), "He I", "He II"))


@pytest.fixture(scope="session")
def oxygen_atom(tmp_path_factory):
    """O V, whose upper levels are superlevels with sampled superlines."""
    folder = tmp_path_factory.mktemp("O")
    atomprep.convert(atomprep.available_stages("O")[4].files, folder / "tables")
    atom = built_atom(folder, "O V", tables=folder / "tables")
    atomprep.tabulate_superlines(atom, folder / "superlines", 20.0)
    atomprep.sample_superlines(atom, folder / "superlines", folder / "sampled", "odf")
    return read_atom(folder / "sampled")


@pytest.fixture(scope="session")
def white_dwarf(hydrogen_atom):
    """The `Solution` for a hot star of pure hydrogen."""
    return solve(Star(50_000.0, 7.5, {1: 1.0}), [hydrogen_atom])
