"""Tell a file's format from its content."""

from __future__ import annotations

import re

from _typed_files.tables import is_binary
from atomprep._core.errors import DataError
from atomprep._readers.collaborations import adf04, opacity_project, topbase
from atomprep._readers.format_names import Format
from atomprep._readers.kurucz import gam as kurucz_gam
from atomprep._readers.kurucz import lin as kurucz_lin
from atomprep._readers.kurucz import records as kurucz_records
from atomprep._readers.kurucz.names import parse_name
from atomprep._readers.lists import SYMBOLS, Species
from atomprep._readers.source import Source
from atomprep._readers.tlusty import metal_lists as tlusty_lists
from atomprep._readers.typed import user_tables

_MARKUP = re.compile(r"\s*<(!doctype|html|head|body|title|h1|\?xml)", re.IGNORECASE)
_OWN_TABLE = (
    "a table with the headings energy and g, or lower and upper with gf or with temperature and "
    "upsilon"
)
_NOTES_NAME = re.compile(r"cr\d\d\.\d\d")


def detect(source: Source) -> tuple[Format, Species | None]:
    """The format, and the ion if the file has one and names it at its start."""
    if is_binary(source.first_bytes()):
        if kind := user_tables.kind_of(source):
            return Format(f"user-{kind}"), None
        raise DataError(f"{source.path}: unknown format. Expected {_OWN_TABLE}")
    head = source.head()
    if not head:
        raise DataError(f"{source.path}: the file is empty")
    if any(map(kurucz_lin.is_record, head)):  # Its header may be that of its `.gam`.
        return Format.LIN, _species_of_lin(source, head)
    if kurucz_gam.match_header(head[0]):
        return Format.GAM, None
    if tlusty_lists.HEADER.match(head[0]):
        return Format.TLUSTY_ATOM, tlusty_lists.species_of(source)
    header = opacity_project.HEADER.match(head[0])
    if header and (species := opacity_project.header_species(header)):
        return Format(f"opacity-project-{header[3].lower()}"), species
    header = adf04.HEADER.match(head[0])
    if header and (species := adf04.header_species(header)):
        return Format.ADF04, species
    if _NOTES_NAME.fullmatch(source.path.name):
        return Format.NOTES, None
    if any(_MARKUP.match(line) for line in head):
        raise DataError(
            f"{source.path}: this is an HTML page, probably a server's error message, and not "
            "atomic data; download the file again"
        )
    for line in head:
        if topbase.HEADER.match(line):
            return Format(f"topbase-{topbase.kind_of(line)}"), None
        if kurucz_records.RECORD.match(line):
            return Format.RECORDS, None
    if any(map(user_tables.HINT.search, head)) and (kind := user_tables.kind_of(source)):
        return Format(f"user-{kind}"), None
    raise DataError(
        f"{source.path}: unknown format. Expected a file of Kurucz, the Opacity Project, TOPbase, "
        f"TLUSTY or ADAS (adf04), or {_OWN_TABLE}; but it starts with {head[0][:60]!r}"
    )


def _species_of_lin(source: Source, head: list[str]) -> Species | None:
    """Not every layout names its ion, but the published name does."""
    name = parse_name(source.path.name)
    species = Species.from_code(kurucz_lin.named_code(head) or (int(name.code) if name else 0))
    return species if species.charge < species.atomic_number <= len(SYMBOLS) else None
