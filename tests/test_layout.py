"""Folders stay small, and a file's name tells it from the others of its package."""

from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MOST_ENTRIES = 13
NO_ENTRIES = {"__init__.py", "__main__.py", "__pycache__", "conftest.py", "py.typed"}


def entries(folder):
    return [p for p in folder.iterdir() if p.name not in NO_ENTRIES and not p.name.startswith(".")]


def tree(folder):
    yield folder
    for entry in entries(folder):
        yield from tree(entry) if entry.is_dir() else [entry]


@pytest.mark.parametrize(
    "top", ["atomprep", "benchmarks", "docs", "pro2solve", "tests", "tools", "workflow"]
)
def test_no_folder_has_more_than_about_twelve_entries(top):
    sizes = {str(p.relative_to(ROOT)): len(entries(p)) for p in tree(ROOT / top) if p.is_dir()}
    assert {folder: size for folder, size in sizes.items() if size > MOST_ENTRIES} == {}


@pytest.mark.parametrize("package", ["atomprep", "pro2solve", "tests"])
def test_no_two_modules_of_a_package_share_a_name(package):
    names = Counter(p.name for p in tree(ROOT / package) if p.suffix == ".py")
    assert [name for name, count in names.items() if count > 1] == []
