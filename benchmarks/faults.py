"""Kill each kind of process in each step of a run, cut each kind of file, and deny disk space.

Each time the run must name the cause, no process may outlive it, and the same command must carry
on. The result must equal that of an undisturbed run: byte for byte or, after resuming from a
checkpoint, within the solver's tolerance. The exit status is 0 only then.
"""

from __future__ import annotations

import argparse
import csv
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from astropy.table import Table

from pro2solve._workflow.jobs import worker
from pro2solve._workflow.jobs.orders import ACTIVITIES
from pro2solve._workflow.planning.folders import OUTPUTS

STAR = """\
teff: 80000
logg: 7
number_fractions: {H: 1, O: 1e-5}
ions: [H I, O VI]
microturbulence: 20
blanketing: odf
spectrum: {start: 1025, end: 1040}
solver: {depths: 32}
"""
STEPS = tuple(ACTIVITIES)
"""One job takes an atom through all its stages, and one a batch of models through theirs."""
VICTIMS = {
    "worker": (signal.SIGKILL, "ended by SIGKILL"),
    "job": (signal.SIGKILL, "ended by SIGKILL"),
    "shell": (signal.SIGKILL, "was killed"),
    "Snakemake": (signal.SIGKILL, "Snakemake was ended by SIGKILL"),
    "run, gently": (signal.SIGTERM, "interrupted by SIGTERM"),
    "run": (signal.SIGKILL, ""),
}
"""The signal for each kind of process, and the cause that must be named, if anyone is left to."""
CUTS = (
    ("_atoms/*/*/*.parquet",),
    ("_atoms/*/*/*.json",),
    ("star/structure.ecsv", "star/flux.ecsv", "star/populations.parquet", "star/model.json"),
    ("star/summary.json",),
    ("star/spectrum.ecsv", "star/lines.ecsv"),
    ("star/spectrum.png",),
)
"""Each group is cut at once, and the run must name every output."""
SILENT_CUTS = (
    ("index.csv", "report.html"),
    ("star/.requests/*", "_atoms/*/.*.seal", ".jobs/**/*", ".snakemake/**/*"),
)
"""These hold no result, and may be replaced without a word."""
FILE_SIZE_LIMITS = (12_000, 60_000)  # Bytes: too few for an atom, and too few for a model.
COMPARED = (
    *("structure.ecsv", "flux.ecsv", "populations.parquet", "model.json"),
    *("spectrum.ecsv", "lines.ecsv", "spectrum.png"),
)
TOLERANCE = 2e-3
WORKING_SECONDS = 0.2  # Of CPU time: the step is under way.
SECONDS_TO_END = 10
ATTEMPTS = 5  # A short step may pass unseen.

Run = subprocess.Popen[str]


class MissedError(Exception):
    """The run ended before anything was killed."""


def start(out: Path, limit: int = resource.RLIM_INFINITY) -> Run:
    """Begin the run, with a cache of atoms of its own and a `limit` on the size of a file."""
    command = [sys.executable, "-m", "pro2solve", "run", str(out.parent / "star.yaml")]
    return subprocess.Popen(
        [*command, f"--out={out}", "--cores=1"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PRO2SOLVE_ATOMS": f"{out}-atoms"},
        preexec_fn=partial(resource.setrlimit, resource.RLIMIT_FSIZE, (limit, limit)),
    )


def finish(out: Path) -> str:
    """Run to the end, and return what was printed."""
    run = start(out)
    printed, complaints = run.communicate()
    if complaints or run.returncode:
        sys.exit(f"The run into {out} failed: {complaints}")
    return printed


def worker_at(step: str, run: Run) -> psutil.Process | None:
    """The process of the run that is at work on this step."""
    for child in psutil.Process(run.pid).children(recursive=True):
        with suppress(psutil.Error):
            is_worker = child.cmdline()[-1:] == [worker.__name__]
            if is_worker and child.cpu_times().user > WORKING_SECONDS and step_of(child) == step:
                return child
    return None


def step_of(process: psutil.Process) -> str | None:
    """A worker's errors go to the log of a model's step, or to that of an atom, which names it."""
    for log in (Path(file.path) for file in process.open_files() if file.fd == 2):
        if log.stem in OUTPUTS:
            return log.stem
        text = log.read_text(encoding="utf-8")
        return max(ACTIVITIES, key=lambda step: text.rfind(ACTIVITIES[step])) if text else None
    return None


def kill(out: Path, moment: Callable[[Run], psutil.Process | None], kind: str) -> Iterator[str]:
    """Begin the run, and kill a `kind` of process once the `moment` has a worker. Yield faults."""
    number, cause = VICTIMS[kind]
    with start(out) as run:
        while not (busy := moment(run)):
            if run.poll() is not None:
                raise MissedError(run.communicate()[1])
            time.sleep(0.02)
        busy.suspend()  # It stays in its step until the signal is sent.
        everyone, above = psutil.Process(run.pid).children(recursive=True), busy.parents()
        own = [process.pid for process in above].index(run.pid)
        victims = {"worker": busy, "job": above[0], "shell": above[own - 2]}
        (victims | {"Snakemake": above[own - 1]}).get(kind, above[own]).send_signal(number)
        with suppress(psutil.NoSuchProcess):
            busy.resume()
        last = "".join(run.communicate()[1].splitlines()[-1:])
    print(f"  {kind}: {last}", flush=True)
    if outliving(everyone):
        yield f"a process outlives the {kind}"
    if cause and not (run.returncode and ": star" in last and cause in last):
        yield f"the message on the {kind}"
    if cause and cause not in index_row(out)["error"]:
        yield f"the index after the {kind}"


def outliving(processes: Sequence[psutil.Process]) -> bool:
    """Whether any goes on running."""

    def runs(process: psutil.Process) -> bool:
        with suppress(psutil.NoSuchProcess):
            return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
        return False

    deadline = time.monotonic() + SECONDS_TO_END
    while any(map(runs, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return any(map(runs, processes))


def index_row(out: Path) -> dict[str, str]:
    """The star's row of the index."""
    with (out / "index.csv").open(encoding="utf-8") as file:
        return next(csv.DictReader(file))


def differing(out: Path, calm: Path) -> list[str]:
    """The files that are not those of the undisturbed run, and any temporary ones."""
    names = [f"star/{name}" for name in COMPARED]
    names += [str(path.relative_to(calm)) for path in calm.glob("_atoms/*/*/[!.]*")]
    changed = [n for n in names if (out / n).read_bytes() != (calm / n).read_bytes()]
    changed += [] if index_row(out)["status"] == "converged" else ["index.csv"]
    changed += [] if "</html>" in (out / "report.html").read_text("utf-8") else ["report.html"]
    patterns = (".*.partial.*", ".writing-*", ".atomprep-*")
    return changed + [path.name for pattern in patterns for path in out.rglob(pattern)]


def kills(out: Path, calm: Path, steps: Sequence[str]) -> Iterator[str]:
    """Each run carries on from the one before, and is killed. The last of a step is left alone."""
    for step in steps:
        print(f"killed in {step}", flush=True)
        for kind in VICTIMS:
            yield from (f"{fault} in {step}" for fault in kill_in(step, out, kind))
        finish(out)
        yield from (f"{name} after {step}" for name in differing(out, calm))


def kill_in(step: str, out: Path, kind: str) -> list[str]:
    """Remove what the step makes, so that the run has to pass through it."""
    for _ in range(ATTEMPTS):
        (out / "star" / OUTPUTS.get(step, OUTPUTS["solve"])[0]).unlink(missing_ok=True)
        (out / "star" / "checkpoint.npz").unlink(missing_ok=True)
        if step not in OUTPUTS:
            stage = "sampled" if step in ("superlines", "sampled") else "*"
            for folder in (out / "_atoms", Path(f"{out}-atoms")):
                for atom in list(folder.glob(f"{stage}/O_*/")):
                    shutil.rmtree(atom)
        with suppress(MissedError):
            return list(kill(out, partial(worker_at, step), kind))
    return [f"the {kind} was never hit"]


def resuming(out: Path, calm: Path) -> Iterator[str]:
    """From a whole checkpoint within the tolerance, and from a cut one exactly."""
    checkpoint = out / "star" / "checkpoint.npz"
    shutil.copytree(calm, out)
    for is_cut in (False, True):
        print(f"killed with a {'cut' if is_cut else 'whole'} checkpoint", flush=True)
        (out / "star" / "model.json").unlink()
        yield from kill(
            out, lambda run: worker_at("solve", run) if checkpoint.exists() else None, "worker"
        )
        if is_cut:
            cut(checkpoint)
        finish(out)
        resumed, usual = (Table.read(path / "star" / "spectrum.ecsv") for path in (out, calm))
        flux = np.interp(usual["wavelength"], resumed["wavelength"], resumed["flux"])
        change = np.abs(flux / usual["flux"] - 1).max()
        print(f"  the spectrum then differs by {change:.1e}", flush=True)
        if change > (0 if is_cut else TOLERANCE):
            yield "the resumed spectrum"


def cut(path: Path) -> None:
    """Keep the first half, up to the end of a line, and the time: the hardest cut to notice."""
    state, content = path.stat(), path.read_bytes()
    half = content[: len(content) // 2]
    path.write_bytes(half[: half.rfind(b"\n") + 1] or half)
    os.utime(path, ns=(state.st_atime_ns, state.st_mtime_ns))


def cuts(out: Path, calm: Path) -> Iterator[str]:
    """Of the files of a finished run. An atom shares its files with the cache, so both are cut."""
    finish(out)
    for patterns in (*CUTS, *SILENT_CUTS):
        files = [path for pattern in patterns for path in out.glob(pattern) if path.is_file()]
        print(f"cut {len(files)} of {', '.join(patterns)}", flush=True)
        for path in files:
            cut(path)
        printed = finish(out)
        outputs = {path if path.parent.name == "star" else path.parent for path in files}
        if patterns in CUTS:
            yield from (f"no word on {path}" for path in outputs if str(path) not in printed)
        yield from differing(out, calm)


def lack_of_space(out: Path, calm: Path) -> Iterator[str]:
    """A limit on the size of a file stands in for a full disk."""
    for limit in FILE_SIZE_LIMITS:
        run = start(out, limit)
        complaints = run.communicate()[1].strip()
        print(f"with files of up to {limit} bytes: {complaints}", flush=True)
        if not (run.returncode and "star: " in complaints and "make room" in complaints):
            yield f"the message at {limit} bytes"
        if "make room" not in index_row(out)["error"]:
            yield f"the index at {limit} bytes"
    finish(out)
    yield from differing(out, calm)


def main() -> None:
    """Disturb runs in each way, and compare them with the undisturbed one."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results"), help="gets a folder faults/")
    others = {"checkpoints": resuming, "cuts": cuts, "space": lack_of_space}
    parts = (*STEPS, *others)
    parser.add_argument(
        "--only", nargs="+", choices=parts, default=parts, help="steps to kill in, and other parts"
    )
    options = parser.parse_args()
    folder = options.out.absolute() / "faults"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    (folder / "star.yaml").write_text(STAR, encoding="utf-8")
    finish(folder / "warm-up")  # A run that compiles the kernels rounds otherwise than later ones.
    finish(calm := folder / "calm")
    faults = list(kills(folder / "killed", calm, [step for step in STEPS if step in options.only]))
    for name, part in others.items():
        faults += part(folder / name, calm) if name in options.only else ()
    if faults:
        sys.exit(f"Not as it should be: {'; '.join(faults)}")
    print("Every run named the cause, and carried on to the same result.")


if __name__ == "__main__":
    main()
