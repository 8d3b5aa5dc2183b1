"""What a change reruns.

A step runs again exactly if the name of its folder or of its request is new, so these tests compare
plans. test_whole_workflow.py checks that Snakemake follows them.
"""

import json
import os
from dataclasses import asdict
from pathlib import Path
from subprocess import CompletedProcess

import pytest

import atomprep
from pro2solve import InputError
from pro2solve._workflow.planning import checksums, sources
from pro2solve._workflow.planning.plan import plan_models, products_of, wanted_sources

FILES = {
    "star.yaml": "teff: 70000\nlogg: 6.5\nnumber_fractions: {H: 1, Fe: 1e-4}\nions: [H I, Fe VI]\n"
    "recipes: {Fe: iron.yaml}\nspectrum: {start: 1200, end: 1300}\n",
    "iron.yaml": "element: Fe\n",
    "raw/gf2605.gam": "levels",
    "raw/gf2605.lin": "lines",
}
MODEL = {"solve", "spectrum"}
SAMPLED = MODEL | {"Fe sampled"}
SUPERLINES = SAMPLED | {"Fe superlines"}
CURATED = SUPERLINES | {"Fe grouped", "Fe curated"}
EVERYTHING = CURATED | {"Fe converted", "H curated", "H grouped"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """With `atomprep stages` in this process, which saves starting one for each plan."""

    def stages(command, **_):
        words = command[command.index("stages") + 1 :]
        given = dict(word.split("=", 1) for word in words if "=" in word)
        where = given.get("--raw-data"), given.get("--recipe")
        elements = words[: words.index("--json")]
        found = {z: list(map(asdict, atomprep.available_stages(z, *where))) for z in elements}
        return CompletedProcess(command, 0, json.dumps({"elements": found}, default=str))

    monkeypatch.setattr(sources.subprocess, "run", stages)
    (tmp_path / "a" / "raw").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "a")
    for name, text in FILES.items():
        Path(name).write_text(text)
    yield
    checksums.program_state.cache_clear()


def steps(model="star", files=("star.yaml",)):
    checksums.program_state.cache_clear()
    plan = plan_models([Path(f).absolute() for f in files], Path("raw").absolute(), Path())[model]
    atoms = {(f"{p.label.split('_')[0]} {p.stage}", p.name) for p in products_of([plan]).values()}
    return atoms | {(step, plan.request_path(step)) for step in MODEL}


def since(before, *arguments):
    return {step for step, _ in steps(*arguments) - before}


@pytest.mark.parametrize(
    ("file", "old", "new", "rerun"),
    [
        ("star.yaml", "teff: 70000", "# A comment.\nTeff: 70 kK", set()),
        ("star.yaml", "1300", "1400", {"spectrum"}),
        ("star.yaml", "1300", "1300, vsini: 20", {"spectrum"}),
        ("star.yaml", "1e-4", "2e-4", MODEL),
        ("star.yaml", "70000", "71000", MODEL),
        ("star.yaml", "logg", "solver: {tolerance: 0.001}\nlogg", MODEL),
        ("star.yaml", "logg", "blanketing: odf\nlogg", SAMPLED),
        ("star.yaml", "logg", "microturbulence: 5\nlogg", SUPERLINES),
        ("iron.yaml", "Fe\n", "Fe\nsampling: {abundance: 0.01}\n", CURATED),
        ("raw/gf2605.lin", "lines", "lines", set()),
        ("raw/gf2605.lin", "lines", "LINES", CURATED | {"Fe converted"}),
    ],
)
def test_a_change_reruns_what_depends_on_it_and_no_more(file, old, new, rerun):
    before = steps()
    Path(file).write_text(FILES[file].replace(old, new))
    assert since(before) == rerun


@pytest.mark.parametrize(("package", "rerun"), [("pro2solve", MODEL), ("atomprep", EVERYTHING)])
def test_a_new_version_of_a_package_reruns_its_steps(monkeypatch, package, rerun):
    before, usual = steps(), checksums.source_digest
    monkeypatch.setattr(checksums, "source_digest", lambda name: name == package or usual(name))
    assert since(before) == rerun


def test_moving_all_files_reruns_nothing(tmp_path):
    before = steps()
    os.chdir((tmp_path / "a").rename(tmp_path / "b"))
    assert since(before) == set()


def test_a_large_list_replaced_by_one_of_the_same_size_and_time_is_noticed(monkeypatch, tmp_path):
    monkeypatch.setattr(checksums, "_REMEMBERED_FROM_BYTES", 0)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    before, state = steps(), Path("raw/gf2605.lin").stat()
    assert since(before) == set()
    Path("raw/gf2605.lin").write_text("LINES")
    os.utime("raw/gf2605.lin", ns=(state.st_atime_ns, state.st_mtime_ns))
    assert "Fe converted" in since(before)


@pytest.mark.parametrize(("key", "rerun"), [("fixed_structure", MODEL), ("start_from", set())])
def test_a_model_follows_the_one_whose_structure_it_takes(key, rerun):
    Path("second.yaml").write_text(f"{FILES['star.yaml']}{key}: star")
    both = "second", ("second.yaml", "star.yaml")
    before = steps(*both)
    Path("star.yaml").write_text(FILES["star.yaml"].replace("70000", "71000"))
    assert since(before, *both) == rerun


@pytest.mark.parametrize(("basis", "message"), [("star", "on itself"), ("absent", "is neither")])
def test_a_start_that_can_never_exist_is_refused(basis, message):
    Path("star.yaml").write_text(f"{FILES['star.yaml']}start_from: {basis}")
    with pytest.raises(InputError, match=message):
        steps()


def test_only_the_lists_that_are_missing_are_fetched():
    Path("star.yaml").write_text(FILES["star.yaml"].replace("Fe VI", "Fe V, Fe VI"))
    wanted = wanted_sources([Path("star.yaml")], Path("raw"))
    assert [str(stage.ion) for stage in wanted if not stage.available] == ["Fe V"]
