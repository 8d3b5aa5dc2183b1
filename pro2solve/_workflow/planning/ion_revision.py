"""Revising the choice of ions by the converged model.

The ions that a revision adds are kept beside the model's requests, under a digest of the star.
Later runs thus plan the revised model at once, and any change of the star starts afresh. The
revised model starts from a copy of the one before it.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._files import names
from pro2solve._files.populations import ion_fractions, read_population_columns
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.ecsv import read_ecsv
from pro2solve._input.model_file import ModelFile
from pro2solve._input.species import Ion
from pro2solve._workflow.planning import ionization
from pro2solve._workflow.planning.checksums import digest, program_state
from pro2solve._workflow.planning.folders import REQUESTS
from pro2solve._workflow.planning.ion_choice import Element
from pro2solve._workflow.planning.ionization import OPTICAL_DEPTHS, Layers
from pro2solve._workflow.planning.sources import IonSource

_FILE = Path(REQUESTS, "ions.json")
_FORMAT_VERSION = 1
_MOST_REVISIONS = 2
_MARGIN = 3.0
"""A limit must be passed by this factor, so that no star is solved twice for little."""


class Revisions(NamedTuple):
    """Those that one model has had."""

    number: int = 0
    added: tuple[Ion, ...] = ()


def revisions(folder: Path, file: ModelFile) -> Revisions:
    """Without a readable record of this very model there are none, and they are made again."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads((folder / _FILE).read_bytes())
        if (record["format_version"], record["model"]) == (_FORMAT_VERSION, _digest(file)):
            added = tuple(Ion(int(z), int(charge)) for z, charge in record["added"])
            return Revisions(int(record["number"]), added)
    return Revisions()


def _digest(file: ModelFile) -> str:
    return digest([file.parameters(), program_state("pro2solve")])


def unrevised_copy(folder: Path) -> Path:
    """Where the model waits for its revision: beside its `folder`, to find its atoms."""
    return folder.resolve().with_name(f".unrevised-{digest(folder.resolve().name)}")


def revise_ions(folder: Path, elements: Sequence[Element]) -> list[IonSource]:
    """Record and return the stages that the model in `folder` needs beyond those wanted so far."""
    if not elements:
        return []
    file = elements[0].file
    number, before = revisions(folder, file)
    if number >= _MOST_REVISIONS:
        return []
    structure, _ = read_ecsv(folder / names.STRUCTURE, "structure")
    held = ion_fractions(read_population_columns(folder / names.POPULATIONS))

    def at_depths(values: Floats) -> Floats:
        logarithms = np.log(OPTICAL_DEPTHS), np.log(structure["tau_ross"]), np.log(values)
        return np.asarray(np.exp(np.interp(*logarithms)))

    layers = Layers._make(at_depths(structure[name]) for name in Layers._fields)
    added: list[IonSource] = []
    for element in elements:
        shares = {charge: at_depths(x) for charge, x in held[element.atomic_number].items()}
        needed = element.needed_charges(layers, _all_stages(element, layers, shares), _MARGIN)
        wanted = element.wanted_stages(before)
        now = element.wanted_stages([*before, *(element.stages[q].ion for q in needed)])
        added += [stage for stage in now if stage not in wanted]
    if added:
        ions = sorted([*before, *(stage.ion for stage in added)])
        record = {
            "format_version": _FORMAT_VERSION,
            "model": _digest(file),
            "number": number + 1,
            "added": [(ion.atomic_number, ion.charge) for ion in ions],
        }
        with suppress(OSError):  # The start only saves time.
            (copy := unrevised_copy(folder)).mkdir(exist_ok=True)
            for name in (names.STRUCTURE, names.POPULATIONS, names.MODEL):
                with replacing(copy / name) as partial:
                    shutil.copyfile(folder / name, partial)
        with replacing(folder / _FILE) as partial:
            partial.write_text(json.dumps(record), encoding="ascii")
    return added


def _all_stages(element: Element, layers: Layers, shares: dict[int, Floats]) -> Floats:
    """The model's own ratios of stages, continued on both sides by the estimate."""
    _, ratios = element.log_ratios(layers)
    for charge in range(min(shares), max(shares)):
        ratios[charge] = np.log(shares[charge + 1] / shares[charge])
    return ionization.ion_fractions(ratios)
