"""All that a fit has found, and its files. See docs/tasks/fitting.md."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pro2solve._core.atmosphere import Floats
from pro2solve._files.storage.ecsv import Column
from pro2solve._fitting.recording.arm import Mask

SUMMARY, POINTS, SAMPLES = "fit.json", "fit.ecsv", "samples.ecsv"
REPORT, BEST_MODEL = "fit.html", "best_model"
PICTURES = ("spectrum", "lines", "contours", "metals")


class Points(NamedTuple):
    """The observed points of all arms in turn. Outside the windows the model is NaN."""

    arm: NDArray[np.intp]
    """From 1."""
    wavelength: Floats
    """As observed, in Å."""
    rest_wavelength: Floats
    """At the star and in vacuum."""
    flux: Floats
    error: Floats
    model: Floats
    continuum: Floats
    used: Mask

    def columns(self, flux_unit: str) -> list[Column]:
        """For a table."""
        about = {
            "arm": ("", "The number of the spectrum, from 1"),
            "wavelength": ("Angstrom", "As observed"),
            "rest_wavelength": ("Angstrom", "At the star, in vacuum"),
            "flux": (flux_unit, "Observed, per unit wavelength"),
            "error": (flux_unit, "Of the flux"),
            "model": (flux_unit, "The best model times the fitted continuum"),
            "continuum": (flux_unit, "The same without lines"),
            "used": ("", "Whether the point counts in the fit"),
        }
        return [Column(name, *text, getattr(self, name)) for name, text in about.items()]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A finished fit."""

    summary: dict[str, Any]
    """The content of fit.json."""
    points: Points
    flux_unit: str
    elements: tuple[int, ...]
    """Those of the grid's models."""
    samples: dict[str, Floats] = field(default_factory=dict)
    model: Path | None = None
    metal_lines: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)
    """By the name of the abundance: the data and the model, over the model without the metal."""

    def lines(self) -> list[str]:
        """The result in a few lines of text."""
        summary, statistics = self.summary, self.summary["statistics"]
        lines = [
            f"The fit is {summary['quality']}: reduced χ² = {statistics['reduced_chi2']:.3g} "
            f"for {statistics['points']:,} points."
        ]
        rows = self.rows()
        widths = [max((len(row[k]) for row in rows), default=0) for k in (0, 1)]
        lines += [f"  {a:<{widths[0]}}  {b:<{widths[1]}}  {c}".rstrip() for a, b, c in rows]
        return lines

    def rows(self) -> list[tuple[str, str, str]]:
        """Of each parameter and metal: its name, its value with the error, and a remark."""
        summary, rows = self.summary, []
        moved = (summary["refinement"] or {}).get("moved", {})
        for name, x in summary["parameters"].items():
            remark = "at the edge" if x["at_edge"] else ""
            if not remark and name in moved and name in summary["inputs"]["grid"]["axes"]:
                remark = f"refinement moved it by {moved[name]:+.{_decimals(x['error'])}f}"
            rows.append((name, with_error(x["value"], x["error"], x["unit"]), remark))
        for name, x in summary["metals"].items():
            if x["value"] is not None:
                text = with_error(x["value"], x["error"], "dex")
                rows.append((name, text, f"detected at {x['significance']:.1f}σ"))
            elif x["upper_limit"] is not None:
                rows.append((name, f"< {x['upper_limit']:.2f}", "upper limit of 3σ"))
            else:
                rows.append((name, "unknown", "no line would show"))
        return rows


def with_error(value: float, error: float, unit: str) -> str:
    """`33283 ± 307 K`, with at least two digits of the error."""
    shown = {"dex": "", "Angstrom": "Å", "km / s": "km/s", "uas": "µas"}.get(unit, unit)
    return f"{value:.{_decimals(error)}f} ± {error:.{_decimals(error)}f} {shown}".rstrip()


def _decimals(error: float) -> int:
    return max(1 - math.floor(math.log10(error)), 0) if error > 0 else 3
