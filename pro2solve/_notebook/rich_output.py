"""What a notebook gets: tables, spectra of specutils, and HTML in which all text stays text."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from pro2solve._core.warnings import calls_for_action
from pro2solve._files.storage.ecsv import FLUX_UNIT, Column
from pro2solve._synthesis.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def as_table(columns: Iterable[Column]) -> Any:
    """A `QTable`."""
    from astropy.table import QTable

    columns = list(columns)
    return QTable(
        {x.name: x.values for x in columns}, units={x.name: x.unit for x in columns if x.unit}
    )


def as_specutils(spectrum: Spectrum, normalized: bool) -> Any:
    """A `specutils.Spectrum` of the surface flux, or of the flux over the continuum."""
    import specutils
    from astropy import units

    flux = (
        spectrum.normalized_flux * units.one
        if normalized
        else spectrum.flux * units.Unit(FLUX_UNIT)
    )
    meta = {"air": spectrum.air, "warnings": list(spectrum.warnings)}
    return specutils.Spectrum(flux, spectrum.wavelength * units.AA, meta=meta)


def showable(figure: Figure) -> Figure:
    """The `figure`, which a notebook now shows whether or not pyplot was ever imported."""

    def png() -> bytes:
        content = io.BytesIO()
        figure.savefig(content, format="png", dpi=100)
        return content.getvalue()

    vars(figure)["_repr_html_"] = lambda: (
        f'<img src="data:image/png;base64,{base64.b64encode(png()).decode()}">'
    )
    return figure


def card(
    title: str, rows: Iterable[Sequence[str]], warnings: Iterable[str], figure: Figure | None = None
) -> str:
    """HTML with a table, the warnings to act on, and a picture."""
    cells = ("".join(f'<td style="text-align:left">{escape(x)}</td>' for x in row) for row in rows)
    parts = [
        f"<b>{escape(title)}</b>",
        "<table>",
        *(f"<tr>{row}</tr>" for row in cells),
        "</table>",
    ]
    parts += [f"<p>⚠ {escape(text)}</p>" for text in warnings if calls_for_action(text)]
    parts += [vars(showable(figure))["_repr_html_"]()] if figure else []
    return f"<div>{''.join(parts)}</div>"
