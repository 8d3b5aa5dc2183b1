"""Which ions get levels when the model file names none: those that hold an element, or show."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby
from pathlib import Path

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._core.warnings import act_on
from pro2solve._input.model_file import CM_PER_KM, ModelFile
from pro2solve._input.species import Ion, symbol
from pro2solve._physics.constants import ANGSTROM, OSCILLATOR
from pro2solve._physics.gas.mixture import CLOSED_SHELLS
from pro2solve._synthesis.spectrum import DEFAULT_WINDOW
from pro2solve._workflow.planning.ionization import (
    BOLTZMANN,
    OPTICAL_DEPTHS,
    PROTON_MASS,
    SECOND_RADIATION_CONSTANT,
    Layers,
    grey_layers,
    ion_fractions,
    log_ionization_ratios,
    log_saha_ratios,
)
from pro2solve._workflow.planning.sources import IonSource

SIGNIFICANT_SHARE = 0.01
"""A stage that holds so much of its element in some layer belongs in the model."""
CROWDED_SHARE = 0.1
"""So much, above τ_Ross = 3, is too much for the one level that closes an element."""
VISIBLE_LINE = 0.1
"""The optical depth, above τ_Ross = 2/3, of the core of a line that shows."""
_DEEPEST_VISIBLE = 3.0
_BACK_WARMING = 1.05  # about what a solar mixture does to the photosphere
LAST_COMPLETE_ELEMENT = 2
"""H and He get all their stages: these are cheap, and their lines show even as traces."""


@dataclass(frozen=True)
class IonChoice:
    """Consecutive ions of one element, and those that had to be left out."""

    ions: tuple[Ion, ...]
    lacking: tuple[Ion, ...] = ()
    shortfall: str | None = None
    """A sentence on those."""


@dataclass(frozen=True, eq=False)
class Element:
    """One element of one star."""

    file: ModelFile
    stages: Sequence[IonSource]
    """All, from the neutral atom upwards."""

    @property
    def atomic_number(self) -> int:
        return self.stages[0].ion.atomic_number

    def log_ratios(self, layers: Layers) -> tuple[Floats, Floats]:
        """Two estimates that bracket a non-LTE model: the nebular one, and halfway from it to LTE.

        The first knows no line blanketing, and so ionises too much.
        """
        energies = np.array([stage.ionization_energy for stage in self.stages])
        weights = np.array([*(stage.ground_weight for stage in self.stages), 1.0])
        metals = sum(self._nuclei(z) for z in self.file.fractions if z > 2)
        nuclei = np.array([self._nuclei(1), self._nuclei(2), metals])
        nebular = log_ionization_ratios(energies, weights, layers, nuclei)
        return nebular, (nebular + log_saha_ratios(energies, weights, *layers[1:])) / 2

    @cached_property
    def _estimates(self) -> list[tuple[Layers, Floats]]:
        layers = grey_layers(self.file.teff, self.file.logg)
        return [(layers, ion_fractions(ratios)) for ratios in self.log_ratios(layers)]

    def needed_charges(self, layers: Layers, fractions: Floats, margin: float = 1.0) -> list[int]:
        """The stages that need levels if the `fractions` are right; each limit is `margin` higher.

        The highest significant stage may close the element. It needs levels too if it is crowded,
        unless it has a closed shell, whose excited levels lie out of reach. Such a shell is broken
        only for a crowded stage beyond it.
        """
        count = len(self.stages)
        significant = np.flatnonzero(fractions.max(axis=1) >= SIGNIFICANT_SHARE * margin)
        lowest, highest = int(significant[0]), int(significant[-1])
        crowded = (
            fractions[:, OPTICAL_DEPTHS <= _DEEPEST_VISIBLE].max(axis=1) >= CROWDED_SHARE * margin
        )
        if crowded[highest] and count - highest not in CLOSED_SHELLS:
            highest += 1
        elif not crowded[highest] and count - highest + 1 in CLOSED_SHELLS:
            highest -= 1
        charges = {*range(lowest, highest)} or {max(highest - 1, 0)}
        depths = self._line_depths(layers, fractions)
        return sorted(charges.union(np.flatnonzero(depths >= VISIBLE_LINE * margin).tolist()))

    def _line_depths(self, layers: Layers, fractions: Floats) -> Floats:
        """Of each stage's strongest known line, with LTE excitation and a Doppler core.

        The default window always counts, so that a window within it never changes the atmosphere.
        """
        file, z = self.file, self.atomic_number
        start = min(file.spectrum.start, DEFAULT_WINDOW[0])
        end = max(file.spectrum.end, DEFAULT_WINDOW[1])
        table = _strong_lines()
        table = table[(table[:, 0] == z) & (table[:, 2] >= start) & (table[:, 2] <= end)]
        charge, (wavelength, energy, strength) = table[:, 1].astype(int), table[:, 2:].T[..., None]
        thermal = 2 * BOLTZMANN * layers.temperature / _mass(z)
        speed = np.sqrt(thermal + (file.microturbulence * CM_PER_KM) ** 2)
        sigma = OSCILLATOR * strength * wavelength * ANGSTROM / (np.sqrt(np.pi) * speed)
        excited = np.exp(-SECOND_RADIATION_CONSTANT * energy / layers.temperature)
        column = np.diff(layers.column_mass, prepend=0) * (OPTICAL_DEPTHS < 2 / 3)
        depths = np.zeros(len(self.stages))
        np.maximum.at(depths, charge, (sigma * excited * fractions[charge]) @ column)
        return depths * self._nuclei(z)

    def _nuclei(self, element: int) -> float:
        """In a gram."""
        file = self.file
        numbers = {z: x / _mass(z) if file.by_mass else x for z, x in file.fractions.items()}
        trace = file.spectrum.lte_elements.get(element, 0) * max(numbers.values())
        mass = sum(x * _mass(z) for z, x in numbers.items())
        return numbers.get(element, trace) / mass

    def wanted_stages(self, added: Collection[Ion] = ()) -> Sequence[IonSource]:
        """Those that should get levels, with data or without; a revision has `added` some."""
        if self.atomic_number <= LAST_COMPLETE_ELEMENT:
            return self.stages
        charges = [q for estimate in self._estimates for q in self.needed_charges(*estimate)]
        charges += self._shown_if_back_warmed()
        charges += [ion.charge for ion in added if ion.atomic_number == self.atomic_number]
        return self.stages[min(charges) : max(charges) + 1]

    def _shown_if_back_warmed(self) -> list[int]:
        """A line from a trace of a high stage grows manyfold when blanketing warms its layers."""
        layers = grey_layers(self.file.teff * _BACK_WARMING, self.file.logg)
        depths = self._line_depths(layers, ion_fractions(self.log_ratios(layers)[1]))
        return [int(charge) for charge in np.flatnonzero(depths >= VISIBLE_LINE)]

    def _stand_ins(self, lowest_wanted: IonSource) -> Sequence[IonSource]:
        """Lower stages whose closing stage would hold some of the element, at least in LTE.

        For an element that the file names, a closed shell may also stand for the stages above it:
        it has no lines that could show by mistake.
        """
        layers = self._estimates[0][0]
        nebular, halfway = self.log_ratios(layers)
        in_lte = ion_fractions(2 * halfway - nebular).max(axis=1)
        lowest = min(int(np.argmax(in_lte >= SIGNIFICANT_SHARE)), lowest_wanted.ion.charge)
        is_named = self.atomic_number not in self.file.optional
        return [
            stage
            for charge, stage in enumerate(self.stages[: lowest_wanted.ion.charge])
            if charge >= lowest - 1
            or (is_named and self.atomic_number - charge - 1 in CLOSED_SHELLS)
        ]

    def choose_ions(self, added: Collection[Ion] = ()) -> IonChoice:
        """Of the wanted stages with data, the unbroken run that holds most of the element."""
        wanted = self.wanted_stages(added)
        if all(stage.available for stage in wanted):
            return IonChoice(tuple(stage.ion for stage in wanted))
        fractions = self._estimates[1][1]

        def share(run: Sequence[IonSource]) -> Floats:
            held: Floats = fractions[run[0].ion.charge : run[-1].ion.charge + 2].sum(axis=0)
            return held

        runs = [list(run) for found, run in groupby(wanted, lambda stage: stage.available) if found]
        runs = runs or [[stage] for stage in self._stand_ins(wanted[0]) if stage.available]
        if not runs:
            raise InputError(
                f"{symbol(self.atomic_number)} needs levels for {_names(wanted)} in this star, but "
                f"there are data for none ({_advice(wanted)})"
            )
        chosen = max(runs, key=lambda run: share(run).sum())
        ions = tuple(stage.ion for stage in chosen)
        without_data = [stage for stage in wanted if not stage.available]
        outside = 1 - share(chosen)[OPTICAL_DEPTHS <= _DEEPEST_VISIBLE].min()
        shortfall = (
            f"For lack of data on {_names(without_data)}, only {_names(chosen)} got levels; up to "
            f"{outside:.0%} of the element would be in stages that are not in the model."
        )
        advice = f"run with --fetch, or supply the data ({_advice(without_data)})"
        return IonChoice(
            ions,
            tuple(stage.ion for stage in wanted if stage.ion not in ions),
            act_on(shortfall, advice)
            if outside > CROWDED_SHARE
            else f"{shortfall} To mend it, {advice}.",
        )


@cache
def _strong_lines() -> Floats:
    """Rows of atomic number, charge, wavelength, the lower level's energy and gf/U."""
    return np.loadtxt(Path(__file__).with_name("strong_lines.txt"))


def _mass(atomic_number: int) -> float:
    """Roughly, in g."""
    return PROTON_MASS * (2 * atomic_number if atomic_number > 1 else 1)


def _names(stages: Sequence[IonSource]) -> str:
    return ", ".join(str(stage.ion) for stage in stages)


def _advice(stages: Sequence[IonSource]) -> str:
    return "; ".join(stage.missing for stage in stages)
