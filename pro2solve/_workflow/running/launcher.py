"""Starting and stopping Snakemake."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
from collections import deque
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from shutil import which

import psutil

from pro2solve._core.errors import InputError
from pro2solve._core.kernel_cache import user_cache
from pro2solve._workflow.running.display import Display
from pro2solve._workflow.running.family import family

_SLURM, _FIRST_SLURM = "snakemake-executor-plugin-slurm", "2.0.1"
_REMOTE = re.compile(r"""^executor: *["']?(?!local\b)\w""", re.MULTILINE)
_LAST_LINES = 15
_SECONDS_TO_CANCEL = 60
# As `-m snakemake`, but a fifth of its start is not spent on searching its modules for garbage.
# Nor does its end wait for that, or a second for the timers of its scheduler.
_SNAKEMAKE = """\
import gc, threading
gc.set_threshold(100_000)
from snakemake.cli import main
try:
    main()
finally:
    gc.freeze()
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
"""
_OPTIONS = (
    "--keep-going",
    "--rerun-incomplete",
    # The names of the atoms and of the batches hold all else that a step depends on.
    "--rerun-triggers=mtime",
    # The default scheduler starts a solver for linear programs, which costs more than it saves.
    "--scheduler=greedy",
    # Snakemake's lock would outlive a killed run; the runner's does not.
    "--nolock",
    "--nocolor",
)


def snakefile() -> Path:
    """The workflow's Snakefile, for `snakemake --snakefile` or a `module` of another workflow."""
    here = Path(__file__).resolve().parents[1]
    return here / "Snakefile" if (here / "Snakefile").exists() else here.parents[1] / "Snakefile"


def find_profile(profile: str | os.PathLike[str]) -> Path:
    """The folder of a Snakemake profile: the user's own, or else one of the workflow's."""
    if any(Path(profile).glob("*.yaml")):
        return Path(profile).resolve()
    if os.fspath(profile) != "slurm":
        raise InputError(f"the profile '{profile}' is not 'slurm' or a folder with config.yaml")
    if not find_spec(_SLURM.replace("-", "_")) or _numbers(metadata.version(_SLURM)) < _numbers(
        _FIRST_SLURM
    ):
        raise InputError(f"the profile 'slurm' needs: pip install '{_SLURM}>={_FIRST_SLURM}'")
    if not which("sbatch"):
        raise InputError("the profile 'slurm' needs Slurm's command sbatch, which was not found")
    return snakefile().parent / "workflow" / "profiles" / "slurm"


def is_remote(profile: Path) -> bool:
    """Whether a profile sends the jobs elsewhere, as to a cluster."""
    texts = (path.read_text("utf-8", "replace") for path in profile.glob("*.yaml"))
    return any(_REMOTE.search(text) for text in texts)


def all_cores() -> int:
    """Those that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def run_snakemake(
    folder: Path,
    config: Path,
    cores: int | None,
    profile: Path | None,
    lock: int,
    display: Display,
    target: str = "models",
) -> tuple[int, str]:
    """Run the workflow, which inherits the descriptor `lock`. Return its status and last words.

    The output of all jobs passes through this process, so that they need no reader of their own.
    """
    command = [
        *(sys.executable, "-P", "-c", _SNAKEMAKE, *_OPTIONS),
        f"--snakefile={snakefile()}",
        f"--directory={folder.resolve()}",
        f"--configfile={config}",
    ]
    if profile:
        command += [f"--profile={profile}", *([f"--cores={cores}"] if cores else [])]
    else:
        memory = psutil.virtual_memory().total // 10**6
        command += [f"--cores={cores or 'all'}", f"--resources=mem_mb={memory}"]
    lines: deque[str] = deque(maxlen=_LAST_LINES)
    with (
        display,
        family(
            [*command, "--", target],
            # Only Snakemake can cancel remote jobs. But it can wait for ever on jobs that are gone.
            grace=_SECONDS_TO_CANCEL if profile else 0,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            pass_fds=[lock],
            env=_environment(folder),
        ) as process,
    ):
        for line in process.stdout or ():
            lines.append(line)
            display.read(line.rstrip("\n"))
    return process.returncode, "".join(lines).strip()


def _environment(folder: Path) -> dict[str, str]:
    """Snakemake cannot do without a cache. If the user's is closed, it goes among the results."""
    try:
        (user_cache() / "snakemake").mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=user_cache() / "snakemake").close()
    except OSError:
        return os.environ | {"XDG_CACHE_HOME": str(folder.resolve() / ".snakemake" / "cache")}
    return dict(os.environ)
