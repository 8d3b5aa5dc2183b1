"""From model files and their atoms to atmospheres, spectra and plots."""


rule solve:
    """Solve, spectrum and plot, as far as they are due, for each model of a batch.

    The models' files are not its output, since Snakemake would remove all if one model failed.
    """
    message:
        "Batch {wildcards.batch}: {params.models}"
    input:
        order=RUN.jobs / "{batch}.json",
        atoms=ancient(RUN.atoms_of),
        bases=RUN.bases_of,
    output:
        touch(RUN.jobs / "{batch}.done"),
    log:
        text=RUN.jobs / "{batch}.log",
    wildcard_constraints:
        batch="[0-9a-f]{12}/[0-9a-f]{12}",
    params:
        python=python,
        order=order,
        models=RUN.title,
    threads: RUN.threads
    resources:
        mem_mb=RUN.megabytes,
        runtime=RUN.minutes(180),
    conda:
        "../envs/shell.yaml"
    shell:
        command(JOB)


rule result:
    """Lets one file of a model be a target. The model is then a batch of its own."""
    input:
        RUN.finished_model,
    output:
        update(RUN.out / "{model}" / "{file}"),
    log:
        text=RUN.jobs / "results" / "{model}.{file}.log",
    wildcard_constraints:
        model="[^/]+",
        file=RESULT_FILES,
    localrule: True
    threads: 1
    resources:
        mem_mb=10,
        runtime=1,
    conda:
        "../envs/shell.yaml"
    shell:
        "touch -c -- {output:q} 2> {log.text:q}"
