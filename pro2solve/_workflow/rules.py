"""All that the rules of the workflow know of a run: the class `Run`, and `command`.

Snakemake reads the rules again for each job on a cluster. So the models are planned only when a
target asks for them, and a job's rule looks at nothing but its order.
"""

from __future__ import annotations

import json
import re
import time
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from snakemake.exceptions import WorkflowError

from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._workflow.jobs import orders
from pro2solve._workflow.planning import folders

if TYPE_CHECKING:
    from pro2solve._workflow.fits.fit_plan import FitPlan
    from pro2solve._workflow.planning.plan import ModelPlan

JOB = "pro2solve._workflow.jobs {params.order:q} {threads} $$"
"""The arguments of `command` that carry out an order; the last is the process of its shell."""
RESULT_FILES = "|".join(
    re.escape(name) for group in (*folders.OUTPUTS.values(), [names.SUMMARY]) for name in group
)
"""A pattern for the files of a model that can be asked for by name."""

_VARIABLE = re.compile("[{}<]")  # What Snakemake may take for a variable in a path.
_DEFAULT_RAW_DATA = Path("raw_data")


def command(arguments: str, quiet: bool = False) -> str:
    """The shell line for `arguments`, which begin with a module such as `pro2solve`.

    The rule needs `params.python` and `log.text`. Its threads go to numba and Arrow, and one to
    BLAS. All output goes to the log; progress, unless `quiet`, to the terminal too. The log of a
    failure ends with its status, the only trace of a signal.
    """
    progress = ">> {log.text:q}" if quiet else "| tee -a -- {log.text:q}"
    return (
        "(NUMBA_NUM_THREADS={threads} OMP_NUM_THREADS={threads} OPENBLAS_NUM_THREADS=1 "
        f"MKL_NUM_THREADS=1 {{params.python:q}} -P -m {arguments} "
        '|| (status=$?; echo "The job ended with the status $status." >&2; exit $status)) '
        f"2>> {{log.text:q}} {progress}"
    )


def _cores(workflow: Any) -> int:
    """An older Snakemake has no number in a dry run without `--cores`."""
    try:
        return int(workflow.cores)
    except WorkflowError:
        return 1


class Run:
    """The models of a `config`, for Snakemake's `workflow`; by default the example."""

    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        if _VARIABLE.search(config["out"]):
            raise WorkflowError(
                "'out' cannot hold { } or <; give that folder as --directory, with out=."
            )
        self._config, self._workflow, self._began = config, workflow, time.time()
        self._schedules: dict[frozenset[str] | None, Path] = {}
        self.out = Path(config["out"])
        self.atoms, self.jobs = self.out / folders.ATOMS_FOLDER, self.out / orders.JOBS_FOLDER
        self.index, self.report = self.out / folders.INDEX, self.out / folders.REPORT
        self.fit_orders = self.out / folders.FIT_ORDERS
        files = config.get("models") or [_example()]
        self.model_files = [Path(file) for file in ([files] if isinstance(files, str) else files)]
        default = _DEFAULT_RAW_DATA if _DEFAULT_RAW_DATA.is_dir() else None
        self.raw_data = Path(config["raw_data"]) if config.get("raw_data") else default
        if config.get("schedule"):
            self._schedules[None] = self.out / config["schedule"]

    @cached_property
    def plans(self) -> dict[str, ModelPlan]:
        """By name."""
        from pro2solve._workflow.planning.plan import plan_models

        try:
            return plan_models(self.model_files, self.raw_data, self.out)
        except InputError as error:
            raise WorkflowError(str(error)) from None

    def finished(self, models: Iterable[str] | None = None) -> list[Path]:
        """As the input of a rule, these stand for the named `models` or for all, with their atoms.

        They are renewed whenever one of the models is.
        """
        chosen = None if models is None else frozenset(models)
        if chosen not in self._schedules:
            self._schedules[chosen] = self._schedule(chosen)
        path = self._schedules[chosen]
        listed = json.loads(path.read_bytes())
        batches = [orders.batch_path(self.out, batch, "done") for batch in listed["batches"]]
        # The orders of batches that were done long ago may have been cleared away.
        batches = [done for done in batches if done.with_suffix(".json").exists()]
        return [path, *(self.out / atom for atom in listed["atoms"]), *batches]

    def _schedule(self, chosen: frozenset[str] | None) -> Path:
        from pro2solve._workflow.jobs.schedule import Schedule, Site

        workflow, plans = self._workflow, self.plans
        if chosen is not None:
            needed = {plan.file.name for name in chosen for plan in plans[name].with_bases()}
            plans = {name: plan for name, plan in plans.items() if name in needed}
        settings = workflow.dag_settings
        site = Site(
            self.out.absolute(),
            self.raw_data and self.raw_data.absolute(),
            None if workflow.non_local_exec else _cores(workflow),
            self._config["neighbours"],
            anew=settings.forceall or any(str(r).endswith("solve") for r in settings.forcerun),
            tolerant=bool(self._fits),  # A model that fails is a hole in the grid of a fit.
        )
        return self.out / Schedule(plans, site).write().relative_to(site.out)

    def finished_model(self, wildcards: Any) -> list[Path]:
        """`finished` for the model in the folder `wildcards.model`."""
        if wildcards.model not in self._models_by_wildcard:
            raise WorkflowError(f"the model files describe no model '{wildcards.model}'")
        name = self._models_by_wildcard[wildcards.model]
        folders.link_folder(self.out, name)
        return self.finished([name])

    @cached_property
    def _models_by_wildcard(self) -> dict[str, str]:
        return {folders.wildcard(name): name for name in self.plans}

    def order_file(self, wildcards: Any) -> Path:
        """Of the batch or the atom that the `wildcards` name."""
        if "batch" in wildcards.keys():  # noqa: SIM118, as Snakemake's wildcards are a list
            return orders.batch_path(self.out, wildcards.batch, "json")
        return orders.atom_order_path(self.out, wildcards.stage, wildcards.atom)

    def _order(self, wildcards: Any) -> Any:
        path = self.order_file(wildcards)
        if not path.exists():  # An atom is itself the target.
            self.finished()
        return orders.read_order(path)

    def atoms_of(self, wildcards: Any) -> list[Path]:
        """Those of a batch."""
        return [self.out / atom for atom in self._order(wildcards)["atoms"]]

    def bases_of(self, wildcards: Any) -> list[Path]:
        """The batches that have to come before one."""
        return [orders.batch_path(self.out, b, "done") for b in self._order(wildcards)["after"]]

    def title(self, wildcards: Any) -> str:
        """The models of a batch, in a few words."""
        first, *others = self._order(wildcards)["models"]
        return f"{first} and {len(others)} more" if others else str(first)

    def threads(self, wildcards: Any) -> int:
        """Of a job."""
        return int(self._order(wildcards)["threads"])

    def megabytes(self, wildcards: Any, attempt: int) -> int:
        """The memory of a job, twice as much at each retry."""
        return int(self._order(wildcards)["megabytes"]) << (attempt - 1)

    @staticmethod
    def minutes(first_attempt: int) -> Callable[[Any, int], int]:
        """The time of a job, twice as much at each retry."""
        return lambda wildcards, attempt: first_attempt << (attempt - 1)

    def fitted(self) -> list[Path]:
        """As the input of a rule, these stand for the fits of all files."""
        if "fits" in self._config:
            return [self.fit_orders / f"{name}.done" for name in self._config["fits"]]
        return self._ordered_fits

    @cached_property
    def _ordered_fits(self) -> list[Path]:
        return [fit.order(self.out, self.raw_data) for fit in self._fits]

    @cached_property
    def _fits(self) -> list[FitPlan]:
        from pro2solve._workflow.fits.fit_plan import plan_fits

        try:
            return plan_fits(self.plans)
        except InputError as error:
            raise WorkflowError(str(error)) from None

    def grid_of(self, wildcards: Any) -> list[Path]:
        """What a fit waits for. `pro2solve run` has finished the models before."""
        return [] if "fits" in self._config else self.finished()

    def star_of(self, wildcards: Any) -> str:
        """The name of the star of a fit."""
        return str(json.loads((self.fit_orders / f"{wildcards.order}.json").read_bytes())["star"])

    def index_fits(self) -> None:
        """Write the table of the fits, if the target had any, unless `pro2solve run` will."""
        if vars(self).get("_ordered_fits"):
            from pro2solve._workflow.fits.fit_plan import write_fit_index

            write_fit_index(self._fits, self.out)

    def failures(self) -> list[str]:
        """Write the overview after a failure, and give the reasons, unless `pro2solve run` will."""
        self.index_fits()
        if self._config.get("schedule") or not self._schedules:
            return []
        from pro2solve._workflow.running.conclusion import conclude

        reasons = conclude(self.out, self.plans, self._began)
        return [f"{name}: {reason}" for name, reason in reasons.items()]


def _example() -> Path:
    from pro2solve._workflow.running.launcher import snakefile

    return snakefile().parent / "workflow" / "examples" / "hot_subdwarf.yaml"
