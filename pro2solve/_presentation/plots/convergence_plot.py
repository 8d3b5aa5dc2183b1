"""The course of an iteration."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pro2solve._core.atmosphere import Progress
from pro2solve._files.storage.atomic import replacing

_CURVES = {"change": "populations", "temperature_change": "temperature", "flux_error": "flux error"}


def plot_convergence(history: Sequence[Progress], path: Path, title: str) -> None:
    """Draw the largest corrections and the flux error of each iteration, stage by stage."""
    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    for index, (stage, group) in enumerate(groupby(history, key=lambda step: step.stage)):
        steps = list(group)
        numbers = [step.iteration for step in steps]
        for colour, (name, label) in enumerate(_CURVES.items()):
            values = [getattr(step, name) for step in steps]
            axes.semilogy(numbers, values, f"C{colour}.-", label=None if index else label)
        axes.axvline(numbers[0] - 0.5, color="0.8", linewidth=0.8)
        place = axes.get_xaxis_transform()
        axes.text(numbers[0] - 0.4, 0.02, stage, rotation=90, transform=place, color="0.4")
    axes.set(xlabel="Iteration", ylabel="Largest relative correction")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title(title, parse_math=False)
    axes.legend()
    with replacing(path) as partial:
        figure.savefig(partial, dpi=110)
