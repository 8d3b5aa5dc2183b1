"""Getting the atomic data that models lack, through the `atomprep` command."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pro2solve._core.errors import InputError, Pro2solveError
from pro2solve._workflow.planning.plan import wanted_sources
from pro2solve._workflow.planning.sources import IonSource
from pro2solve._workflow.running.family import family
from pro2solve._workflow.running.outcome import ended_by

DEFAULT_RAW_DATA = Path("raw_data")
_SECONDS_TO_TIDY = 2  # For the progress bars to give the terminal back.


@dataclass(frozen=True)
class Fetcher:
    """Where files go, and the mirrors that stand in for their publishers."""

    raw_data: Path
    kurucz_url: str | None = None
    opacity_project_url: str | None = None
    dry_run: bool = False

    def supply(self, stages: Iterable[IonSource]) -> list[Path]:
        """Download what would give the `stages` an atom, or a better one; it may be called again.

        Returns the files concerned. After a dry run, those that are due do not exist.
        """
        ions: dict[Path | None, set[IonSource]] = {}
        for stage in stages:
            ions.setdefault(stage.recipe, set()).add(stage)
        try:
            if not self.dry_run:
                self.raw_data.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {self.raw_data}: {error.strerror}") from None
        return [path for recipe, group in ions.items() for path in self._fetch(group, recipe)]

    def _fetch(self, stages: Iterable[IonSource], recipe: Path | None) -> list[Path]:
        options = {
            "source": "auto",
            "raw-data": self.raw_data,
            "recipe": recipe,
            "kurucz-url": self.kurucz_url,
            "opacity-project-url": self.opacity_project_url,
        }
        command = [sys.executable, "-P", "-m", "atomprep", "fetch"]
        command += map(str, sorted(stage.ion for stage in stages))
        command += [f"--{name}={value}" for name, value in options.items() if value is not None]
        command += ["--dry-run"] if self.dry_run else []
        # Its progress and its errors go straight to the terminal.
        with family(command, _SECONDS_TO_TIDY, stdout=subprocess.PIPE) as process:
            listed = process.stdout.read() if process.stdout else b""
        if process.returncode < 0:
            raise Pro2solveError(f"the download {ended_by(-process.returncode)}")
        if process.returncode:
            raise Pro2solveError(
                "atomic data could not be fetched, as said above; the same command resumes"
            )
        return [Path(os.fsdecode(line)) for line in listed.splitlines() if line]


def fetch_data(
    model_files: Sequence[str | os.PathLike[str]],
    raw_data: str | os.PathLike[str] = DEFAULT_RAW_DATA,
    *,
    kurucz_url: str | None = None,
    opacity_project_url: str | None = None,
) -> None:
    """Download the atomic data that the models lack, as `run_models(fetch=True)` does first."""
    fetcher = Fetcher(Path(raw_data), kurucz_url, opacity_project_url)
    fetcher.supply(wanted_sources([Path(path) for path in model_files], fetcher.raw_data))
