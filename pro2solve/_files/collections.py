"""The folders of models that a user means by a list of paths."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path

from pro2solve._core.errors import InputError
from pro2solve._files import names

Results = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def model_folders(results: Results) -> list[Path]:
    """Each folder once. That of a whole run stands for its models, in the order of their names.

    Any other folder counts as a model, even if it holds none yet.
    """
    paths = [results] if isinstance(results, str | os.PathLike) else results
    folders = []
    for path in map(Path, paths):
        if path.is_file():
            raise InputError(f"{path} is a file; give the folder of a model or of a run")
        summaries = [] if (path / names.SUMMARY).exists() else path.glob(f"[!.]*/{names.SUMMARY}")
        folders += sorted((summary.parent for summary in summaries), key=_natural) or [path]
    return list({folder.resolve(): folder for folder in folders}.values())


def model_name(folder: Path) -> str:
    """The name of the model in `folder`, which may be given as `.`."""
    return Path(os.path.normpath(folder.absolute())).name


def _natural(folder: Path) -> list[str]:
    """Sorts `t90000` before `t100000`."""
    parts = re.split(r"(\d+)", folder.name)
    return [part.zfill(20) if part.isdigit() else part for part in parts]
