"""The subcommands that set up a working directory and pass results on: init, report, export."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import pro2solve

_RESULTS = "folders of models, or of whole runs"


def declare_init(parser: argparse.ArgumentParser) -> None:
    """`pro2solve init`."""
    parser.add_argument("folder", nargs="?", default=Path(), type=Path, metavar="DIR")
    parser.set_defaults(run=_init)


def _init(arguments: argparse.Namespace) -> None:
    from pro2solve._workflow.starter import write_starter

    print(*write_starter(arguments.folder), sep="\n")


def declare_report(parser: argparse.ArgumentParser) -> None:
    """`pro2solve report`."""
    add = parser.add_argument
    add("results", nargs="+", type=Path, metavar="RESULT", help=_RESULTS)
    add("--out", required=True, type=Path, metavar="FILE.html")
    add("--observed", type=Path, metavar="FILE", help="a spectrum to draw beneath the models")
    parser.set_defaults(run=lambda a: pro2solve.write_report(a.results, a.out, observed=a.observed))


def declare_export(parser: argparse.ArgumentParser) -> None:
    """`pro2solve export tmap` and `pro2solve export cloudy`."""
    formats = parser.add_subparsers(title="formats", metavar="FORMAT", required=True)
    # An option that is not given keeps the default of the function.
    tmap, cloudy = (
        formats.add_parser(name, help=purpose, argument_default=argparse.SUPPRESS)
        for name, purpose in [
            ("tmap", "the flux table of one model, as TMAP writes it"),
            ("cloudy", "a grid of stellar atmospheres for Cloudy"),
        ]
    )
    add = tmap.add_argument
    add("result", type=Path, metavar="RESULT", help="the folder of a model")
    add("--out", required=True, type=Path, metavar="FILE")
    add("--start", type=float, help="first wavelength in vacuum Å (default: 5)")
    add("--end", type=float, help="last wavelength (default: 2000)")
    add("--step", type=float, help="width of the bins (default: 0.1)")
    tmap.set_defaults(run=lambda a: pro2solve.export_tmap(**_options(a)))
    add = cloudy.add_argument
    add("results", nargs="+", type=Path, metavar="RESULT", help=_RESULTS)
    add("--out", required=True, type=Path, metavar="FILE.ascii")
    add("--resolving-power", type=float, metavar="R", help="λ/Δλ of the bins (default: 2000)")
    cloudy.set_defaults(run=lambda a: print(*pro2solve.export_cloudy(**_options(a)), sep="\n"))


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name != "run"}
