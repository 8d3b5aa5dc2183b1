"""The `fit:` section of a grid's file, and its table of stars. See docs/tasks/fitting.md."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import yaml

from _typed_files.tables import read_sheet
from pro2solve._core.errors import InputError
from pro2solve._input import values
from pro2solve._input.document import Document, squeezed
from pro2solve._input.grid import MAX_TABLE_BYTES, section_of
from pro2solve._input.observed.fit_options import CONTINUA, FitOptions, parse_interval
from pro2solve._input.observed.observation import read_observation
from pro2solve._input.observed.widths import read_width
from pro2solve._input.species import parse_element
from pro2solve._input.text import read_bounded, reading
from pro2solve._synthesis.instrument import Resolution
from pro2solve._synthesis.spectrum import Observation

T = TypeVar("T")

MAX_STARS = 10_000
_WIDTHS = ("fwhm", "resolving_power")
_OF_ARM = ("spectrum", *_WIDTHS, "air", "columns", "unit")
_OF_STAR = tuple(x.name for x in fields(FitOptions))
FIT_KEYS = ("name", "stars", *_OF_ARM, *_OF_STAR)
_SYNONYMS = {"file": "spectrum", "filename": "spectrum", "star": "name", "object": "name"}
_HINTS = {"observed": "spectrum", "r": "resolving_power", "resolution": "resolving_power"}


class ArmFile(NamedTuple):
    """One spectrum of a star, and how to read it."""

    path: Path
    resolution: Resolution | None
    air: bool | None
    columns: tuple[str, ...]
    unit: str | None

    def read(self) -> Observation:
        """The spectrum."""
        seen = read_observation(self.path, self.columns, self.unit)
        return seen if self.air is None else seen._replace(air=self.air)


@dataclass(frozen=True)
class StarFit:
    """All that a file says of the fit of one star."""

    name: str
    arms: tuple[ArmFile, ...]
    options: FitOptions
    carried: Mapping[str, str] = field(default_factory=dict)
    """The cells of its row that are no keys."""


def read_fits(path: Path) -> list[StarFit]:
    """The stars of the file's `fit` section, if it has one. One `InputError` lists all faults."""
    if (node := section_of(path, "fit")) is None:
        return []
    document = Document(node, str(path))
    nodes = document.section(node, "fit", FIT_KEYS, _HINTS)
    given = _values(document, nodes)
    if ("spectrum" in nodes) == ("stars" in nodes):
        document.fault(node, "fit: give either a 'spectrum' or a table of 'stars'")
    if "stars" in nodes and "name" in nodes:
        document.fault(nodes["name"], "fit: the names of the stars belong in their table")
    document.raise_faults()
    if "stars" in given:
        return _table(given.pop("stars"), given)
    star = _star(document, node, given)
    document.raise_faults()
    return [star] if star else []


def _values(document: Document, nodes: Mapping[str, yaml.Node]) -> dict[str, Any]:
    """The parsed value of each key. Paths start in the folder of the `document`."""

    def beside(text: str) -> Path:
        return Path(document.source).parent / Path(text).expanduser()

    def several(key: str, node: yaml.Node, parse: Callable[[str], T], mark: str) -> tuple[T, ...]:
        items = node.value if isinstance(node, yaml.SequenceNode) else [node]
        parts = (
            document.scalar(x, key, lambda text: [parse(y) for y in re.split(mark, text) if y])
            for x in map(_joined_pair if parse is parse_interval else lambda x: x, items)
        )
        return tuple(value for part in parts for value in part or ())

    single: dict[str, Callable[[str], Any]] = {
        **dict.fromkeys(["air", "refine", "posterior"], values.truth),
        **dict.fromkeys(["name", "unit"], str),
        "stars": beside,
        "continuum": partial(values.choice, choices=CONTINUA),
        "degree": values.integer,
    }
    lists: dict[str, tuple[Callable[[str], Any], str]] = {
        **dict.fromkeys(["windows", "masks"], (parse_interval, r"\s*[,;]\s*|(?<=\d)\s+(?=\d)")),
        "spectrum": (beside, "\n"),
        "columns": (str, r"\s*[,;]\s*"),
        "free": (str.lower, r"[\s,;]+"),
        "metals": (parse_element, r"[\s,;]+"),
    }
    given: dict[str, Any] = {}
    for key, node in nodes.items():
        if key in single:
            given[key] = document.scalar(node, key, single[key])
        elif key in lists:
            given[key] = several(key, node, *lists[key])
        elif key in _WIDTHS:
            items = node.value if isinstance(node, yaml.SequenceNode) else [node]
            given[key] = [read_width(document, item, key) for item in items]
        elif isinstance(node, yaml.MappingNode):
            fixed = document.mapping(node, key, str).items()
            given[key] = {name: document.scalar(x, name, _amount) for name, x in fixed}
        else:
            given[key] = dict(several(key, node, _assignment, r"\s*[,;]\s*|\s+(?=\w+\s*=)"))
    return given


def _joined_pair(node: yaml.Node) -> yaml.Node:
    """`[4000, 5000]` or `4000: 5000` as the one value `4000:5000`."""
    is_pair = isinstance(node, yaml.MappingNode) and len(node.value) == 1
    ends = node.value[0] if is_pair else node.value
    if isinstance(ends, str) or not all(isinstance(end, yaml.ScalarNode) for end in ends):
        return node
    return yaml.ScalarNode("", ":".join(end.value for end in ends), node.start_mark, node.end_mark)


def _amount(text: str) -> float:
    return values.number(text, values.KELVIN | values.LOG_CGS | values.KM_PER_S)


def _assignment(text: str) -> tuple[str, float]:
    name, *amount = re.split(r"\s*[=:]\s*", text, maxsplit=1)
    if not amount:
        raise ValueError(f"expected the form logg=8, found '{text}'")
    return name, _amount(amount[0])


def _star(document: Document, node: yaml.Node, given: Mapping[str, Any]) -> StarFit | None:
    """None after a fault."""
    paths = given.get("spectrum")
    try:
        if not paths:
            raise InputError("the file of the spectrum is missing")
        widths = [given.get(key, [None]) for key in _WIDTHS]
        if any(len(x) not in (1, len(paths)) for x in widths):
            raise InputError("give one width for all spectra, or one for each")
        reading = given.get("air"), given.get("columns", ()), given.get("unit")
        arms = tuple(
            ArmFile(path, Resolution.given(*(x[index % len(x)] for x in widths)), *reading)
            for index, path in enumerate(paths)
        )
        options = FitOptions(**{key: given[key] for key in _OF_STAR if key in given})
    except InputError as error:
        document.fault(node, str(error))
        return None
    return StarFit(given.get("name") or Path(paths[0].name.removesuffix(".gz")).stem, arms, options)


def _table(path: Path, common: Mapping[str, Any]) -> list[StarFit]:
    """A cell overrides the `common` value. Rows of one name are the arms of one star."""
    content = read_bounded(path, MAX_TABLE_BYTES, "table of stars", "table")
    with reading(str(path)):
        sheet = read_sheet(content, lambda cells: "spectrum" in map(_key, cells), MAX_STARS)
    if sheet is None or not sheet.rows:
        raise InputError(f"{path}: found no stars below a row with the heading 'spectrum'")
    document = Document(_cell("", sheet.heading_line), str(path), is_table=True)
    keys = _keys(document, sheet.headings)
    stars: dict[str, StarFit] = {}
    for line, cells in sheet.rows:
        if len(cells) > len(keys):
            document.fault(_cell("", line), "a cell has no heading; quote a cell with a comma")
        row = list(zip(sheet.headings, keys, cells, strict=False))
        before = document.fault_count
        own = _values(
            document, {key: _cell(text, line, key) for _, key, text in row if key and text}
        )
        inherited = {
            k: x for k, x in common.items() if k not in _WIDTHS or not own.keys() & _WIDTHS
        }
        star = (
            None
            if document.fault_count > before
            else _star(document, _cell("", line), inherited | own)
        )
        if star is None:
            continue
        star = replace(star, carried={name: text for name, key, text in row if name and not key})
        if first := stars.get(star.name):
            if "name" not in own:
                document.fault(_cell("", line), f"'{star.name}' recurs; add a column 'name'")
            elif own.keys() & _OF_STAR and star.options != first.options:
                document.fault(_cell("", line), f"the rows of '{star.name}' differ in the options")
            star = replace(first, arms=first.arms + star.arms)
        stars[star.name] = star
    document.raise_faults()
    return list(stars.values())


def _key(heading: str) -> str | None:
    word = squeezed(re.sub(r"\s*[(\[](Å|A|AA|Angstrom)[)\]]$", "", heading))
    return _SYNONYMS.get(word) or next(
        (x for x in FIT_KEYS if squeezed(x) == word != "stars"), None
    )


def _keys(document: Document, headings: Sequence[str]) -> list[str | None]:
    """Other columns are carried along, unless they look like a slip of the pen."""
    keys = [_key(heading) for heading in headings]
    for heading, key in zip(headings, keys, strict=True):
        close = difflib.get_close_matches(heading.lower(), (*_OF_ARM, *_OF_STAR), 1, 0.75)
        if key and keys.count(key) > 1:
            document.fault(document.root, f"there are two columns for '{key}'")
        elif not key and close and close[0] not in keys:
            document.fault(document.root, f"unknown column '{heading}'; did you mean '{close[0]}'?")
    return keys


def _cell(text: str, line: int, key: str = "") -> yaml.ScalarNode:
    if key == "resolving_power" and re.fullmatch(r"\d{1,3},\d{3}", text):
        text = text.replace(",", "")
    elif key in (*_WIDTHS, "fix") and re.fullmatch(r"[^,]*\d,\d+", text):
        text = text.replace(",", ".")
    mark = yaml.Mark("", 0, line - 1, 0, None, 0)
    return yaml.ScalarNode("", text, mark, mark)
