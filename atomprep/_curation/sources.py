"""Which source serves which ion. Nothing here reads a line list, so planning a run is quick.

Unless a recipe chooses, the first that applies is taken:

1. formulae, for an ion with one electron;
2. a packaged model atom, unless it lacks cross-sections and the Opacity Project's are at hand;
3. all of Kurucz's computed list: `.gam` with `.lin` files, else `.lines`, else `.low`;
4. the Opacity Project's files or TOPbase's tables, up to potassium;
5. some parts of the computed list, if the base is among them;
6. his measured lines: `.all`, else `.pos`, else the `gfall` file that has most of them;
7. the other parts of the computed list;
8. a TLUSTY atom, an adf04 file, or the user's own tables.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from atomprep._core.errors import DataError
from atomprep._core.periodic import Ion, find_element, stages_of
from atomprep._curation.raw_files import HELIUM_PROFILES, RawFile, raw_files
from atomprep._fetching.kurucz_site import code_of, known_folder
from atomprep._readers.format_names import Format
from atomprep._readers.kurucz.names import (
    BASE,
    COMPUTED_RECORDS,
    MEASURED_RECORDS,
    missing_parts,
    published_parts,
)
from atomprep._readers.tlusty.packaged import packaged_file
from atomprep._recipes.choices import Choices, IonChoices
from atomprep._recipes.file import recipe_for

PACKAGED_ATOMS = {
    "He I": "he1.t",
    "C I": "c1.dat",
    "C II": "c2.dat",
    "C III": "c3_34+12lev.dat",
    "C IV": "c4.dat",
    "N I": "n1.dat",
    "N II": "n2_32+10lev.dat",
    "N III": "n3.dat",
    "N IV": "n4_34+14lev.dat",
    "N V": "n5.dat",
    "O I": "o1_23+10lev.dat",
    "O II": "o2_36+12lev.dat",
    "O III": "o3_28+13lev.dat",
    "O IV": "o4.dat",
    "O V": "o5.dat",
    "O VI": "o6.dat",
    "Ne I": "ne1_23+12lev.dat",
    "Ne II": "ne2_23+9lev.dat",
    "Ne III": "ne3_22+12lev.dat",
    "Ne IV": "ne4.dat",
    "Mg II": "mg2.dat",
    "Al II": "al2_20+9lev.dat",
    "Al III": "al3_19+4lev.dat",
    "Si II": "si2_36+4lev.dat",
    "Si III": "si3.dat",
    "Si IV": "si4.dat",
    "P IV": "p4.dat",
    "P V": "p5.dat",
    "S II": "s2_23+10lev.dat",
    "S III": "s3_29+12lev.dat",
    "S IV": "s4_33+5lev.dat",
    "S V": "s5_20+5lev.dat",
    "S VI": "s6.dat",
    "Ar I": "ar1_71lev-jK.dat",
    "Ar II": "ar2_42+12lev.dat",
    "Ar III": "ar3_27+17lev.dat",
    "Ar IV": "ar4_25+11lev.dat",
}
WITHOUT_CROSS_SECTIONS = ("Ar II", "Ar III", "Ar IV")

Origin = Literal["hydrogenic", "packaged", "kurucz", "opacity_project", "files"]

_MEASURED_KINDS = (*MEASURED_RECORDS, Format.RECORDS)
_TERM_KINDS = (
    ("e", Format.TOPBASE_LEVELS),
    ("f", Format.TOPBASE_LINES),
    ("p", Format.TOPBASE_PHOTOIONIZATION),
)
_OWN_KINDS = (Format.USER_LEVELS, Format.USER_LINES, Format.USER_COLLISIONS)
_NOT_IN_OPACITY_PROJECT = (15, 17, 19)
_LAST_LIGHT_METAL = 19  # From calcium on, terms are a poor account of the lines.


@dataclass(frozen=True)
class Stage:
    """Whether and from what an ion can be built."""

    ion: str
    atomic_number: int
    charge: int
    ionization_energy: float
    """In cm⁻¹, from NIST."""
    ground_weight: int
    """Of the ground term."""
    source: Origin | None
    complete: bool
    """False if Kurucz's list serves but some of its lines are not at hand, or if nothing is."""
    files: tuple[Path, ...]
    """To be converted into the tables for `curate`; none for He I and one-electron ions."""
    extras: tuple[Path, ...]
    """Further files that `curate` reads: measured levels, collision strengths, merged elements."""
    missing: str | None
    """Without a source, a sentence that names the files to get."""


def available_stages(
    element: str,
    raw_data: str | os.PathLike[str] | None = None,
    recipe: str | os.PathLike[str] | None = None,
) -> list[Stage]:
    """Every stage of an element that has electrons, by charge, as a `recipe` would have it built.

    `raw_data` is searched recursively for all files that `convert` reads. Of several candidates
    of one kind, the longest list or else the first by path is taken.
    """
    found = find_element(element)
    catalogue = Catalogue(raw_data, recipe_for(found, recipe).choices)
    return [catalogue.merged_stage(ion) for ion in stages_of(found)[:-1]]


class Catalogue:
    """The files at hand, and a recipe's choices among them."""

    def __init__(self, raw_data: str | os.PathLike[str] | None, choices: Choices) -> None:
        self.choices = choices
        self._files = [] if raw_data is None else raw_files(Path(raw_data))

    def stage(self, ion: Ion) -> Stage:
        """One real ion."""
        chosen, candidates = self.choices.of(ion), self._of(ion)
        source, files = _source(ion, chosen, candidates)
        measured = self.measured_list(ion) if source in ("packaged", "opacity_project") else []
        lists = [file for file in candidates if file.path in files and source == "kurucz"]
        return Stage(
            ion=ion.name,
            atomic_number=ion.element.atomic_number,
            charge=ion.charge,
            ionization_energy=ion.ionization_energy,
            ground_weight=ion.ground_term_weight,
            source=source,
            complete=bool(source) and (not lists or _is_whole(lists, ("lin", "lines"))),
            files=tuple(files),
            extras=(*measured, *self.profile_tables(ion), *chosen.collisions.tables),
            missing=None if source else _missing(ion, chosen, candidates),
        )

    def merged_stage(self, ion: Ion) -> Stage:
        """`stage`, with the needs of the ions that the recipe merges into this one."""
        stage = self.stage(ion)
        try:
            others = [self.stage(other) for other in self.merged_into(ion)]
        except DataError as error:
            return replace(stage, source=None, complete=False, missing=str(error))
        missing = "; ".join(one.missing for one in (stage, *others) if one.missing)
        return replace(
            stage,
            source=None if missing else stage.source,
            complete=all(one.complete for one in (stage, *others)),
            extras=stage.extras + tuple(p for one in others for p in one.files + one.extras),
            missing=missing or None,
        )

    def merged_into(self, ion: Ion) -> list[Ion]:
        """The same stage of the other elements of a generic atom."""
        others = [stages_of(find_element(symbol)) for symbol in list(self.choices.shares())[1:]]
        for stages in others:
            if ion.charge >= len(stages) - 2:
                raise DataError(
                    f"{stages[0].element.symbol} has too few electrons to be merged into {ion.name}"
                )
        return [stages[ion.charge] for stages in others]

    def measured_list(self, ion: Ion) -> list[Path]:
        """Kurucz's list of the ion's measured lines, if it is there."""
        return [file.path for file in _first(self._of(ion), _MEASURED_KINDS)]

    def profile_tables(self, ion: Ion) -> list[Path]:
        """The user's tables of Stark profiles, which only He I can have."""
        return [file.path for file in self._of(ion) if file.kind == HELIUM_PROFILES]

    def _of(self, ion: Ion) -> list[RawFile]:
        return [file for file in self._files if file.code == code_of(ion)]


def kurucz_stem(ion: Ion) -> str:
    """Such as `gf2605` for Fe VI."""
    return f"gf{code_of(ion)}"


def missing_data(ion: Ion, *, has_levels: bool = False) -> str:
    """The sentence that says which of the files on Kurucz's site an ion lacks."""
    folder = known_folder(code_of(ion))
    names = [folder.listed(name) for name in folder.full_list() or [folder.measured_list() or ""]]
    lacking = f"no {'lines' if has_levels else 'levels'} for {ion.name}"
    if not any(names):
        return f"{lacking}: Kurucz publishes no list of it"
    return (
        f"{lacking}: get {_enumeration(list(filter(None, names)))} from "
        f"http://kurucz.harvard.edu/atoms/{folder.code}/ into the raw-data folder"
    )


def _enumeration(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _source(
    ion: Ion, chosen: IonChoices, candidates: list[RawFile]
) -> tuple[Origin | None, list[Path]]:
    if ion.electrons == 1:
        return "hydrogenic", []
    if chosen.files:
        return "files", chosen.files
    terms = _set_of(candidates, _TERM_KINDS)
    if not chosen.source and ion.name in WITHOUT_CROSS_SECTIONS and len(terms) == len(_TERM_KINDS):
        return "opacity_project", [file.path for file in terms]
    if ion.name in PACKAGED_ATOMS and chosen.source in (None, "packaged"):
        return "packaged", _packaged_files(ion)
    lists = _kurucz_files(candidates)
    offers: dict[Origin, list[RawFile]] = {
        "kurucz": lists,
        "opacity_project": terms,
        "files": _first(candidates, (Format.TLUSTY_ATOM, Format.ADF04))
        or _set_of(candidates, [(kind,) for kind in _OWN_KINDS]),
    }
    order: list[Origin] = ["kurucz", "files"]
    if _is_light(ion):
        order.insert(_is_whole(lists, ("lin", *COMPUTED_RECORDS)), "opacity_project")
    for source in [chosen.source] if chosen.source else order:
        if files := offers.get(source):
            return source, [file.path for file in files]
    return None, []


def _missing(ion: Ion, chosen: IonChoices, candidates: list[RawFile]) -> str:
    if chosen.source == "packaged":
        return f"there is no packaged atom of {ion.name}; choose another source"
    name = f"{ion.element.atomic_number:02d}.{ion.electrons:02d}"
    terms = f"get e{name}, f{name} and p{name} from https://cds.unistra.fr/topbase/"
    if chosen.source == "opacity_project":
        return f"no terms or lines for {ion.name}: {terms} into the raw-data folder"
    lists = missing_data(ion, has_levels=any(file.kind == "gam" for file in candidates))
    has_terms = _is_light(ion) and ion.element.atomic_number not in _NOT_IN_OPACITY_PROJECT
    return f"{lists}; or {terms}" if has_terms and not chosen.source else lists


def _is_light(ion: Ion) -> bool:
    return ion.element.atomic_number <= _LAST_LIGHT_METAL


def _packaged_files(ion: Ion) -> list[Path]:
    """He I is put together from two files and from formulae, so it is not converted."""
    return [] if ion.name == "He I" else [packaged_file(PACKAGED_ATOMS[ion.name])]


def _first(candidates: list[RawFile], kinds: Sequence[str]) -> list[RawFile]:
    """The first file of the first of these kinds that there is. Of parts, the base is first."""
    found = [file for file in candidates if file.kind in kinds]
    return sorted(found, key=lambda f: (kinds.index(f.kind), f.part not in ("", BASE)))[:1]


def _set_of(candidates: list[RawFile], roles: Sequence[Sequence[str]]) -> list[RawFile]:
    """A file for each role, if the first two, levels and lines, are filled."""
    files = [_first(candidates, kinds) for kinds in roles]
    return [file for found in files for file in found] if all(files[:2]) else []


def _is_whole(files: list[RawFile], kinds: Sequence[str]) -> bool:
    """Whether these kinds of files are there for all parts of a list."""
    letters = {file.part for file in files if file.kind in kinds}
    return bool(letters) and not missing_parts(files[0].code, letters)


def _kurucz_files(candidates: list[RawFile]) -> list[RawFile]:
    """The fullest of Kurucz's lists, in which no line is twice but for the overlap of parts."""
    gams = {file.part: file for file in reversed(candidates) if file.kind == "gam"}
    computed = [_computed(candidates, kind, gams) for kind in ("lin", *COMPUTED_RECORDS)]
    measured = _first(candidates, _MEASURED_KINDS)
    if measured and measured[0].kind in MEASURED_RECORDS:  # A `gfall` is of another edition.
        measured = [*(gams[letter] for letter in ("", BASE) if letter in gams)][:1] + measured
    ranked = [
        *(files for files in computed if _is_whole(files, ("lin", *COMPUTED_RECORDS))),
        *(files for files in computed if any(file.part in ("", BASE) for file in files)),
        measured,
        *computed,
    ]
    return next(filter(None, ranked), [])


def _computed(candidates: list[RawFile], kind: str, gams: dict[str, RawFile]) -> list[RawFile]:
    """The line files of one kind, after the `.gam` files that belong to them."""
    lines = {file.part: file for file in reversed(candidates) if file.kind == kind}
    if kind == "lin":
        lines = {letter: file for letter, file in lines.items() if letter in gams}
    if not lines:
        return []
    published = published_parts(candidates[0].code)
    if "" in lines and published:
        # Such a `.lin` file is an older edition than the parts, and a `.lines` file is their sum.
        if kind == "lin" and published <= set(lines):
            del lines[""]
        else:
            lines = {"": lines[""]}
    letters = published if kind != "lin" and "" in lines and published else set(lines)
    levels = [gams[letter] for letter in sorted(letters)] if letters <= set(gams) else []
    return [*levels, *sorted(lines.values())]
