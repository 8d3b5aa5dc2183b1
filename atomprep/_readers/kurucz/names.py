"""What the name of one of Kurucz's files says, and which parts an ion's list has."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from atomprep._fetching.kurucz_site import known_folder

_NAME = re.compile(r"gf(\d{4})([a-z]?)\.(gam|lin|lines|low|all|pos)(?:[.-]gz)*", re.IGNORECASE)

BASE = "z"
"""The part that the others add to."""
COMPUTED_RECORDS = ("lines", "low")
"""The kinds of line records that include the lines of predicted levels, the fuller first."""
MEASURED_RECORDS = ("all", "pos")


class KuruczName(NamedTuple):
    """`gf2605z.lin-gz` has the code 2605, the part `z` and the kind `lin`."""

    code: str
    part: str
    """Empty for a file of the whole ion."""
    kind: str


def parse_name(name: str) -> KuruczName | None:
    """The meaning of a published name, in any case."""
    match = _NAME.fullmatch(name)
    return KuruczName(*(field.lower() for field in match.groups())) if match else None


def part_of(name: str) -> str:
    """The letter of the part that a file of this name belongs to, if any."""
    parsed = parse_name(name)
    return parsed.part if parsed else ""


def published_parts(code: str) -> set[str]:
    """The letters of the parts of an ion's list on the site; none if its base has no letter."""
    letters = _published_letters(code)
    return set() if "" in letters else letters


def missing_parts(code: str, letters: Collection[str]) -> list[str]:
    """The parts that files with these letters lack.

    Files without a letter are a whole list, unless the site adds parts to just such files.
    """
    needed = _published_letters(code)
    if len(needed) < 2 or "" not in needed:
        needed = set() if "" in letters else {BASE, *needed} - {""}
    return sorted(needed - set(letters), reverse=True)


def _published_letters(code: str) -> set[str]:
    return {part_of(name) for name in known_folder(code).full_list() if name.endswith(".gam")}
