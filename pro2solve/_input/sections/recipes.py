"""The `recipes:` section of a model file: for an element, the file that says how to build it."""

from __future__ import annotations

from collections.abc import Container
from pathlib import Path

import yaml

from pro2solve._input.document import Document
from pro2solve._input.species import parse_element, symbol


def read_recipes(
    document: Document, node: yaml.Node | None, folder: Path, elements: Container[int]
) -> dict[int, Path]:
    """The files by atomic number, relative to `folder`. `elements` are those of the star."""
    if node is None:
        return {}
    recipes = {}
    for z, value in document.mapping(node, "recipes", parse_element).items():
        if z not in elements:
            document.fault(value, f"recipes: there is one for {symbol(z)}, but the star has none")
        elif text := document.scalar(value, f"recipes: {symbol(z)}", str):
            recipes[z] = folder / Path(text).expanduser()
    return recipes
