"""Figures of a model against depth. Each `title` is shown as plain text."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pro2solve._core.atmosphere import Atmosphere
from pro2solve._physics.gas.mixture import Mixture

_SMALLEST_FRACTION = 1e-8
_COLUMNS = 3


def temperature_figure(atmosphere: Atmosphere, title: str = "") -> Figure:
    """The temperature, beside that of a grey atmosphere in Eddington's approximation."""
    figure, (axes,) = _panels(atmosphere, 1, "Temperature (K)", title)
    tau = atmosphere.tau_ross
    axes.plot(tau, atmosphere.temperature, label="Model")
    axes.plot(tau, atmosphere.star.teff * (0.75 * tau + 0.5) ** 0.25, "--", c="0.6", label="Grey")
    axes.legend(frameon=False)
    return figure


def ionization_figure(atmosphere: Atmosphere, title: str = "") -> Figure:
    """Each ion's share of its element, with a panel for each element."""
    mixture = Mixture(atmosphere.atoms, atmosphere.star.number_fractions)
    figure, panels = _panels(atmosphere, len(mixture.atoms), "Share of the element", title)
    ions = np.add.reduceat(atmosphere.populations, mixture.ion_starts)
    elements = mixture.element_sums(atmosphere.populations)
    for density, first in zip(ions, mixture.ion_starts, strict=True):
        element = mixture.element[first]
        share = density / elements[element]
        panels[element].plot(atmosphere.tau_ross, share, label=mixture.ion_name(first))
    for axes in panels:
        axes.set(yscale="log", ylim=(_SMALLEST_FRACTION, 3))
        axes.legend(frameon=False, fontsize="small")
    return figure


def departure_figure(atmosphere: Atmosphere, title: str = "") -> Figure:
    """The departure coefficients of all levels not held in LTE, with a panel for each ion."""
    mixture = Mixture(atmosphere.atoms, atmosphere.star.number_fractions)
    free = ~mixture.lte & (mixture.parent != np.arange(len(mixture)))
    ions = np.unique(mixture.ion[free])
    figure, panels = _panels(atmosphere, len(ions), "Departure coefficient", title)
    colours = ScalarMappable(Normalize(0, 1), colormaps["viridis"])
    for axes, ion in zip(panels, ions, strict=True):
        first = mixture.ion_starts[ion]
        ground, limit = mixture.energy[[first, mixture.parent[first]]]
        for level in np.flatnonzero(free & (mixture.ion == ion))[::-1]:
            colour = colours.cmap((mixture.energy[level] - ground) / (limit - ground))
            axes.plot(atmosphere.tau_ross, atmosphere.departures[level], c=colour, linewidth=0.8)
        axes.set(yscale="log", title=mixture.ion_name(first))
    figure.colorbar(colours, ax=panels, label="Energy over the ionisation energy", aspect=40)
    return figure


def _panels(
    atmosphere: Atmosphere, count: int, quantity: str, title: str
) -> tuple[Figure, list[Axes]]:
    columns, rows = min(count, _COLUMNS), -(-count // _COLUMNS)
    figure = Figure(figsize=(3 + 3 * columns, 1.2 + 2.8 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for axes in panels:
        axes.set(xscale="log", xlim=atmosphere.tau_ross[[0, -1]])
        axes.tick_params(which="both", direction="in", top=True, right=True)
    figure.suptitle(title, parse_math=False)
    figure.supxlabel("Rosseland optical depth", fontsize="medium")
    figure.supylabel(quantity, fontsize="medium")
    return figure, panels
