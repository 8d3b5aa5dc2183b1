"""The configuration, and `RUN`, through which the rules know the models and their jobs.

Snakemake compares params between runs unless their function takes `input` or `output`. Those with
a path do, so that moving the files of a run repeats nothing.
"""

import sys
from pathlib import Path

from snakemake.utils import validate

from pro2solve._workflow.rules import JOB, RESULT_FILES, Run, command

validate(config, "../schemas/config.schema.yaml")

RUN = Run(config, workflow)


def python(wildcards, output):
    return sys.executable


def order(wildcards, output):
    return str(RUN.order_file(wildcards))


def finished_models(wildcards):
    return RUN.finished()


def finished_fits(wildcards):
    return RUN.fitted()


def fetch_arguments(wildcards):
    return [*map(str, RUN.model_files), *([f"--raw-data={RUN.raw_data}"] if RUN.raw_data else [])]
