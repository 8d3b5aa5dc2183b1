"""Name the collisional excitations that cool the coldest layer of a stored model."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from pro2solve._files.model import read_atmosphere
from pro2solve._physics.constants import ANGSTROM, SPEED_OF_LIGHT
from pro2solve._physics.gas.equilibrium import Plasma
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.rates import Collisions


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path, help="the folder of a converged model")
    model = read_atmosphere(parser.parse_args().result)
    mixture, depth = Mixture(model.atoms, model.star.number_fractions), model.temperature.argmin()
    plasma = Plasma.of(mixture, model.temperature, model.electron_density)
    flows = Collisions(mixture).flows(plasma, model.populations / model.density)
    frequency = mixture.energy[flows.upper] - mixture.energy[flows.lower]
    loss = (flows.upward - flows.downward)[:, depth] * frequency
    print(f"{model.temperature[depth]:,.0f} K at τ_Ross = {model.tau_ross[depth]:.1e}")
    for pair in np.argsort(-loss)[:5]:
        lower, upper = (mixture.level_name(end[pair]) for end in (flows.lower, flows.upper))
        wavelength = SPEED_OF_LIGHT / ANGSTROM / frequency[pair]
        print(f"{loss[pair] / loss.sum():5.0%} {wavelength:7.1f} Å, {lower} to {upper}")


if __name__ == "__main__":
    main()
