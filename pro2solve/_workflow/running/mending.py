"""Clearing away what a run must not build on: leftovers, and files that were cut or changed."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from pro2solve._files import names
from pro2solve._workflow.planning.folders import ATOMS_FOLDER
from pro2solve._workflow.planning.ion_revision import revisions, unrevised_copy
from pro2solve._workflow.planning.plan import ModelPlan, products_of
from pro2solve._workflow.steps.seals import changed_file

_LEFTOVERS = (
    ".*.[0-9]*.partial.*",
    "*/.*.[0-9]*.partial.*",
    f"*/{names.REQUESTS}/.*.[0-9]*.partial.*",
    f"*/{names.REQUESTS}/{names.INTERRUPTION}",
    f"{ATOMS_FOLDER}/*/.*.[0-9]*.partial.*",
    f"{ATOMS_FOLDER}/*/.writing-*",
    f"{ATOMS_FOLDER}/*/.atomprep-*",
)
_OF_A_MODEL = (
    *(names.MODEL, names.STRUCTURE, names.FLUX, names.POPULATIONS),
    *(names.SPECTRUM, names.LINES, names.PLOT),
)


def mend(out: Path, plans: Mapping[str, ModelPlan], dry_run: bool) -> Iterator[str]:
    """Remove each output that is not as its job left it, so that it is made anew, and say so."""
    for path in [] if dry_run else [path for pattern in _LEFTOVERS for path in out.glob(pattern)]:
        _remove(path)
    for name, plan in () if dry_run else plans.items():
        copy = unrevised_copy(out / name)
        if copy.exists() and not revisions(out / name, plan.file).number:
            _remove(copy)  # It is of another star.
    outputs = [out / part.path for part in products_of(plans.values()).values()]
    outputs += [out / name / file for name in plans for file in _OF_A_MODEL]
    for output in outputs:
        if changed := changed_file(output):
            verb = "would be" if dry_run else "is"
            yield f"{changed} is not as the run left it, and {verb} made anew."
            if not dry_run:
                _remove(output)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
