"""The subcommands, each a thin call of a public function that is imported only when it runs."""

from __future__ import annotations

import argparse
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

import pro2solve
from pro2solve._cli import fitting, sharing, spectra

INTERRUPTED = 130  # The shell's status for SIGINT.


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return the exit status."""
    arguments = build_parser().parse_args(argv)
    try:
        arguments.run(arguments)
    except BrokenPipeError:
        return 1
    except (pro2solve.Pro2solveError, OSError) as error:
        for line in str(error).splitlines():
            print(f"pro2solve: error: {line}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as stop:
        print(f"pro2solve: {str(stop) or 'interrupted'}", file=sys.stderr)
        return INTERRUPTED
    return 0


def build_parser() -> argparse.ArgumentParser:
    """The parser. Each subcommand sets `run`, a function of the parsed arguments."""
    parser = argparse.ArgumentParser(
        prog="pro2solve", description="Line-blanketed non-LTE model atmospheres of hot stars."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {pro2solve.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, declare, purpose in [
        ("init", sharing.declare_init, "write a commented working directory"),
        ("run", _declare_run, "build the atoms, solve the models and compute their spectra"),
        ("fetch", _declare_fetch, "only download the atomic data that models lack"),
        ("atoms", _declare_atoms, "list the cache of atoms that all runs share, or prune it"),
        ("index", _declare_index, "list the models in a folder of results, with their status"),
        ("solve", _declare_solve, "solve one model with atoms that are already built"),
        ("verify", _declare_verify, "solve a model on finer grids and report its numerical error"),
        ("spectrum", spectra.declare_spectrum, "compute the spectrum of a solved model"),
        ("plot", spectra.declare_plot, "draw the spectrum or the structure of a model"),
        ("fit", fitting.declare_fit, "find the parameters of a star from its spectrum"),
        ("report", sharing.declare_report, "write one page on models, for a browser"),
        ("export", sharing.declare_export, "write fluxes in the formats of other programs"),
    ]:
        declare(commands.add_parser(name, help=purpose, description=purpose.capitalize() + "."))
    return parser


def _declare_run(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("models", nargs="+", type=Path, metavar="MODEL.yaml", help="or a table: CSV, .xlsx, FITS")
    add(
        "--out",
        type=Path,
        default="results",
        metavar="DIR",
        help="gets a folder for each model (default: results)",
    )
    add("--raw-data", type=Path, metavar="DIR", help="line lists (default: ./raw_data, if there)")
    add("--cores", type=int, metavar="N", help="cores to use (default: all)")
    add("--profile", metavar="NAME", help="'slurm', or the folder of a Snakemake profile")
    add("--no-neighbours", action="store_true", help="start every model from the grey atmosphere")
    add("-n", "--dry-run", action="store_true", help="only print the steps that are due")
    add("-v", "--verbose", action="store_true", help="print a line for each step and iteration")
    add("--fetch", action="store_true", help="first download the atomic data that are lacking")
    _add_mirrors(parser)
    parser.set_defaults(run=_run)


def _add_mirrors(parser: argparse.ArgumentParser) -> None:
    for publisher in ("kurucz", "opacity-project"):
        parser.add_argument(f"--{publisher}-url", metavar="URL", help="a mirror to fetch from")


def _interrupt(number: int, _: object) -> None:
    raise KeyboardInterrupt(signal.Signals(number).name)


def _run(arguments: argparse.Namespace) -> None:
    # A batch system's request to terminate, or a closed terminal, ends the jobs as Ctrl-C does.
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As it is under `nohup`.
        signal.signal(signal.SIGHUP, _interrupt)
    pro2solve.run_models(
        arguments.models,
        arguments.out,
        raw_data=arguments.raw_data,
        cores=arguments.cores,
        profile=arguments.profile,
        neighbours=not arguments.no_neighbours,
        dry_run=arguments.dry_run,
        verbose=arguments.verbose,
        fetch=arguments.fetch,
        kurucz_url=arguments.kurucz_url,
        opacity_project_url=arguments.opacity_project_url,
    )


def _declare_fetch(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("models", nargs="+", type=Path, metavar="MODEL.yaml", help="or a table: CSV, .xlsx, FITS")
    add("--raw-data", type=Path, default=Path("raw_data"), metavar="DIR", help="default: raw_data")
    _add_mirrors(parser)
    parser.set_defaults(
        run=lambda a: pro2solve.fetch_data(
            a.models, a.raw_data, kurucz_url=a.kurucz_url, opacity_project_url=a.opacity_project_url
        )
    )


def _declare_atoms(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--prune",
        type=float,
        nargs="?",
        const=30.0,
        metavar="DAYS",
        help="first remove those unused for so long (default: 30; 0 for all); results keep theirs",
    )
    parser.set_defaults(run=_atoms)


def _atoms(arguments: argparse.Namespace) -> None:
    from pro2solve._workflow.jobs.cache import AtomCache

    cache = AtomCache.of_user()
    if arguments.prune is not None:
        print(f"Entries removed: {len(cache.prune(arguments.prune))}.")
    print(cache.listing())


def _declare_index(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="DIR", help="gets index.csv")
    parser.set_defaults(run=lambda a: pro2solve.write_index(a.results))


def _declare_solve(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL.yaml")
    add("--atoms", required=True, nargs="+", type=Path, metavar="ATOM", help="one an element")
    add("--out", required=True, type=Path, metavar="RESULT", help="the model's own folder")
    add("--note", action="append", default=[], metavar="TEXT", help="add to the model's warnings")
    add("--lacking", action="append", default=[], metavar="ION", help="left out for lack of data")
    add("--start-from", type=Path, metavar="RESULT", help="a neighbouring model, to save time")
    add("--name", help="which model of a grid")
    add("--neighbours", type=Path, metavar="DIR", help="start from the nearest model in DIR")
    parser.set_defaults(run=_solve)


def _solve(arguments: argparse.Namespace) -> None:
    from pro2solve._core.clock import command_start

    pro2solve.solve_model(
        arguments.model,
        arguments.atoms,
        arguments.out,
        notes=arguments.note,
        started=command_start(),
        start_from=arguments.start_from,
        name=arguments.name,
        neighbours=arguments.neighbours,
        lacking=arguments.lacking,
    )


def _declare_verify(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT", help="the folder of a solved model")
    parser.set_defaults(run=_verify)


def _verify(arguments: argparse.Namespace) -> None:
    from pro2solve._workflow.steps.verification import verification_table

    print(verification_table(pro2solve.verify_model(arguments.result)))
