"""The files of atomic data in a raw-data folder, and the ions that each holds.

A file under a name that Kurucz or the Opacity Project publish is not opened. Any other is told by
its first lines, and is then only searched for the codes of its ions.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from atomprep._core.errors import DataError
from atomprep._readers.format_names import Format
from atomprep._readers.kurucz.names import parse_name
from atomprep._readers.source import Source

if TYPE_CHECKING:
    from atomprep._readers.lists import Species

_OPACITY_PROJECT_NAME = re.compile(r"([efp])(\d\d)\.(\d\d)(?:[.-]gz)?", re.IGNORECASE)
_NO_LIST = re.compile(r"\.|(gf(?!all)|ga[mq])[a-z]*\d{4}|cr\d\d\.\d\d", re.IGNORECASE)
"""Hidden files; Kurucz's others, whose forbidden lines would pass for a list; pages of notes."""
_NO_DATA = (".sha256", ".part", ".parquet", ".json", ".yaml", ".md", ".html", ".png", ".pdf")
HELIUM_PROFILES = "profiles"
"""The kind of a table of Stark profiles in Beauchamp's format."""
_NATIVE_KINDS = {
    Format.TERMS: "e",
    Format.OSCILLATOR_STRENGTHS: "f",
    Format.PHOTOIONIZATION: "p",
}


class RawFile(NamedTuple):
    """One file's share of one ion. Files sort in their order of precedence within a kind."""

    code: str
    """Of the ion, such as `2605`."""
    part: str
    kind: str
    """The ending of Kurucz's name, the letter of the Opacity Project's, or else the `Format`."""
    shortness: int
    """Minus the number of the ion's records, where they were counted."""
    path: Path


def raw_files(folder: Path) -> list[RawFile]:
    """All in the folder and below it, but for hidden ones."""
    if not folder.is_dir():
        raise DataError(f"the raw-data folder {folder} does not exist")
    files: list[RawFile] = []
    visited = set()
    for parent, subfolders, names in os.walk(folder.absolute(), followlinks=True):
        visited.add(Path(parent).resolve())
        subfolders[:] = [s for s in sorted(subfolders) if Path(parent, s).resolve() not in visited]
        for path in filter(Path.is_file, (Path(parent, name) for name in names)):
            files += _shares(path)
    return sorted(files)


def _shares(path: Path) -> Iterator[RawFile]:
    name = path.name
    if kurucz := parse_name(name):
        yield RawFile(*kurucz, 0, path)
    elif match := _OPACITY_PROJECT_NAME.fullmatch(name):
        code = f"{match[2]}{int(match[2]) - int(match[3]):02d}"
        yield RawFile(code, "", match[1].lower(), 0, path)
    elif not (name.endswith(_NO_DATA) or _NO_LIST.match(name)):
        status = path.stat()
        kind, counts = _content(path, status.st_size, status.st_mtime_ns)
        for species, count in counts.items():
            yield RawFile(f"{species.code:04}", "", kind, -count, path)


@lru_cache(maxsize=4096)
def _content(path: Path, size: int, modified: int) -> tuple[str, Counter[Species]]:
    """The kind of a file, and the records of each ion. Size and time keep the cache fresh."""
    # The readers take longer to load than a folder of published names takes to search.
    from atomprep._readers.collaborations import topbase
    from atomprep._readers.formats import detect
    from atomprep._readers.kurucz import records as kurucz_records
    from atomprep._readers.lists import Species
    from atomprep._readers.tlusty import beauchamp
    from atomprep._readers.typed import user_tables

    if beauchamp.is_beauchamp_table(path):
        return HELIUM_PROFILES, Counter([Species(2, 0)])
    source = Source(path)
    try:
        kind, species = detect(source)
    except DataError:
        if path.name.lower().startswith("gfall"):
            raise
        return "", Counter()
    if kind is Format.RECORDS:
        return kind, kurucz_records.count_ions(source)
    if kind.startswith("topbase"):
        return kind, topbase.count_ions(source)
    if kind.startswith("user"):
        try:
            return kind, Counter(list(user_tables.read_table(source)))
        except DataError:  # Any table with a column of energies or of levels gets this far.
            return "", Counter()
    return _NATIVE_KINDS.get(kind, kind), Counter([species] if species else [])
