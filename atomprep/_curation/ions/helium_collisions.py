"""Collision strengths between all terms of He I.

The reference is the R-matrix calculation of Berrington & Kingston (1987, J. Phys. B 20, 6631) for
n ≤ 4, in the thermal averages of Storey and Hummer. The five lowest terms take its values. Above
them dipole transitions follow the Bethe form, and the others power laws that were fitted to it
from 10,000 to 50,000 K, with a scatter of a factor 1.5 (change of spin) and 2.2 (same spin).
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from atomprep._curation.ion import collision_table
from atomprep._formulae import collisions
from atomprep._formulae.collisions import TEMPERATURES
from atomprep._formulae.constants import BOLTZMANN
from atomprep._formulae.hydrogenic import effective_quantum_number
from atomprep.schema import Collisions, MemberLines
from atomprep.schema.tables import Floats

_R_MATRIX_TEMPERATURES = np.array([5e3, 1e4, 2e4, 5e4])
_R_MATRIX = {  # Among 1 ¹S, 2 ³S, 2 ¹S, 2 ³P and 2 ¹P.
    (0, 1): (0.068, 0.073, 0.072, 0.073),
    (0, 2): (0.033, 0.038, 0.043, 0.052),
    (0, 3): (0.017, 0.024, 0.034, 0.052),
    (0, 4): (0.011, 0.016, 0.026, 0.056),
    (1, 2): (2.3, 2.4, 2.2, 1.7),
    (1, 3): (13.0, 25.0, 46.0, 85.0),
    (1, 4): (0.76, 0.97, 1.1, 1.1),
    (2, 3): (1.5, 1.7, 1.8, 1.5),
    (2, 4): (8.6, 17.0, 31.0, 55.0),
    (3, 4): (1.5, 2.3, 3.1, 3.7),
}
# n*³ Υ from the ground state, by the upper term's multiplicity and l.
_FROM_GROUND = {(3, 0): 0.45, (1, 0): 0.35, (3, 1): 0.4, (3, 2): 0.1, (1, 2): 0.25}
_FROM_GROUND_TO_F = 0.1  # And ten times less for each further unit of l.
_SHORT_RANGE = 0.35  # The least Υ of an allowed transition, over that of a forbidden one.
_LOTZ_GROUND = (2 * 4.0, 0.75, 0.46)  # Two electrons.
_LOTZ_EXCITED = (4.0, 0.60, 0.56)  # That of hydrogen.


def helium_collisions(terms: NDArray[np.int64], binding: Floats, lines: MemberLines) -> Collisions:
    """For `terms` with the columns n, multiplicity and l, by falling binding energy."""
    _, multiplicity, orbital = terms.T
    g = multiplicity * (2.0 * orbital + 1)
    effective = effective_quantum_number(binding, 1)
    upsilon = _forbidden(g, multiplicity, effective)
    for upper, (_, spin, momentum) in enumerate(terms.tolist()):
        scaled = _FROM_GROUND.get((spin, momentum), _FROM_GROUND_TO_F * 0.1 ** (momentum - 3))
        upsilon[0, upper] = scaled / effective[upper] ** 3

    energy = (binding[lines.lower] - binding[lines.upper])[:, None]
    gaunt = collisions.neutral_gaunt_factor(energy / (BOLTZMANN * TEMPERATURES))
    dipole = collisions.dipole_excitation(lines.gf[:, None], energy, gaunt)
    # The dipole term alone falls short where the line happens to be weak.
    least = np.where(lines.lower[:, None] > 0, _SHORT_RANGE * upsilon[lines.lower, lines.upper], 0)
    upsilon[lines.lower, lines.upper] = np.maximum(dipole, least)
    for pair, values in _R_MATRIX.items():
        upsilon[pair] = _rescaled(upsilon[pair], np.array(values))

    ionization = collisions.lotz_ionization(
        g[:, None], binding[:, None], TEMPERATURES, _LOTZ_EXCITED
    )
    ionization[0] = collisions.lotz_ionization(g[0], binding[0], TEMPERATURES, _LOTZ_GROUND)
    lower, higher = np.triu_indices(len(terms), 1)
    return collision_table((lower, higher), upsilon[lower, higher], ionization)


def _forbidden(g: Floats, multiplicity: NDArray[np.int64], effective: Floats) -> Floats:
    """The power laws between excited terms, shape (lower, upper, temperature)."""
    weights = np.outer(g, g)[..., None]
    spin = multiplicity[:, None, None]
    lower, upper = effective[:, None, None], effective[None, :, None]
    t = TEMPERATURES / 2e4
    exchange = 0.65 * weights**0.58 * (lower / upper) ** 2.9 * t**-0.22
    # Without a dipole moment Υ tends to a constant, so it stops growing where the data end.
    multipole = 2.7 * (weights / spin) ** 0.85 * lower**6.24 / upper**4.64 * t.clip(max=2.5) ** 0.35
    return np.where(spin == multiplicity[None, :, None], multipole, exchange)


def _rescaled(formula: Floats, values: Floats) -> Floats:
    """Pass through the R-matrix values, and follow the formula's trend beyond them."""
    nodes, known = np.log(TEMPERATURES), np.log(_R_MATRIX_TEMPERATURES)
    offset = np.log(values) - np.interp(known, nodes, np.log(formula))
    return np.asarray(formula * np.exp(np.interp(nodes, known, offset)))
