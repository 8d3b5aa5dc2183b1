"""The folder of one model, as the workflow sees it."""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pro2solve._files import names
from pro2solve._files.storage.atomic import replacing
from pro2solve._workflow.planning.checksums import digest

ATOMS_FOLDER = "_atoms"
INDEX = "index.csv"
REPORT = "report.html"
FITS_FOLDER = "fits"
FIT_ORDERS = Path(FITS_FOLDER, ".orders")
REQUESTS = names.REQUESTS
OUTPUTS = {
    "solve": (names.MODEL, names.STRUCTURE, names.FLUX, names.POPULATIONS),
    "spectrum": (names.SPECTRUM, names.LINES),
    "plot": (names.PLOT,),
}
"""Of each step of a model, in order. The summary is not among them, as a failure has one too."""

_REQUESTED = ("solve", "spectrum")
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


def steps_from(step: str) -> list[str]:
    """This step and those after it."""
    steps = list(OUTPUTS)
    return steps[steps.index(step) :]


def is_current(folder: Path, step: str) -> bool:
    """Whether a step has left its result since it was last requested."""
    return (folder / OUTPUTS[step][0]).exists() and not (folder / REQUESTS / f"{step}.due").exists()


def is_fulfilled(folder: Path, step: str, request: Mapping[str, Any] | None) -> bool:
    """Whether all files of a step are there, and answer this `request`. No file's time counts."""
    files = [*OUTPUTS[step], *([names.SUMMARY] if step == "solve" else [])]
    files += [f"{REQUESTS}/{step}.{digest(request)}"] if request else []
    return all((folder / name).exists() for name in files) and is_current(folder, step)


def open_requests(folder: Path, first: str) -> None:
    """Mark the results of the `first` step and of those after it as out of date."""
    (folder / REQUESTS).mkdir(parents=True, exist_ok=True)
    for step in steps_from(first):
        if step in _REQUESTED:
            (folder / REQUESTS / f"{step}.due").touch()


def close_request(folder: Path, step: str, request: Mapping[str, Any]) -> None:
    """Record that the results of a step answer this `request`, and no other."""
    path, due = (folder / REQUESTS / f"{step}.{ending}" for ending in (digest(request), "due"))
    for earlier in set(path.parent.glob(f"{step}[.-]*")) - {due}:
        earlier.unlink()
    with replacing(path) as partial:
        partial.write_text(json.dumps(request), encoding="ascii")
    due.unlink(missing_ok=True)
