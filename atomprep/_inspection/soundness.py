"""Checks of a finished atom against sum rules and against its own individual levels and lines."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from atomprep._blanketing.lattice import trapezoid_weights
from atomprep._blanketing.member_lines import KELVIN_PER_WAVENUMBER, LINE_STRENGTH, member_shares
from atomprep._core.errors import DataError
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._readers.lists import Species
from atomprep._superlevels.checks import check_atom
from atomprep.schema import Atom, Profile
from atomprep.schema.streams import chunks
from atomprep.schema.tables import Floats

ROUNDING = 1e-5
THRESHOLD_TOLERANCE = 1e-3
PARTITION_TOLERANCE = 0.01
PARTITION_TEMPERATURES = np.geomspace(2e4, 2e5, 41)
OSCILLATOR_TOLERANCE = 0.1


@dataclass(frozen=True)
class MemberSums:
    """Sums over the member lines, from one pass."""

    count: Floats
    """By the lower level's parent."""
    gf: Floats
    """By the parents of both levels."""
    strength: Floats
    """Σ gf × the lower level's share of its parent; rows of `lines` × sample temperatures."""


def sum_members(atom: Atom) -> MemberSums:
    """Go once through the member lines."""
    size, parent = len(atom.levels), atom.member_levels.parent.astype(np.int64)
    row = np.full(size * size, len(atom.lines))
    row[atom.lines.lower * size + atom.lines.upper] = np.arange(len(atom.lines))
    shares = member_shares(atom, atom.sample_temperatures)
    count, gf = np.zeros(size), np.zeros(size * size)
    strength = np.zeros((len(atom.lines) + 1, shares.shape[1]))
    for lines in chunks(atom.member_lines):
        pair = parent[lines.lower] * size + parent[lines.upper]
        count += np.bincount(parent[lines.lower], minlength=size)
        gf += np.bincount(pair, lines.gf, len(gf))
        for node, share in enumerate(shares.T):
            strength[:, node] += np.bincount(
                row[pair], lines.gf * share[lines.lower], len(strength)
            )
    return MemberSums(count, gf.reshape(size, size), strength[:-1])


def run_checks(atom: Atom, sums: MemberSums) -> list[dict[str, Any]]:
    """Each check that applies, with its name, whether it passed, and the worst case."""
    lines = atom.lines
    checks = [
        _connected(atom),
        _partition_function(atom),
        _ground_state_strength(atom, sums),
        _compare(
            atom,
            "gf of each line is the sum over its members",
            lines.gf,
            sums.gf[lines.lower, lines.upper],
            lines.lower,
            ROUNDING,
        ),
        _edges(atom),
        _sampled_strength(atom, sums),
    ]
    return [check for check in checks if check]


def _result(name: str, passed: Any, detail: str) -> dict[str, Any]:
    return {"name": name, "passed": bool(passed), "detail": detail}


def _compare(
    atom: Atom, name: str, found: Floats, expected: Floats, level: Any, tolerance: float
) -> dict[str, Any] | None:
    """`found` and `expected` have one row for each of `level`."""
    if not len(found):
        return None
    error = np.abs(found - expected) / np.maximum(np.abs(expected), 1e-300)
    error = error.reshape(len(error), -1).max(axis=1)
    worst = int(error.argmax())
    detail = f"to {error[worst]:.1e} (allowed {tolerance:g})"
    if not (passed := error[worst] <= tolerance):
        detail += f", at {_level_name(atom, level[worst])}"
    return _result(name, passed, detail)


def _level_name(atom: Atom, level: int) -> str:
    ion = Species(atom.atomic_number, int(atom.levels.charge[level]))
    return f"level {atom.levels.label[level]!r} of {ion}"


def _connected(atom: Atom) -> dict[str, Any]:
    name = "all levels are connected, by positive rates"
    try:
        check_atom(atom)
    except DataError as error:
        return _result(name, False, str(error))
    return _result(name, True, f"{len(atom.levels)} levels")


def _partition_function(atom: Atom) -> dict[str, Any] | None:
    """Of each ion's bound levels, with the weights interpolated as the schema prescribes."""
    levels, members, nodes = atom.levels, atom.member_levels, np.log(atom.temperatures)
    beta = KELVIN_PER_WAVENUMBER / PARTITION_TEMPERATURES
    weight = np.exp(
        [np.interp(np.log(PARTITION_TEMPERATURES), nodes, w) for w in np.log(levels.weight)]
    )
    grouped = weight * np.exp(-levels.energy[:, None] * beta)
    single = members.g[:, None] * np.exp(-members.energy[:, None] * beta)
    charges, limits = atom.ions.charge[:-1, None], atom.ions.ionization_energy[:-1, None]
    return _compare(
        atom,
        "partition functions equal those of the bound members, 20,000 to 200,000 K",
        ((levels.charge == charges) & (levels.energy < limits)) @ grouped,
        ((levels.charge[members.parent] == charges) & (members.energy < limits)) @ single,
        np.searchsorted(levels.charge, charges[:, 0]),
        PARTITION_TOLERANCE,
    )


def _first_points(atom: Atom) -> Any:
    return np.searchsorted(atom.photoionization.continuum, np.arange(len(atom.continua) + 1))


def _edges(atom: Atom) -> dict[str, Any] | None:
    """A continuum may start late, if it leads to excited states that the next ion lacks."""
    lower, upper, energy = atom.continua.lower, atom.continua.upper, atom.levels.energy
    limit = atom.ions.ionization_energy[atom.levels.charge[lower] - atom.ions.charge[0]]
    threshold = SPEED_OF_LIGHT * (limit + energy[upper] - energy[lower])
    edge = atom.photoionization.frequency[_first_points(atom)[:-1]]
    name = "no continuum starts below its threshold"
    check = _compare(atom, name, np.minimum(edge, threshold), threshold, lower, THRESHOLD_TOLERANCE)
    if check and (late := np.sum(edge > threshold * (1 + THRESHOLD_TOLERANCE))):
        check["detail"] += f"; {late} of {len(edge)} start above it"
    return check


def _ground_state_strength(atom: Atom, sums: MemberSums) -> dict[str, Any]:
    """Thomas, Reiche and Kuhn: the f of lines and continua add up to the number of electrons.

    An atom lacks some of them, above all the inner shells', so only an excess is a fault.
    """
    members, points, first = atom.member_levels, atom.photoionization, _first_points(atom)
    passed, parts = True, []
    for charge in atom.ions.charge[:-1].tolist():
        ground = np.searchsorted(atom.levels.charge, charge)
        total = sums.gf[ground].sum() / members.g[members.parent == ground].sum()
        for continuum in np.flatnonzero(atom.continua.lower == ground):
            rows = slice(*first[continuum : continuum + 2])
            frequency, sigma = points.frequency[rows], points.cross_section[rows]
            tail = sigma[-1] * frequency[-1] / 2  # Of σ ∝ ν⁻³.
            total += (np.trapezoid(sigma * frequency, np.log(frequency)) + tail) / LINE_STRENGTH
        electrons = atom.atomic_number - charge
        passed &= total <= electrons * (1 + OSCILLATOR_TOLERANCE)
        parts.append(f"{Species(atom.atomic_number, charge)} {total:.2f} of {electrons}")
    return _result("Σf from each ground level is within its electrons", passed, ", ".join(parts))


def _sampled_strength(atom: Atom, sums: MemberSums) -> dict[str, Any] | None:
    table, densities = atom.cross_sections, len(atom.sample_electron_densities)
    if not len(table):
        return None
    width = trapezoid_weights(atom.sample_frequencies)[table.sample]
    integral = [np.bincount(table.line, width * sigma, len(atom.lines)) for sigma in table.sigma.T]
    rows = atom.lines.profile == Profile.TABULATED
    return _compare(
        atom,
        "∫σ dν of each superline is the strength of its members, at every node",
        np.transpose(integral)[rows],
        LINE_STRENGTH * np.repeat(sums.strength[rows], densities, axis=1),
        atom.lines.lower[rows],
        ROUNDING,
    )
