"""The report of a fit: one page with its verdict, its numbers and its pictures."""

from __future__ import annotations

import base64
import io
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

import jinja2

from pro2solve._core.warnings import TO_DO, calls_for_action
from pro2solve._fitting.fit_outcome import Outcome
from pro2solve._presentation.plots.contours import contour_figure
from pro2solve._presentation.plots.fit_plots import data_figure, lines_figure, metals_figure

FIGURES = {
    "spectrum": data_figure,
    "lines": lines_figure,
    "contours": contour_figure,
    "metals": metals_figure,
}
_DOTS_PER_INCH = 120


def fit_pictures(outcome: Outcome) -> dict[str, bytes]:
    """As PNG, those of the `FIGURES` that the fit has."""
    pictures = {}
    for kind, draw in FIGURES.items():
        if figure := draw(outcome):
            content = io.BytesIO()
            figure.savefig(content, format="png", dpi=_DOTS_PER_INCH)
            pictures[kind] = content.getvalue()
    return pictures


def fit_page(outcome: Outcome, pictures: Mapping[str, bytes]) -> str:
    """The page, which holds the `pictures` and needs no script."""

    def asset(name: str) -> str:
        return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    summary, warnings = outcome.summary, outcome.summary["warnings"]
    return environment.from_string(asset("fit.html")).render(
        **summary,
        title=", ".join(Path(x["name"]).name for x in summary["inputs"]["spectra"]),
        rows=outcome.rows(),
        actions=[text.split(TO_DO, 1) for text in warnings if calls_for_action(text)],
        notes=[text for text in warnings if not calls_for_action(text)],
        pictures={kind: base64.b64encode(content).decode() for kind, content in pictures.items()},
        style=asset("page.css"),
    )
