"""What a user is told of a run, and that nothing of it lives on. No model is solved here."""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pro2solve import InputError, run_models
from pro2solve._core.warnings import act_on, by_rank, ranks
from pro2solve._workflow.jobs import locks
from pro2solve._workflow.running import lock
from pro2solve._workflow.running.display import Display
from pro2solve._workflow.running.family import family
from pro2solve._workflow.running.outcome import last_words
from pro2solve._workflow.steps.seals import changed_file, seal

STATUS = "The job ended with the status {}.\n"
SNAKEMAKE = """\
Job 1: Atom H_I.0123456789ab
H_I: gathering levels, lines and continua
H_I.0123456789ab: built
Finished jobid: 1 (Rule: atom)
Job 2: Atom He_I.0123456789ab
He_I: gathering levels, lines and continua
Finished jobid: 2 (Rule: atom)
Job 3: Batch 1/2: [a] and 1 more
[a]: solving
[a]: NLTE lines     iteration   7   change 1.0e+00   in T 1.0e-01   flux error 1.0e-02
[a]: NLTE lines     iteration   8   change 1.0e-01   in T 1.0e-02   flux error 1.0e-03
"""


def test_warnings_to_act_on_lead_and_notes_are_gathered_by_ion():
    short = act_on("the list is short.", "fetch it")
    given = ["C IV: one.", "General.", f"Fe V: {short}", "C IV: two.", f"Fe VI: {short}"]
    assert by_rank(given)[:2] == [given[2], given[4]]
    assert ranks(given) == {
        "act": [{"warning": "Fe V, Fe VI: the list is short.", "action": "fetch it."}],
        "notes": {"Model": ["General."], "C IV": ["one.", "two."]},
    }


@pytest.mark.parametrize(
    ("log", "cause", "step"),
    [
        (STATUS.format(137), "SIGKILL", "fewer --cores"),
        (STATUS.format(139), "SIGSEGV", "repeat"),
        ("Traceback (most recent call last)\nMemoryError\n" + STATUS.format(1), "memory", "fewer"),
        ("pro2solve: error: [Errno 28] No space left on device: 'x'\n", "No space", "make room"),
        (
            "Traceback (most recent call last)\nKeyError: 3\n" + STATUS.format(1),
            "KeyError",
            "report",
        ),
        ("", "killed", "repeat"),
    ],
)
def test_the_log_of_a_job_gives_its_cause_and_the_next_step(tmp_path, log, cause, step):
    (tmp_path / "log").write_text(log)
    words = last_words(tmp_path / "log")
    assert cause in words
    assert step in words


@given(st.binary(min_size=1), st.binary())
def test_any_change_of_a_sealed_folder_is_found(tmp_path_factory, content, other):
    table = tmp_path_factory.mktemp("atoms") / "atom" / "levels.parquet"
    table.parent.mkdir()
    table.write_bytes(content)
    seal(table.parent)
    table.write_bytes(other)
    assert changed_file(table.parent) == (None if other == content else table)
    table.unlink()
    assert changed_file(table.parent) == table


@pytest.mark.parametrize("victim", ["parent", "child"])
def test_no_descendant_outlives_a_killed_process(victim):
    """The grandchild holds a pipe, which closes only when it has ended."""
    grandchild = "echo $$; sleep 600 & wait"
    parent = (
        "from pro2solve._workflow.running.family import family\n"
        f"with family(['/bin/sh', '-c', {grandchild!r}]) as child: child.wait()"
    )
    with subprocess.Popen([sys.executable, "-c", parent], stdout=subprocess.PIPE) as process:
        child = int(process.stdout.readline())
        os.kill(process.pid if victim == "parent" else child, 9)
        assert process.communicate(timeout=60)[0] == b""


def test_an_interrupt_gives_the_child_time_to_clean_up(tmp_path):
    script = "trap 'touch tidy; exit' INT; echo; while :; do sleep 1; done"
    options = {"cwd": tmp_path, "stdout": subprocess.PIPE}
    with (
        pytest.raises(KeyboardInterrupt),
        family(["/bin/sh", "-c", script], 60, **options) as child,
    ):
        child.stdout.readline()
        raise KeyboardInterrupt
    assert (tmp_path / "tidy").exists()


def test_a_wait_for_the_lock_names_who_holds_it(tmp_path, monkeypatch):
    said = []
    monkeypatch.setattr(lock, "say", said.append)
    monkeypatch.setattr(locks, "SILENT_SECONDS", 0)

    def second_run():
        with lock.exclusive(tmp_path):
            pass

    with lock.exclusive(tmp_path):
        (waiting := threading.Thread(target=second_run)).start()
        while not said and waiting.is_alive():
            time.sleep(0.01)
    waiting.join()
    assert f"process {os.getpid()} on " in said[0]


def shown(capsys, every_line=False, lines=SNAKEMAKE):
    with Display({"[a]": 1e-3, "b": 1e-3}, 2, {"1/2": ["[a]", "b"]}, every_line) as display:
        for line in lines.splitlines():
            display.read(line)
    return capsys.readouterr().out


def test_a_log_gets_a_line_for_each_kind_of_step(capsys):
    atoms = "Atoms: 0 of 2 done, H_I: gathering levels, lines and continua"
    assert shown(capsys) == f"{atoms}\n[a]: solving\n"
    assert shown(capsys, every_line=True).count("\n") == 5


def test_on_a_cluster_the_models_are_counted_as_their_batches_end(capsys):
    lines = "Job 3: Batch 1/2: [a] and 1 more\nFinished jobid: 3 (Rule: solve)"
    assert shown(capsys, lines=lines).splitlines()[-1].startswith("Models: 2 of 2 done")


def test_a_terminal_gets_bars_with_the_iteration(capsys, monkeypatch):
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "100"}.items():
        monkeypatch.setenv(name, value)
    text = shown(capsys)
    assert all(part in text for part in ("━", "0 of 2", "[a]", "NLTE lines, iteration 8"))


def test_a_dry_run_of_many_models_and_ions_is_short_unless_it_is_verbose(tmp_path, capsys):
    star = tmp_path / "star.yaml"
    text = "teff: [70000, 71000, 72000, 73000, 74000]\nlogg: 6\nions: [N IV, N V]\nN/H: 1.1e-4\n"
    star.write_text(text + "microturbulence: 13\n")
    run_models([star], tmp_path / "out", dry_run=True)
    *_, atoms, models, last = capsys.readouterr().out.splitlines()
    assert atoms.startswith("Atoms to build: ")
    assert "N_IV-V_13kms_os" in atoms
    assert models.endswith("and 2 more: solving, computing the spectrum, drawing the spectrum")
    assert last.startswith("This was a dry run")
    run_models([star], tmp_path / "out", dry_run=True, verbose=True)
    printed = capsys.readouterr().out
    assert printed.count(": solving") == 5
    assert printed.count("N_IV-V_13kms_os: sampling") == 1


def test_a_start_that_cannot_be_read_is_refused_before_any_work(tmp_path):
    (tmp_path / "atlas.dat").write_text("TEFF 25000. GRAVITY 4.0 LTE\n")
    star = tmp_path / "star.yaml"
    star.write_text("teff: 25000\nlogg: 4\nnumber_fractions: {H: 1}\nstart_from: atlas.dat\n")
    with pytest.raises(InputError, match=r"start_from: .*atlas\.dat, line 1"):
        run_models([star], tmp_path / "out", dry_run=True)
    assert not Path(tmp_path / "out").exists()
