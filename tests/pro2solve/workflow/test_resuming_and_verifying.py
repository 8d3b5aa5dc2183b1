"""Checkpoints, what a failure leaves, and the estimate of the numerical error."""

import json

import numpy as np
import pytest

from atomprep.schema import write_atom
from pro2solve import ConvergenceError, InputError, solve_model, verify_model
from pro2solve._files.model import read_atmosphere
from pro2solve._workflow.steps import solve_step

STAR = "teff: 50000\nlogg: 7.5\nnumber_fractions: {H: 1}\n"


@pytest.fixture
def solved(tmp_path, hydrogen_atom):
    """Solves the star with further lines in its file, and returns the folder."""
    write_atom(hydrogen_atom, tmp_path / "H")

    def solved(name, lines="solver: {depths: 32}"):
        (tmp_path / f"{name}.yaml").write_text(STAR + lines)
        solve_model(tmp_path / f"{name}.yaml", [tmp_path / "H"], tmp_path / name)
        return tmp_path / name

    return solved


@pytest.fixture
def checkpoint(solved, tmp_path, monkeypatch):
    """Of the model `killed`, which is stopped late in its last stage."""

    def kill(step):
        if step.stage == "NLTE lines" and step.change < 0.02:
            raise KeyboardInterrupt
        return ""

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(solve_step, "progress_line", kill)
        solved("killed")
    assert [path.name for path in (tmp_path / "killed").iterdir()] == ["checkpoint.npz"]
    return tmp_path / "killed" / "checkpoint.npz"


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_killed_run_resumes_and_reaches_the_same_model(solved, checkpoint):
    resumed, whole = solved("killed"), solved("whole")
    assert summary(resumed)["iterations"] < summary(whole)["iterations"]
    assert not checkpoint.exists()
    temperatures = (read_atmosphere(folder).temperature for folder in (resumed, whole))
    np.testing.assert_allclose(*temperatures, rtol=1e-3)


def test_a_checkpoint_of_another_model_or_a_damaged_one_is_not_used(solved, checkpoint):
    content = checkpoint.read_bytes()
    other = solved("killed", "solver: {depths: 32}\nmicroturbulence: 5")
    assert not any("checkpoint" in note for note in summary(other)["warnings"])
    checkpoint.write_bytes(content[:1000])
    assert any("damaged" in note for note in summary(solved("killed"))["warnings"])


def test_a_newer_checkpoint_is_refused_by_name(solved, checkpoint):
    meta = json.dumps({"format": "pro2solve checkpoint", "format_version": 99})
    np.savez(checkpoint, meta=meta, logarithms=np.zeros(1))
    with pytest.raises(InputError, match=r"checkpoint\.npz has format version 99"):
        solved("killed")


def test_a_failure_leaves_only_its_explanation_and_a_plot(solved, tmp_path):
    with pytest.raises(ConvergenceError):
        solved("short", "solver: {depths: 32, max_iterations: 6}")
    left = sorted(path.name for path in (tmp_path / "short").iterdir())
    assert left == ["convergence.png", "summary.json"]


def test_a_model_file_names_its_start_or_its_structure_beside_itself(solved):
    first = read_atmosphere(solved("first"))
    fixed = read_atmosphere(solved("fixed", "fixed_structure: first"))
    np.testing.assert_allclose(fixed.temperature, first.temperature, rtol=1e-10)
    assert "started from first" in " ".join(
        summary(solved("next", "start_from: first"))["warnings"]
    )
    with pytest.raises(InputError, match=r"start_from: there is no .*absent"):
        solved("lost", "start_from: absent")


def test_verification_foretells_the_distance_to_a_much_finer_model(solved, white_dwarf):
    folder = solved("rough")
    changes = verify_model(folder)
    error = 4 / 3 * changes["depths"]["temperature_deep"]
    assert changes["estimated_error"]["temperature_deep"] > error
    rough, fine = read_atmosphere(folder), white_dwarf.atmosphere
    true = np.interp(np.log(rough.column_mass), np.log(fine.column_mass), np.log(fine.temperature))
    deep = (rough.tau_ross > 0.1) & (rough.tau_ross < 100)
    assert error == pytest.approx(np.abs(np.log(rough.temperature) - true)[deep].max(), rel=0.5)
    assert json.loads((folder / "verification.json").read_text())["depths"]["band_flux"] > 0
