import subprocess
import sys

import pytest

from pro2solve import InputError
from pro2solve._cli import main
from pro2solve._workflow.planning.plan import plan_models
from pro2solve._workflow.running.launcher import snakefile

STAR = "teff: 70000\nlogg: 6.5\n"


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(STAR + text)
    return path


def test_models_of_different_abundance_share_their_atoms(tmp_path):
    files = [write(tmp_path / f"{n}.yaml", f"number_fractions: {{H: {n}, C: 1}}") for n in (1, 2)]
    first, second = plan_models([*files, files[0]], None).values()
    assert first.atoms == second.atoms
    assert "C III, C IV" in first.notes[0]


def test_ions_are_chosen_only_for_elements_that_name_none(tmp_path):
    file = write(tmp_path / "a.yaml", "number_fractions: {H: 1, He: 1}\nions: [He II]")
    plan = plan_models([file], None)["a"]
    assert [atom.label for atom in plan.atoms] == ["H_I", "He_II"]
    assert plan.notes == ("Ions chosen from an estimate of the ionisation and the lines: H I.",)


def test_two_models_never_share_a_folder(tmp_path):
    files = [write(tmp_path / name, "number_fractions: {H: 1}") for name in ("a.yaml", "b/A.yml")]
    with pytest.raises(InputError, match="would share a result folder"):
        plan_models(files, None)


def test_all_faults_of_all_models_are_found_before_anything_is_written(tmp_path, capsys):
    files = [
        write(tmp_path / "good.yaml", "number_fractions: {H: 1}"),
        write(tmp_path / "typo.yaml", "number_fraction: {H: 1}"),
        write(tmp_path / "iron.yaml", "number_fractions: {H: 1, Fe: 1e-4}\nions: [Fe VI]"),
        write(tmp_path / "nm.yaml", "number_fractions: {H: 1}\nspectrum: {start: 1e-7, end: 2}"),
        tmp_path / "absent.yaml",
    ]
    out = tmp_path / "results"
    assert main(["run", *map(str, files), "--out", str(out), "--raw-data", str(tmp_path)]) == 1
    errors = capsys.readouterr().err
    for expected in ("typo.yaml, line 3", "gf2605", "the spectrum's start", "absent.yaml"):
        assert expected in errors
    assert "good.yaml" not in errors
    assert not out.exists()


def test_a_result_of_a_newer_format_is_refused_by_name_and_kept(tmp_path, capsys):
    file = write(tmp_path / "a.yaml", "number_fractions: {H: 1}")
    (tmp_path / "a").mkdir()
    newer = '{"format": "pro2solve summary", "format_version": 2}'
    (tmp_path / "a" / "summary.json").write_text(newer)
    assert main(["run", str(file), "--out", str(tmp_path)]) == 1
    assert "summary.json has format version 2" in capsys.readouterr().err
    assert (tmp_path / "a" / "summary.json").read_text() == newer


@pytest.mark.parametrize("name", ["_atoms", "Index.csv", "report.html", "..", "../a", "x" * 201])
def test_a_name_that_is_no_folder_of_its_own_is_refused(tmp_path, name):
    (tmp_path / "grid.csv").write_text(f"name,teff,logg,H\n{name},60000,7,1")
    with pytest.raises(InputError, match="a model cannot be named"):
        plan_models([tmp_path / "grid.csv"], None)


def test_plain_snakemake_takes_the_example_through_every_rule(tmp_path):
    command = [sys.executable, "-m", "snakemake", "--snakefile", snakefile(), "--dry-run"]
    output = subprocess.check_output(command, cwd=tmp_path, text=True, stderr=subprocess.STDOUT)
    jobs = dict(line.split() for line in output.splitlines() if len(line.split()) == 2)
    assert [jobs[rule] for rule in ("atom", "solve", "overview")] == ["5", "1", "1"]


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "pro2solve", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "spectrum" in done.stdout
    assert "numpy" not in done.stderr
