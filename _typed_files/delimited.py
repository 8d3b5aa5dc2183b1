"""CSV and its kin, ECSV among them: any separator, below any titles. pandas splits the cells."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice, takewhile

import yaml

from _typed_files.faults import FileFault
from _typed_files.sheet import ROWS_ABOVE_HEADINGS, IsHeadings, Row, Sheet, below, too_long

SEPARATORS = "\t;,| "
_MOST_COLUMNS = 2000
_MOST_CELLS = 20_000_000
_MOST_COMMENTS = 5000


def read_text(
    text: str, is_headings: IsHeadings, most_rows: int, separators: str = SEPARATORS
) -> Sheet | None:
    """The table below the first row that `is_headings`, or else below such a comment."""
    lines = text.split("\n", _MOST_COMMENTS)[:_MOST_COMMENTS]
    filled = (n for n, line in enumerate(lines, 1) if line.strip() and not _is_comment(line))
    head = lines[: max(islice(filled, ROWS_ABOVE_HEADINGS), default=len(lines))]
    readings = [["" if _is_comment(line) else line for line in head]]
    if any(map(_is_comment, head)):
        readings.append([line.replace("#", "", 1) if _is_comment(line) else "" for line in head])
    for reading in readings:
        for separator in separators:
            for first, last, cells in _records_of_head(reading, separator):
                if is_headings(cells):
                    rows = _body(text, last, separator, most_rows)
                    sheet = below((first, cells), rows, most_rows)
                    sheet.separator, sheet.units = separator, _ecsv_units(lines)
                    return sheet
    return None


def _is_comment(line: str) -> bool:
    return line.lstrip('" ').startswith("#")


def _records_of_head(lines: Sequence[str], separator: str) -> list[tuple[int, int, list[str]]]:
    """The head may end within a quotation, and under a wrong separator be no table at all."""
    if any(separator in line for line in lines):
        for closing in ([], ['"']):
            try:
                return list(_records([*lines, *closing], 1, separator, strict=False))
            except FileFault:
                continue
    return []


def _body(text: str, above: int, separator: str, most_rows: int) -> list[Row]:
    lines = ["" if line and _is_comment(line) else line for line in text.split("\n")[above:]]
    # A cell may run over several lines, so only a count far beyond the limit is proof.
    if sum(1 for line in lines if line.strip(SEPARATORS)) > 5 * most_rows:
        raise too_long(most_rows)
    while lines and not lines[-1].strip(SEPARATORS):
        lines.pop()
    return [(line, cells) for line, _, cells in _records(lines, above + 1, separator, strict=True)]


def _records(
    lines: Sequence[str], line: int, separator: str, strict: bool
) -> Iterator[tuple[int, int, list[str]]]:
    """The first and last line of each record, and its cells. `line` is the number of the first."""
    import pandas as pd

    text = "\n".join(row.rstrip(separator + " ") for row in lines)
    if separator != " ":
        text = re.sub(rf'" +(?=[{separator}])', '"', text)
    if not text.strip():
        return
    # pandas must be told the width of a table whose rows differ in length.
    bare = re.sub(" +", " ", text)
    rows = [*bare.split("\n"), *re.sub('"[^"]*"', "", bare).split("\n")]
    width = max(row.count(separator) for row in rows) + 1
    if width > _MOST_COLUMNS or width * len(lines) > _MOST_CELLS:
        raise FileFault(
            f"a table may have {_MOST_COLUMNS:,} columns and {_MOST_CELLS:,} cells at most"
        )
    try:
        frame = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except pd.errors.ParserError:
        odd = (n for n, row in enumerate(lines, line) if row.count('"') % 2)
        raise FileFault("a quotation mark is out of place", next(odd, 0)) from None
    offset = line
    for cells in frame.to_numpy().tolist():
        last = line + "".join(cells).count("\n")
        if strict and last > line:
            _check_quoted(cells, lines[line - offset : last - offset + 1], line)
        yield line, last, [cell.strip() for cell in cells]
        line = last + 1


def _check_quoted(cells: Sequence[str], lines: Sequence[str], line: int) -> None:
    """A quotation that is left open swallows the rows up to the next one."""
    ends = [cell.rpartition("\n")[2].replace('"', '""') + '"' for cell in cells if "\n" in cell]
    if not all(any(row.startswith(end) for row in lines[1:]) for end in ends):
        raise FileFault("a quotation mark is out of place", line)


def _ecsv_units(lines: Sequence[str]) -> dict[str, str]:
    """Only the header is ECSV's own. The rows are read as text, so that a fault has its line."""
    header = list(takewhile(_is_comment, filter(str.strip, lines)))
    if not header or not header[0].startswith("# %ECSV"):
        return {}
    try:
        declared = yaml.load(
            "\n".join(line[2:] for line in header[1:] if line.startswith("# ")), yaml.BaseLoader
        )
        return {column["name"]: str(column.get("unit", "")) for column in declared["datatype"]}
    except (yaml.YAMLError, KeyError, TypeError, AttributeError):
        raise FileFault("the ECSV header is damaged; its units are lost") from None
