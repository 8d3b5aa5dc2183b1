"""The configuration, the plan of the run, and the functions that rules look things up with.

Snakemake compares params between runs unless their function takes `input` or `output`. Those with
a path do, so that moving the files of a run repeats nothing.
"""

import json
import re
import sys
import time
from functools import cache
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import validate

from pro2solve import InputError
from pro2solve._files import names
from pro2solve._workflow.planning.folders import INDEX, REPORT, REQUESTS, link_folder, wildcard
from pro2solve._workflow.running.launcher import snakefile
from pro2solve._workflow.planning.plan import plan_models, products_of
from pro2solve._workflow.planning.products import ATOMS_FOLDER
from pro2solve._workflow.running.runner import default_raw_data
from pro2solve._workflow.running.conclusion import conclude

validate(config, "../schemas/config.schema.yaml")

VARIABLE = re.compile("[{}<]")  # What Snakemake may take for a variable in a path.
GZIP_RATIO = 4  # Kurucz's `.lin` files shrink by 3, and his `.lines` files by 4 to 5.
STREAMED_FROM_MB = 1000  # Longer line lists are read in pieces, and need no more memory.


def model_files():
    example = snakefile().parent / "workflow" / "examples" / "hot_subdwarf.yaml"
    files = config.get("models", [example])
    return [Path(file) for file in ([files] if isinstance(files, str) else files)]


@cache
def models():
    """The plan of each model, by its wildcard. It is made on demand, since `fetch` comes before."""
    try:
        plans = plan_models(model_files(), RAW_DATA, OUT)
    except InputError as error:
        raise WorkflowError(str(error)) from None
    for name in plans:
        link_folder(OUT, name)
    return {wildcard(name): plan for name, plan in plans.items()}


@cache
def products():
    return products_of(models().values())


if VARIABLE.search(config["out"]):
    raise WorkflowError("'out' cannot hold { } or <; give that folder as --directory, with out=.")

BEGAN = time.time()
OUT = Path(config["out"])
ATOM_FOLDER = OUT / ATOMS_FOLDER
RAW_DATA = Path(config["raw_data"]) if config.get("raw_data") else default_raw_data()


wildcard_constraints:
    model="[^/]+",
    atom=r"[A-Za-z]+_[^/]+",
    step="solve|spectrum",
    digest="[0-9a-f]{12}",


def command(arguments, quiet=False, sealed=True):
    """The shell line for `arguments`, which begin with `atomprep` or `pro2solve`.

    The job's threads go to numba and Arrow. BLAS gets one, since its idle threads would spin on the
    cores that the kernels need. All output goes to the log; progress, unless `quiet`, to the
    terminal too. The log of a failure ends with its status, the only trace of a signal.
    """
    run = "{params.python:q} -P -m"
    seal = f" && {run} pro2solve._workflow.steps.seals {{output:q}}" if sealed else ""
    progress = ">> {log.text:q}" if quiet else "| tee -a -- {log.text:q}"
    return (
        "(NUMBA_NUM_THREADS={threads} OMP_NUM_THREADS={threads} OPENBLAS_NUM_THREADS=1 "
        f"MKL_NUM_THREADS=1 {run} {arguments}{seal} "
        '|| (status=$?; echo "The job ended with the status $status." >&2; exit $status)) '
        f"2>> {{log.text:q}} {progress}"
    )


def python(wildcards, output):
    return sys.executable


def fetch_arguments(wildcards):
    return [*map(str, model_files()), *([f"--raw-data={RAW_DATA}"] if RAW_DATA else [])]


def product(stage, wildcards):
    return products()[stage, f"{wildcards.atom}.{wildcards.digest}"]


def parents(stage):
    """The input of a step of atomprep. Its name says what it holds, so its age does not count."""
    return ancient(lambda wildcards: [OUT / part.path for part in product(stage, wildcards).parents])


def options(stage):
    return lambda wildcards, output: list(product(stage, wildcards).options)


def curation_options(wildcards, input):
    places = {"tables": next(iter(input), None), "raw-data": RAW_DATA}
    places["recipe"] = product("curated", wildcards).recipe
    return [f"--{option}={path}" for option, path in places.items() if path]


def line_lists(wildcards, output=None):
    return [str(path) for path in product("converted", wildcards).files]


def nameable_line_lists(wildcards):
    return [path for path in line_lists(wildcards) if not VARIABLE.search(path)]


def memory(least, per_megabyte, stage):
    """In MB, by the size of the line lists behind a product, and twice as much at each retry."""

    def megabytes(wildcards, attempt):
        size = list_megabytes([product(stage, wildcards)])
        return int((least + per_megabyte * size) * 2 ** (attempt - 1))

    return megabytes


def list_megabytes(products):
    files = {path for whole in products for part in whole.lineage() for path in part.files}
    size = sum(map(unpacked_size, files))
    return min(size / 1e6, STREAMED_FROM_MB)


@cache
def unpacked_size(path):
    """A list may be compressed under any name."""
    with path.open("rb") as file:
        return path.stat().st_size * (GZIP_RATIO if file.read(2) == b"\x1f\x8b" else 1)


def model_memory(wildcards, attempt):
    atoms = models()[wildcards.model].atoms
    metals = sum(atom.stage == "sampled" for atom in atoms)
    return int((1500 + 500 * metals + 2 * list_megabytes(atoms)) * 2 ** (attempt - 1))


def minutes(first_attempt):
    return lambda wildcards, attempt: first_attempt * 2 ** (attempt - 1)


def atoms_of_model(wildcards):
    return [OUT / atom.path for atom in models()[wildcards.model].atoms]


def traces_of_model(wildcards):
    return [OUT / atom.path for atom in models()[wildcards.model].traces]


def basis_of_model(wildcards):
    """It only has to come first: where it decides the result, it is part of the request."""
    basis = models()[wildcards.model].basis
    return [OUT / wildcard(basis.file.name) / names.MODEL] if basis else []


def request_of(step):
    return lambda wildcards: OUT / models()[wildcards.model].request_path(step)


def request_text(wildcards):
    return json.dumps(models()[wildcards.model].request(wildcards.step))


def model_name(wildcards):
    return models()[wildcards.model].file.name


def model_folder(wildcards, output):
    return str(Path(output[0]).parents[1].absolute() / model_name(wildcards))


def solve_arguments(wildcards, output):
    plan = models()[wildcards.model]
    arguments = [str(plan.file.path.absolute()), f"--name={plan.file.name}"]
    if config["neighbours"]:
        arguments.append(f"--neighbours={Path(output[0]).parents[1]}")
    arguments += [f"--lacking={name}" for name in plan.lacking]
    return arguments + [f"--note={note}" for note in plan.notes]


def spectrum_arguments(wildcards):
    return models()[wildcards.model].file.spectrum.arguments()


def finished_models(wildcards):
    """With their atoms, without which a stored model cannot be read."""
    atoms = {atom.path for plan in models().values() for atom in plan.atoms}
    targets = [target for plan in models().values() for target in plan.targets()]
    return [OUT / path for path in (*targets, *sorted(atoms))]


def all_cores(wildcards):
    """On a cluster one, unless the profile sets the threads."""
    return 1 if workflow.remote_exec or workflow.non_local_exec else workflow.cores


def cores_per_model(wildcards):
    """Models side by side use the cores better than threads within one."""
    return max(1, all_cores(wildcards) // len(models()))


def explain_failures():
    if not {"models", "fetch"}.intersection(workflow.dag_settings.targets):
        plans = {plan.file.name: plan for plan in models().values()}
        for name, reason in conclude(OUT, plans, BEGAN).items():
            logger.error(f"{name}: {reason}")
