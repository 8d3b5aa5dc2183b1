"""From observed spectra and the models of a grid to the parameters of stars."""


rule fit_star:
    """One star. Its files are not the output, since its name may be any text."""
    message:
        "Fitting {params.star}"
    input:
        order=RUN.fit_orders / "{order}.json",
        models=RUN.grid_of,
    output:
        touch(RUN.fit_orders / "{order}.done"),
    log:
        text=RUN.fit_orders / "{order}.log",
    wildcard_constraints:
        order="[0-9a-f]{12}",
    params:
        python=python,
        order=lambda wildcards, input: input.order,
        star=RUN.star_of,
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: 3000 * attempt,
        runtime=RUN.minutes(120),
    conda:
        "../envs/shell.yaml"
    shell:
        command("pro2solve._workflow.fits {params.order:q}", quiet=True)


rule all_fits:
    """The fits of all files that have a `fit` section."""
    input:
        finished_fits,


onsuccess:
    RUN.index_fits()
