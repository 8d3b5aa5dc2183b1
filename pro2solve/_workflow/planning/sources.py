"""The atomic data that are at hand, as the `atomprep` command reports them."""

from __future__ import annotations

import gzip
import json
import re
import subprocess
import sys
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pro2solve._core.errors import InputError
from pro2solve._input.model_file import ModelFile
from pro2solve._input.species import Ion, symbol

_FIRST_BYTES = 1 << 16
_WEB_PAGE = re.compile(rb"\s*<(!doctype|html|head|body|\?xml)", re.IGNORECASE)


@dataclass(frozen=True)
class IonSource:
    """What is known of one ion before its data are read."""

    ion: Ion
    ionization_energy: float
    """In cm⁻¹."""
    files: tuple[Path, ...] = ()
    """The line lists to convert; none if the ion needs none."""
    missing: str = ""
    """If there are no data, a clause that names the file to get."""
    extras: tuple[Path, ...] = ()
    """Further files that curation reads."""
    recipe: Path | None = None
    ground_weight: int = 1
    """Of the ground term."""

    @property
    def available(self) -> bool:
        return not self.missing

    @cached_property
    def faults(self) -> list[str]:
        """That data are missing, or what the first bytes of the lists show to be wrong."""
        found = [(path, _unusable(path)) for path in self.files]
        damaged = [f"{path} {cause}; download it again" for path, cause in found if cause]
        return [self.missing] if self.missing else damaged


def _unusable(path: Path) -> str:
    try:
        with path.open("rb") as file:
            is_packed = file.peek(2).startswith(b"\x1f\x8b")
            head = (gzip.GzipFile(fileobj=file) if is_packed else file).read(_FIRST_BYTES)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        return "is cut off or damaged"
    except OSError as error:
        return f"cannot be read ({error.strerror})"
    if _WEB_PAGE.match(head):
        return "is a web page, probably a server's error message"
    return "" if head.strip() else "is empty or blank"


class Sources:
    """Every stage of every element of some models, as each model's recipes would have it built."""

    def __init__(
        self, files: Sequence[ModelFile], raw_data: Path | None, faults: list[str]
    ) -> None:
        """A faulty recipe adds to the `faults`; the models that use it are then not `known`."""
        elements: dict[Path | None, set[int]] = {}
        for file in files:
            for z in (*file.fractions, *file.spectrum.lte_elements):
                elements.setdefault(file.recipes.get(z), set()).add(z)
        self._stages = {}
        for recipe, numbers in elements.items():
            try:
                self._stages[recipe] = find_sources(numbers, raw_data, recipe)
            except InputError as error:
                faults.append(str(error))

    def known(self, file: ModelFile) -> bool:
        """Whether `of` can answer for this model."""
        return all(
            file.recipes.get(z) in self._stages
            for z in (*file.fractions, *file.spectrum.lte_elements)
        )

    def of(self, file: ModelFile, element: int) -> list[IonSource]:
        """The stages by charge."""
        return self._stages[file.recipes.get(element)][element]


def find_sources(
    elements: Iterable[int], raw_data: Path | None, recipe: Path | None = None
) -> dict[int, list[IonSource]]:
    """Every stage of the `elements`, by atomic number and then by charge."""
    symbols = {z: symbol(z) for z in sorted(elements)}
    command = [sys.executable, "-P", "-m", "atomprep", "stages", *symbols.values(), "--json"]
    if raw_data is not None:
        command.append(f"--raw-data={raw_data}")
    if recipe is not None:
        command.append(f"--recipe={recipe}")
    answer = subprocess.run(command, capture_output=True, text=True, check=False)
    if answer.returncode:
        raise InputError(answer.stderr.strip().replace("atomprep: error: ", ""))
    stages = json.loads(answer.stdout)["elements"]
    return {
        z: [
            IonSource(
                Ion(z, stage["charge"]),
                stage["ionization_energy"],
                tuple(map(Path, stage["files"])),
                stage["missing"] or "",
                tuple(map(Path, stage["extras"])),
                recipe,
                stage["ground_weight"],
            )
            for stage in stages[name]
        ]
        for z, name in symbols.items()
    }
