"""A grey LTE atmosphere of hydrogen and a made-up metal, whose lines each test chooses."""

import numpy as np
import pytest

from atomprep import schema
from atomprep._readers.tlusty.stark_tables import with_stark_profiles
from pro2solve._core.atmosphere import Atmosphere, Star
from pro2solve._physics.constants import (
    ATOMIC_MASS_UNIT,
    BOLTZMANN,
    H_OVER_K,
    RYDBERG_FREQUENCY,
    SPEED_OF_LIGHT,
)
from pro2solve._physics.gas.equilibrium import Plasma, normalized
from pro2solve._physics.gas.mixture import Mixture

TEMPERATURES = np.geomspace(3e3, 1e6, 400)
HYDROGEN_LIMIT = 109678.77


def atom(number, symbol, mass, charge, limit, members, parents, principal, lines, cutoff):
    """One ion and its closing stage; `members` are (energy, g, predicted)."""
    energy, g, predicted = (np.array(column) for column in zip(*members, strict=True))
    parents, count = np.array(parents), max(parents) + 1
    mean = np.bincount(parents, g * energy) / np.bincount(parents, g)
    weight = np.zeros((count + 1, TEMPERATURES.size))
    weight[-1] = 1
    excitation = np.outer(energy - mean[parents], H_OVER_K * SPEED_OF_LIGHT / TEMPERATURES)
    np.add.at(weight, parents, g[:, None] * np.exp(-excitation))
    edges = (limit - mean) * SPEED_OF_LIGHT
    lower, upper, gf, stark = (np.array([line[k] for line in lines]) for k in range(4))
    lower, upper = lower.astype(int), upper.astype(int)
    return schema.Atom(
        number,
        symbol,
        mass,
        TEMPERATURES,
        schema.Ions([charge, charge + 1], [limit, 0]),
        schema.Levels(
            [charge] * count + [charge + 1],
            [*mean, 0],
            weight,
            [""] * (count + 1),
            [False] * (count + 1),
            [*principal, np.nan],
        ),
        schema.Lines(),
        schema.Continua(np.arange(count), [count] * count, cutoff),
        schema.Photoionization(
            np.arange(count), edges, 7.9e-18 * np.sqrt(RYDBERG_FREQUENCY / edges)
        ),
        schema.Collisions(),
        schema.MemberLevels(parents, energy, g, [""] * len(g), predicted),
        schema.MemberLines(
            lower,
            upper,
            (energy[upper] - energy[lower]) * SPEED_OF_LIGHT,
            gf,
            np.full(len(gf), 1e8),
            stark,
            np.zeros(len(gf)),
        ),
    )


def hydrogen(top=16):
    """Hydrogen with Kramers's oscillator strengths, which continue into his cross-sections."""
    shells = range(1, top + 1)
    members = [(HYDROGEN_LIMIT * (1 - 1 / n**2), 2.0 * n**2, False) for n in shells]
    lines = [
        (n - 1, m - 1, 3.92 / (n * m * (1 / n**2 - 1 / m**2)) ** 3, 0.0)
        for n in shells
        for m in shells[n:]
    ]
    cutoff = [3.08e15, 6.9e14] + [np.nan] * (top - 2)
    bare = atom(1, "H", 1.008, 0, HYDROGEN_LIMIT, members, range(top), shells, lines, cutoff)
    return with_stark_profiles(bare)


def metal(lines, predicted):
    """A ground level and one superlevel that ends all `lines`: (wavelength, gf, Stark width)."""
    members = [(0.0, 2.0, False), (1e5, 2.0, False)]
    members += [(1e8 / line[0], 4.0, predicted) for line in lines]
    parents = [0] + [1] * (len(lines) + 1)
    rows = [(0, 2 + k, gf, stark) for k, (_, gf, stark) in enumerate(lines)]
    return atom(26, "Fe", 55.85, 4, 6e5, members, parents, [np.nan] * 2, rows, [np.nan] * 2)


@pytest.fixture(scope="session")
def lte_atmosphere():
    """Builds the atmosphere. `isothermal` puts all layers at the effective temperature."""
    light = hydrogen()

    def build(lines=(), *, logg=6.0, turbulence=0.0, predicted=False, isothermal=False):
        star = Star(40000.0, logg, {1: 1 - 1e-6, 26: 1e-6}, turbulence)
        atoms = (light, metal(lines, predicted))
        tau = np.geomspace(1e-6, 300, 50)
        mass = tau / (0.4 + 10 ** (logg / 2 - 2.7))
        temperature = star.teff * (0.75 * tau + 0.5) ** (0 if isothermal else 0.25)
        electrons = 10**logg * mass / (2 * BOLTZMANN * temperature)
        density = electrons * ATOMIC_MASS_UNIT
        mixture = Mixture(atoms, star.number_fractions)
        log_lte = Plasma.of(mixture, temperature, electrons).log_lte[0]
        populations = normalized(mixture, log_lte, np.outer(mixture.nuclei, density))
        departures = np.ones_like(populations)
        return Atmosphere(
            star, atoms, mass, tau, temperature, electrons, density, populations, departures
        )

    return build
