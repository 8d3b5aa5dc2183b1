"""The subcommands `fetch` and `convert`."""

from __future__ import annotations

import argparse
from pathlib import Path


def register(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the subcommands."""
    parser = subparsers.add_parser("fetch", help="download missing lists from their publishers")
    parser.add_argument(
        "names", nargs="+", metavar="NAME", help="an ion such as 'Fe V', or a file such as p06.03"
    )
    parser.add_argument(
        "--raw-data", type=Path, default=Path("raw_data"), metavar="DIR", help="default: raw_data"
    )
    parser.add_argument(
        "--source",
        choices=("kurucz", "opacity-project", "auto"),
        default="kurucz",
        help="whose files of an ion to get; auto: what improves its atom (default: kurucz)",
    )
    parser.add_argument("--recipe", type=Path, metavar="FILE", help="the element's, for auto")
    parser.add_argument("-n", "--dry-run", action="store_true", help="only say what is due")
    for publisher in ("kurucz", "opacity-project"):
        parser.add_argument(f"--{publisher}-url", metavar="URL", help="another base address")
    parser.set_defaults(run=_fetch)

    parser = subparsers.add_parser(
        "convert", help="convert files of atomic data into Parquet tables"
    )
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="Kurucz, Opacity Project, TOPbase, TLUSTY, adf04, CSV or ECSV files",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--skip-damaged", action="store_true", help="count damaged records instead of stopping"
    )
    parser.add_argument("--ion", help="such as 'Fe VI': pass over the records of all other ions")
    parser.set_defaults(run=_convert)


def _convert(arguments: argparse.Namespace) -> None:
    from atomprep._conversion.convert import convert
    from atomprep._inspection.text import as_text

    options = {"skip_damaged": arguments.skip_damaged, "ion": arguments.ion}
    print(as_text(convert(arguments.files, arguments.out, **options)))


def _fetch(arguments: argparse.Namespace) -> None:
    from atomprep._fetching.fetch import fetch

    paths = fetch(
        arguments.names,
        arguments.raw_data,
        source=arguments.source,
        recipe=arguments.recipe,
        dry_run=arguments.dry_run,
        kurucz_url=arguments.kurucz_url,
        opacity_project_url=arguments.opacity_project_url,
    )
    for path in paths:
        print(path)
