"""A small star, run again after each mishap. benchmarks/faults.py tries many more."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import pro2solve
from benchmarks.faults import cut, kill, worker_at

STAR = "teff: {}\nlogg: 7\nnumber_fractions: {{H: 1}}\nsolver: {{depths: 32}}\n"
STAR += "spectrum: {{start: 1200, end: 1230}}\n"
CACHES = ("XDG_CACHE_HOME", "PRO2SOLVE_ATOMS")
COMMAND = [sys.executable, "-m", "pro2solve", "run", "star.yaml", "--cores=1"]


def run(folder):
    return subprocess.run(COMMAND, cwd=folder, capture_output=True, text=True, check=True).stdout


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    """Nobody reads the output of this run, and its home cannot be written."""
    folder = tmp_path_factory.mktemp("calm")
    (folder / "star.yaml").write_text(STAR.format(60000))
    (folder / "home").touch()
    environment = {k: v for k, v in os.environ.items() if k not in CACHES}
    environment["HOME"] = str(folder / "home")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(COMMAND, cwd=folder, env=environment, **pipes) as process:
        process.stdout.close()
    assert process.returncode == 0
    return folder


@pytest.fixture
def folder(calm, tmp_path):
    return shutil.copytree(calm, tmp_path / "copy")


def same(name, *folders):
    return len({(folder / "results" / name).read_bytes() for folder in folders}) == 1


def test_a_cut_atom_and_another_window_are_made_anew(calm, folder):
    pro2solve.synthesize_spectrum(folder / "results/star", 1210, 1215)
    (table,) = folder.glob("results/_atoms/grouped/*/levels.parquet")
    cut(table)
    lines = run(folder).splitlines()
    assert sum("made anew" in line for line in lines) >= 2
    assert lines[-1].endswith("results/report.html")
    assert same("star/spectrum.ecsv", calm, folder)
    assert same(table.relative_to(folder / "results"), calm, folder)


def test_a_killed_solver_is_named_and_listed(folder):
    cut(folder / "results/star/populations.parquet")
    assert not list(kill(folder / "results", lambda run: worker_at("solve", run), "worker"))
    assert list(pd.read_csv(folder / "results/index.csv")["status"]) == ["failed"]


def test_a_killed_batch_names_its_cause_for_the_models_that_were_waiting(folder):
    (folder / "star.yaml").write_text(STAR.format("[50000, 55000]"))
    shutil.rmtree(folder / "results/star")
    assert not list(kill(folder / "results", lambda run: worker_at("solve", run), "job"))
    index = pd.read_csv(folder / "results/index.csv")
    assert list(index["status"]) == ["failed", "unfinished"]
    assert index["error"].str.contains("was ended by SIGKILL").all()


@pytest.mark.parametrize("teff", [60000, 80000])
def test_the_structure_of_another_star_is_marked_in_the_exports_too(calm, tmp_path, teff):
    (tmp_path / "held.yaml").write_text(f"{STAR.format(teff)}fixed_structure: {calm}/results/star")
    atoms = calm.glob("results/_atoms/grouped/H_I.????????????")
    pro2solve.solve_model(tmp_path / "held.yaml", list(atoms), held := tmp_path / "held")
    act = json.loads((held / "summary.json").read_text())["ranked_warnings"]["act"]
    pro2solve.export_tmap(held, tmp_path / "flux.txt")
    assert "FIXED STRUCTURE" in (tmp_path / "flux.txt").read_text()
    if teff == 60000:
        assert not any("not a star" in item["warning"] for item in act)
        return
    assert act[0]["warning"].startswith("This is not a star of 80,000 K")
    assert "the flux of 60," in act[0]["warning"] or "the flux of 59," in act[0]["warning"]
    notes = pro2solve.export_cloudy([held, calm / "results/star"], tmp_path / "grid.ascii")
    assert notes[0].startswith("Left out")
    pro2solve.write_report(held, tmp_path / "held.html")
    assert '<p class="act">This is not a star' in (tmp_path / "held.html").read_text()
