"""The folder of one model, as the workflow sees it."""

from __future__ import annotations

import os
import re
import shutil
from pathlib import Path

from pro2solve._files import names
from pro2solve._workflow.planning.checksums import digest
from pro2solve._workflow.planning.products import ATOMS_FOLDER

INDEX = "index.csv"
REPORT = "report.html"
REQUESTS = names.REQUESTS

_RESULTS = {"solve": names.MODEL, "spectrum": names.SPECTRUM}
_LONGEST_NAME_BYTES = 200
_PLAIN_NAME = re.compile(r"\w[\w.+~ -]*(?<! )", re.ASCII)


def name_fault(name: str) -> str | None:
    """Why no model can have this name, if so."""
    if name.casefold() in (ATOMS_FOLDER, INDEX, REPORT):
        return "the run needs that name itself"
    if name.startswith("."):
        return "its folder would be hidden"
    if "/" in name or not name.isprintable():
        return "a folder's name cannot have a slash or a control character"
    if len(name.encode()) > _LONGEST_NAME_BYTES:
        return f"it is longer than {_LONGEST_NAME_BYTES} bytes"
    return None


def wildcard(name: str) -> str:
    """The name of the folder in Snakemake's paths.

    Snakemake reads `{a}` and `<a>` in a path as variables, and passes wildcards to a cluster
    through shells. It reaches the folder of any but a plain name through a link.
    """
    return name if _PLAIN_NAME.fullmatch(name) else f".link-{digest(name)}"


def link_folder(out: Path, name: str) -> None:
    """Make the path `out / wildcard(name)` lead to the model's folder."""
    if wildcard(name) == name:
        return
    (out / name).mkdir(parents=True, exist_ok=True)
    link = out / wildcard(name)
    if not link.is_symlink():
        shutil.rmtree(link, ignore_errors=True)  # A copy of the results may have followed it.
        link.symlink_to(name)


def is_current(folder: Path, step: str) -> bool:
    """Whether `solve` or `spectrum` has left its result since it was last requested."""
    result = folder / _RESULTS[step]
    requests = (folder / REQUESTS).glob(f"{step}.*")
    return result.exists() and all(r.stat().st_mtime <= result.stat().st_mtime for r in requests)


def mark_current(folder: Path) -> None:
    """Date the requests back to their results, which Snakemake has found to be up to date.

    It knows a request by its checksum too, so it is not misled by the new times of a plain copy.
    """
    for step, result in _RESULTS.items():
        if not is_current(folder, step):
            made = (folder / result).stat().st_mtime_ns
            for request in (folder / REQUESTS).glob(f"{step}.*"):
                os.utime(request, ns=(made, made))
