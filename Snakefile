"""From line lists and model files to atmospheres and spectra. See docs/reference/workflow.md."""

from snakemake.utils import min_version

min_version("9.10")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/fetch.smk"
include: "workflow/rules/atoms.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/fits.smk"
include: "workflow/rules/overview.smk"


rule all:
    default_target: True
    input:
        finished_models,
        finished_fits,
        RUN.index,
        RUN.report,
