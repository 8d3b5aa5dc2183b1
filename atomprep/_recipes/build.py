"""All stages of a model atom in one call."""

from __future__ import annotations

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from atomprep._blanketing.stages import sample_superlines, tabulate_superlines
from atomprep._core.errors import DataError
from atomprep._core.periodic import find_element, find_ion
from atomprep._curation.curate import curate
from atomprep._curation.sources import available_stages
from atomprep._recipes.file import read_recipe
from atomprep._superlevels.build_atom import build_atom


def build_from_recipe(
    recipe: str | os.PathLike[str],
    out: str | os.PathLike[str],
    raw_data: str | os.PathLike[str] | None = None,
    *,
    method: Literal["os", "odf"] = "os",
    microturbulence: float = 0.0,
) -> None:
    """Write the finished atom to `out`, from the lowest to the highest ion that `recipe` names.

    `raw_data` is searched for their files. `microturbulence` is in km/s.
    """
    chosen = read_recipe(recipe).choices
    element = find_element(chosen.element)
    charges = [ion.charge for ion in map(find_ion, chosen.ions) if ion.element == element]
    if not charges:
        raise DataError(f"{recipe} names no ions of {element.symbol}; list them under `ions`")
    stages = available_stages(element.symbol, raw_data, recipe)[min(charges) : max(charges) + 1]
    if missing := [stage.missing for stage in stages if stage.missing]:
        raise DataError("\n".join(missing))
    with TemporaryDirectory(prefix="atomprep-") as scratch:
        grouped, superlines = Path(scratch, "grouped"), Path(scratch, "superlines")
        for stage in stages:
            curate(stage.ion, Path(scratch, stage.ion), raw_data=raw_data, recipe=recipe)
        build_atom([Path(scratch, stage.ion) for stage in stages], grouped)
        tabulate_superlines(grouped, superlines, microturbulence)
        sample_superlines(grouped, superlines, out, method)
