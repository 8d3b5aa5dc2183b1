"""The index and the report of the folder of results."""


rule models:
    """All but the overview, which `pro2solve run` writes itself."""
    input:
        finished_models,


rule overview:
    message:
        "Writing the index and the report"
    input:
        finished_models,
    output:
        table=report(RUN.index, caption="../report/index.rst", category="Overview"),
        page=report(RUN.report, caption="../report/page.rst", category="Overview"),
    log:
        text=RUN.out / ".overview.log",
    params:
        python=python,
        folder=lambda wildcards, output: str(Path(output.table).parent.absolute()),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=RUN.minutes(30),
    conda:
        "../envs/shell.yaml"
    shell:
        command("pro2solve index {params.folder:q}")


onerror:
    # A failed model keeps the rule above from running.
    for reason in RUN.failures():
        logger.error(reason)
