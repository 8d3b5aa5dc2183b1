"""From line lists to the levels of a model atom. All models share what these rules build."""


rule convert:
    message:
        "{wildcards.atom}: converting its line lists"
    input:
        ancient(nameable_line_lists),
    output:
        directory(ATOM_FOLDER / "converted" / "{atom}.{digest}"),
    log:
        text=ATOM_FOLDER / "converted" / "{atom}.{digest}.log",
    params:
        python=python,
        files=line_lists,
    threads: 1
    resources:
        mem_mb=memory(1000, 2, "converted"),
        runtime=minutes(30),
    conda:
        "../envs/shell.yaml"
    shell:
        command(
            "atomprep convert {params.files:q} --ion={wildcards.atom} --out={output:q}", quiet=True
        )


rule curate:
    message:
        "{wildcards.atom}: gathering levels, lines and continua"
    input:
        parents("curated"),
    output:
        directory(ATOM_FOLDER / "curated" / "{atom}.{digest}"),
    log:
        text=ATOM_FOLDER / "curated" / "{atom}.{digest}.log",
    params:
        python=python,
        options=curation_options,
    threads: 1
    resources:
        mem_mb=memory(1000, 4, "curated"),
        runtime=minutes(20),
    conda:
        "../envs/shell.yaml"
    shell:
        command("atomprep curate {wildcards.atom} {params.options:q} --out={output:q}")


rule superlevels:
    message:
        "{wildcards.atom}: grouping levels"
    input:
        parents("grouped"),
    output:
        directory(ATOM_FOLDER / "grouped" / "{atom}.{digest}"),
    log:
        text=ATOM_FOLDER / "grouped" / "{atom}.{digest}.log",
    params:
        python=python,
        options=options("grouped"),
    threads: 1
    resources:
        mem_mb=memory(1000, 4, "grouped"),
        runtime=minutes(30),
    conda:
        "../envs/shell.yaml"
    shell:
        command("atomprep superlevels {input:q} {params.options:q} --out={output:q}")
