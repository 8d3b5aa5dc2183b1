"""The manual agrees with the program. `run_examples.py` runs its examples."""

import ast
import re
import shlex
from dataclasses import fields
from importlib import import_module

import manual
import pytest

import atomprep
import pro2solve
from atomprep._recipes.file import read_recipe
from pro2solve._core.settings import Settings
from pro2solve._input import model_file
from pro2solve._input.grid import read_models
from pro2solve._input.sections.spectrum_section import SpectrumOptions

PARSERS = {
    "atomprep": import_module("atomprep._cli.main").build_parser(),
    "pro2solve": import_module("pro2solve._cli.commands").build_parser(),
}
BLOCKS = list(manual.blocks())
TEXT = "\n".join(map(manual.read, manual.pages()))
REQUIRED = {
    "teff": "teff: 60000\n",
    "logg": "logg: 6\n",
    "fractions|metallicity|/H": "metallicity: 0\n",
}


def blocks(*languages):
    chosen = [block for block in BLOCKS if block.language in languages]
    return pytest.mark.parametrize("block", chosen, ids=[block.place for block in chosen])


def commands(parser):
    """The parser and all below it."""
    yield parser
    for action in parser._actions:
        for below in action.choices.values() if isinstance(action.choices, dict) else ():
            yield from commands(below)


@blocks("", "sh")
def test_commands_parse(block):
    lines = block.text.replace("\\\n", " ")
    for program, rest in re.findall(r"(?m)^(?:\S*/)?(atomprep|pro2solve) ([^|>&\n]*)", lines):
        assert PARSERS[program].parse_args(shlex.split(rest, comments=True))


@blocks("yaml")
def test_yaml_is_a_recipe_or_a_model_file_or_part_of_one(block, tmp_path):
    if re.search("(?m)^element:", block.text):
        (tmp_path / "recipe.yaml").write_text(block.text, encoding="utf-8")
        assert read_recipe(tmp_path / "recipe.yaml").choices.element
        return
    rest = "".join(line for key, line in REQUIRED.items() if not re.search(key, block.text))
    (tmp_path / "star.yaml").write_text(block.text + rest, encoding="utf-8")
    assert read_models(tmp_path / "star.yaml")


@blocks("python")
def test_python_uses_names_that_are_public(block):
    packages = {"atomprep": [*atomprep.__all__, "schema"], "pro2solve": pro2solve.__all__}
    for node in ast.walk(ast.parse(block.text)):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in packages:
            assert node.attr in packages[node.value.id]


def test_each_key_of_a_model_file_is_documented():
    keys = [*model_file.KEYS, *(key.name for key in fields(Settings) + fields(SpectrumOptions))]
    missing = [key for key in keys if not re.search(f"`{key}[`:]", TEXT)]
    assert not missing, " ".join(missing)


def test_each_command_option_and_public_name_is_documented():
    parsers = [below for parser in PARSERS.values() for below in commands(parser)]
    options = {a.option_strings[-1] for p in parsers for a in p._actions if a.option_strings}
    words = {p.prog for p in parsers} | options | set(pro2solve.__all__)
    obvious = {"--help", "--version", "__version__"}
    as_keys = {"--" + key.replace("_", "-") for key in re.findall(r"`(\w+)`", TEXT)}
    missing = sorted(w for w in words - obvious - as_keys if not re.search(rf"{w}\b", TEXT))
    assert not missing, ", ".join(missing)


@pytest.mark.parametrize(
    "page", manual.pages(), ids=lambda page: str(page.relative_to(manual.ROOT))
)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", manual.prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", manual.prose(target))
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_each_page():
    readme = manual.read(manual.ROOT / "README.md")
    pages = [page.relative_to(manual.ROOT) for page in manual.ROOT.glob("docs/*/*.md")]
    assert [str(page) for page in pages if f"({page})" not in readme] == []
