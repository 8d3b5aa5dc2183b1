"""What blankets a model: for each ion, how much of its line list is in it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from atomprep.schema import Atom

NOTHING = "nothing"
TITLES = {
    "full": "Full line lists",
    "model atom": "Model atoms",
    "partial": "Part of the list only",
    "measured": "Measured lines only",
    NOTHING: "Nothing, for lack of data",
}
INCOMPLETE = ("partial", "measured", NOTHING)


def line_coverage(atoms: Iterable[Atom], lacking: Iterable[str]) -> dict[str, str]:
    """A key of `TITLES` for each ion of the `atoms`, and each ion or element that is `lacking`."""
    records = (record for atom in atoms for record in atom.provenance.get("ions", ()))
    listed = {record["ion"]: record.get("line_list") or _inferred(record) for record in records}
    return listed | dict.fromkeys(lacking, NOTHING)


def coverage_rows(coverage: Mapping[str, str]) -> list[tuple[str, str, str]]:
    """For each kind that occurs: its key, its title, and its ions as `C III–V, Fe IV, Ni`."""
    kinds = {kind: [ion for ion in coverage if coverage[ion] == kind] for kind in TITLES}
    return [(kind, TITLES[kind], _in_short(ions)) for kind, ions in kinds.items() if ions]


def _inferred(record: Mapping[str, Any]) -> str:
    """An atom of the first release does not say; its `.lin` file was taken for the whole list."""
    formats = {file.get("format") for file in record.get("files", ())}
    if "kurucz-lin" in formats:
        return "full"
    return "measured" if record["source"] == "kurucz" else "model atom"


def _in_short(names: Iterable[str]) -> str:
    runs: list[list[str]] = []
    for name in names:
        if runs and _follows(runs[-1][-1], name):
            runs[-1].append(name)
        else:
            runs.append([name])
    return ", ".join(f"{run[0]}–{run[-1].split()[1]}" if run[1:] else run[0] for run in runs)


def _follows(first: str, second: str) -> bool:
    (element, _, low), (other, _, high) = first.partition(" "), second.partition(" ")
    return element == other and _arabic(low) + 1 == _arabic(high)


def _arabic(roman: str) -> int:
    additive = roman.replace("IX", "VIIII").replace("IV", "IIII")
    return sum({"I": 1, "V": 5, "X": 10}[letter] for letter in additive)
