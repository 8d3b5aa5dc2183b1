"""A recipe's changes to single levels, lines and collision rates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from atomprep._core.errors import DataError
from atomprep._curation.changes.collision_choices import with_collisions
from atomprep._curation.changes.stark import with_stark_width
from atomprep._curation.ion import CuratedIon, IonLevels, joined_tables
from atomprep._curation.measured.spectrum import (
    with_multiplet_gf,
    with_spectrum_levels,
    without_predicted_lines,
)
from atomprep._formulae.collisions import TEMPERATURES, van_regemorter
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._recipes.choices import Override
from atomprep.schema import Collisions, MemberLines
from atomprep.schema.streams import chunks, mapped

_SAME_ENERGY = 0.5  # cm⁻¹, so that an energy may be typed as a whole number.


def with_overrides(ion: CuratedIon, overrides: Sequence[Override]) -> CuratedIon:
    """Apply them in order, and store each with its reason. One error lists all that fail."""
    faults = []
    for override in overrides:
        try:
            ion = _applied(ion, override)
        except DataError as error:
            faults.append(f"{ion.ion.name}: {_described(override)}: {error}")
    if faults:
        raise DataError("\n".join(faults))
    notes = [f"{ion.ion.name}: {_described(o)}. Reason: {o.reason.rstrip('.')}." for o in overrides]
    stored = {"overrides": [override.given() for override in overrides]} if overrides else {}
    return replace(
        ion, approximations=(*ion.approximations, *notes), provenance=ion.provenance | stored
    )


def with_measured_lines(ion: CuratedIon) -> CuratedIon:
    """All levels, but only the lines between measured ones."""
    predicted = ion.levels.predicted
    lines = mapped(
        ion.lines, lambda part: part.take(~predicted[part.lower] & ~predicted[part.upper])
    )
    left_out = len(ion.lines) - len(lines)
    note = (
        f"{ion.ion.name}: the recipe leaves out the {left_out} lines of predicted levels, so their "
        "blanketing and their radiative decay are missing."
    )
    return replace(
        without_predicted_lines(ion),
        lines=lines,
        approximations=(*ion.approximations, note),
        provenance=ion.provenance
        | {"lines_of_predicted_levels_left_out": left_out}
        | ({"line_list": "measured"} if ion.source == "kurucz" else {}),
    )


def _described(override: Override) -> str:
    if override.wavelength:
        given = [name for name in ("width", "shift") if getattr(override, f"stark_{name}")]
        places = ", ".join(f"{wavelength:g}" for wavelength in override.wavelength)
        return f"the spectrum takes the recipe's Stark {' and '.join(given)} at {places} Å"
    if override.level is not None:
        subject = f"level {override.level}"
    else:
        ends = override.line or override.collision or ()
        subject = f"the {'line' if override.line else 'collision'} {' to '.join(ends)}"
    if override.exclude:
        return f"{subject} is excluded"
    if override.upsilon:
        return f"{subject} is given Υ = {', '.join(f'{v:g}' for v in override.upsilon.values())}"
    values = override.model_dump(include={"energy", "g", "gf", "formula"}, exclude_none=True)
    return f"{subject} is given " + " and ".join(f"{k} = {v}" for k, v in values.items())


def _applied(ion: CuratedIon, override: Override) -> CuratedIon:
    if override.wavelength:
        return with_stark_width(ion, override)
    if override.level is not None:
        return _with_level(ion, _row(ion.levels, override.level), override)
    first, second = override.line or override.collision or ("", "")
    if override.ionizes:
        return _with_collision(ion, _row(ion.levels, first), len(ion.levels), override)
    lower, upper = sorted(_row(ion.levels, name) for name in (first, second))
    if lower == upper:
        raise DataError("these are one level")
    return (_with_line if override.line else _with_collision)(ion, lower, upper, override)


def _row(levels: IonLevels, name: str) -> int:
    """The level of a label, or of an energy in cm⁻¹."""
    labels = np.array([" ".join(label.split()) for label in levels.label])
    rows = np.flatnonzero(labels == " ".join(name.split()))
    if not len(rows):
        try:
            distance = np.abs(levels.energy - float(name))
        except ValueError:
            close = " or ".join(map(repr, get_close_matches(name, set(labels.tolist()), 2)))
            hint = f"; did you mean {close}?" if close else ""
            raise DataError(f"no level has the label {name!r}{hint}") from None
        rows = np.flatnonzero((distance == distance.min()) & (distance <= _SAME_ENERGY))
        if not len(rows):
            nearest = levels.energy[distance.argmin()]
            raise DataError(f"no level lies at {name} cm⁻¹; the nearest is at {nearest:.3f}")
    if len(rows) > 1:
        listed = ", ".join(f"'{labels[row]}' at {levels.energy[row]:.3f}" for row in rows[:6])
        raise DataError(f"{name!r} may be {listed}; name the level by what tells them apart")
    return int(rows[0])


def _with_level(ion: CuratedIon, row: int, override: Override) -> CuratedIon:
    levels, parts = ion.levels, ion.components
    this = np.arange(len(levels)) == row
    if (row == 0 and (override.exclude or override.energy)) or (row and override.energy == 0):
        raise DataError("the ground level must stay, and alone, at 0 cm⁻¹")
    if override.energy is not None:
        shift = override.energy - levels.energy[row]
        parts = replace(parts, energy=parts.energy + shift * this[parts.level])
        real, moved = ion.spectrum_levels, this[ion.spectrum_levels.parent]
        real = replace(real, energy=real.energy + shift * moved, predicted=real.predicted & ~moved)
        ion = replace(ion, spectrum_levels=real)
        energy = np.where(this, override.energy, levels.energy)
        levels = replace(levels, energy=energy, predicted=levels.predicted & ~this)
    if override.g is not None:  # The J levels of the term no longer add up to it.
        levels = replace(levels, g=np.where(this, override.g, levels.g))
        parts = parts.take(parts.level != row)
    return in_order(replace(ion, levels=levels, components=parts), ~(this & override.exclude))


def in_order(ion: CuratedIon, keep: NDArray[np.bool_]) -> CuratedIon:
    """The ion with the levels to `keep` by rising energy, and all that names them renumbered."""
    order = np.flatnonzero(keep)[np.argsort(ion.levels.energy[keep], kind="stable")]
    row = np.full(len(keep) + 1, len(order), np.int32)  # The last stands for the continuum.
    row[order] = np.arange(len(order))
    levels, keep = ion.levels.take(order), np.append(keep, True)

    def renumbered(lines: MemberLines) -> MemberLines:
        lines = lines.take(keep[lines.lower] & keep[lines.upper])
        lower, upper = np.sort([row[lines.lower], row[lines.upper]], axis=0)
        frequency = SPEED_OF_LIGHT * (levels.energy[upper] - levels.energy[lower])
        return replace(lines, lower=lower, upper=upper, frequency=frequency)

    rates = ion.collisions.take(keep[ion.collisions.lower] & keep[ion.collisions.upper])
    lower, upper = np.sort([row[rates.lower], row[rates.upper]], axis=0)
    parts = ion.components.take(keep[ion.components.level])
    real = ion.spectrum_levels
    return replace(
        with_spectrum_levels(ion, replace(real, parent=row[real.parent]), keep[real.parent]),
        levels=levels,
        lines=mapped(ion.lines, renumbered),
        collisions=replace(rates, lower=lower, upper=upper),
        components=replace(parts, level=row[parts.level]),
    )


def _between(lines: MemberLines, lower: int, upper: int) -> NDArray[np.bool_]:
    return np.asarray((lines.lower == lower) & (lines.upper == upper))


def _line(ion: CuratedIon, lower: int, upper: int) -> MemberLines:
    """All records of the line between two levels."""
    found = MemberLines()
    for part in chunks(ion.lines):
        found = joined_tables(found, part.take(_between(part, lower, upper)))
    if not np.any(found.frequency > 0):
        raise DataError("the ion has no line between these levels")
    return found


def _with_line(ion: CuratedIon, lower: int, upper: int, override: Override) -> CuratedIon:
    factor = (override.gf or 0.0) / _line(ion, lower, upper).gf.sum()

    def changed(part: MemberLines) -> MemberLines:
        gf = np.where(_between(part, lower, upper), factor * part.gf, part.gf)
        return replace(part, gf=gf).take(gf > 0)

    ion = with_multiplet_gf(ion, lower, upper, override.gf or 0.0)
    return replace(ion, lines=mapped(ion.lines, changed))


def _with_collision(ion: CuratedIon, lower: int, upper: int, override: Override) -> CuratedIon:
    ends = [lower] if upper == len(ion.levels) else [lower, upper]
    if ion.levels.energy[ends].max() >= ion.ionization_energy:
        raise DataError("a level above the ionisation limit is in LTE and takes no rate")
    if override.formula == "seaton":  # It serves wherever the ion has no rate of its own.
        rates = ion.collisions
        return replace(ion, collisions=rates.take((rates.lower != lower) | (rates.upper != upper)))
    if override.formula == "van_regemorter":
        line = _line(ion, lower, upper)
        energy = np.full(len(TEMPERATURES), line.frequency[0] / SPEED_OF_LIGHT)
        gaunt = ion.gaunt_floor if ion.charge else None
        upsilon = van_regemorter(line.gf.sum(keepdims=True), energy, TEMPERATURES, gaunt)
    else:
        points = np.log(sorted(override.upsilon.items())).T
        upsilon = np.exp(np.interp(np.log(TEMPERATURES), points[0], points[1]))
    return with_collisions(ion, Collisions(np.array([lower]), np.array([upper]), upsilon[None]))
