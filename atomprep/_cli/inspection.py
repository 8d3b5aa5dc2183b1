"""The subcommands `inspect`, `diff` and `plot`."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from atomprep._core.errors import DataError


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the subcommands."""
    parser = subparsers.add_parser("inspect", help="describe and check tables or a model atom")
    parser.add_argument("path", type=Path, metavar="PATH")
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    parser.add_argument("--strict", action="store_true", help="exit with 1 if a check fails")
    parser.set_defaults(run=_inspect)

    parser = subparsers.add_parser("diff", help="compare two model atoms")
    parser.add_argument("first", type=Path, metavar="ATOM")
    parser.add_argument("second", type=Path, metavar="OTHER")
    parser.add_argument("--strict", action="store_true", help="exit with 1 if they differ")
    parser.set_defaults(run=_diff)

    parser = subparsers.add_parser("plot", help="draw the levels or cross-sections of an atom")
    parser.add_argument("atom", type=Path, metavar="ATOM")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="PNG, PDF or SVG")
    parser.add_argument(
        "--kind",
        choices=("levels", "cross-sections"),
        default="levels",
        help="a Grotrian diagram (default), or opacity sampling beside ODFs",
    )
    parser.add_argument("--ion", help="such as 'Fe VI' (default: all)")
    parser.add_argument(
        "--wavelengths",
        type=float,
        nargs=2,
        metavar=("START", "END"),
        help="of the detail of the cross-sections, in Å (default: around the strongest line)",
    )
    parser.set_defaults(run=_plot)


def _inspect(arguments: argparse.Namespace) -> None:
    from atomprep._inspection.describe import inspect
    from atomprep._inspection.text import as_text

    description = inspect(arguments.path)
    print(json.dumps(description, indent=1) if arguments.json else as_text(description))
    if arguments.strict and not all(check["passed"] for check in description.get("checks", ())):
        raise DataError(f"{arguments.path} fails a check")


def _diff(arguments: argparse.Namespace) -> None:
    from atomprep._inspection.difference import diff

    differences = diff(arguments.first, arguments.second)
    print("\n".join(differences) or "The atoms are equal.")
    if arguments.strict and differences:
        raise DataError(f"{arguments.first} and {arguments.second} differ")


def _plot(arguments: argparse.Namespace) -> None:
    from atomprep._inspection.plots import plot

    options = {"ion": arguments.ion, "wavelengths": arguments.wavelengths}
    plot(arguments.atom, arguments.out, arguments.kind, **options)
