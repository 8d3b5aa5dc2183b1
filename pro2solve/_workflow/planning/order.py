"""Models that build on others, by `start_from` or `fixed_structure`."""

from __future__ import annotations

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._input.model_file import ModelFile


def basis_of(file: ModelFile) -> Path | None:
    """The result or the TLUSTY model that `file` builds on."""
    return file.fixed_structure or file.start_from


def _unreadable(file: ModelFile, path: Path) -> list[str]:
    # It loads the solver, which takes a second.
    from pro2solve._workflow.planning.other_models import other_model

    key = "fixed_structure" if file.fixed_structure else "start_from"
    try:
        other_model(path, key)
    except InputError as error:
        return [f"{file.path}: {key}: {error}"]
    return []


def in_order(
    files: Sequence[ModelFile], out: Path | None, faults: list[str]
) -> list[tuple[ModelFile, str | None]]:
    """Each model with the name of the model of this run that it builds on, and after that one.

    A basis that neither can be read nor will be computed adds to the `faults`.
    """
    by_name = {file.name: file for file in files}
    bases: dict[str, str | None] = dict.fromkeys(by_name)
    read: set[Path] = set()
    for file in files:
        if (path := basis_of(file)) is None:
            continue
        path = path.resolve()
        if out and path.parent == out.resolve() and path.name in by_name:
            bases[file.name] = path.name
        elif not (path / names.MODEL if path.is_dir() else path).exists():
            faults.append(
                f"{file.path}: {basis_of(file)} is neither a converged result, nor a TLUSTY model, "
                "nor the folder of a model of this run"
            )
        elif path not in read:
            read.add(path)
            faults += _unreadable(file, path)
    graph = {name: [basis] if basis else [] for name, basis in bases.items()}
    try:
        return [(by_name[name], bases[name]) for name in TopologicalSorter(graph).static_order()]
    except CycleError as error:
        faults.append(f"a model cannot build on itself: {' needs '.join(error.args[1])}")
        return [(file, None) for file in files]
