"""`pro2solve fit`. Its options are the arguments of the function."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path

import pro2solve
from pro2solve._core.warnings import calls_for_action


def declare_fit(parser: argparse.ArgumentParser) -> None:
    """The arguments of `fit`."""
    add = partial(parser.add_argument, default=argparse.SUPPRESS)
    many = partial(add, action="extend", nargs="+")
    switch = partial(add, action=argparse.BooleanOptionalAction)
    add("spectrum", nargs="+", type=Path, metavar="SPECTRUM", help="one star: a file for each arm")
    add("--grid", required=True, type=Path, metavar="DIR", help="a folder of results")
    add("--out", required=True, type=Path, metavar="DIR", help="gets fit.json and the report")
    width = "a number or a table over wavelength; once for all arms, or once for each"
    add("--fwhm", action="append", metavar="Å", help=f"of the instrument: {width}")
    add("--resolving-power", action="append", metavar="R", help="or wavelength over that FWHM")
    switch("--air", help="the wavelengths are in air (default: as the file says, else vacuum)")
    many("--free", metavar="NAME", help="also fit fwhm or vsini")
    many("--fix", type=_assignment, metavar="NAME=VALUE", help="hold a parameter, as in logg=8")
    many("--windows", metavar="START:END", help="use only these wavelengths, in Å")
    many("--masks", metavar="START:END", help="leave out these wavelengths")
    add("--continuum", help="polynomial (default), windows, or flux for size and reddening")
    add("--degree", type=int, metavar="N", help="of the continuum's polynomials")
    many("--metals", metavar="ELEMENT", help="measure their abundances on the fitted star")
    switch("--refine", help="compute the best model and correct the fit by it (default: yes)")
    add("--posterior", action="store_true", help="also sample the posterior")
    add("--columns", nargs="+", metavar="COLUMN", help="wavelength, flux, [error, [flags]]")
    add("--unit", help="of the wavelengths: Angstrom, nm or um")
    add("--raw-data", type=Path, metavar="DIR", help="line lists for the metals")
    parser.set_defaults(run=_fit)


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected the form logg=8, found '{text}'") from None


def _fit(arguments: argparse.Namespace) -> None:
    from pro2solve._fitting.fit_outcome import REPORT

    given = {name: value for name, value in vars(arguments).items() if name != "run"}
    given["fix"] = dict(given.get("fix", ()))
    found = pro2solve.fit(**given)
    print(found, flush=True)
    for warning in filter(calls_for_action, found.warnings):
        print(f"pro2solve: warning: {warning}", file=sys.stderr, flush=True)
    print(f"The errors are statistical only. The report, with all notes: {arguments.out / REPORT}")
