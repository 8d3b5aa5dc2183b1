"""What the name of one of Kurucz's files says."""

from __future__ import annotations

import re
from typing import NamedTuple

_NAME = re.compile(r"gf(\d{4})([a-z]?)\.(gam|lin|lines|low|all|pos)(?:[.-]gz)*", re.IGNORECASE)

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
