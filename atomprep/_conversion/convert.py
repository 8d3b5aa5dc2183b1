"""`atomprep convert`: choose one list for each ion among the files given, and write the tables."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from atomprep._conversion.coverage import state_indexed_coverage, state_record_coverage
from atomprep._conversion.parts import join_parts, joined_lines
from atomprep._conversion.plausibility import implausible, weak_beside_neighbours
from atomprep._conversion.record_lines import ion_from_records
from atomprep._conversion.terms import TermFiles, ion_from_terms, set_aside
from atomprep._core.errors import DataError
from atomprep._core.periodic import find_ion
from atomprep._core.tidy_tables import TableWriter
from atomprep._readers.collaborations import adf04, topbase
from atomprep._readers.format_names import Format
from atomprep._readers.formats import detect
from atomprep._readers.kurucz.gam import Gam, read_gam
from atomprep._readers.kurucz.names import part_of
from atomprep._readers.kurucz.records import LineRecords, read_records
from atomprep._readers.lists import IonList, Species
from atomprep._readers.source import OTHER_ION, IonRows, Source
from atomprep._readers.tlusty import metal_lists as tlusty_lists
from atomprep._readers.typed import user_tables

_Detected = dict[Source, tuple[Format, Species | None]]


@dataclass
class _IonFiles:
    """All that was given for one ion."""

    gams: dict[str, Gam] = field(default_factory=dict)
    lins: dict[str, Source] = field(default_factory=dict)
    """Both by the letter of their part, which is empty for a whole list."""
    records: list[LineRecords] = field(default_factory=list)
    single: dict[Format, Source] = field(default_factory=dict)
    """Other files that hold this ion alone."""
    tables: dict[Format, IonRows[Any]] = field(default_factory=dict)
    """Its rows of TOPbase's and the user's tables."""

    def sources(self) -> list[tuple[Format, Source]]:
        """All files, each with its format."""
        return [
            *[(Format.GAM, gam.source) for gam in self.gams.values()],
            *[(Format.LIN, source) for source in self.lins.values()],
            *self.single.items(),
            *[(kind, table.source) for kind, table in self.tables.items()],
            *[(Format.RECORDS, file.source) for file in self.records],
        ]

    def pass_over(self, species: Species) -> None:
        """Count what has been read of an ion that is not wanted."""
        for gam in self.gams.values():
            gam.source.records.dropped[OTHER_ION] += gam.source.records.kept
            gam.source.records.kept = 0
        for table in self.tables.values():
            table.source.records.dropped[OTHER_ION] += table.records
        for file in self.records:
            file.source.records.dropped[OTHER_ION] += file.count(species)


def convert(
    files: Iterable[str | os.PathLike[str]] | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    skip_damaged: bool = False,
    ion: str | None = None,
) -> dict[str, Any]:
    """Convert files of atomic data into Parquet tables in the directory `out`.

    Formats are told from the content, and the order of `files` does not matter. Each ion takes its
    lines from the first of these that is given: a `.gam` file with its `.lin` file; line records,
    on the levels of a `.gam` file if there is one; Opacity Project files; TOPbase tables. A TLUSTY
    atom, an adf04 file and a user's own tables each stand alone for their ion. The parts of one of
    Kurucz's lists are told by the letter in their names (`gf2605z.gam`), and are joined.
    With `ion`, such as `Fe VI`, the records of all other ions are passed over.

    A damaged record raises `DataError`, or with `skip_damaged` is left out and counted. After an
    error `out` is as it was. Returns the content of `metadata.json`.
    """
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(f) for f in files]
    if not paths:
        raise DataError("no file to convert was given")
    wanted = find_ion(ion) if ion else None
    only = Species(wanted.element.atomic_number, wanted.charge) if wanted else None
    sources = [Source(path, skip_damaged) for path in sorted(paths, key=lambda p: (p.name, p))]
    detected = {source: detect(source) for source in sources}
    checksums = {source: source.checksum() for source in sources}
    distinct: dict[tuple[str, str], Source] = {}
    notes = []
    for source in sources:
        # Two parts may have the very same levels.
        first = distinct.setdefault((checksums[source], part_of(source.path.name)), source)
        if first is not source:
            notes.append(f"{source.path.name} is a copy of {first.path.name}; it is read once.")
    with TableWriter(Path(out)) as writer:
        entries = []
        for listed in _ions({source: detected[source] for source in distinct.values()}, only):
            entries.append(entry := writer.add(listed))
            strength = entry["sum_gf"] if listed.line_list != "model atom" else None
            entry["warnings"] += implausible(listed.species, listed.ionization_energy, strength)
            notes += listed.notes
        for entry in entries:
            entry["warnings"] += weak_beside_neighbours(entry, entries)
            notes += entry["warnings"]
        described = [
            {
                "name": source.path.name,
                "format": str(detected[source][0]),
                "sha256": checksum,
                "bytes": source.path.stat().st_size,
                "records": source.records.as_json(),
            }
            for (checksum, _), source in distinct.items()
        ]
        return writer.finish(described, list(dict.fromkeys(notes)))


def _ions(detected: _Detected, only: Species | None) -> Iterator[IonList]:
    given = _by_ion(detected, only)
    for species in sorted(given):
        files = given[species]
        if only and species != only:
            files.pass_over(species)
            continue
        if ion := _whole_model(species, files):
            yield ion
            continue
        terms = TermFiles(files.single, files.tables)
        if ion := _from_kurucz(species, files):
            ion.notes += set_aside(species, terms)
        yield ion or ion_from_terms(species, terms)


def _by_ion(detected: _Detected, only: Species | None) -> dict[Species, _IonFiles]:
    given: dict[Species, _IonFiles] = defaultdict(_IonFiles)

    def files_without(kind: Format, species: Species, source: Source) -> _IonFiles:
        for known, other in given[species].sources():
            if known is kind and part_of(other.path.name) == part_of(source.path.name):
                raise DataError(
                    f"{other.path} and {source.path} are different {kind} files of {species}; "
                    "give only one"
                )
        return given[species]

    # A `.lin` file that names no ion comes last, when the `.gam` files are known.
    for source, (kind, species) in sorted(detected.items(), key=lambda d: d[1][0] is Format.LIN):
        if kind is Format.RECORDS:
            records = read_records(source, only)
            for listed in records.ions:
                given[listed].records.append(records)
        elif kind.startswith(("topbase", "user")):
            reader = topbase.read_table if kind.startswith("topbase") else user_tables.read_table
            for listed, rows in reader(source).items():
                files_without(kind, listed, source).tables[kind] = rows
        elif kind is Format.GAM:
            gam = read_gam(source)
            files_without(kind, gam.species, source).gams[part_of(source.path.name)] = gam
        elif kind is Format.LIN:
            species = species or _only_ion_with_levels(source, given)
            files_without(kind, species, source).lins[part_of(source.path.name)] = source
        elif species:
            files_without(kind, species, source).single[kind] = source
    return given


def _only_ion_with_levels(lin: Source, given: dict[Species, _IonFiles]) -> Species:
    candidates = [species for species, files in given.items() if files.gams]
    if len(candidates) != 1:
        raise DataError(f"{lin.path} does not name its ion: give it with one .gam file, its own")
    return candidates[0]


def _whole_model(species: Species, files: _IonFiles) -> IonList | None:
    """The ion from a source that has levels of its own and shares them with no other."""
    sources = dict(files.sources())
    own = [kind for kind in sources if kind.startswith("user")]
    whole = own or [kind for kind in (Format.TLUSTY_ATOM, Format.ADF04) if kind in sources][:1]
    if not whole:
        return None
    if len(sources) > len(whole):
        raise DataError(f"{sources[whole[0]].path} is a whole model of {species}; convert it apart")
    if own:
        tables = {kind.removeprefix("user-"): files.tables[kind] for kind in own}
        return user_tables.read_ion(species, tables)
    if Format.ADF04 in sources:
        return adf04.read_ion(sources[Format.ADF04], species)
    return tlusty_lists.read_ion(sources[Format.TLUSTY_ATOM])


def _from_kurucz(species: Species, files: _IonFiles) -> IonList | None:
    gams, lins = files.gams, files.lins
    if len(gams) == len(lins) == 1 and "" in {*gams, *lins}:  # One of the two was renamed.
        letter = max(*gams, *lins)
        gams, lins = {letter: gams[max(gams)]}, {letter: lins[max(lins)]}
    for letter in sorted(set(lins) - set(gams)):
        raise DataError(
            f"{lins[letter].path} needs the levels of {species}: "
            f"add gf{species.code:04}{letter}.gam"
        )
    parts = join_parts(gams) if gams else None
    if files.records and not lins:
        ion = ion_from_records(species, files.records, parts)
        state_record_coverage(ion, parts, files.records)
        return ion
    if parts is None:
        return None
    ion = IonList(species, parts.levels, ionization_energy=parts.base.ionization_energy)
    for letter in sorted(set(gams) - set(lins)):
        ion.notes.append(
            f"{species}: levels only from {gams[letter].source.path.name}; its lines are in "
            f"gf{species.code:04}{letter}.lin."
        )
    if lins:
        ion.lines = joined_lines(parts, lins)
        state_indexed_coverage(ion, parts, lins)
    used = " and ".join(lin.path.name for lin in lins.values())
    for file in files.records:
        file.source.records.dropped["covered by a .lin file"] += file.count(species)
        ion.notes.append(f"{species}: the lines are from {used} and not {file.source.path.name}.")
    return ion
