"""The stage that closes an element: one level, whose weight is the stage's partition function."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from atomprep._core.periodic import Ion
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.constants import BOLTZMANN
from atomprep.schema import Levels
from atomprep.schema.tables import Floats


@cache
def _low_levels() -> dict[tuple[int, int], Floats]:
    """By atomic number and charge: rows of energy in cm⁻¹ and weight."""
    lines = Path(__file__).with_name("low_levels.txt").read_text(encoding="ascii").splitlines()
    rows = [[int(word) for word in line.split()] for line in lines if not line.startswith("#")]
    return {(z, charge): np.reshape(pairs, (-1, 2)).astype(float) for z, charge, *pairs in rows}


def partition_function(ion: Ion, temperature: Floats) -> Floats:
    """U = Σ g exp(-E/kT) over NIST's levels below half the ionisation energy.

    Where NIST has none but the ground term, it is the weight of that term.
    """
    ground_term = np.array([[0.0, ion.ground_term_weight]])
    energy, g = _low_levels().get((ion.element.atomic_number, ion.charge), ground_term).T
    return np.asarray(np.exp(-energy / (BOLTZMANN * temperature[:, None])) @ g)


def closing_level(shares: Mapping[Ion, float]) -> Levels:
    """For like stages of the elements of an atom; several get their geometric mean."""
    weights = [partition_function(ion, TEMPERATURES) ** share for ion, share in shares.items()]
    return Levels(
        charge=np.array([next(iter(shares)).charge]),
        energy=np.zeros(1),
        weight=np.prod(weights, axis=0)[None],
        label=np.array(["ground"]),
        lte=np.array([False]),
        principal=np.array([np.nan]),
    )
