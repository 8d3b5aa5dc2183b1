"""The curation stage: one ion, from its source to a folder."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from atomprep._core.errors import DataError
from atomprep._core.periodic import Ion, find_ion
from atomprep._curation.changes.collision_choices import with_collision_choices
from atomprep._curation.changes.overrides import with_measured_lines, with_overrides
from atomprep._curation.changes.stark import with_helium_profiles
from atomprep._curation.converted import Lists, converted_lists, file_lists, packaged_lists
from atomprep._curation.ion import CuratedIon, write_ion
from atomprep._curation.ions.from_lists import listed_ion
from atomprep._curation.ions.from_opacity_project import opacity_project_ion
from atomprep._curation.ions.generic import generic_ion
from atomprep._curation.ions.group_continua import with_group_continua
from atomprep._curation.ions.helium import helium_ion
from atomprep._curation.ions.one_electron import hydrogenic_ion, with_dissolution
from atomprep._curation.measured.packaged_terms import with_fine_structure, with_measured_levels
from atomprep._curation.sources import Catalogue, missing_data
from atomprep._recipes.file import recipe_for
from atomprep.schema import AtomFormatError

_Path = str | os.PathLike[str]


def curate(
    ion: str,
    out: _Path,
    tables: _Path | None = None,
    *,
    raw_data: _Path | None = None,
    recipe: _Path | None = None,
) -> None:
    """Write the levels, lines and continua of an ion such as `Fe VI` to the folder `out`.

    They come from the source that `available_stages` names for this `raw_data` and `recipe`, or
    from `tables`, a folder that `convert` wrote. An atom of terms gets its real levels from NIST's
    table, and further levels and lines from Kurucz's measured list in `raw_data`.
    """
    try:
        write_ion(curated_ion(ion, tables, raw_data, recipe), out)
    except AtomFormatError as error:
        raise DataError(str(error)) from None


def curated_ion(
    name: str,
    tables: _Path | None = None,
    raw_data: _Path | None = None,
    recipe: _Path | None = None,
) -> CuratedIon:
    """`curate`, without writing."""
    ion = find_ion(name)
    read = recipe_for(ion.element, recipe)
    catalogue, chosen = Catalogue(raw_data, read.choices), read.choices
    curated = _real_ion(ion, tables, catalogue)
    if chosen.merge:
        others = [_real_ion(other, None, catalogue) for other in catalogue.merged_into(ion)]
        curated = generic_ion([curated, *others], chosen.shares())
    return replace(
        curated,
        banding=chosen.of(ion).levels.banding(),
        sampling=chosen.sampling,
        provenance=curated.provenance | ({"recipe": read.file} if read.file else {}),
    )


def _real_ion(ion: Ion, tables: _Path | None, catalogue: Catalogue) -> CuratedIon:
    chosen = catalogue.choices.of(ion)
    curated = with_dissolution(_from_source(ion, tables, catalogue))
    curated = replace(curated, provenance={"line_list": "model atom"} | curated.provenance)
    curated = with_helium_profiles(curated, catalogue.profile_tables(ion))
    if chosen.lines == "measured":
        curated = with_measured_lines(curated)
    return with_overrides(with_collision_choices(curated, chosen.collisions), chosen.overrides)


def _from_source(ion: Ion, tables: _Path | None, catalogue: Catalogue) -> CuratedIon:
    def measured() -> Lists | None:
        files = catalogue.measured_list(ion)
        return file_lists(ion, files) if files else None

    stage = catalogue.stage(ion)
    if stage.source == "hydrogenic":
        if tables is not None:
            raise DataError(f"{ion.name} is built from exact formulae and takes no tables")
        return hydrogenic_ion(ion, catalogue.choices.of(ion).levels.single)
    if tables is not None:
        lists = converted_lists(ion, Path(tables))
    elif stage.missing:
        raise DataError(stage.missing)
    elif stage.source != "packaged":
        lists = file_lists(ion, stage.files)
    elif ion.name == "He I":
        return with_fine_structure(helium_ion(ion), measured())
    else:
        lists = packaged_lists(ion)
    if not len(lists.lines):
        names = tables or " and ".join(map(str, stage.files))
        remedy = missing_data(ion, has_levels=True) if lists.source == "kurucz" else "add its lines"
        raise DataError(f"{names} has only the levels of {ion.name}; {remedy}")
    if lists.source == "opacity_project":
        return opacity_project_ion(ion, lists, measured())
    curated = listed_ion(ion, lists)
    if lists.source == "packaged":
        curated = with_group_continua(with_measured_levels(curated, measured()))
    return curated
