"""Judge the wings of Lyman β, ours and SYNSPEC's, by the closed form of a thin plasma.

A few Å from the centre, ions and electrons alike are static, so the profile is twice Holtsmark's
wing of the exact Stark pattern, plus the natural wing. This script puts that profile in place of
the tabulated one, and compares the fluxes. A last row shows the cause of the difference: SYNSPEC
lets the electrons scatter the mean intensity of the continuum, also inside a line.
"""

from __future__ import annotations

import argparse
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import constants

from atomprep.schema import StarkSource
from pro2solve._core.atmosphere import Atmosphere, Floats
from pro2solve._files.model import read_atmosphere
from pro2solve._physics.constants import (
    ANGSTROM,
    ELECTRON_CHARGE,
    PLANCK,
    SPEED_OF_LIGHT,
    THOMSON_CROSS_SECTION,
)
from pro2solve._physics.continua.background import continuous_opacity
from pro2solve._physics.planck import planck
from pro2solve._synthesis.line_list import line_lists
from pro2solve._synthesis.synthesis import Synthesis
from pro2solve._synthesis.total_opacity import LineOpacity, net_opacity
from pro2solve._transfer.emergent import emergent_radiation
from pro2solve._transfer.feautrier import formal_solution
from pro2solve._transfer.medium import Closure, Medium

REFERENCES = Path(__file__).resolve().parents[3] / "shared" / "reference"
LIGHT_SPEED = SPEED_OF_LIGHT / ANGSTROM
OFFSETS = np.array([12.0, 8, 5, 3, 2, -2, -3, -5, -8, -12])  # Å
PATTERN = {3: 2 / 3, 6: 1 / 3}  # the strength of the components at ±k × 3 e a₀ F/2
BOHR_RADIUS = 100 * constants.value("Bohr radius")
DECAY_OF_3P = 1.897e8  # s⁻¹


def closed_form(detuning: Floats, electron_density: Floats) -> tuple[Floats, Floats]:
    """The Stark and the natural wing in Hz⁻¹, shape (detuning, depth)."""
    field = 2 * np.pi * (4 / 15 * electron_density) ** (2 / 3) * ELECTRON_CHARGE
    unit = 1.5 * ELECTRON_CHARGE * BOHR_RADIUS * field / PLANCK
    tail = 15 / 8 * np.sqrt(2 / np.pi)  # of Holtsmark's distribution, times β^(-5/2)
    one_side = tail / 2 * sum(share * (k * unit) ** 1.5 for k, share in PATTERN.items())
    distance = np.abs(detuning)[:, None]
    return 2 * one_side / distance**2.5, DECAY_OF_3P / (2 * np.pi * distance) ** 2


def mean_intensity_without_lines(atmosphere: Atmosphere, frequency: Floats) -> Floats:
    """J_ν (frequency, depth). The flux at the bottom hardly matters, and is left out."""
    absorption, emissivity = continuous_opacity(atmosphere, frequency)
    scattering = np.ones_like(absorption) * THOMSON_CROSS_SECTION * atmosphere.electron_density
    density = atmosphere.density
    per_gram = absorption / density, emissivity / density, scattering / density
    bottom = planck(frequency, atmosphere.temperature)[:, -1].copy()
    medium = Medium(atmosphere.column_mass, *per_gram, bottom, np.zeros_like(bottom))
    return formal_solution(medium, Closure.isotropic(*absorption.shape), 4, 2).intensity


def flux_as_in_synspec(atmosphere: Atmosphere, frequency: Floats, opacity: Floats) -> Floats:
    """F_ν for a thermal `opacity`, if the electrons scatter the light of the continuum."""
    thomson = THOMSON_CROSS_SECTION * atmosphere.electron_density
    scattered = thomson * mean_intensity_without_lines(atmosphere, frequency)
    thermal = opacity[0] + thomson, opacity[1] + scattered
    without_electrons = replace(atmosphere, electron_density=np.zeros_like(thomson))
    return emergent_radiation(without_electrons, frequency, *thermal, np.empty(0)).flux


def opacity_in_closed_form(atmosphere: Atmosphere) -> tuple[Floats, Floats]:
    """The frequencies of `OFFSETS`, and the absorption and emissivity there."""
    hydrogen, *others = atmosphere.atoms
    is_beta = (hydrogen.member_lines.lower == 0) & (hydrogen.member_lines.upper == 2)
    beta = next(line_lists(atmosphere)).take(is_beta)
    frequency, state = LIGHT_SPEED / (LIGHT_SPEED / beta.frequency + OFFSETS), beta.at_depths()
    without = replace(hydrogen, member_lines=hydrogen.member_lines.take(~is_beta))
    rest = replace(atmosphere, atoms=(without, *others))
    lines = LineOpacity(rest, frequency[0], frequency[-1], False, StarkSource.TREMBLAY_BERGERON)
    background = np.add(continuous_opacity(atmosphere, frequency), lines(frequency))
    profile = np.add(*closed_form(frequency - beta.frequency, atmosphere.electron_density))
    strengths = state.absorbing * profile, state.emitting * profile
    return frequency, background + net_opacity(frequency, atmosphere.temperature, *strengths)


def judged_with_that_scattering(atmosphere: Atmosphere, case: Path) -> None:
    """Print what the case's check says of our lines of H if they scatter as in SYNSPEC."""
    check, groups = runpy.run_path(str(case.parent / "check.py")), ["lyman_lines", "balmer_lines"]
    reference = check["read_reference"](case / "spectrum.csv")
    for name, (centre, half) in (one for g in groups for one in check["WINDOWS"][g].items()):
        ours = Synthesis(atmosphere, centre - half - 6, centre + half + 6).spectrum()
        frequency = LIGHT_SPEED / ours.wavelength[::-1]
        ends = frequency[0], frequency[-1]
        lines = LineOpacity(atmosphere, *ends, False, StarkSource.TREMBLAY_BERGERON)
        opacity = np.add(continuous_opacity(atmosphere, frequency), lines(frequency))
        altered = flux_as_in_synspec(atmosphere, frequency, opacity) * frequency**2 / LIGHT_SPEED
        wavelength, theirs = check["window_profile"](reference, centre, half)
        cells = []
        for flux in (ours.flux, altered[::-1]):
            table = {"wavelength": ours.wavelength, "flux": flux}
            offset = check["window_profile"](table, centre, half)[1] - theirs
            worst = np.abs(offset).argmax()
            cells.append(f"{offset[worst]:+.3f} at {wavelength[worst] - centre:+5.1f} Å")
        print(f"{name:9} ours {cells[0]}; with SYNSPEC's scattering {cells[1]}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("result", type=Path, help="the solved case b23")
    parser.add_argument("--reference", type=Path, default=REFERENCES / "b23")
    options = parser.parse_args()
    atmosphere = read_atmosphere(options.result)
    frequency, opacity = opacity_in_closed_form(atmosphere)
    wavelength, per_angstrom = LIGHT_SPEED / frequency, frequency**2 / LIGHT_SPEED
    closed = emergent_radiation(atmosphere, frequency, opacity[0], opacity[1], np.empty(0)).flux
    closed = per_angstrom * closed
    ours = Synthesis(atmosphere, 1000, 1050).spectrum()
    rows = {"ours": np.interp(wavelength, ours.wavelength, ours.flux)}
    for name, file in (("TLUSTY", "flux.csv"), ("SYNSPEC", "spectrum.csv")):
        table = np.genfromtxt(options.reference / file, delimiter=",", names=True)
        rows[name] = np.interp(wavelength, table["wavelength"], table["flux"])
    rows["SYNSPEC's scattering"] = per_angstrom * flux_as_in_synspec(atmosphere, frequency, opacity)
    print("Flux over that of the closed form")
    print(f"{'Offset in Å':22}", *(f"{offset:6.0f}" for offset in OFFSETS[::-1]))
    for name, flux in rows.items():
        print(f"{name:22}", *(f"{ratio:6.3f}" for ratio in (flux / closed)[::-1]))
    judged_with_that_scattering(atmosphere, options.reference)


if __name__ == "__main__":
    main()
