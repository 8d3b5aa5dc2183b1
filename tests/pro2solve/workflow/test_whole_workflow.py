"""`pro2solve run` from an invented line list to spectra, and a rerun in which two models fail."""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from astropy import constants as c
from astropy import units as u
from astropy.table import QTable

import pro2solve
from pro2solve._files.atoms import load_atom
from pro2solve._files.model import read_atmosphere
from pro2solve._workflow.steps.neighbours import nearest_neighbour

TEFF = 60_000
STAR = f"teff: {TEFF}\nlogg: 7.0\nspectrum: {{start: 1200, end: 1300}}\nsolver: {{depths: 32}}\n"
HYDROGEN = STAR + "number_fractions: {H: 1}\n"
IRON = STAR + "number_fractions: {H: 1, Fe: 1e-5}\nions: [H I, Fe VI]\nblanketing: odf\n"
IRON += "microturbulence: 20\n"
ODD_NAME = '-Bob\'s DA $(v1.2) "{a}" <b>'
FIRST = {f"{ODD_NAME}.yaml": HYDROGEN, "iron.yaml": IRON}
RESULTS, RAW_DATA = "my {results}", "raw {data}"
RESULT_FILES = {
    *("structure.ecsv", "flux.ecsv", "populations.parquet", "model.json", "summary.json"),
    *("spectrum.ecsv", "lines.ecsv", "spectrum.png", "logs", ".requests"),
}

# Energies in cm⁻¹ of an invented Fe VI. All levels have J = 3/2, and all even-odd pairs a line.
EVEN = [0.0, 20_000.0, 260_000.0]
ODD = [340_000.0, 345_000.0]
IRON_LINE = 1e8 / (ODD[0] - EVEN[2])


def write_iron_lists(folder):
    lines = [
        f"{1e7 / (odd - even):11.4f}{-0.5:7.3f}{i:4d}{j:4d}02605"
        for i, even in enumerate(EVEN, start=1)
        for j, odd in enumerate(ODD, start=1)
    ]
    levels = [
        f"26.05{parity} 1.5{index:4d}{energy:13.3f} {'term':11} 1.000 {rate}-1.00e-18 1.00e-33"
        for parity, energies, rate in [("EVE", EVEN, "0.      "), ("ODD", ODD, "1.00e+10")]
        for index, energy in enumerate(energies, start=1)
    ]
    counts = f"{len(lines):7d}  LINES SAVED{len(EVEN):6d} EVEN LEVELS{len(ODD):6d} ODD LEVELS"
    folder.mkdir(parents=True)
    (folder / "gf2605.gam").write_text(
        "\n".join([f"{counts}{len(lines):10d}    799000", *levels, ""])
    )
    (folder / "gf2605.lin").write_text("\n".join([*lines, ""]))


class Run(NamedTuple):
    process: subprocess.CompletedProcess
    results: Path

    def summary(self, model):
        return json.loads((self.results / model / "summary.json").read_text())

    def table(self, model, name):
        return QTable.read(self.results / model / f"{name}.ecsv")

    def files(self, model):
        return {path.name for path in (self.results / model).iterdir()}


def command(folder, models):
    """Write the `models`, given as name and text, and return the command that runs them."""
    for name, text in models.items():
        (folder / name).write_text(text)
    options = ["--out", RESULTS, "--raw-data", RAW_DATA, "--verbose"]
    return [sys.executable, "-m", "pro2solve", "run", *options, "--", *models]


def run(folder, models, copy):
    """Run the `models` and keep a `copy` of the results as they are."""
    process = subprocess.run(command(folder, models), cwd=folder, capture_output=True, text=True)
    return Run(process, shutil.copytree(folder / RESULTS, folder / copy))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("workflow")


@pytest.fixture(scope="module")
def first(folder):
    """The run is killed as it begins to group levels, and then repeated."""
    write_iron_lists(folder / RAW_DATA / "kurucz")
    with subprocess.Popen(
        command(folder, FIRST), cwd=folder, stdout=subprocess.PIPE, start_new_session=True
    ) as killed:
        assert any(b"grouping levels" in line for line in killed.stdout)
        os.killpg(killed.pid, signal.SIGKILL)
    (folder / RESULTS / "iron" / ".flux.1.partial.ecsv").write_text("Half of a file")
    first = run(folder, FIRST, copy="first")
    assert first.process.returncode == 0, first.process.stdout + first.process.stderr
    shutil.copytree(folder / RAW_DATA, folder / "moved lists")
    return first


@pytest.fixture(scope="module")
def second(folder, first):
    """One model has a new window, one a damaged line list, and a table's too few iterations."""
    (folder / RAW_DATA / "kurucz" / "gf2605.lin").write_text("a damaged record\n")
    shutil.copytree(first.results / "iron", folder / RESULTS / "older")
    shutil.copytree(first.results / "iron", folder / RESULTS / "hasty")
    (folder / RESULTS / "hasty" / "notes.txt").write_text("The user's own.")
    models = {
        f"{ODD_NAME}.yaml": HYDROGEN.replace("1300", "1210"),
        "iron.yaml": IRON,
        "grid.csv": "name;teff;logg;H;solver.max_iterations\nhasty;60000;7,5;1;2",
    }
    return run(folder, models, copy="second")


@pytest.mark.parametrize("model", [ODD_NAME, "iron"])
def test_a_run_gives_a_star_of_the_effective_temperature(first, model):
    assert first.files(model) == RESULT_FILES
    assert first.summary(model)["converged"] is True
    flux = first.table(model, "flux")
    total = np.trapezoid(flux["flux"], flux["wavelength"])
    assert u.isclose(total, c.sigma_sb * (TEFF * u.K) ** 4, rtol=0.005)


def test_iron_keeps_its_abundance_at_every_depth(first):
    table = pd.read_parquet(first.results / "iron" / "populations.parquet")
    totals = table.pivot_table("population", "depth", "atomic_number", aggfunc="sum")
    np.testing.assert_allclose(totals[26] / totals[1], 1e-5, rtol=1e-3)


def test_a_line_of_the_list_absorbs_in_the_spectrum(first):
    def flux_at_line(model):
        table = first.table(model, "spectrum")
        return np.interp(IRON_LINE, table["wavelength"].value, table["normalized_flux"])

    assert flux_at_line("iron") < 0.95 * flux_at_line(ODD_NAME)


def test_progress_and_choices_are_shown(first):
    lines = first.process.stdout.splitlines()
    progress = [line for line in lines if line.startswith("iron:") and " change " in line]
    assert len(progress) == first.summary("iron")["iterations"]
    assert lines[0].startswith(f"{ODD_NAME}: T_eff 60000 K")
    assert any(line.endswith("(chosen by the program)") for line in lines[:8])


def test_the_summary_has_the_checksums_of_the_inputs(first, tmp_path):
    write_iron_lists(tmp_path / "again")
    inputs = json.dumps(first.summary("iron")["inputs"])
    for content in (IRON.encode(), (tmp_path / "again" / "gf2605.lin").read_bytes()):
        assert hashlib.sha256(content).hexdigest() in inputs


def test_a_new_window_reruns_only_the_spectrum_while_other_models_fail(first, second):
    assert f"{ODD_NAME}: solving" not in second.process.stdout
    assert "H_I:" not in second.process.stdout
    assert second.files(ODD_NAME) == RESULT_FILES
    assert second.table(ODD_NAME, "spectrum")["wavelength"][-1] == 1210 * u.AA
    assert second.summary(ODD_NAME)["history"] == first.summary(ODD_NAME)["history"]


def test_an_unconverged_model_leaves_only_its_explanation(second):
    assert second.process.returncode == 1
    assert second.summary("hasty")["converged"] is False
    assert second.summary("hasty")["error"] in second.process.stderr
    assert "Traceback" not in second.process.stderr
    assert second.files("hasty") == {
        "summary.json",
        "convergence.png",
        "logs",
        ".requests",
        "notes.txt",
    }


def test_a_damaged_line_list_takes_the_earlier_result_with_it(second):
    assert "gf2605.lin" in second.process.stderr
    assert second.summary("iron")["converged"] is False
    assert second.files("iron") == {"summary.json", "logs", ".requests"}


def test_a_model_stays_readable_when_its_atom_is_built_anew(second):
    assert len(read_atmosphere(second.results / "older").atoms) == 2


def test_the_index_and_the_report_have_every_model(second):
    index = pd.read_csv(second.results / "index.csv", index_col="name")
    statuses = {
        f"'{ODD_NAME}": "converged",
        "older": "converged",
        "hasty": "failed",
        "iron": "failed",
    }
    assert index["status"].to_dict() == statuses
    assert index.loc["hasty", "error"] == second.summary("hasty")["error"]
    assert index.loc["hasty", "logg"] == 7.5
    assert "hasty" in (second.results / "report.html").read_text()


def test_an_overview_that_is_up_to_date_is_left_alone(second):
    def times():
        return [(second.results / name).stat().st_mtime_ns for name in ("index.csv", "report.html")]

    pro2solve.write_index(second.results)
    before = times()
    pro2solve.write_index(second.results)
    assert times() == before


def test_another_workflow_finds_nothing_to_do_in_moved_results(folder, first, tmp_path):
    """It imports ours as a module, and has none of the records that Snakemake made in the run."""
    shutil.copytree(first.results, tmp_path / "out", ignore=shutil.ignore_patterns(".snakemake"))
    command(tmp_path, FIRST)
    config = {"models": list(FIRST), "out": "out", "raw_data": str(folder / "moved lists")}
    (tmp_path / "Snakefile").write_text(
        f"import pro2solve\nmodule stars:\n    snakefile: pro2solve.snakefile()\n"
        f"    config: {config}\nuse rule * from stars as stars_*\n"
    )
    dry_run = [sys.executable, "-m", "snakemake", "--dry-run", "stars_all"]
    done = subprocess.run(dry_run, cwd=tmp_path, capture_output=True, text=True)
    assert "Nothing to be done" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("model", "change", "found"),
    [
        ("iron", {"teff": 1.05 * TEFF, "logg": 7.5}, True),
        ("iron", {"teff": 1.2 * TEFF}, False),
        ("iron", {"number_fractions": {"H": 1, "Fe": 1e-3}}, False),
        ("iron", {"lte": True}, False),
        (ODD_NAME, {}, False),
    ],
)
def test_only_a_near_model_with_metals_serves_as_a_start(first, model, change, found):
    result = first.results / model
    references = json.loads((result / "model.json").read_text())["atoms"]
    atoms = [load_atom(result / reference["path"]) for reference in references]
    parameters = first.summary(model)["parameters"] | change
    neighbour = nearest_neighbour(first.results, parameters, atoms, first.results / "new")
    assert neighbour == (result if found else None)


def test_another_workflow_can_ask_for_one_file_and_gets_only_that_model(first, tmp_path):
    shutil.copytree(first.results / "_atoms", tmp_path / "out" / "_atoms")
    (tmp_path / "g.yaml").write_text(HYDROGEN.replace("7.0", "[7, 8]"))
    (tmp_path / "Snakefile").write_text(
        "import pro2solve\nmodule stars:\n    snakefile: pro2solve.snakefile()\n"
        "    config: {'models': 'g.yaml', 'out': 'out'}\nuse rule * from stars as stars_*\n"
        "rule mine:\n    input: 'out/g_logg8/flux.ecsv'\n    output: 'copy'\n"
        "    shell: 'cp {input} {output}'\n"
    )
    snakemake = [sys.executable, "-m", "snakemake", "--cores=1", "mine"]
    once, again = (
        subprocess.run(snakemake, cwd=tmp_path, capture_output=True, text=True) for _ in "12"
    )
    assert once.returncode == 0, once.stderr
    assert (tmp_path / "copy").read_bytes() == (tmp_path / "out/g_logg8/flux.ecsv").read_bytes()
    assert not (tmp_path / "out" / "g_logg7").exists()
    assert "Nothing to be done" in again.stdout + again.stderr
