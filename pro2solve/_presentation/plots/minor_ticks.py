"""Minor ticks that cost next to nothing.

Matplotlib makes five artists for each tick. For the figure that every model gets, that takes a
fifth of the time.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import markers, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, NullLocator

_INWARDS: dict[str, tuple[Any, Any]] = {
    "x": (markers.TICKUP, markers.TICKDOWN),
    "y": (markers.TICKRIGHT, markers.TICKLEFT),
}


class MinorTicks(Artist):
    """Those of the axis `name`, inwards from both sides. They follow its limits."""

    zorder = 2.5

    def __init__(self, axes: Axes, name: str) -> None:
        super().__init__()
        self._name, self._axis = name, getattr(axes, f"{name}axis")
        self._locator, self._scale = self._axis.get_minor_locator(), self._axis.get_scale()
        self._axis.set_minor_locator(NullLocator())
        self.set_in_layout(False)

    @classmethod
    def take_over(cls, axes: Axes) -> None:
        """Draw the minor ticks that the `axes` have now, unless they may need labels."""
        for name in _INWARDS:
            if isinstance(getattr(axes, f"{name}axis").get_minor_formatter(), NullFormatter):
                axes.add_artist(cls(axes, name))

    def draw(self, renderer: Any) -> None:
        """Nothing, once the user has chosen another scale or other ticks."""
        axis, name = self._axis, self._name
        if axis.get_scale() != self._scale or not isinstance(axis.get_minor_locator(), NullLocator):
            return
        places, (low, high) = np.asarray(self._locator()), sorted(axis.get_view_interval())
        places = places[(places >= low) & (places <= high)]
        style: Any = rcParams
        for side, marker in enumerate(_INWARDS[name]):
            edge = np.full(places.size, side)
            line = Line2D(
                *((places, edge) if name == "x" else (edge, places)),
                linestyle="none",
                marker=marker,
                color=style[f"{name}tick.color"],
                markersize=style[f"{name}tick.minor.size"],
                markeredgewidth=style[f"{name}tick.minor.width"],
                transform=getattr(axis.axes, f"get_{name}axis_transform")(),
            )
            line.draw(renderer)
