"""The progress of a run, read from the lines of Snakemake and its jobs.

A terminal gets bars that vanish at the end. Anything else gets a few plain lines.
"""

from __future__ import annotations

import math
import re
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

from rich import progress as bars
from rich.console import Console
from rich.table import Column

from pro2solve._core.output import say
from pro2solve._workflow.jobs.orders import ACTIVITIES, BUILT, FAILED, FINISHED, WAITING
from pro2solve._workflow.planning.folders import OUTPUTS

SECONDS_BETWEEN_LINES = 30.0
_MOST_MODEL_BARS = 8

_OF_MODELS = {ACTIVITIES[step] for step in OUTPUTS}
_STEP = re.compile(f"(.+): ({'|'.join(ACTIVITIES.values())})")
_LEFT = re.compile(f"(.+): ({BUILT}|{FINISHED}|{FAILED})")
_BEGUN = re.compile(r"Job (\d+): (?:(Atom|Batch) ([^\s:]+).*|(.+))")
_ENDED = re.compile(r"Finished jobid: (\d+) .*| +jobid: (\d+)")
_ITERATION = re.compile(r"(.+): (\S.*?) +iteration +(\d+) +change +(\S+) +in T .*")


@dataclass
class _Job:
    """A model at work."""

    bar: bars.TaskID
    stage: str = ""
    first_change: float = 0.0


class Display:
    """For the models that are due, with their `tolerances` by name, and so many `atoms`.

    `batches` has the models that each finishes. `every_line` prints each step and iteration.
    """

    def __init__(
        self,
        tolerances: Mapping[str, float],
        atoms: int,
        batches: Mapping[str, Collection[str]],
        every_line: bool,
    ) -> None:
        self._tolerances, self._batches, self._every_line = tolerances, batches, every_line
        console = Console()
        self._is_live = console.is_interactive and not every_line
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}", markup=False, table_column=Column(max_width=24)),
            bars.BarColumn(16),
            bars.TextColumn("{task.fields[left]}"),
            bars.TextColumn("{task.fields[state]}", markup=False, table_column=Column(ratio=1)),
            console=console,
            expand=True,
            transient=True,
            refresh_per_second=2,
            speed_estimate_period=math.inf,
        )
        self._atoms, self._models = (self._add(name, False) for name in ("Atoms", "Models"))
        models = len(tolerances)
        self._bars.update(self._atoms, total=atoms, visible=atoms > 0, advance=0)
        self._bars.update(self._models, total=models, visible=models > 1, state=f"0 of {models}")
        self._jobs: dict[str, _Job] = {}
        self._submitted: dict[str, tuple[str, str]] = {}
        self._built: set[str] = set()
        self._done: set[str] = set()
        self._told: set[str] = set()
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        if self._is_live:
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_live:
            self._bars.stop()

    def read(self, line: str) -> None:
        """Take note of one line. On a cluster there are only Snakemake's own."""
        if f": {WAITING}: " in line:
            say(line)
        elif match := _BEGUN.fullmatch(line):
            self._submit(*match.groups())
        elif match := _STEP.fullmatch(line):
            self._begin(line, match[1], match[2])
        elif match := _ITERATION.fullmatch(line):
            self._iterate(line, match[1], match[2], match[3], float(match[4]))
        elif match := _LEFT.fullmatch(line):
            (self._leave_atom if match[2] == BUILT else self._leave)(match[1])
        elif match := _ENDED.fullmatch(line):
            self._end(*self._submitted.pop(match[1] or match[2], ("", "")))

    def _submit(self, number: str, kind: str, name: str, other_message: str | None) -> None:
        if other_message:
            self._tell(other_message, other_message)
        else:
            self._submitted[number] = kind, name

    def _begin(self, message: str, name: str, activity: str) -> None:
        if activity not in _OF_MODELS:
            atoms = self._task(self._atoms)
            state = f"{atoms.completed:.0f} of {atoms.total:.0f} done, {message}"
            self._bars.update(self._atoms, state=state)
            self._tell(message if self._every_line else f"Atoms: {state}", activity)
            return
        if job := self._jobs.pop(name, None):
            self._bars.remove_task(job.bar)
        bar = self._add(name, len(self._jobs) < _MOST_MODEL_BARS)
        self._bars.update(bar, state=activity)
        self._jobs[name] = _Job(bar)
        self._tell(message, activity)

    def _iterate(self, line: str, name: str, stage: str, iteration: str, change: float) -> None:
        left = ""
        if job := self._jobs.get(name):
            if stage != job.stage:
                job.stage, job.first_change = stage, change
                self._bars.reset(job.bar, visible=self._task(job.bar).visible, state="", left="")
            # The corrections fall geometrically, so their logarithm measures the way left to go.
            tolerance = self._tolerances[name]
            if stage.endswith("lines") and change > 0 and tolerance < job.first_change < math.inf:
                whole = math.log(job.first_change / tolerance)
                done = min(max(math.log(job.first_change / change), 0), 0.99 * whole)
                self._bars.update(job.bar, total=whole, completed=done)
            left = self._time_left(job.bar)
            state = f"{stage}, iteration {iteration}, change {change:.0e}"
            self._bars.update(job.bar, state=state, left=left)
        self._tell(line if self._every_line else f"{line}   {left}".rstrip())

    def _end(self, kind: str, name: str) -> None:
        if kind == "Atom":
            self._leave_atom(name)
        for model in self._batches.get(name, ()):
            self._leave(model)

    def _leave_atom(self, name: str) -> None:
        self._built.add(name)
        self._bars.update(self._atoms, completed=len(self._built))
        is_open = not self._task(self._atoms).finished
        self._bars.update(self._atoms, left=self._time_left(self._atoms), visible=is_open)

    def _leave(self, name: str) -> None:
        if job := self._jobs.pop(name, None):
            self._bars.remove_task(job.bar)
        if name in self._done or name not in self._tolerances:
            return
        self._done.add(name)
        self._bars.advance(self._models)
        models, left = self._task(self._models), self._time_left(self._models)
        state = f"{models.completed:.0f} of {models.total:.0f}"
        self._bars.update(self._models, state=state, left=left)
        if models.visible:
            tenth = 10 * len(self._done) // len(self._tolerances)
            self._tell(f"Models: {state} done   {left}".rstrip(), f"{tenth} tenths")

    def _tell(self, line: str, subject: str | None = None) -> None:
        """In a log: the first line on each `subject`, and another after a long silence."""
        is_new = subject is not None and subject not in self._told
        is_late = time.monotonic() > self._last_line + SECONDS_BETWEEN_LINES
        if self._every_line or (not self._is_live and (is_new or is_late)):
            self._told.add(subject or "")
            self._last_line = time.monotonic()
            say(line)

    def _add(self, name: str, visible: bool) -> bars.TaskID:
        return self._bars.add_task(name, total=None, visible=visible, state="", left="")

    def _task(self, bar: bars.TaskID) -> bars.Task:
        return next(task for task in self._bars.tasks if task.id == bar)

    def _time_left(self, bar: bars.TaskID) -> str:
        if not (seconds := self._task(bar).time_remaining):
            return ""
        unit, size = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 90 else ("s", 1)
        return f"{seconds / size:.0f} {unit} left"
