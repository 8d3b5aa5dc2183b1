"""The page that maps Werner et al. (2003) to the code agrees with the docstrings, both ways."""

import ast
import re

import manual

PAGE = manual.ROOT / "docs/explanation/paper.md"
EQUATIONS = 52
_ROW = re.compile(r"^\| ([\d, ]*) \| .* \| `([\w.]+)` in \[.*\]\((.*)\) \|$", re.MULTILINE)
_NUMBERS = re.compile(r"[Ee]quations? (\d+(?:(?:, | and | to )\d+)*)")
_CITATION = re.compile(r"Werner et al\. \(2003\), equation.*")


def on_the_page():
    return {
        ((PAGE.parent / link).resolve(), name): set(map(int, re.findall(r"\d+", numbers)))
        for numbers, name, link in _ROW.findall(manual.read(PAGE))
    }


def definitions(node, prefix=""):
    for child in node.body:
        if isinstance(child, ast.ClassDef | ast.FunctionDef):
            yield prefix + child.name, ast.get_docstring(child) or ""
            yield from definitions(child, f"{prefix}{child.name}.")


def in_docstring(text):
    citation = _CITATION.search(" ".join(text.split()))
    found = set()
    for numbers in _NUMBERS.findall(citation[0]) if citation else ():
        for first, last in re.findall(r"(\d+)(?: to (\d+))?", numbers):
            found.update(range(int(first), int(last or first) + 1))
    return found


def test_each_equation_of_the_paper_has_a_place():
    assert set().union(*on_the_page().values()) == set(range(1, EQUATIONS + 1))


def test_the_page_and_the_docstrings_name_the_same_equations():
    files = [*manual.ROOT.glob("atomprep/**/*.py"), *manual.ROOT.glob("pro2solve/**/*.py")]
    code = {
        (file, name): in_docstring(text)
        for file in files
        for name, text in definitions(ast.parse(manual.read(file)))
    }
    page = on_the_page()
    assert page == {place: found for place, found in code.items() if found or place in page}
