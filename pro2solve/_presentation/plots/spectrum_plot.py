"""A figure of a spectrum: its energy distribution above, its normalised flux in strips below."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from pro2solve._core.errors import InputError
from pro2solve._fitting.overlay import Overlay
from pro2solve._presentation.plots.minor_ticks import MinorTicks
from pro2solve._synthesis.spectrum import LineTable, Spectrum

_FLUX_COLOUR, _CONTINUUM_COLOUR, _OBSERVED_COLOUR = "#1b3a5c", "#d9730d", "#a8a8a8"
_MOST_STRIPS = 3
_STRIP_SPAN = 0.15  # in ln λ; a wider window is cut into several strips
_LOGARITHMIC_SPAN = 2.5  # ratio of the last wavelength to the first
_LABEL_SPACING = 1 / 70  # of a strip
_LABEL_ROOM = 0.36  # of a strip's height
_RESIDUAL_ROOM = 0.3  # likewise
_WEAKEST_LABEL = 1e-5  # equivalent width over the width of the strip


def spectrum_figure(
    spectrum: Spectrum,
    title: str = "",
    lines: LineTable | None = None,
    observed: Overlay | None = None,
) -> Figure:
    """The flux with its continuum, and the normalised flux. `title` is shown as plain text.

    The strongest `lines` are labelled. An `observed` flux is drawn beneath, with its residuals.
    """
    start, end = spectrum.wavelength[[0, -1]]
    strips = int(np.clip(np.ceil(np.log(end / start) / _STRIP_SPAN), 1, _MOST_STRIPS))
    figure = Figure(figsize=(10, 3.4 + (3.0 if observed else 2.3) * strips), layout="constrained")
    top, *others = figure.subplots(1 + strips, height_ratios=[1.2] + [1] * strips)
    if observed is not None:
        _draw_observed(top, others, spectrum, observed)
    _draw_flux(top, spectrum)
    top.set_title(title, loc="left", parse_math=False)
    for axes, limits in zip(others, pairwise(np.geomspace(start, end, strips + 1)), strict=True):
        _draw_normalized(axes, spectrum, *limits)
        if lines is not None:
            _label(axes, lines)
    others[-1].set_xlabel(f"{'Air' if spectrum.air else 'Vacuum'} wavelength (Å)")
    if observed is not None:
        for axes in others:
            _draw_residuals(axes, observed, axes is others[-1])
    for axes in figure.axes:
        axes.tick_params(which="both", direction="in", top=True, right=True)
    if observed is None:
        _fix_margins(figure)
        for axes in figure.axes:
            MinorTicks.take_over(axes)
    else:
        figure.align_ylabels()
    return figure


def _fix_margins(figure: Figure) -> None:
    """Every model gets this figure, and fitting it to its text takes longer than a small model."""
    height, top = figure.get_figheight(), figure.axes[0]
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.09, 0.5 / height, 0.975, 1 - 0.45 / height, hspace=0.14)
    pad = 6 if top.get_yscale() == "log" else 16  # A linear axis has its power of ten there.
    top.set_title(top.get_title("left"), loc="left", y=1, pad=pad, parse_math=False)
    for axes in figure.axes:
        axes.xaxis.set_label_coords(0.5, -0.12)
        axes.yaxis.set_label_coords(-0.075, 0.5)


def cropped(spectrum: Spectrum, start: float | None, end: float | None) -> Spectrum:
    """The part of a spectrum between two wavelengths, each of which defaults to its own limit."""
    wavelength = spectrum.wavelength
    first, last = wavelength[[0, -1]]
    start, end = first if start is None else start, last if end is None else end
    if not first <= start < end <= last:
        raise InputError(
            f"cannot draw {start:g} to {end:g} Å, since the spectrum runs from {first:g} to "
            f"{last:g} Å; choose a window inside it, or compute another with 'pro2solve spectrum'"
        )
    shown = np.union1d(wavelength[(wavelength > start) & (wavelength < end)], [start, end])
    flux, continuum = (np.interp(shown, wavelength, x) for x in (spectrum.flux, spectrum.continuum))
    return replace(spectrum, wavelength=shown, flux=flux, continuum=continuum)


def _draw_observed(top: Axes, strips: list[Axes], spectrum: Spectrum, seen: Overlay) -> None:
    wavelength, normalized = seen.wavelength, seen.normalized
    flux = normalized * np.interp(wavelength, spectrum.wavelength, spectrum.continuum)
    # A few cosmic rays or airglow lines must not set the limits.
    usual = np.clip(normalized, *np.nanpercentile(normalized, [0.2, 99.8])) == normalized
    for axes, values in [(top, flux), *((strip, normalized) for strip in strips)]:
        axes.plot(wavelength, values, color=_OBSERVED_COLOUR, linewidth=0.5, label=seen.label)
        axes.ignore_existing_data_limits = True
        axes.update_datalim(np.column_stack([wavelength, values])[usual])


def _draw_residuals(strip: Axes, seen: Overlay, is_last: bool) -> None:
    """Below the `strip`, whose axis of wavelength it takes over."""
    axes = strip.inset_axes((0, -_RESIDUAL_ROOM, 1, _RESIDUAL_ROOM), sharex=strip)
    axes.axhline(0.0, color=_FLUX_COLOUR, linewidth=0.6)
    axes.plot(seen.wavelength, seen.residuals, color=_OBSERVED_COLOUR, linewidth=0.5)
    reach = 1.3 * np.nanpercentile(np.abs(seen.residuals), 99.5) or 1.0
    axes.set(ylim=(-reach, reach), ylabel="O − C (σ)" if seen.in_sigma else "O − C")
    axes.tick_params(which="both", direction="in", top=True, right=True)
    axes.set_xlabel(strip.get_xlabel() if is_last else "")
    strip.set_xlabel("")
    strip.tick_params(labelbottom=False)


def _label(axes: Axes, lines: LineTable) -> None:
    """Name the strongest lines, as many as have room."""
    (start, end), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    place = (lines.wavelength - start) / (end - start)
    strength = np.abs(lines.equivalent_width) / 1e3 / (end - start)
    shown = np.flatnonzero((np.abs(place - 0.5) < 0.495) & (strength > _WEAKEST_LABEL))
    chosen: list[int] = []
    for i in shown[np.argsort(-strength[shown], kind="stable")]:
        if (np.abs(place[chosen] - place[i]) > _LABEL_SPACING).all():
            chosen.append(i)
    if chosen:
        axes.set_ylim(top=bottom + (top - bottom) / (1 - _LABEL_ROOM))
    foot = 1 - _LABEL_ROOM
    axes.vlines(place[chosen], foot, foot + 0.025, "0.3", lw=0.5, transform=axes.transAxes)
    for i in chosen:
        name = f"{lines.ion[i]} {lines.wavelength[i]:.1f}" + "?" * int(lines.predicted[i])
        style = {"rotation": 90, "ha": "center", "va": "bottom", "fontsize": 6, "color": "0.2"}
        axes.text(place[i], foot + 0.035, name, style, transform=axes.transAxes, in_layout=False)


def _draw_flux(axes: Axes, spectrum: Spectrum) -> None:
    wavelength = spectrum.wavelength
    axes.plot(wavelength, spectrum.flux, color=_FLUX_COLOUR, linewidth=0.6, label="Flux")
    axes.plot(
        wavelength, spectrum.continuum, color=_CONTINUUM_COLOUR, linewidth=0.9, label="Continuum"
    )
    if wavelength[-1] > _LOGARITHMIC_SPAN * wavelength[0]:
        axes.set(xscale="log", yscale="log")
        decades = np.log10(wavelength[-1] / wavelength[0])
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7) if decades < 2 else (1,)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        # The Wien tail would otherwise squeeze all else into the top of the panel.
        axes.set_ylim(max(0.7 * spectrum.flux.min(), 1e-8 * spectrum.flux.max()))
        axes.set_ylim(top=1.5 * max(spectrum.flux.max(), spectrum.continuum.max()))
    else:
        axes.minorticks_on()
        axes.ticklabel_format(useOffset=False, useMathText=True)
    axes.set_xlim(wavelength[0], wavelength[-1])
    axes.set_ylabel(r"Surface flux $F_\lambda$ (erg s$^{-1}$ cm$^{-2}$ Å$^{-1}$)")
    axes.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)


def _draw_normalized(axes: Axes, spectrum: Spectrum, start: float, end: float) -> None:
    low, high = np.searchsorted(spectrum.wavelength, [start, end])
    shown = slice(max(low - 1, 0), high + 1)
    axes.axhline(1.0, color=_CONTINUUM_COLOUR, linewidth=0.6)
    axes.plot(
        spectrum.wavelength[shown],
        spectrum.normalized_flux[shown],
        color=_FLUX_COLOUR,
        linewidth=0.6,
    )
    axes.set(xlim=(start, end), ylabel="Normalised flux")
    axes.xaxis.minorticks_on()
    axes.ticklabel_format(useOffset=False)
