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
        table=report(OUT / INDEX, caption="../report/index.rst", category="Overview"),
        page=report(OUT / REPORT, caption="../report/page.rst", category="Overview"),
    log:
        text=OUT / ".overview.log",
    params:
        python=python,
        folder=lambda wildcards, output: str(Path(output.table).parent.absolute()),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=minutes(30),
    conda:
        "../envs/shell.yaml"
    shell:
        command("pro2solve index {params.folder:q}", sealed=False)


onerror:
    # A failed model keeps the rule above from running.
    explain_failures()
