"""How much of an ion's lines the files at hand hold."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np

from atomprep._conversion.parts import Parts
from atomprep._fetching.kurucz_site import known_folder
from atomprep._readers.kurucz.names import (
    COMPUTED_RECORDS,
    missing_parts,
    parse_name,
    part_of,
    published_parts,
)
from atomprep._readers.kurucz.records import LineRecords
from atomprep._readers.lists import IonList

MANY_MEASURED_LEVELS = 5
"""So many of each parity have dipole lines among them."""


def state_indexed_coverage(ion: IonList, parts: Parts, letters: Collection[str]) -> None:
    """Set `line_list` and the warnings of an ion from the `.lin` files with these letters."""
    code = f"{ion.species.code:04}"
    lacking = {*missing_parts(code, letters), *parts.gams} - set(letters)
    _state_parts(ion, sorted(lacking)[::-1], "lin")
    measured = np.bincount(ion.levels["parity"][~ion.levels["predicted"]], minlength=2)
    if not lacking and not parts.base.measured_lines and min(measured) >= MANY_MEASURED_LEVELS:
        ion.line_list = "partial"
        ion.warnings.append(
            f"{ion.species}: {parts.base.source.path.name} has no line between its measured "
            "levels, so it is one part of the list under the name of the whole. To do: get all "
            "parts, and keep the letters in their names."
        )


def state_record_coverage(ion: IonList, parts: Parts | None, files: Iterable[LineRecords]) -> None:
    """Likewise from line records, whose names tell whether they are computed lists."""
    named = [(parse_name(file.source.path.name), file.count(ion.species)) for file in files]
    computed = [name for name, _ in named if name and name.kind in COMPUTED_RECORDS]
    count = sum(count for _, count in named)
    declared = max(gam.declared_lines for gam in parts.gams.values()) if parts else None
    if not computed:
        whole = declared and count >= declared and ion.levels["predicted"].any()
        ion.line_list = "full" if whole else "measured"
        return
    code = f"{ion.species.code:04}"
    _state_parts(ion, missing_parts(code, {name.part for name in computed}), computed[0].kind)
    if any(name.kind == "low" for name in computed):
        ion.warnings.append(
            f"{ion.species}: a .low file lacks the lines of levels above the ionisation limit."
        )
    elif declared and count < declared and ion.line_list == "full":
        ion.line_list = "partial"
        ion.warnings.append(
            f"{ion.species}: there are {count:,} line records, but {declared:,} are declared; "
            "the file is cut off or belongs to another level list. To do: download it again."
        )
    if parts is None and len(letters := published_parts(code)) > 1:
        ion.warnings.append(
            f"{ion.species}: predicted levels that several parts of the list share count twice. "
            f"To do: add {' and '.join(f'gf{code}{letter}.gam' for letter in sorted(letters))}."
        )


def _state_parts(ion: IonList, lacking: list[str], kind: str) -> None:
    ion.line_list = "partial" if lacking else "full"
    if lacking:
        code = f"{ion.species.code:04}"
        published = known_folder(code).full_list()
        names = [name for name in published if kind != "lin" or part_of(name) in lacking]
        remedy = ", ".join(names or published) or "the other parts"
        ion.warnings.append(
            f"{ion.species}: only a part of the line list is at hand, so the blanketing is too "
            f"small. To do: get {remedy}."
        )
