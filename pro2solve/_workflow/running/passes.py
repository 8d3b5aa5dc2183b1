"""Taking the planned models to their results: once, and again for those that need more ions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from pro2solve._core.errors import Pro2solveError
from pro2solve._core.kernel_cache import is_solver_compiled
from pro2solve._core.output import say
from pro2solve._workflow.jobs.cache import VARIABLE, AtomCache
from pro2solve._workflow.jobs.direct import run_directly
from pro2solve._workflow.jobs.orders import ACTIVITIES
from pro2solve._workflow.jobs.schedule import Schedule, Site, forget_jobs
from pro2solve._workflow.planning.folders import open_requests
from pro2solve._workflow.planning.ion_revision import revise_ions
from pro2solve._workflow.planning.plan import ModelPlan
from pro2solve._workflow.running.closing import gathered, in_short
from pro2solve._workflow.running.conclusion import CARRY_ON, cut_short
from pro2solve._workflow.running.display import Display
from pro2solve._workflow.running.mending import mend
from pro2solve._workflow.running.outcome import MAKE_ROOM, is_finished

_MOST_ATOMS = 12

Plans = Mapping[str, ModelPlan]
Ending = tuple[int, str]
"""A status, negative for a signal, and the last words of what has run the jobs."""
Engine = Callable[[Schedule, Display], Ending]


def run_passes(
    plans: Plans, replan: Callable[[], Plans], site: Site, engine: Engine, verbose: bool = False
) -> tuple[Plans, Ending]:
    """Return the plans of the last pass, and its ending. The caller holds the folder's lock."""
    try:
        ending = _one_pass(plans, site, engine, verbose)
        while ending[0] >= 0 and _revise(plans, site):
            plans = replan()
            ending = _one_pass(plans, site, engine, verbose)
    except KeyboardInterrupt as stop:
        cause = f"the run was interrupted by {str(stop) or 'Ctrl-C'}; {CARRY_ON}"
        raise KeyboardInterrupt(cut_short(site.out, plans, cause)) from None
    return plans, ending


def directly(schedule: Schedule, display: Display) -> Ending:
    """The `Engine` that needs no Snakemake."""
    with display:
        return int(not run_directly(schedule, display.read)), ""


def due_lines(plans: Plans, site: Site, verbose: bool) -> Iterator[str]:
    """What a pass would do, of which nothing is done here. `verbose` has a line for each step."""
    yield from mend(site.out, plans, True)
    schedule, cache = Schedule(plans, site), AtomCache.of_user()
    atoms = {atom: parts for atom in schedule.lacking_atoms() if (parts := cache.lacking(atom))}
    work = {name: ", ".join(map(ACTIVITIES.__getitem__, due)) for name, due in schedule.due.items()}
    if verbose:
        parts_once = dict.fromkeys(part for parts in atoms.values() for part in parts)
        yield from (f"{part.label}: {ACTIVITIES[part.stage]}" for part in parts_once)
        yield from (f"{name}: {steps}" for name, steps in work.items())
        return
    if atoms:
        yield f"Atoms to build: {in_short([atom.label for atom in atoms], _MOST_ATOMS)}"
    yield from gathered({name: [steps] for name, steps in work.items()})


def _one_pass(plans: Plans, site: Site, engine: Engine, verbose: bool) -> Ending:
    for line in mend(site.out, plans, False):
        say(line)
    schedule = Schedule(plans, site)
    with needing_room(plans, site):
        for name, steps in schedule.due.items():
            open_requests(site.out / name, steps[0])
        if schedule.lacking_atoms():
            if fault := (shared := AtomCache.of_user()).fault():
                say(
                    f"Atoms cannot be kept in {shared.root} ({fault}), so they are built for these "
                    f"results alone; set {VARIABLE} to a folder that can be written."
                )
            schedule.take_cached_atoms()
        forget_jobs(site.out)
    atoms = schedule.lacking_atoms()
    if not atoms and not schedule.due:
        return 0, ""
    if any("solve" in steps for steps in schedule.due.values()) and not is_solver_compiled():
        say("This first run also compiles the solver, which takes a minute or two.")
    tolerances = {name: plans[name].file.settings.tolerance for name in schedule.due}
    finishing = {
        name: [model for model, steps in batch["models"].items() if steps[-1]["step"] != "solve"]
        for name, batch in schedule.batches.items()
    }
    return engine(schedule, Display(tolerances, len(atoms), finishing, verbose))


def _revise(plans: Plans, site: Site) -> bool:
    """Whether any finished model turns out to need further ions."""
    revised = False
    for name, plan in plans.items():
        if is_finished(site.out, plan) and (stages := revise_ions(site.out / name, plan.revisable)):
            ions = ", ".join(str(stage.ion) for stage in stages)
            say(f"{name}: The converged model also needs {ions}.")
            revised = True
    return revised


@contextmanager
def needing_room(plans: Plans, site: Site) -> Iterator[None]:
    """Around what is written before any job starts."""
    try:
        yield
    except OSError as error:
        cause = f"the run cannot begin: {error.strerror or error}; {MAKE_ROOM}"
        raise Pro2solveError(cut_short(site.out, plans, cause)) from None
