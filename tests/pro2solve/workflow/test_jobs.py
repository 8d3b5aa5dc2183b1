"""How a run is cut into jobs, and the cache of atoms. No model is solved here."""

import gzip
import os
import queue
import shutil
import threading
from pathlib import Path

import pytest

from pro2solve import InputError
from pro2solve._cli import main
from pro2solve._files import names
from pro2solve._workflow.jobs import batch as batches
from pro2solve._workflow.jobs import locks
from pro2solve._workflow.jobs.atom import log_of, run_atom
from pro2solve._workflow.jobs.cache import AtomCache
from pro2solve._workflow.jobs.schedule import BATCH_SIZE, Schedule, Site
from pro2solve._workflow.jobs.worker import Worker
from pro2solve._workflow.planning.folders import OUTPUTS
from pro2solve._workflow.planning.plan import plan_models
from pro2solve._workflow.planning.products import Product
from pro2solve._workflow.running.display import Display

GRID = "teff: [{}]\nlogg: 7\nnumber_fractions: {{H: 1, He: [0, 0.1]}}\n"
OXYGEN = "teff: 80000\nlogg: 7\nnumber_fractions: {H: 1, O: 1e-5}\nions: [H I, O V, O VI]\n"


def planned(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.yaml").write_text(text)
    return plan_models([folder / f"{name}.yaml" for name in texts], None, folder)


class Scribe:
    """Stands in for a `Worker`: it notes each command, writes its files, and fails where told."""

    threads = 1

    def __init__(self, failing=()):
        self.failing, self.done = failing, []

    def run(self, command, log, tell):
        if command[0] == "atomprep":
            self.done.append(command[1])
            (out := Path(command[-1].removeprefix("--out="))).mkdir()
            (out / "own.json").write_text(command[1])
            return int(command[1] in self.failing)
        folder, step = log.parents[1], command[1]
        self.done.append((folder.name, step))
        for name in (*OUTPUTS[step], names.SUMMARY):
            (folder / name).write_text("{}")
        return int((folder.name, step) in self.failing)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PRO2SOLVE_ATOMS", str(tmp_path / "cache"))
    return AtomCache.of_user()


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    teffs = ", ".join(map(str, range(40_000, 90_000, 1000)))
    return planned(tmp_path_factory.mktemp("grid"), g=GRID.format(teffs))


@pytest.fixture(scope="module")
def oxygen(tmp_path_factory):
    return planned(tmp_path_factory.mktemp("oxygen"), star=OXYGEN)["star"].atoms[1]


def work(plans, out, failing=(), **options):
    scribe = Scribe(failing)
    for batch in Schedule(plans, Site(out, None, 1, **options)).batches.values():
        batches.run_batch(batch, scribe, lambda line: None)
    return scribe.done


def build(atom, out, failing=()):
    order, scribe = Site(out, None, 1).atom_order(atom), Scribe(failing)
    assert run_atom(order, scribe, lambda line: None) == bool(failing)
    assert log_of(order).exists()
    return scribe.done


@pytest.mark.parametrize(("cores", "jobs"), [(None, 6), (1, 6), (8, 8), (400, 100)])
def test_each_model_is_in_one_batch_with_others_of_its_atoms(grid, tmp_path, cores, jobs):
    orders = Schedule(grid, Site(tmp_path, None, cores)).batches.values()
    assert len(orders) == jobs
    assert sorted(name for order in orders for name in order["models"]) == sorted(grid)
    for order in orders:
        assert len(order["models"]) <= BATCH_SIZE
        assert len({grid[name].atoms for name in order["models"]}) == 1
        assert order["threads"] == (4 if cores == 400 else 1)


def test_a_failed_model_fails_alone_and_only_its_steps_are_repeated(grid, tmp_path):
    first, second, *_ = grid
    assert len(work(grid, tmp_path, [(first, "solve"), (second, "spectrum")])) == 297
    assert not (tmp_path / first / names.MODEL).exists()
    again = [(first, step) for step in OUTPUTS] + [(second, "spectrum"), (second, "plot")]
    assert work(grid, tmp_path) == again
    assert work(grid, tmp_path) == []


def test_a_copy_without_its_times_is_up_to_date_unless_it_is_forced(grid, tmp_path):
    plans = dict(list(grid.items())[:2])
    work(plans, tmp_path / "a")
    for request in tmp_path.glob("a/*/.requests/*"):
        os.utime(request, (4e9, 4e9))
    assert work(plans, tmp_path / "a") == []
    assert len(work(plans, tmp_path / "a", anew=True)) == 6


def test_a_model_waits_for_the_solve_of_its_basis_and_for_nothing_else(tmp_path):
    star = "teff: 60000\nlogg: 7\nnumber_fractions: {H: 1}\n"
    plans = planned(tmp_path, later=f"{star}start_from: basis", basis=star, other=star)
    orders = Schedule(plans, Site(tmp_path, None, 1)).batches
    (waiting,) = (order for order in orders.values() if "later" in order["models"])
    (awaited,) = (orders[name]["models"] for name in waiting["after"])
    assert {name: [s["step"] for s in steps] for name, steps in awaited.items()} == {
        "basis": ["solve"]
    }
    assert "other" not in waiting["models"]
    assert len(work(plans, tmp_path)) == 9


def test_a_list_asks_for_the_same_memory_whether_or_not_it_is_gzipped(tmp_path):
    content = b"".join(b"%11.4f -1.000   1   202604\n" % (k / 7) for k in range(100_000))
    asked = []
    for name, stored in {"a": content, "b": gzip.compress(content, 1), "c": b""}.items():
        (tmp_path / name).write_bytes(stored)
        atom = Product("converted", "Fe_V", files=(tmp_path / name,))
        asked.append(Site(tmp_path, None, 1).atom_order(atom)["megabytes"])
    assert asked[0] == asked[1] > asked[2]


def test_an_atom_is_built_once_for_all_results_and_stored_once(oxygen, cache, tmp_path):
    ions = ["convert", "curate"] * 2
    assert build(oxygen, tmp_path / "a") == [*ions, "superlevels", "superlines", "sample"]
    assert build(oxygen, tmp_path / "b") == []
    assert [entry.stage for entry in cache.entries()] == ["sampled", "grouped", *["curated"] * 2]
    assert [path.name for path in (tmp_path / "a" / "_atoms").iterdir()] == ["sampled"]
    assert len({path.stat().st_ino for path in tmp_path.rglob("own.json")}) == 4


def test_a_failed_atom_leaves_only_the_stages_that_were_finished(oxygen, cache, tmp_path):
    build(oxygen, tmp_path / "a", failing=["sample"])
    assert not (tmp_path / "a" / oxygen.path).exists()
    assert not list(cache.root.glob("*/.building-*"))
    assert build(oxygen, tmp_path / "a") == ["superlines", "sample"]


def test_a_damaged_entry_is_built_anew(oxygen, cache, tmp_path):
    build(oxygen, tmp_path / "a")
    (tmp_path / "a" / oxygen.path / "own.json").write_text("sam")
    assert build(oxygen, tmp_path / "b") == ["superlines", "sample"]
    assert (tmp_path / "b" / oxygen.path / "own.json").read_text() == "sample"


def test_runs_at_the_same_time_build_each_stage_once(oxygen, tmp_path):
    done = []
    runs = [
        threading.Thread(target=lambda out=out: done.extend(build(oxygen, tmp_path / out)))
        for out in "abc"
    ]
    for run in runs:
        run.start()
    for run in runs:
        run.join()
    assert len(done) == 7
    assert all((tmp_path / out / oxygen.path).is_dir() for out in "abc")


def test_a_wait_for_an_atom_names_who_builds_it(oxygen, cache, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(locks, "SILENT_SECONDS", 0)
    told = queue.SimpleQueue()
    order = Site(tmp_path, None, 1).atom_order(oxygen)
    job = threading.Thread(target=run_atom, args=(order, Scribe(), told.put))
    with cache.turn(oxygen.stage, oxygen.name, print):
        job.start()
        Display({}, 1, {}, every_line=False).read(told.get(timeout=60))
    job.join()
    line = capsys.readouterr().out
    assert line.startswith(f"{oxygen.label}: waiting for ")
    assert f"process {os.getpid()} on " in line


def test_pruning_takes_idle_entries_and_neither_results_nor_strangers(
    oxygen, cache, tmp_path, capsys
):
    build(oxygen, tmp_path / "a")
    (stranger := cache.root / "sampled" / "my atom").mkdir()
    for seal in cache.root.glob("curated/.*.seal"):
        os.utime(seal, (0, 0))
    with cache.in_use(), pytest.raises(InputError, match="a run is building atoms"):
        cache.prune(0)
    assert main(["atoms", "--prune"]) == 0
    listing = capsys.readouterr().out
    assert "removed: 2" in listing
    assert oxygen.name in listing
    assert main(["atoms", "--prune", "-1"]) == 1
    assert len(cache.prune(0)) == 2
    assert stranger.exists()
    assert (tmp_path / "a" / oxygen.path / "own.json").read_text() == "sample"


def test_without_a_cache_that_can_be_written_the_results_get_their_own(oxygen, cache, tmp_path):
    shutil.rmtree(cache.root, ignore_errors=True)
    cache.root.touch()
    assert len(build(oxygen, tmp_path / "a")) == 7
    assert (tmp_path / "a" / oxygen.path).is_dir()


def test_a_worker_outlasts_errors_and_is_replaced_after_a_kill(tmp_path, monkeypatch):
    (tmp_path / "chore.py").write_text(
        "import os, sys\nprint(os.getpid(), flush=True)\n"
        "if sys.argv[1] == 'kill': os.kill(os.getpid(), 9)\n"
        "sys.exit(int(sys.argv[1]))"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    processes, log = [], tmp_path / "log"
    with Worker(1) as worker:
        words = ("0", "3", "no number", "kill", "0")
        statuses = [worker.run(["chore", word], log, processes.append) for word in words]
    assert statuses == [0, 3, 1, 137, 0]
    assert len(set(processes[:4])) == 1
    assert processes[4] != processes[0]
    assert "ValueError" in log.read_text()
    assert "status 137" in log.read_text()
