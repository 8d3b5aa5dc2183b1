"""The pages of the manual and their fenced blocks.

After a block's language, `run` marks it for `run_examples.py`, and `file=NAME` makes it a file that
later blocks use.
"""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
_FENCED = re.compile(r"^```(.*)\n((?s:.*?))^```$", re.MULTILINE)


class Block(NamedTuple):
    place: str
    language: str
    marks: list[str]
    text: str


def pages():
    """The README, the pages of docs/ in the order in which it names them, and all others."""
    readme = ROOT / "README.md"
    named = [ROOT / link for link in re.findall(r"^\|.*?\((docs/\S+\.md)\)", read(readme), re.M)]
    others = [*ROOT.glob("docs/**/*.md"), ROOT / "raw_data/README.md", ROOT / "results/README.md"]
    return list(dict.fromkeys([readme, *named, *sorted(others)]))


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    """The page without its blocks."""
    return _FENCED.sub("", read(page))


def blocks():
    for page in pages():
        text = read(page)
        for match in _FENCED.finditer(text):
            line = text.count("\n", 0, match.start()) + 1
            language, *marks = match[1].split() or [""]
            yield Block(f"{page.relative_to(ROOT)}:{line}", language, marks, match[2])
