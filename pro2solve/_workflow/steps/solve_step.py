"""The step from a model file and its atoms to a stored model."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from pathlib import Path

from atomprep.schema import Atom
from pro2solve._core.atmosphere import Progress, Solution
from pro2solve._core.errors import ConvergenceError, InputError
from pro2solve._core.kernels import beside_start_up
from pro2solve._core.output import say
from pro2solve._files.atoms import StoredAtom, load_atom
from pro2solve._files.held import foreign_structure
from pro2solve._files.model import write_model
from pro2solve._files.names import CONVERGENCE_PLOT, clear_result
from pro2solve._files.summary import write_summary
from pro2solve._input.grid import read_model
from pro2solve._input.model_file import ModelFile
from pro2solve._input.species import Ion, symbol
from pro2solve._solver.solve import solve
from pro2solve._workflow.steps.neighbours import nearest_neighbour
from pro2solve._workflow.steps.start import forget_starts, solve_options


def solve_model(
    model_file: str | os.PathLike[str],
    atoms: Sequence[str | os.PathLike[str]],
    out: str | os.PathLike[str],
    *,
    name: str | None = None,
    notes: Sequence[str] = (),
    started: float | None = None,
    start_from: str | os.PathLike[str] | None = None,
    neighbours: str | os.PathLike[str] | None = None,
    lacking: Sequence[str] = (),
) -> None:
    """Solve one model and store it in the folder `out`, printing a line for each iteration.

    `name` picks one model of a grid. Without another start, a model with metals takes the nearest
    of the results in the folder `neighbours`.

    `atoms` are folders that `atomprep` built, one for each element. `notes` join the warnings of
    the summary, which also names the ions and elements that are left out as `lacking` data.
    `solve_seconds` counts from `started`, a value of `time.monotonic`, or else from
    this call. `start_from` serves if the model file names no start of its own. A run that was
    killed resumes from its checkpoint. On a `ConvergenceError` the folder is left with only a
    summary that explains it, and a plot of the iteration.
    """
    started = time.monotonic() if started is None else started
    model, folder = read_model(Path(model_file), name), Path(out)
    stored = beside_start_up(load_atom, map(Path, atoms))
    stored.sort(key=lambda item: item.atom.atomic_number)
    model_atoms = [item.atom for item in stored]
    model, on_mixture = model.with_elements([atom.atomic_number for atom in model_atoms])
    _check_atoms(model, model_atoms)
    star = model.star({atom.atomic_number: atom.mass for atom in model_atoms})
    warnings = [
        *model.warnings,
        *notes,
        *on_mixture,
        *(text for atom in model_atoms for text in atom.approximations),
    ]
    if neighbours and not start_from:
        start_from = nearest_neighbour(Path(neighbours), model.parameters(), stored, folder)
    options = solve_options(
        model, stored, folder, Path(start_from) if start_from else None, warnings
    )
    folder.mkdir(parents=True, exist_ok=True)
    clear_result(folder)

    def report(step: Progress) -> None:
        say(f"{model.name}: {progress_line(step)}")

    try:
        solution = solve(star, model_atoms, model.settings, report, options)
    except ConvergenceError as error:
        seconds = time.monotonic() - started
        _summarize(folder, str(error), error.history, seconds, warnings, model, stored, lacking)
        forget_starts(folder)
        if error.history:
            from pro2solve._presentation.plots.convergence_plot import plot_convergence

            plot_convergence(error.history, folder / CONVERGENCE_PLOT, model.name)
        raise type(error)(f"{model.name}: {error}", error.history) from None
    seconds = time.monotonic() - started
    write_model(solution, stored, folder)
    warnings += solution.warnings
    if model.fixed_structure:
        warnings[:0] = foreign_structure(folder, model.teff, model.fixed_structure.name)
    _summarize(folder, solution, solution.history, seconds, warnings, model, stored, lacking)
    forget_starts(folder)


def progress_line(step: Progress) -> str:
    """The stage, the iteration, the largest changes of populations and T, and the flux error."""
    return (
        f"{step.stage:<14} iteration {step.iteration:3d}   change {step.change:7.1e}   "
        f"in T {step.temperature_change:7.1e}   flux error {step.flux_error:7.1e}"
    )


def _ions_with_levels(atom: Atom) -> list[Ion]:
    return [Ion(atom.atomic_number, int(charge)) for charge in atom.ions.charge[:-1]]


def _check_atoms(model: ModelFile, atoms: Sequence[Atom]) -> None:
    """Refuse atoms that would silently give another model than the file describes."""
    if [atom.atomic_number for atom in atoms] != list(model.fractions):
        raise InputError(
            f"{model.path} needs one atom for each of {', '.join(map(symbol, model.fractions))}, "
            f"but those given are of {', '.join(atom.symbol for atom in atoms)}"
        )
    for atom in atoms:
        named = [ion for ion in model.ions if ion.atomic_number == atom.atomic_number]
        if named and named != _ions_with_levels(atom):
            raise InputError(
                f"{model.path} names {', '.join(map(str, named))}, but the {atom.symbol} atom "
                f"has levels for {', '.join(map(str, _ions_with_levels(atom)))}"
            )
        sampling = atom.provenance.get("sampling", {})
        asked = {"method": model.blanketing, "microturbulence": model.microturbulence}
        for key, value in asked.items():
            if sampling.get(key, value) != value:
                raise InputError(
                    f"the superlines of the {atom.symbol} atom were sampled with the {key} "
                    f"{sampling[key]}, but {model.path} asks for {value}"
                )


def _summarize(
    folder: Path,
    outcome: Solution | str,
    history: Sequence[Progress],
    seconds: float,
    warnings: Sequence[str],
    model: ModelFile,
    atoms: Sequence[StoredAtom],
    lacking: Sequence[str],
) -> None:
    ions = [str(ion) for stored in atoms for ion in _ions_with_levels(stored.atom)]
    write_summary(
        folder,
        outcome,
        history=history,
        seconds=seconds,
        warnings=warnings,
        parameters={**model.parameters(), "ions": ions},
        model_file={"name": model.path.name, "sha256": model.sha256},
        atoms=atoms,
        lacking=lacking,
    )
