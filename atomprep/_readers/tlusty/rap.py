"""TLUSTY's `.rap` files: resonance-averaged photoionisation of iron superlevels.

The header holds the atomic number, the stage and the number of superlevels. Each superlevel has its
index, energy in cm⁻¹, weight and number of points, then pairs of frequency in Hz and σ in Mb.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from atomprep._core.errors import DataError
from atomprep._formulae.constants import MEGABARN
from atomprep._formulae.curves import Curve
from atomprep._readers.tlusty.model_atom import fortran_float


def read_rap(path: Path) -> list[tuple[float, Curve]]:
    """The energy and the cross-section of each superlevel, without the zeros below its edge."""
    tables: list[tuple[float, Curve]] = []
    try:
        numbers = np.array([fortran_float(word) for word in path.read_text("latin-1").split()])
        start = 3
        for _ in range(int(numbers[2])):
            _, energy, _, count = numbers[start : start + 4]
            end = start + 4 + 2 * int(count)
            frequency, sigma = numbers[start + 4 : end].reshape(int(count), 2).T
            frequency, sigma = frequency[sigma > 0], sigma[sigma > 0]
            if not len(sigma) or np.any(np.diff(frequency) <= 0):
                raise ValueError("no positive cross-sections at rising frequencies")
            tables.append((float(energy), Curve(frequency, MEGABARN * sigma)))
            start = end
    except (ValueError, IndexError) as error:
        raise DataError(f"{path}: table {len(tables) + 1} is damaged or cut off: {error}") from None
    return tables
