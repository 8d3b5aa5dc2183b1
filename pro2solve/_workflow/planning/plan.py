"""What a run has to build. All faults of the input show here, before any work starts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._input.grid import read_models
from pro2solve._input.mixture.solar import MAIN_METALS
from pro2solve._input.model_file import ModelFile
from pro2solve._input.species import Ion, symbol
from pro2solve._workflow.planning.checksums import digest, file_checksum, program_state
from pro2solve._workflow.planning.folders import OUTPUTS, REQUESTS, is_fulfilled, name_fault
from pro2solve._workflow.planning.ion_choice import LAST_COMPLETE_ELEMENT, Element
from pro2solve._workflow.planning.ion_revision import revisions
from pro2solve._workflow.planning.order import in_order
from pro2solve._workflow.planning.products import Product, plan_atom
from pro2solve._workflow.planning.sources import IonSource, Sources

_MOST_DOUBTS = 3
_OPAQUE_METALS = MAIN_METALS | {28}  # Nickel is rarer, but blankets much as iron does.


@dataclass(frozen=True)
class ModelPlan:
    """One model, with every choice made that its file leaves open."""

    file: ModelFile
    atoms: tuple[Product, ...]
    traces: tuple[Product, ...]
    """The atoms whose lines the spectrum adds in LTE."""
    notes: tuple[str, ...]
    """The choices of ions, to be told to the user."""
    ions: tuple[Ion, ...] = ()
    """All that get levels, named or chosen."""
    basis: ModelPlan | None = None
    """The model of the same run that this one starts from, or takes its structure from."""
    lacking: tuple[str, ...] = ()
    """The ions and elements that were left out for lack of data."""
    revisable: tuple[Element, ...] = ()
    """The metals whose ions the program has chosen."""
    plotted: bool = True
    """Whether its spectrum is drawn."""

    def with_bases(self) -> Iterator[ModelPlan]:
        """This model, the one that it builds on, and so on."""
        plan: ModelPlan | None = self
        while plan:
            yield plan
            plan = plan.basis

    @property
    def steps(self) -> list[str]:
        """In order."""
        return [step for step in OUTPUTS if self.plotted or step != "plot"]

    def request(self, step: str) -> dict[str, Any]:
        """All that decides the result of the step `solve` or `spectrum`, and nothing else."""
        if step == "solve":
            return self._atmosphere
        return {
            "model": digest(self._atmosphere),
            "options": self.file.spectrum.arguments(),
            "atoms": [atom.name for atom in self.traces],
        }

    @cached_property
    def _atmosphere(self) -> dict[str, Any]:
        return {
            "parameters": self.file.parameters(),
            "atoms": [atom.name for atom in self.atoms],
            "program": program_state("pro2solve"),
            "structure": self._fixed_structure(),
            # The summary holds them, so a file that is reworded to remove one gets a new summary.
            **({"doubts": self.file.warnings} if self.file.warnings else {}),
        }

    def _fixed_structure(self) -> str | None:
        path = self.file.fixed_structure
        if not path:
            return None
        if self.basis:
            return digest(self.basis.request("solve"))
        return file_checksum(path / names.STRUCTURE if path.is_dir() else path)

    def request_path(self, step: str) -> Path:
        """The file of that request, relative to the folder of results."""
        return Path(self.file.name, REQUESTS, f"{step}.{digest(self.request(step))}")

    def targets(self) -> list[Path]:
        """The files that mark the model as finished, relative to the folder of results."""
        files = (names.SUMMARY, *(name for step in self.steps for name in OUTPUTS[step]))
        return [
            *map(self.request_path, ("solve", "spectrum")),
            *(Path(self.file.name, name) for name in files),
        ]

    def due_steps(self, out: Path, anew: bool = False) -> list[str]:
        """The first step that is not up to date in the folder of results `out`, and those after."""
        for index, step in enumerate(self.steps):
            request = None if step == "plot" else self.request(step)
            if anew or not is_fulfilled(out / self.file.name, step, request):
                return self.steps[index:]
        return []


def plan_models(
    paths: Sequence[Path], raw_data: Path | None, out: Path | None = None
) -> dict[str, ModelPlan]:
    """The models of all files by name, for results in `out`. One `InputError` lists all faults."""
    if raw_data is not None and not raw_data.is_dir():
        raise InputError(f"the folder of raw data, {raw_data}, does not exist")
    files, faults = _read_all(paths)
    sources = Sources(files, raw_data, faults)
    known: dict[Product, Product] = {}
    plans: dict[str, ModelPlan] = {}
    for file, basis in in_order(files, out, faults):
        if sources.known(file):
            revised = revisions(out / file.name, file).added if out else ()
            plan = _plan_model(file, sources, known, faults, revised)
            plans[file.name] = replace(plan, basis=plans.get(basis or ""))
    if faults:
        # A star that was not meant may well be the cause.
        doubts = {text: file for file in files for text in file.warnings}
        faults[:0] = [f"{file.path}: {text}" for text, file in doubts.items()][:_MOST_DOUBTS]
        raise InputError("\n".join(dict.fromkeys(faults)))
    return plans


def wanted_sources(
    paths: Sequence[Path], raw_data: Path | None, out: Path | None = None
) -> list[IonSource]:
    """The stages that the models name or would choose, whether there are data on them or not.

    Of the metals that only `metallicity` brings in, the rare ones count only where they have data.
    """
    files, faults = _read_all(paths)
    sources = Sources(files, raw_data if raw_data and raw_data.is_dir() else None, faults)
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
    stages: list[IonSource] = []
    for file in files:
        stages += [sources.of(file, ion.atomic_number)[ion.charge] for ion in file.ions]
        elements = {*file.fractions, *file.spectrum.lte_elements}
        revised = revisions(out / file.name, file).added if out else ()
        for z in elements - {ion.atomic_number for ion in file.ions}:
            wanted = Element(file, sources.of(file, z)).wanted_stages(revised)
            is_rare = z in file.optional - _OPAQUE_METALS
            stages += [stage for stage in wanted if stage.available or not is_rare]
    return stages


def _read_all(paths: Sequence[Path]) -> tuple[list[ModelFile], list[str]]:
    """The models of the sound files, and the faults of the others and of the names."""
    if not paths:
        raise InputError("no model file was given")
    files, faults = [], []
    for path in {(path.resolve(), path.stem): path for path in paths}.values():
        try:
            files += read_models(path)
        except InputError as error:
            faults.append(str(error))
    return files, faults + _name_faults(files)


def products_of(plans: Iterable[ModelPlan]) -> dict[tuple[str, str], Product]:
    """All that `atomprep` builds for these models, by stage and name."""
    atoms = {atom for plan in plans for atom in (*plan.atoms, *plan.traces)}
    return {(part.stage, part.name): part for atom in atoms for part in atom.lineage()}


def _name_faults(files: Sequence[ModelFile]) -> list[str]:
    faults = []
    taken: dict[str, ModelFile] = {}
    for file in files:
        # Some file systems do not tell case apart.
        first = taken.setdefault(file.name.casefold(), file)
        if reason := name_fault(file.name):
            faults.append(f"{file.path}: a model cannot be named {file.name!r}, as {reason}")
        elif first is not file:
            faults.append(
                f"{first.path} and {file.path} would share a result folder, '{file.name}'; "
                "rename one"
            )
    return faults


def _plan_model(
    file: ModelFile,
    sources: Sources,
    known: dict[Product, Product],
    faults: list[str],
    revised: Sequence[Ion],
) -> ModelPlan:
    """Plan one model, with the ions of its revisions, adding what stands in its way to `faults`.

    Equal atoms are taken from those `known`, so that their files are read only once.
    """
    place = str(file.path) if file.name == file.path.stem else f"{file.path}, {file.name}"
    atoms, shortfalls = {}, []
    chosen: list[Ion] = []
    lacking: list[str] = []
    revisable: list[Element] = []
    for z in (*file.fractions, *file.spectrum.lte_elements):
        ions = tuple(ion for ion in file.ions if ion.atomic_number == z)
        if not ions:
            element = Element(file, sources.of(file, z))
            try:
                choice = element.choose_ions(revised)
            except InputError as error:
                faults += [] if z in file.optional else [f"{place}: {error}"]
                lacking += [symbol(z)] if z in file.fractions else []
                continue
            ions = choice.ions
            chosen += ions
            if z in file.fractions:
                lacking += map(str, choice.lacking)
                revisable += [element] if z > LAST_COMPLETE_ELEMENT else []
            shortfalls += [f"{symbol(z)}: {choice.shortfall}"] if choice.shortfall else []
        stages = [sources.of(file, z)[ion.charge] for ion in ions]
        faults += [f"{file.path}: {fault}" for stage in stages for fault in stage.faults]
        atom = plan_atom(stages, file.microturbulence, file.blanketing)
        atoms[z] = known.setdefault(atom, atom)
    added = [atoms.pop(z) for z in file.spectrum.lte_elements if z in atoms]
    # Individual lines need no superlines.
    traces = tuple(
        part for atom in added for part in dict.fromkeys(atom.lineage()) if part.stage == "grouped"
    )
    _, notes = file.with_elements(atoms)
    if chosen:
        first = ", ".join(str(ion) for ion in chosen if ion not in revised)
        notes.append(f"Ions chosen from an estimate of the ionisation and the lines: {first}.")
    if later := ", ".join(str(ion) for ion in chosen if ion in revised):
        notes.append(f"Ions added because the converged model needed them: {later}.")
    return ModelPlan(
        file,
        tuple(atoms.values()),
        traces,
        (*notes, *shortfalls),
        ions=tuple(sorted(i for i in (*file.ions, *chosen) if i.atomic_number in file.fractions)),
        lacking=tuple(lacking),
        revisable=tuple(revisable),
    )
