"""An ion of the Opacity Project, from its native files or from the tables of TOPbase."""

from __future__ import annotations

from typing import NamedTuple

from atomprep._core.errors import DataError
from atomprep._readers.collaborations import opacity_project, topbase
from atomprep._readers.format_names import Format
from atomprep._readers.lists import IonList, Species
from atomprep._readers.source import IonRows, Source

_SAME_DATA = {
    Format.TERMS: Format.TOPBASE_LEVELS,
    Format.OSCILLATOR_STRENGTHS: Format.TOPBASE_LINES,
    Format.PHOTOIONIZATION: Format.TOPBASE_PHOTOIONIZATION,
}


class TermFiles(NamedTuple):
    """What was given for one ion."""

    native: dict[Format, Source]
    tables: dict[Format, IonRows[topbase.Block]]


def ion_from_terms(species: Species, files: TermFiles) -> IonList:
    """Terms, lines and cross-sections each come from the native file if there is one."""
    native, tables = files
    if source := native.get(Format.TERMS):
        terms = opacity_project.read_terms(source)
    elif table := tables.get(Format.TOPBASE_LEVELS):
        terms = topbase.read_terms(table)
    else:
        lonely = [*native.values(), *(table.source for table in tables.values())][0]
        name = f"e{species.atomic_number:02}.{species.atomic_number - species.charge:02}"
        raise DataError(
            f"{lonely.path} needs the terms of {species}: add {name} or TOPbase's table of levels"
        )
    ion = IonList(species, terms.levels, ionization_energy=terms.ionization_energy)
    if source := native.get(Format.OSCILLATOR_STRENGTHS):
        ion.lines = [opacity_project.read_oscillator_strengths(source, terms)]
    elif table := tables.get(Format.TOPBASE_LINES):
        ion.lines = [topbase.read_oscillator_strengths(table, terms)]
    if source := native.get(Format.PHOTOIONIZATION):
        ion.photoionization = opacity_project.read_photoionization(source, terms)
    elif table := tables.get(Format.TOPBASE_PHOTOIONIZATION):
        ion.photoionization = topbase.read_photoionization(table, terms)
    ion.notes.append(f"{species}: Opacity Project energies are calculated, not measured.")
    for kind, source in native.items():
        if table := tables.get(_SAME_DATA[kind]):
            table.source.records.dropped["covered by a native file"] += table.records
            ion.notes.append(
                f"{species}: {source.path.name} is used and not {table.source.path.name}."
            )
    return ion


def set_aside(species: Species, files: TermFiles) -> list[str]:
    """Count the records of an ion that Kurucz's lists serve, and return the notes."""
    reason = "covered by a Kurucz list"
    if files.native:  # Read to count their records; a table of levels may have to give the terms.
        needed = [] if Format.TERMS in files.native else [Format.TOPBASE_LEVELS]
        helper = {kind: table for kind, table in files.tables.items() if kind in needed}
        sources = [*files.native.values(), *(table.source for table in helper.values())]
        before = [source.records.kept for source in sources]
        ion_from_terms(species, TermFiles(files.native, helper))
        for source, kept in zip(sources, before, strict=True):
            source.records.dropped[reason] += source.records.kept - kept
            source.records.kept = kept
    else:
        helper = {}
    for kind in files.tables.keys() - helper.keys():
        files.tables[kind].source.records.dropped[reason] += files.tables[kind].records
    return [
        f"{species}: Kurucz's data are used and not {source.path.name}; convert it apart."
        for source in (*files.native.values(), *(table.source for table in files.tables.values()))
    ]
