"""Downloads. No other rule depends on this one, so it runs only as `snakemake fetch`."""


rule fetch:
    message:
        "Fetching the line lists that the models lack"
    log:
        text=RUN.atoms / "fetch.log",
    params:
        python=python,
        arguments=fetch_arguments,
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=RUN.minutes(600),
    conda:
        "../envs/shell.yaml"
    shell:
        command("pro2solve fetch {params.arguments:q}")
