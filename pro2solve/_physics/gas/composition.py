"""The abundances at each depth, as far as they are known before the structure is."""

from __future__ import annotations

import numpy as np

from pro2solve._core.atmosphere import Floats, Star
from pro2solve._physics.gas.hydrogen_layer import ionized_profile
from pro2solve._physics.gas.mixture import Mixture

FLOOR = 1e-12
"""The number fraction of an element that has settled out."""


def given_nuclei(star: Star, mixture: Mixture, column_mass: Floats) -> Floats:
    """Nuclei per gram, shape (element, depth). For what diffuses, this is only the start."""
    nuclei = np.repeat(mixture.nuclei[:, None], column_mass.size, axis=1)
    if not star.stratified:
        return nuclei
    for element, atom in enumerate(mixture.atoms):
        if atom.atomic_number in star.profiles:
            table = np.log(star.profiles[atom.atomic_number]).T
            nuclei[element] *= np.exp(np.interp(np.log(column_mass), *table))
    if star.hydrogen_layer:
        mass_ratio = mixture.mass[1] / mixture.mass[0]
        nuclei = separated(nuclei, ionized_profile(column_mass, star.hydrogen_layer, mass_ratio))
    return per_gram(mixture, nuclei)


def separated(amounts: Floats, log_ratio: Floats) -> Floats:
    """`amounts` with the sum of the first two, H and He, shared out as ln(He/H) says."""
    shares = np.exp(-np.logaddexp(0, [log_ratio, -log_ratio]))
    return np.vstack([np.maximum(shares, FLOOR) * amounts[:2].sum(axis=0), amounts[2:]])


def per_gram(mixture: Mixture, amounts: Floats) -> Floats:
    """Nuclei in the ratios of `amounts` (element, depth) that weigh one gram at each depth."""
    return np.asarray(amounts / (mixture.mass @ amounts))
