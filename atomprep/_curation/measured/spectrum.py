"""The lines that the spectrum takes from an ion of terms.

They join real levels. Such a level takes its population from its own term, or from the group of
terms that lies nearest. No line ends at a group.
"""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from atomprep._curation.converted import Lists
from atomprep._curation.ion import (
    ABSENT,
    Components,
    CuratedIon,
    IonLevels,
    ion_levels,
    joined_tables,
    with_damping,
)
from atomprep._curation.measured.fine_structure import RealLevels, term_of
from atomprep._curation.measured.splitting import split_lines
from atomprep._curation.measured.strengths import best_lines, pair_keys
from atomprep._curation.sources import kurucz_stem
from atomprep._curation.spectroscopy.coulomb import LAST_SHELL, coulomb_lines
from atomprep._curation.spectroscopy.level import Level
from atomprep._curation.spectroscopy.merging import LEFT_OUT
from atomprep._curation.spectroscopy.nist import NIST_TABLE, nist_levels
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._formulae.hydrogenic import effective_quantum_number
from atomprep._readers.tlusty.packaged import describe_file
from atomprep.schema import MemberLevels, MemberLines
from atomprep.schema.streams import mapped
from atomprep.schema.tables import Floats, Indices

_GROUP_LABEL = re.compile(r"\+(\d?)")  # TLUSTY's `+3__ 1` is a group of triplets.
_LEVEL_FIELDS = ("energy", "g", "label", "predicted")
_MISFIT = 0.05
"""A wrong parity, spin or term counts against a parent like this part of the limit."""


def with_spectrum(ion: CuratedIon, real: RealLevels, measured: Lists | None) -> CuratedIon:
    """The ion, to whose levels `real` is matched, with their components and its spectrum."""
    levels = _spectrum_levels(ion, real)
    owner = np.append(real.owner, _unmatched(ion.levels, real))
    sources = (
        _listed_lines(real, levels, measured),
        _between(levels, _atom_lines(ion, real, levels, owner)),
        _between(levels, _coulomb(ion, real)),
    )
    lines, counts = best_lines(ion, real.levels, owner, sources)
    binding = ion.ionization_energy - levels.energy
    named = ion_levels(levels.energy, g=levels.g, label=levels.label)
    files = [describe_file(NIST_TABLE)] if nist_levels(ion.ion) else []
    ion = replace(
        ion,
        components=real.components(),
        spectrum_levels=levels,
        spectrum_lines=with_damping(lines, named, binding, ion.charge),
        approximations=(*ion.approximations, _note(ion, real, measured)),
        provenance=ion.provenance
        | {
            "files": [*ion.provenance["files"], *files, *(measured.files if measured else [])],
            "measured_terms": len(_measured_rows(real)),
            "spectrum_lines": counts,
        },
    )
    if ion.ion.electrons != 3:
        return ion
    # The higher shells of these ions dissolve, and a pseudo-continuum stands for their lines.
    shell = effective_quantum_number(np.maximum(binding, 1.0), ion.charge + 1)
    return with_spectrum_levels(ion, levels, shell < LAST_SHELL + 0.5)


def with_spectrum_levels(
    ion: CuratedIon, levels: MemberLevels, keep: NDArray[np.bool_]
) -> CuratedIon:
    """The spectrum after its `levels` were changed, and only those to `keep` are left."""
    lines, row = ion.spectrum_lines, np.cumsum(keep) - 1
    lines = lines.take(keep[lines.lower] & keep[lines.upper])
    lines = replace(lines, lower=row[lines.lower], upper=row[lines.upper])
    levels = levels.take(keep)
    return replace(ion, spectrum_levels=levels, spectrum_lines=_between(levels, lines))


def lines_between(ion: CuratedIon, lower: int, upper: int) -> NDArray[np.bool_]:
    """Which lines of the spectrum belong to the multiplet between two of the ion's levels."""
    levels, lines = ion.spectrum_levels, ion.spectrum_lines
    ends = np.sort([levels.parent[lines.lower], levels.parent[lines.upper]], axis=0)
    return np.asarray((ends[0] == lower) & (ends[1] == upper))


def with_multiplet_gf(ion: CuratedIon, lower: int, upper: int, gf: float) -> CuratedIon:
    """The spectrum with the `lines_between` two levels scaled to a sum; 0 removes them."""
    lines, chosen = ion.spectrum_lines, lines_between(ion, lower, upper)
    if not chosen.any():
        return ion
    scaled = np.where(chosen, lines.gf * gf / lines.gf[chosen].sum(), lines.gf)
    return replace(ion, spectrum_lines=replace(lines, gf=scaled).take(scaled > 0))


def without_predicted_lines(ion: CuratedIon) -> CuratedIon:
    """The spectrum of the measured levels alone."""
    return with_spectrum_levels(ion, ion.spectrum_levels, ~ion.spectrum_levels.predicted)


def is_group(terms: IonLevels) -> NDArray[np.bool_]:
    """Which levels are TLUSTY's groups of terms."""
    return np.array([bool(_GROUP_LABEL.match(label)) for label in terms.label])


def _unmatched(terms: IonLevels, real: RealLevels) -> Indices:
    return np.setdiff1d(np.flatnonzero(~is_group(terms)), real.owner).astype(np.int32)


def _measured_rows(real: RealLevels) -> set[int]:
    return set(real.owner[[not level.predicted for level in real.levels]].tolist()) - {ABSENT}


def _spectrum_levels(ion: CuratedIon, real: RealLevels) -> MemberLevels:
    """The real levels in their order; then the terms that have none, unsplit and predicted."""
    parents = [
        _nearest_parent(ion, level) if row == ABSENT else row
        for row, level in zip(real.owner, real.levels, strict=True)
    ]
    columns = ([getattr(level, name) for level in real.levels] for name in _LEVEL_FIELDS)
    rows = _unmatched(ion.levels, real)
    whole = ion.levels.take(rows)
    return joined_tables(
        MemberLevels(*map(np.array, (parents, *columns))),
        MemberLevels(rows, whole.energy, whole.g, whole.label, rows > 0),
    )


def _nearest_parent(ion: CuratedIon, level: Level) -> int:
    terms, term = ion.levels, level.term

    def fits(label: str) -> bool:
        if group := _GROUP_LABEL.match(label):
            return term is None or group[1] in ("", str(term.multiplicity))
        return term_of(label) == term

    misfits = np.array([not fits(label) for label in terms.label], float)
    misfits += (terms.parity + level.parity == 1) & (terms.parity != ABSENT)
    distance = np.abs(terms.energy - level.energy) / ion.ionization_energy
    return int(np.argmin(distance + _MISFIT * misfits))


def _between(levels: MemberLevels, lines: MemberLines) -> MemberLines:
    """The lines at the frequencies of their levels, each from the lower one."""
    gap = levels.energy[lines.upper] - levels.energy[lines.lower]
    lower, upper = np.where(gap > 0, [lines.lower, lines.upper], [lines.upper, lines.lower])
    return replace(lines, lower=lower, upper=upper, frequency=SPEED_OF_LIGHT * np.abs(gap)).take(
        gap != 0
    )


def _listed_lines(real: RealLevels, levels: MemberLevels, measured: Lists | None) -> MemberLines:
    """Of several records for one line, that whose wavelength is most nearly right."""
    if measured is None:
        return MemberLines()
    row = real.listed
    lines = mapped(
        measured.lines,
        lambda part: part.take(np.minimum(row[part.lower], row[part.upper]) > LEFT_OUT),
    )
    lines = replace(lines, lower=row[lines.lower], upper=row[lines.upper])
    gap = np.abs(levels.energy[lines.upper] - levels.energy[lines.lower])
    lines = _between(
        levels,
        lines.take(np.argsort(np.abs(SPEED_OF_LIGHT * gap - lines.frequency), kind="stable")),
    )
    return lines.take(np.unique(pair_keys(lines), return_index=True)[1])


def _atom_lines(
    ion: CuratedIon, real: RealLevels, levels: MemberLevels, owner: Indices
) -> MemberLines:
    names = [real.terms.get(row, (0, 0)) for row in owner.tolist()]
    spin, orbital = np.where(np.isin(owner, real.owner), np.transpose(names), 0)
    parts = Components(owner, levels.energy, levels.g, spin, orbital, levels.label)
    return split_lines(ion.lines, parts)


def _coulomb(ion: CuratedIon, real: RealLevels) -> MemberLines:
    found = coulomb_lines(ion.ion, real.levels)
    lower, upper = np.array(list(found), np.int32).reshape(-1, 2).T
    unknown: Floats = np.zeros(len(found))
    return MemberLines(lower, upper, unknown, np.array([*found.values()]), *[unknown] * 3)


def _note(ion: CuratedIon, real: RealLevels, measured: Lists | None) -> str:
    terms = set(np.flatnonzero(~is_group(ion.levels)).tolist())
    note = f"{ion.ion.name}: the spectrum lacks the lines of high levels that are not measured"
    if lacking := terms - _measured_rows(real) - {0}:
        note += f", and those of {len(lacking)} of the atom's {len(terms)} terms are predicted"
    if measured is None:
        note += f"; {kurucz_stem(ion.ion)}.all or .pos in the raw-data folder may add some"
    return note + "."
