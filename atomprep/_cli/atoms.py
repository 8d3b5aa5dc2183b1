"""The subcommands `stages`, `curate`, `superlevels` and `build`."""

from __future__ import annotations

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

_STAGES_FORMAT_VERSION = 1


def register(subparsers: Any) -> None:
    """Add the subcommands to the parser of `atomprep`."""
    summary = "list the ions of elements, and what each can be built from"
    parser = subparsers.add_parser("stages", help=summary, description=summary)
    parser.add_argument("elements", nargs="+", metavar="ELEMENT", help="a symbol such as Fe")
    _add_raw_data(parser)
    parser.add_argument(
        "--recipe",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="the recipe of one of the elements; may be repeated",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.set_defaults(run=_stages)

    summary = "gather the levels, lines and continua of one ion"
    parser = subparsers.add_parser("curate", help=summary, description=summary)
    parser.add_argument("ion", metavar="ION", help="a name such as 'Fe VI'")
    _add_out(parser)
    parser.add_argument(
        "--tables",
        type=Path,
        metavar="DIR",
        help="the ion's files after `atomprep convert` (default: those that `stages` names)",
    )
    _add_raw_data(parser)
    parser.add_argument("--recipe", type=Path, metavar="FILE", help="the recipe of the element")
    parser.set_defaults(run=_curate)

    summary = "join the curated ions of an element into a model atom with superlevels"
    parser = subparsers.add_parser("superlevels", help=summary, description=summary)
    parser.add_argument(
        "curated", type=Path, nargs="+", metavar="CURATED", help="folders from `atomprep curate`"
    )
    _add_out(parser)
    parser.set_defaults(run=_superlevels)

    summary = "build the finished model atom of a recipe, through all stages"
    parser = subparsers.add_parser("build", help=summary, description=summary)
    parser.add_argument("recipe", type=Path, metavar="RECIPE", help="a YAML file that names ions")
    _add_out(parser)
    _add_raw_data(parser)
    parser.add_argument("--method", choices=("os", "odf"), default="os", help="default: os")
    parser.add_argument(
        "--microturbulence", type=float, default=0.0, metavar="KM/S", help="default: 0"
    )
    parser.set_defaults(run=_build)


def _add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write")


def _add_raw_data(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--raw-data",
        type=Path,
        metavar="DIR",
        help="searched recursively for the files of Kurucz and the Opacity Project",
    )


def _stages(arguments: argparse.Namespace) -> None:
    from atomprep._core.periodic import find_element
    from atomprep._curation.sources import available_stages
    from atomprep._recipes.file import recipes_by_element

    symbols = [find_element(name).symbol for name in arguments.elements]
    recipes = recipes_by_element(arguments.recipe, symbols)
    elements = {s: available_stages(s, arguments.raw_data, recipes.get(s)) for s in symbols}
    if arguments.json:
        listed = {
            symbol: [asdict(stage) for stage in stages] for symbol, stages in elements.items()
        }
        print(json.dumps({"version": _STAGES_FORMAT_VERSION, "elements": listed}, default=str))
        return
    print(f"{'ion':<10}{'limit/cm-1':>12}  source")
    for stage in (stage for stages in elements.values() for stage in stages):
        source = " ".join(path.name for path in stage.files) or stage.source or stage.missing
        remark = " (not all of its lines)" if stage.source and not stage.complete else ""
        print(f"{stage.ion:<10}{stage.ionization_energy:>12.0f}  {source}{remark}")


def _curate(arguments: argparse.Namespace) -> None:
    from atomprep._curation.curate import curate

    where = {"raw_data": arguments.raw_data, "recipe": arguments.recipe}
    curate(arguments.ion, arguments.out, arguments.tables, **where)
    _warn(arguments.out, "ion")


def _superlevels(arguments: argparse.Namespace) -> None:
    from atomprep._superlevels.build_atom import build_atom

    build_atom(arguments.curated, arguments.out)
    _warn(arguments.out, "atom")


def _build(arguments: argparse.Namespace) -> None:
    from atomprep._recipes.build import build_from_recipe

    sampling = {"method": arguments.method, "microturbulence": arguments.microturbulence}
    build_from_recipe(arguments.recipe, arguments.out, arguments.raw_data, **sampling)
    _warn(arguments.out, "atom")


def _warn(folder: Path, kind: str) -> None:
    """Print those of the approximations of a result that ask the user to do something."""
    from atomprep.schema.storage import read_approximations

    for text in read_approximations(folder, kind):
        if " To do: " in text:
            print(f"atomprep: warning: {text}", file=sys.stderr)
