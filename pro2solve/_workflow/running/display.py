"""The progress of a run, read from the lines of Snakemake and its jobs.

A terminal gets bars that vanish at the end. Anything else gets a few plain lines.
"""

from __future__ import annotations

import math
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from rich import progress as bars
from rich.console import Console
from rich.table import Column

from pro2solve._core.output import say

SECONDS_BETWEEN_LINES = 30.0
_ATOM_RULES = ("convert", "curate", "superlevels", "cross_sections", "sample")
_LAST_RULE = "plot"
_MOST_MODEL_BARS = 8

_DUE = re.compile(r"(\w+) +(\d+)")
_BEGUN = re.compile(r"Job (\d+): (?!.*: noting the request)((.+): (.+))")
_ENDED = re.compile(r"Finished jobid: (\d+) \(Rule: (\w+)\)")
_FAILED = re.compile(r" +jobid: (\d+)")
_ITERATION = re.compile(r"(.+): (\S.*?) +iteration +(\d+) +change +(\S+) +in T .*")


@dataclass
class _Job:
    """A running step of one model."""

    name: str
    bar: bars.TaskID
    stage: str = ""
    first_change: float = 0.0


class Display:
    """`tolerances` are the models', by name. `every_line` prints each step and iteration."""

    def __init__(self, tolerances: Mapping[str, float], every_line: bool) -> None:
        self._tolerances, self._every_line = tolerances, every_line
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
        self._jobs: dict[str, _Job] = {}
        self._due: dict[str, int] = {}
        self._told: set[str] = set()
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        if self._is_live:
            self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_live:
            self._bars.stop()

    @property
    def has_steps(self) -> bool:
        """Whether Snakemake has found anything to do."""
        return bool(self._due)

    def read(self, line: str) -> None:
        """Take note of one line."""
        if match := _DUE.fullmatch(line):
            self._plan(match[1], int(match[2]))
        elif match := _BEGUN.fullmatch(line):
            self._begin(*match.groups())
        elif match := _ITERATION.fullmatch(line):
            self._iterate(line, match[1], match[2], match[3], float(match[4]))
        elif match := _ENDED.fullmatch(line):
            self._end(match[1], match[2])
        elif match := _FAILED.fullmatch(line):
            self._end(match[1], None)

    def _plan(self, rule: str, count: int) -> None:
        self._due[rule] = count
        steps, models = sum(self._due.get(r, 0) for r in _ATOM_RULES), self._due.get(_LAST_RULE, 0)
        self._bars.update(self._atoms, total=steps, visible=steps > 0, advance=0)
        self._bars.update(self._models, total=models, visible=models > 1, state=f"0 of {models}")

    def _begin(self, number: str, message: str, name: str, activity: str) -> None:
        if self._due.keys() & set(_ATOM_RULES) and name not in self._tolerances:
            atoms = self._task(self._atoms)
            state = f"step {atoms.completed + 1:.0f} of {atoms.total:.0f}, {message}"
            self._bars.update(self._atoms, state=state)
            self._tell(message if self._every_line else f"Atoms: {state}", activity)
        else:
            bar = self._add(name, len(self._jobs) < _MOST_MODEL_BARS)
            self._bars.update(bar, state=activity)
            self._jobs[number] = _Job(name, bar)
            self._tell(message, message if activity == "solving" else activity)

    def _iterate(self, line: str, name: str, stage: str, iteration: str, change: float) -> None:
        left = ""
        for job in (job for job in self._jobs.values() if job.name == name):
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

    def _end(self, number: str, rule: str | None) -> None:
        """`rule` is None for a job that failed."""
        if job := self._jobs.pop(number, None):
            self._bars.remove_task(job.bar)
        if rule in _ATOM_RULES:
            self._bars.advance(self._atoms)
            is_open = not self._task(self._atoms).finished
            self._bars.update(self._atoms, left=self._time_left(self._atoms), visible=is_open)
        elif job and rule in (_LAST_RULE, None):
            self._bars.advance(self._models)
            models, left = self._task(self._models), self._time_left(self._models)
            state = f"{models.completed:.0f} of {models.total:.0f}"
            self._bars.update(self._models, state=state, left=left)
            if models.visible:
                self._tell(f"Models: {state} done   {left}".rstrip(), state)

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
