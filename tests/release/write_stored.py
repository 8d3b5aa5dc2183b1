"""Write `stored/` with the code of the first release, and with no later code.

    git worktree add ../released b014c5d
    PYTHONPATH=../released python tests/release/write_stored.py

The files hold no published data. Hydrogen comes from formulae, and loses its tables of Stark
profiles. The carbon ion is a made-up series with quantum defects, and is no model of C IV.
"""

import inspect
import json
import os
import shutil
import tempfile
from dataclasses import replace
from importlib import import_module
from itertools import product
from pathlib import Path

import atomprep
import pro2solve
from atomprep import schema

STORED = Path(__file__).resolve().with_name("stored")
STAR = """\
teff: 60000
logg: 7.5
number_fractions: {H: 1, C: 1e-5}
ions: [H I, C IV]
blanketing: odf
microturbulence: 20
solver: {depths: 30}
"""


def interface():
    """The public names with their parameters, and the commands with their options."""
    names = {
        f"{package.__name__}.{name}": parameters(getattr(package, name))
        for package in (atomprep, schema, pro2solve)
        for name in package.__all__
    }
    modules = map(import_module, ["atomprep._cli.main", "pro2solve._cli.commands"])
    commands = {
        command.prog: sorted(command._option_string_actions)
        for module in modules
        for command in subcommands(module.build_parser())
    }
    return {"names": names, "commands": commands}


def parameters(public):
    if not inspect.isfunction(public):
        return None
    return [
        f"{parameter.kind.name} {parameter.replace(annotation=parameter.empty)}"
        for parameter in inspect.signature(public).parameters.values()
    ]


def subcommands(parser):
    yield parser
    for action in parser._actions:
        for below in action.choices.values() if isinstance(action.choices, dict) else ():
            yield from subcommands(below)


def write_inputs(folder):
    limit, defects = 520_000, [0.16, 0.04, 0.002]
    orbitals = [(n, k) for n in range(2, 6) for k in range(min(n, 3))]
    binding = [16 * 109_737 / (n - defects[k]) ** 2 for n, k in orbitals]
    levels = ["ion,index,energy,g,parity,ionization_energy"]
    levels += [
        f"C IV,{i},{binding[0] - binding[i]:.1f},{4 * k + 2},{k % 2},{limit}"
        for i, (_, k) in enumerate(orbitals)
    ]
    lines = ["ion,lower,upper,gf"]
    lines += [
        f"C IV,{i},{j},{0.5 / (1 + m - n) ** 2:.3f}"
        for (i, (n, k)), (j, (m, q)) in product(enumerate(orbitals), repeat=2)
        if i < j and abs(k - q) == 1
    ]
    files = {
        "levels.csv": "\n".join(levels) + "\n",
        "lines.csv": "\n".join(lines) + "\n",
        "H.yaml": "element: H\nions:\n  H I: {levels: {single: 5}}\n",
        "C.yaml": "element: C\nions:\n  C IV:\n    files: [levels.csv, lines.csv]\n"
        "    levels: {single: 3, bands: 2}\n",
        "star.yaml": STAR,
    }
    folder.mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)


def write_atoms():
    with tempfile.TemporaryDirectory() as scratch:
        atomprep.build_from_recipe("inputs/H.yaml", scratch)
        hydrogen = schema.read_atom(scratch)
    schema.write_atom(replace(hydrogen, stark_profiles=schema.StarkProfiles()), "atoms/H")
    atomprep.build_from_recipe("inputs/C.yaml", "atoms/C", method="odf", microturbulence=20.0)


def write_models():
    """A finished model, and the last checkpoint on the way to it."""
    course = import_module("pro2solve._workflow.course")
    write_checkpoint = course.write_checkpoint

    def keep_a_copy(folder, *state):
        write_checkpoint(folder, *state)
        write_checkpoint(Path("interrupted"), *state)

    Path("interrupted").mkdir()
    course.write_checkpoint = keep_a_copy
    pro2solve.solve_model("inputs/star.yaml", ["atoms/H", "atoms/C"], "star")
    pro2solve.synthesize_spectrum("star", 4700, 5000, step=2.0)


if __name__ == "__main__":
    import_module("pro2solve._iteration")  # Only the first release has it.
    shutil.rmtree(STORED, ignore_errors=True)
    STORED.mkdir()
    os.chdir(STORED)
    Path("interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    write_inputs(Path("inputs"))
    write_atoms()
    write_models()
