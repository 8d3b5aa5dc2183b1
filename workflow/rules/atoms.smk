"""From line lists to a model atom. All models, in all folders of results, share what it builds."""


rule atom:
    """Convert, curate, superlevels, superlines and sample, as far as the cache lacks them.

    The atom's name covers all that goes into it, so the rule needs no input.
    """
    message:
        "Atom {wildcards.atom}"
    output:
        directory(RUN.atoms / "{stage}" / "{atom}"),
    log:
        text=RUN.atoms / "{stage}" / "{atom}.log",
    wildcard_constraints:
        stage="grouped|sampled",
        atom=r"[A-Za-z]+_[^/]+\.[0-9a-f]{12}",
    params:
        python=python,
        order=order,
    threads: RUN.threads
    resources:
        mem_mb=RUN.megabytes,
        runtime=RUN.minutes(240),
    conda:
        "../envs/shell.yaml"
    shell:
        command(JOB)
