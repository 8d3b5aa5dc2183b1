"""The confidence regions of a fit, for each pair of its parameters."""

from __future__ import annotations

import re
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from pro2solve._fitting.fit_outcome import Outcome
from pro2solve._presentation.plots.fit_plots import CONTINUUM, DATA, MODEL, framed

# For two parameters: the Δχ² that holds each share of the probability.
_LEVELS = {"99.7 %": (11.83, 0.15), "95.4 %": (6.18, 0.3), "68.3 %": (2.30, 0.5)}
_REACH = 4.2  # in σ
_MOST_SAMPLES = 2000
_LABELS = {
    "teff": "Teff (K)",
    "logg": "log g",
    "radial_velocity": "Radial velocity (km/s)",
    "vsini": "v sin i (km/s)",
    "ebv": "E(B−V)",
    "microturbulence": "ξ (km/s)",
}


def contour_figure(outcome: Outcome) -> Figure | None:
    """The ellipses of the covariance, with any samples. None for fewer than two parameters."""
    summary = outcome.summary
    names, matrix = summary["covariance"]["names"], np.array(summary["covariance"]["matrix"])
    if len(names) < 2:
        return None
    best = np.array([summary["parameters"][name]["value"] for name in names])
    errors, count = np.sqrt(np.diag(matrix)), len(names) - 1
    spans = _REACH * np.outer(errors, [-1, 1]) + best[:, None]
    spans = np.clip(spans.T, *np.transpose([summary["inputs"]["limits"][x] for x in names])).T
    size = max(1.9 * count, 3.6) + 1
    figure = Figure(figsize=(size, size))
    cells = figure.add_gridspec(
        count,
        count,
        left=0.9 / size,
        bottom=0.7 / size,
        right=0.98,
        top=0.98,
        wspace=0.06,
        hspace=0.06,
    )
    turn = np.linspace(0, 2 * np.pi, 100)
    for i, j in combinations(range(len(names)), 2):
        axes = framed(figure.add_subplot(cells[j - 1, i]))
        rho = matrix[i, j] / (errors[i] * errors[j])
        x, y = errors[i] * np.cos(turn), errors[j] * np.cos(turn + np.arccos(np.clip(rho, -1, 1)))
        for label, (level, shade) in _LEVELS.items():
            outline = best[i] + level**0.5 * x, best[j] + level**0.5 * y
            axes.fill(*outline, color=CONTINUUM, alpha=shade, linewidth=0, label=label)
        if outcome.samples:
            drawn = (outcome.samples[names[k]][-_MOST_SAMPLES:] for k in (i, j))
            axes.plot(*drawn, ".", color=DATA, markersize=1.2, label="Posterior")
        axes.plot(best[i], best[j], "+", color=MODEL, markersize=9, label="Best")
        axes.set(xlim=spans[i], ylim=spans[j])
        axes.locator_params(nbins=3)
        axes.ticklabel_format(useOffset=False)
        axes.tick_params(labelbottom=j == count, labelleft=i == 0)
        if j == count:
            axes.set_xlabel(_label(names[i]))
        if i == 0:
            axes.set_ylabel(_label(names[j]))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), frameon=False, borderaxespad=1.5)
    return figure


def _label(name: str) -> str:
    name = re.sub(r"^log_([A-Z]\w?)_(\w+)", r"log \1/\2", _LABELS.get(name, name))
    return re.sub(r"^fwhm_?(\d*)", r"FWHM \1 (Å)", name).replace("  ", " ")
