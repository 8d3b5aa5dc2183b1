"""From the plans of a run to its jobs: one for each atom, and batches of the models still due."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.formats import FORMAT_VERSION
from pro2solve._workflow.jobs import orders
from pro2solve._workflow.jobs.cache import AtomCache
from pro2solve._workflow.jobs.orders import JOBS_FOLDER, AtomOrder, Batch, Stage, Step
from pro2solve._workflow.planning.checksums import digest
from pro2solve._workflow.planning.plan import ModelPlan
from pro2solve._workflow.planning.products import Product

BATCH_SIZE = 24
"""Models of H and He. Starting a job then takes a twentieth of its time."""
_WEIGHT_OF_A_METAL = 2  # In such models, roughly, as is the next.
_WEIGHT_OF_A_MEGABYTE = 0.2  # Of line lists.
_THREADED_FROM_MB = 20  # Atoms of shorter lists use the cores better side by side.
_THREADS_ON_A_CLUSTER = 2
_GZIP_RATIOS = (3, 20)  # Kurucz's `.lin` files shrink by 3, and his `.lines` files by 4 to 5.
_STREAMED_FROM_MB = 1000  # Longer line lists are read in pieces, and need no more memory.

_Model = tuple[str, Sequence[str]]


@dataclass(frozen=True)
class Site:
    """Where and how the jobs of a run are done. Paths are absolute."""

    out: Path
    raw_data: Path | None
    cores: int | None
    """None on a cluster, where each job asks for its own."""
    neighbours: bool = True
    anew: bool = False
    """Whether models that are up to date are computed again."""
    tolerant: bool = False
    """Whether a batch succeeds even if some of its models fail."""

    @cached_property
    def cache(self) -> AtomCache:
        """Where atoms are built and kept."""
        return cache_for(self.out)

    def atom_order(self, atom: Product) -> AtomOrder:
        """For `run_atom`."""
        size = _list_megabytes([atom])
        threads = self.cores or _THREADS_ON_A_CLUSTER if size >= _THREADED_FROM_MB else 1
        ions = len({part for part in atom.lineage() if part.stage == "curated"})
        return {
            "out": str(self.out),
            "threads": threads,
            "megabytes": int(1000 + 1000 * min(threads, ions) + 4 * size),
            "atom": self._stage(atom),
            "cache": str(self.cache.root),
        }

    def _stage(self, product: Product) -> Stage:
        places = {"raw-data": self.raw_data, "recipe": product.recipe and product.recipe.absolute()}
        commands = {
            "converted": ["convert", *(str(f.absolute()) for f in product.files)],
            "curated": ["curate", product.label, *(f"--{k}={v}" for k, v in places.items() if v)],
            "grouped": ["superlevels"],
            "superlines": ["superlines"],
            "sampled": ["sample"],
        }
        commands["converted"].append(f"--ion={product.label}")
        return {
            "stage": product.stage,
            "name": product.name,
            "command": ["atomprep", *commands[product.stage], *product.options],
            "parents": [self._stage(parent) for parent in product.parents],
            "parent_option": "--tables=" if product.stage == "curated" else "",
        }

    def step_order(self, plan: ModelPlan, step: str) -> Step:
        """The command, as it would be typed."""
        file, folder = plan.file, str(self.out / plan.file.name)
        if step == "plot":
            return {"step": step, "command": ["pro2solve", step, folder], "request": None}
        if step == "solve":
            words = [str(file.path.absolute()), f"--name={file.name}", f"--out={folder}"]
            words += [f"--neighbours={self.out}"] if self.neighbours else []
            words += [f"--lacking={name}" for name in plan.lacking]
            words += [f"--note={note}" for note in plan.notes]
        else:
            words = [folder, *file.spectrum.arguments()]
        atoms = (str(self.out / a.path) for a in (plan.atoms if step == "solve" else plan.traces))
        command = ["pro2solve", step, *words, "--atoms", *atoms]
        return {"step": step, "command": command, "request": plan.request(step)}


class Schedule:
    """The jobs that finish the `plans`, of which a model's basis comes before the model."""

    def __init__(self, plans: Mapping[str, ModelPlan], site: Site) -> None:
        self.plans, self.site = plans, site
        self.atoms = list(dict.fromkeys(a for p in plans.values() for a in (*p.atoms, *p.traces)))
        self.due = {
            name: steps
            for name, plan in plans.items()
            if (steps := plan.due_steps(site.out, site.anew))
        }

    @cached_property
    def name(self) -> str:
        """It changes with whatever decides a result."""
        return digest(sorted(str(plan.request_path("spectrum")) for plan in self.plans.values()))

    def lacking_atoms(self) -> list[Product]:
        """Those that the folder of results does not have."""
        return [atom for atom in self.atoms if not (self.site.out / atom.path).exists()]

    def take_cached_atoms(self) -> None:
        """Put those of them that the cache has into the folder of results, which needs no job."""
        cache = self.site.cache
        with cache.in_use():
            for atom in self.lacking_atoms():
                if cache.has(atom.stage, atom.name):
                    cache.hand_over(atom.stage, atom.name, self.site.out)

    @cached_property
    def batches(self) -> dict[str, Batch]:
        """By name. Models share one only if the same atom or basis would hold up all of them.

        A model that others build on is therefore solved in a job of its own.
        """
        solved = [self.plans[name] for name, steps in self.due.items() if "solve" in steps]
        bases = {plan.basis.file.name for plan in solved if plan.basis}
        solved_by: dict[str, str] = {}
        groups: dict[tuple[tuple[Product, ...], str | None], dict[str, Sequence[str]]] = {}
        parts: list[tuple[Mapping[str, Sequence[str]], str | None]] = []
        for name, steps in self.due.items():
            plan = self.plans[name]
            after = solved_by.get(plan.basis.file.name) if plan.basis else None
            if name in bases and "solve" in steps:
                parts.append((alone := {name: steps[:1]}, after))
                steps, after = steps[1:], self._name_of(alone)
                solved_by[name] = after
            groups.setdefault(((*plan.atoms, *plan.traces), after), {})[name] = steps
        # Batches in the number of the cores, or a multiple, end at about the same time.
        multiple = max((self.site.cores or 1) // max(len(groups), 1), 1)
        for (atoms, after), group in groups.items():
            size = max(BATCH_SIZE // _weight(atoms), 1)
            count = min(multiple * math.ceil(len(group) / size / multiple), len(group))
            parts += [(dict(hand), after) for hand in _dealt(list(group.items()), count)]
        side_by_side = max(len(parts) - len(solved_by), 1)
        threads = max((self.site.cores or 1) // side_by_side, 1)
        return {self._name_of(part): self._batch(part, after, threads) for part, after in parts}

    def _name_of(self, models: Mapping[str, Sequence[str]]) -> str:
        return f"{self.name}/{digest(models)}"

    def _batch(self, models: Mapping[str, Sequence[str]], after: str | None, threads: int) -> Batch:
        site, first = self.site, self.plans[next(iter(models))]
        metals = sum(atom.stage == "sampled" for atom in first.atoms)
        return {
            "out": str(site.out),
            "threads": threads,
            "megabytes": int(1500 + 500 * metals + 2 * _list_megabytes(first.atoms)),
            "models": {
                name: [site.step_order(self.plans[name], step) for step in steps]
                for name, steps in models.items()
            },
            "atoms": [str(atom.path) for atom in (*first.atoms, *first.traces)],
            "after": [after] if after else [],
            "anew": site.anew,
            "tolerant": site.tolerant,
        }

    def write(self) -> Path:
        """Write the orders and a list of them, and return the path of that.

        If nothing is due, the list stays as it is. Snakemake would take any change of it for a
        reason to repeat the rules that follow.
        """
        out = self.site.out
        for atom in self.atoms:
            order = orders.atom_order_path(out, atom.stage, atom.name)
            orders.write_order(self.site.atom_order(atom), order)
        for name, batch in self.batches.items():
            orders.batch_path(out, name, "done").unlink(missing_ok=True)
            orders.write_order(batch, orders.batch_path(out, name, "json"))
        path = out / JOBS_FOLDER / self.name / "schedule.json"
        with suppress(OSError, ValueError, KeyError, TypeError):
            if not self.batches:
                for name in json.loads(path.read_bytes())["batches"]:
                    if not orders.batch_path(out, name, "done").exists():  # Others did its work.
                        orders.batch_path(out, name, "json").unlink(missing_ok=True)
                return path
        content = {
            "format_version": FORMAT_VERSION,
            "atoms": [str(atom.path) for atom in self.atoms],
            "batches": list(self.batches),
        }
        with replacing(path) as partial:
            partial.write_text(json.dumps(content), encoding="ascii")
        return path


def cache_for(out: Path) -> AtomCache:
    """The user's or, if that cannot be written, one for this folder of results alone."""
    shared = AtomCache.of_user()
    return AtomCache(out / JOBS_FOLDER / "cache") if shared.fault() else shared


def forget_jobs(out: Path) -> None:
    """Remove the orders and logs of earlier jobs. No run may be at work in `out`."""
    for path in (out / JOBS_FOLDER).glob("*/*"):
        if path.parent.name != "cache" and path.name != "schedule.json":
            path.unlink()


def _dealt(models: Sequence[_Model], count: int) -> list[list[_Model]]:
    """Each round begins with the next batch, or one could get all slow models of a short axis."""
    hands: list[list[_Model]] = [[] for _ in range(count)]
    for index, model in enumerate(models):
        hands[(index + index // count) % count].append(model)
    return hands


def _weight(atoms: Sequence[Product]) -> int:
    metals = sum(atom.stage == "sampled" for atom in atoms)
    return int(1 + _WEIGHT_OF_A_METAL * metals + _WEIGHT_OF_A_MEGABYTE * _list_megabytes(atoms))


def _list_megabytes(products: Iterable[Product]) -> float:
    files = {path for whole in products for part in whole.lineage() for path in part.files}
    return min(sum(map(_unpacked_size, files)) / 1e6, _STREAMED_FROM_MB)


def _unpacked_size(path: Path) -> int:
    """A list may be compressed under any name.

    gzip ends with the size of the content (RFC 1952), but only of its last member and modulo 4 GiB,
    and a cut file ends with anything. Hence the bounds.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(2) != b"\x1f\x8b":
            return size
        file.seek(max(size - 4, 0))
        least, most = (ratio * size for ratio in _GZIP_RATIOS)
        return min(max(int.from_bytes(file.read(), "little"), least), most)
