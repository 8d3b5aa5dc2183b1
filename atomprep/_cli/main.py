"""The entry point of the `atomprep` command."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence

from atomprep._cli import atoms, blanketing, inspection
from atomprep._cli import line_lists as lists
from atomprep._core.errors import AtomprepError

INTERRUPTED = 130  # The shell's status for SIGINT.


class _Version(argparse.Action):
    """It looks the version up only when asked, as that takes longer than the rest of `--help`."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(parser.prog, version("pro2solve"))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    """The parser. Each subcommand sets `run`, a function of the parsed arguments."""
    parser = argparse.ArgumentParser(
        prog="atomprep", description="Turn line lists into model atoms for pro2solve."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for group in (lists, atoms, blanketing, inspection):
        group.register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return the exit status."""
    arguments = build_parser().parse_args(argv)
    try:
        arguments.run(arguments)
    except BrokenPipeError:
        return 1
    except (AtomprepError, OSError, ValueError) as error:
        # Imported only now, because the schema loads NumPy and Arrow, which `--help` must not.
        from atomprep.schema import AtomFormatError

        if not isinstance(error, AtomprepError | OSError | AtomFormatError):
            raise
        print(f"atomprep: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("atomprep: interrupted", file=sys.stderr)
        return INTERRUPTED
    return 0
