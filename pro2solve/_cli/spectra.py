"""`pro2solve spectrum` and `pro2solve plot`. Their options are their functions' arguments."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import Any

import pro2solve


def declare_spectrum(parser: argparse.ArgumentParser) -> None:
    """The arguments of `synthesize_spectrum`."""
    add = partial(parser.add_argument, default=argparse.SUPPRESS)
    flag = partial(add, action="store_true")
    add("result", type=Path, metavar="RESULT", help="the folder of a solved model")
    add("--start", type=float, metavar="Å", help="first wavelength (default: 900)")
    add("--end", type=float, metavar="Å", help="last wavelength (default: 7000)")
    flag("--predicted-lines", help="include the lines whose wavelengths are inexact")
    add("--hydrogen-profiles", metavar="TABLES", help="tremblay (default) or lemke")
    add(
        "--lte-elements",
        action="extend",
        nargs="+",
        type=_abundance,
        metavar="Si=3e-5",
        help="add lines in LTE; by number, relative to the model's most abundant element",
    )
    add("--atoms", nargs="*", type=Path, metavar="ATOM", help="one for each LTE element")
    add("--microturbulence", type=float, metavar="KM/S", help="in the place of the model's own")
    add("--vsini", type=float, metavar="KM/S", help="projected velocity of rotation")
    add("--radial-velocity", type=float, metavar="KM/S", help="positive if the star recedes")
    add("--resolving-power", metavar="R", help="wavelength over a Gaussian's FWHM, or a table")
    add("--fwhm", metavar="Å", help="or that FWHM itself, or a table of it over wavelength")
    flag("--air", help="wavelengths above 2000 Å in air, the window's too")
    add("--step", type=float, metavar="Å", help="resample to even pixels, conserving flux")
    add("--like", type=Path, metavar="FILE", help="resample to the pixels of an observation")
    flag("--intensities", help="also write intensities by angle, with limb darkening")
    flag("--fits", help="also write the spectrum as FITS")
    add("--out", type=Path, metavar="DIR", help="write here, and leave RESULT as it is")
    parser.set_defaults(run=_spectrum)


def declare_plot(parser: argparse.ArgumentParser) -> None:
    """The arguments of `plot_result`."""
    add = partial(parser.add_argument, default=argparse.SUPPRESS)
    add("result", type=Path, metavar="RESULT", help="the folder of a model or of a spectrum")
    add("--kind", help="spectrum (default), temperature, ionization or departures")
    add("--out", type=Path, metavar="FILE", help="PNG, PDF or SVG (default: RESULT/KIND.png)")
    add("--start", type=float, metavar="Å", help="first wavelength to draw")
    add("--end", type=float, metavar="Å", help="last wavelength to draw")
    add("--no-labels", dest="labels", action="store_false", help="do not name the lines")
    add("--observed", type=Path, metavar="FILE", help="a spectrum as text, CSV, ECSV or FITS")
    add("--columns", nargs=2, metavar=("WAVE", "FLUX"), help="its columns, by name or number")
    add("--unit", help="of its wavelengths: Angstrom, nm or um")
    add("--normalized", action=argparse.BooleanOptionalAction, help="whether its flux is")
    add("--degree", type=int, metavar="N", help="of the polynomial for its continuum")
    parser.set_defaults(run=lambda arguments: pro2solve.plot_result(**_given(arguments)))


def _abundance(text: str) -> tuple[str, float]:
    element, _, amount = text.replace(":", "=").partition("=")
    try:
        return element.strip(), float(amount)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected the form Si=3e-5, found '{text}'") from None


def _spectrum(arguments: argparse.Namespace) -> None:
    given = _given(arguments)
    given["lte_elements"] = dict(given.get("lte_elements", ()))
    for warning in pro2solve.synthesize_spectrum(**given):
        print(f"pro2solve: warning: {warning}", file=sys.stderr)


def _given(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name != "run"}
