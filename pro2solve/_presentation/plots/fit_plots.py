"""The model of a fit over its data: whole, line by line, and at the lines of the metals.

The figures are laid out by fixed margins, since a layout engine would double the time of a fit.
"""

from __future__ import annotations

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pro2solve._core.atmosphere import Floats
from pro2solve._fitting.fit_outcome import Outcome, Points
from pro2solve._fitting.recording.named_lines import NamedLine, named_lines, own_stretches

DATA, MODEL, CONTINUUM, UNUSED = "#30363d", "#d1341f", "#3a86c8", "#c3c8cf"
_STRIP_SPAN, _MOST_STRIPS = 0.35, 3  # in ln λ
_FEWEST_IN_LINE = 8
_WEAKEST_LINE = 0.005
_LINES_PER_METAL = 4


def framed(axes: Axes) -> Axes:
    """Ticks inside, on all four sides."""
    axes.tick_params(direction="in", top=True, right=True, labelsize=9)
    return axes


def data_figure(outcome: Outcome) -> Figure:
    """The observed flux with the model and its continuum, over the residuals."""
    points, strips = outcome.points, []
    for number, about in enumerate(outcome.summary["inputs"]["spectra"], start=1):
        start, end = points.wavelength[(points.arm == number) & points.used][[0, -1]]
        count = min(math.ceil(math.log(end / start) / _STRIP_SPAN), _MOST_STRIPS)
        strips += [(number, about, x) for x in pairwise(np.geomspace(start, end, count + 1))]
    height = 3.4 * len(strips) + 0.1
    figure = Figure(figsize=(10, height))
    for index, (number, about, (start, end)) in enumerate(strips):
        foot = height - 3.4 * (index + 1)
        lower = framed(figure.add_axes((0.08, (foot + 0.45) / height, 0.9, 0.7 / height)))
        upper = framed(figure.add_axes((0.08, (foot + 1.15) / height, 0.9, 1.95 / height)))
        shown = (points.arm == number) & (points.wavelength >= start) & (points.wavelength <= end)
        _draw_strip(upper, lower, Points._make(column[shown] for column in points))
        for axes in (upper, lower):
            axes.set_xlim(start, end)
        lower.set_xlabel(f"{'Air' if about['air'] else 'Vacuum'} wavelength (Å)", labelpad=1)
        if not index or strips[index - 1][0] != number:
            name = Path(about["name"]).name
            upper.set_title(name, loc="left", fontsize=10, parse_math=False, y=1.0, x=0.06)
        if not index:
            upper.legend(
                frameon=False, ncols=4, loc="lower right", bbox_to_anchor=(1, 0.97), fontsize=9
            )
    return figure


def lines_figure(outcome: Outcome) -> Figure | None:
    """The lines of H and of He, each normalised at its ends and stacked. None if there are none."""
    known = named_lines(outcome.elements)
    stacks = []
    for element in (1, 2):
        lines = [line for line in known if line.element == element]
        stretches = own_stretches(lines) if lines else []
        found = [_profile(outcome.points, *pair) for pair in zip(lines, stretches, strict=True)]
        if profiles := [profile for profile in found if profile]:
            stacks.append(profiles[::-1])
    if not stacks:
        return None
    figure = Figure(figsize=(5 * len(stacks), 7))
    figure.subplots_adjust(0.14 / len(stacks), 0.08, 0.98, 0.98, wspace=0.14)
    for axes, stack in zip(figure.subplots(1, len(stacks), squeeze=False)[0], stacks, strict=True):
        depths = [float(np.nanmax(model) - np.nanmin(model)) for _, _, _, model in stack]
        noise = max(float(np.nanstd(flux - model)) for _, _, flux, model in stack)
        widest, level = max(np.abs(offset).max() for _, offset, _, _ in stack), 0.0
        for index, (name, offset, flux, model) in enumerate(stack):
            level += max(0.6 * depths[index], 0.3 * max(depths)) + 3 * noise if index else 0.0
            axes.plot(offset, flux + level, color=DATA, linewidth=0.6)
            axes.plot(offset, model + level, color=MODEL, linewidth=1.1)
            axes.text(offset[-1] + 0.04 * widest, 1 + level, name, va="center", fontsize=10)
        framed(axes).set(xlim=(-1.08 * widest, 1.6 * widest), xlabel="Δλ at the star (Å)")
    figure.axes[0].set_ylabel("Normalised flux + offset")
    return figure


def metals_figure(outcome: Outcome) -> Figure | None:
    """The strongest lines of each metal, at its abundance or its upper limit."""
    points = outcome.points
    shown = {name: x for name, x in outcome.metal_lines.items() if np.ptp(x[1]) > 0}
    if not shown:
        return None
    height = 2.3 * len(shown) + 0.3
    figure = Figure(figsize=(10, height))
    figure.subplots_adjust(0.07, 0.5 / height, 0.98, 1 - 0.35 / height, wspace=0.28, hspace=0.45)
    rows = figure.subplots(len(shown), _LINES_PER_METAL, squeeze=False)
    texts = {name: text for name, text, _ in outcome.rows()}
    for row, (name, (flux, model)) in zip(rows, shown.items(), strict=True):
        depth = np.where(np.isfinite(flux), np.abs(1 - model), 0.0)
        row[0].set_title(f"{name}:  {texts[name]}", loc="left", fontsize=10)
        for axes in row:
            centre = int(depth.argmax())
            near = (np.abs(np.arange(depth.size) - centre) <= 25) & (
                points.arm == points.arm[centre]
            )
            axes.set_visible(bool(depth[centre] > 0))
            axes.step(points.wavelength[near], flux[near], where="mid", color=DATA, linewidth=0.7)
            axes.plot(points.wavelength[near], model[near], color=MODEL, linewidth=1.2)
            framed(axes).ticklabel_format(useOffset=False)
            axes.locator_params("x", nbins=3)
            depth[near] = 0
        row[0].set_ylabel("Flux / model without it")
    figure.supxlabel("Observed wavelength (Å)", fontsize=10)
    return figure


def _draw_strip(upper: Axes, lower: Axes, points: Points) -> None:
    x, used = points.wavelength, points.used
    if not used.all():
        upper.plot(x, points.flux, color=UNUSED, linewidth=0.6, label="Not used")
    upper.plot(x, np.where(used, points.flux, np.nan), color=DATA, linewidth=0.6, label="Observed")
    upper.plot(x, points.continuum, color=CONTINUUM, linewidth=0.8, label="Continuum")
    upper.plot(x, points.model, color=MODEL, linewidth=1.0, label="Model")
    upper.tick_params(labelbottom=False)
    upper.set_ylabel(r"$F_\lambda$")
    lower.set_ylabel("Residual (σ)")
    lower.axhline(0, color=MODEL, linewidth=0.8)
    if not used.any():
        return
    values = np.concatenate([points.flux[used], points.model[used], points.continuum[used]])
    upper.set_ylim(values.min() - 0.06 * np.ptp(values), values.max() + 0.06 * np.ptp(values))
    residuals = np.divide(points.flux - points.model, points.error, out=x * np.nan, where=used)
    lower.plot(x, residuals, color=DATA, linewidth=0.5)
    reach = max(1.2 * float(np.percentile(np.abs(residuals[used]), 99.9)), 3.5)
    lower.set_ylim(-reach, reach)


def _profile(
    points: Points, line: NamedLine, stretch: tuple[float, float]
) -> tuple[str, Floats, Floats, Floats] | None:
    """The name, Δλ, and the data and the model over the chord between the model's two ends."""
    rest = points.rest_wavelength
    inside = (rest >= stretch[0]) & (rest <= stretch[1]) & np.isfinite(points.model)
    counts = np.bincount(points.arm[inside & points.used], minlength=1)
    inside &= points.arm == counts.argmax()
    offset, model = rest[inside] - line.wavelength, points.model[inside]
    if counts.max() < _FEWEST_IN_LINE or not offset[0] < 0 < offset[-1]:
        return None
    chord = np.interp(offset, offset[[0, -1]], model[[0, -1]])
    if abs(np.interp(0, offset, model / chord) - 1) < _WEAKEST_LINE:
        return None
    return (
        line.name,
        offset,
        np.where(points.used, points.flux, np.nan)[inside] / chord,
        model / chord,
    )
