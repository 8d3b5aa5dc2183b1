"""A TLUSTY model atom of a metal as tidy lists: levels, lines, cross-sections and collisions.

The atoms of Lanz & Hubeny (2003, ApJS 146, 417; 2007, ApJS 169, 83) hold measured energies, Opacity
Project f-values and resonance-averaged cross-sections, and name a collision formula for every pair
of levels. Those formulae are evaluated here.
"""

from __future__ import annotations

import re
from itertools import islice

import numpy as np

from atomprep._core.errors import DataError
from atomprep._core.periodic import find_ion
from atomprep._formulae import collisions
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.constants import BOLTZMANN, SPEED_OF_LIGHT
from atomprep._readers.lists import (
    UNKNOWN_PARITY,
    Columns,
    IonList,
    Species,
    concatenate,
    line_ends,
)
from atomprep._readers.source import Source
from atomprep._readers.tlusty.model_atom import TlustyAtom, Transition, read_tlusty_atom
from atomprep.schema.tables import Floats, Indices

HEADER = re.compile(r"\s*\*{3,}.*levels", re.IGNORECASE)

IONIZATION = -1
"""The upper level of a collision that ionises."""

_SEATON, _VAN_REGEMORTER, _CONSTANT = 0, 1, 4  # TLUSTY's collision codes.
_NAME_WIDTH = 4  # A label opens with the name of the ion.


def species_of(source: Source) -> Species:
    """The ion that the first label names, as in `CIII 1Se 1` or `Si+2 1Se 1`."""
    number, row = list(islice(source.lines(), 2))[-1]
    name = row.partition("'")[2][:_NAME_WIDTH]
    try:
        ion = find_ion(re.sub(r"\+(\d)", lambda charge: str(int(charge[1]) + 1), name))
    except DataError:
        raise source.error(
            number, "the first label of a TLUSTY atom must name its ion, as in 'C IV 2Se 1'"
        ) from None
    return Species(ion.element.atomic_number, ion.charge)


def read_ion(source: Source) -> IonList:
    """All records of the file. Its levels are put in order of energy."""
    species, atom = species_of(source), read_tlusty_atom(source)
    thresholds = np.array([level.threshold for level in atom.levels])
    order = np.argsort(-thresholds, kind="stable")
    row = np.argsort(order).astype(np.int32)  # Of each of the file's levels.
    binding = thresholds[order] / SPEED_OF_LIGHT
    g = np.array([atom.levels[index].g for index in order])
    if binding[0] <= 0 or g.min() <= 0:
        raise DataError(f"{source.path}: levels without a threshold or a weight cannot be used")
    labels = [atom.levels[index].label[_NAME_WIDTH:].strip() for index in order]
    starred = any("*" in label for label in labels)
    levels: Columns = {
        "energy": binding[0] - binding,
        "g": g,
        "parity": np.array([_parity(label, starred) for label in labels]),
        "predicted": np.zeros(len(g), bool),
        "label": np.array(labels, object),
    }
    lines = [line for line in atom.lines if _radiates(line, atom)]
    rates = {line: _excitation(line, atom) for line in atom.lines}
    edges = [continuum for continuum in atom.continua if continuum.curve is not None]
    useful = {*lines, *(line for line, upsilon in rates.items() if upsilon.all())}
    rates |= {continuum: _ionization(continuum, atom) for continuum in edges}

    source.records.kept += len(g) + len(edges) + len(useful)
    source.records.dropped["continuum without a table or a fit"] += len(atom.continua) - len(edges)
    source.records.dropped["pair without a line or a known rate"] += len(atom.lines) - len(useful)
    return IonList(
        species,
        levels,
        lines=[_lines(lines, atom, levels["energy"], row)] if lines else [],
        photoionization=_photoionization(edges, row),
        collisions=_collisions(rates, row),
        ionization_energy=float(binding[0]),
    )


def _parity(label: str, starred: bool) -> int:
    """`3Po 2` is the second odd ³P term; `+3__ 1` and `+4_o 2` are groups of terms.

    In a file whose odd levels are `starred` instead, a single level without a star is even.
    """
    if match := re.search(r"(?:\d[A-Z_]|__)([eo])", label):
        return "eo".index(match[1])
    return int("*" in label) if starred and label[:1].isdigit() else UNKNOWN_PARITY


def _wavenumber(line: Transition, atom: TlustyAtom) -> float:
    thresholds = [atom.levels[end].threshold for end in (line.lower, line.upper)]
    return abs(thresholds[0] - thresholds[1]) / SPEED_OF_LIGHT


def _radiates(line: Transition, atom: TlustyAtom) -> bool:
    return line.strength > 0 and _wavenumber(line, atom) > 0


def _lines(lines: list[Transition], atom: TlustyAtom, energy: Floats, row: Indices) -> Columns:
    first, second = row[[(line.lower, line.upper) for line in lines]].T
    return line_ends(energy, first, second) | {
        "gf": np.array([atom.levels[line.lower].g * line.strength for line in lines]),
        "stark_damping": np.array([line.stark_damping for line in lines], np.float32),
    }


def _photoionization(continua: list[Transition], row: Indices) -> Columns | None:
    parts = [
        {"level": np.full(len(curve.frequency), row[continuum.lower])} | curve._asdict()
        for continuum in sorted(continua, key=lambda continuum: row[continuum.lower])
        if (curve := continuum.curve) is not None
    ]
    return concatenate(parts) if parts else None


def _excitation(line: Transition, atom: TlustyAtom) -> Floats:
    """Υ, or zeros if the file prescribes nothing that is known here."""
    if line.collision_code == _CONSTANT:
        return np.full(len(TEMPERATURES), max(line.collision_parameter, 0.0))
    if line.collision_code == _VAN_REGEMORTER and _radiates(line, atom):
        energy, gf = _wavenumber(line, atom), atom.levels[line.lower].g * line.strength
        u = energy / (BOLTZMANN * TEMPERATURES)
        gaunt = collisions.ion_gaunt_factor(u, line.collision_parameter)
        return collisions.dipole_excitation(gf, energy, gaunt)
    return np.zeros(len(TEMPERATURES))


def _ionization(continuum: Transition, atom: TlustyAtom) -> Floats:
    if continuum.collision_code != _SEATON or continuum.strength < 0:
        return np.zeros(len(TEMPERATURES))
    level = atom.levels[continuum.lower]
    binding = level.threshold / SPEED_OF_LIGHT
    return collisions.seaton_ionization(level.g, binding, TEMPERATURES, continuum.strength)


def _collisions(rates: dict[Transition, Floats], row: Indices) -> Columns | None:
    """One row for each transition and temperature."""
    known = {transition: upsilon for transition, upsilon in rates.items() if upsilon.all()}
    if not known:
        return None
    ends = [
        sorted(row[[t.lower, t.upper]]) if t.upper < len(row) else (row[t.lower], IONIZATION)
        for t in known
    ]
    lower, upper = np.repeat(ends, len(TEMPERATURES), axis=0).T
    return {
        "lower": lower,
        "upper": upper,
        "temperature": np.tile(TEMPERATURES, len(known)),
        "upsilon": np.concatenate(list(known.values())),
    }
