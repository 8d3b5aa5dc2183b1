"""The columns and the parameters that only extended and stratified models have."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from atomprep.schema import Atom
from pro2solve._core.atmosphere import Atmosphere, Floats, Star
from pro2solve._files.storage.ecsv import Column


def layer_columns(atmosphere: Atmosphere) -> list[Column]:
    """For `structure.ecsv`."""
    columns = []
    if atmosphere.radius is not None:
        columns.append(Column("radius", "cm", "Distance from the centre", atmosphere.radius))
    if atmosphere.accelerations is not None:
        symbols = [atom.symbol for atom in atmosphere.atoms]
        for name, unit, description, rows in (
            ("abundance", "", "Number fraction of", atmosphere.abundances),
            ("g_rad", "cm / s2", "Radiative acceleration of", atmosphere.accelerations),
        ):
            columns += [
                Column(f"{name}_{symbol}", unit, f"{description} {symbol}", values)
                for symbol, values in zip(symbols, rows, strict=True)
            ]
    return columns


def layer_fields(
    star: Star, atoms: Sequence[Atom], structure: Mapping[str, Floats]
) -> dict[str, Floats]:
    """The fields of an `Atmosphere` that `layer_columns` wrote."""
    fields = {"radius": structure["radius"]} if star.radius else {}
    if star.stratified:
        fields["accelerations"] = np.array([structure[f"g_rad_{atom.symbol}"] for atom in atoms])
    return fields


def layer_parameters(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a `Star` beyond the first four, from their form in JSON."""
    tables = stored.get("profiles", {})
    return {
        **{key: stored.get(key) for key in ("radius", "mass", "hydrogen_layer")},
        "profiles": {int(z): tuple(map(tuple, rows)) for z, rows in tables.items()},
        "diffusion": tuple(stored.get("diffusion", ())),
    }
