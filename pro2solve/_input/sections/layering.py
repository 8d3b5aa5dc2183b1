"""The keys of extended and stratified models. See docs/tasks/extended.md."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import yaml

from pro2solve._core.atmosphere import Star
from pro2solve._core.settings import Settings
from pro2solve._input import values
from pro2solve._input.document import Document
from pro2solve._input.mixture.abundances import Abundances
from pro2solve._input.mixture.statements import Table
from pro2solve._input.species import parse_element, symbol
from pro2solve._physics.constants import GRAVITATION, SOLAR_MASS, SOLAR_RADIUS

LAYERING_KEYS = ("radius", "mass", "hydrogen_layer", "diffusion")


def _solar(letter: str) -> dict[str, float]:
    names = [f"{letter}{mark}" for mark in ("sun", "_sun", "sol", "☉", "⊙")]
    return dict.fromkeys([*names, {"r": "solrad", "m": "solmass"}[letter]], 1.0)


_RADII = _solar("r") | {"km": 1e5 / SOLAR_RADIUS, "cm": 1 / SOLAR_RADIUS}
_COLUMNS = dict.fromkeys(["g/cm2", "g/cm^2", "g/cm²", "gcm-2"], 1.0)
_radius = partial(values.bounded, units=_RADII, low=1e-4, high=1e4, unit="solar radii")
_mass = partial(values.bounded, units=_solar("m"), low=0.01, high=1000, unit="solar masses")
_LAYERS = (1e-12, 1e12)  # g/cm²


@dataclass(frozen=True)
class Layering:
    """What a model has beyond plane, homogeneous layers."""

    radius: float | None = None
    mass: float | None = None
    """Both in solar units."""
    hydrogen_layer: float | None = None
    """In g/cm²."""
    diffusion: tuple[int, ...] = ()
    profiles: dict[int, Table] = field(default_factory=dict)

    def applied_to(self, star: Star) -> Star:
        """The `star` with all this, in cgs units."""
        return replace(
            star,
            radius=self.radius and self.radius * SOLAR_RADIUS,
            mass=self.mass and self.mass * SOLAR_MASS,
            hydrogen_layer=self.hydrogen_layer,
            diffusion=self.diffusion,
            profiles=self.profiles,
        )

    def parameters(self) -> dict[str, Any]:
        """The keys that are set. A table is given as factors on the element's largest fraction."""
        tables = {symbol(z): [list(row) for row in rows] for z, rows in self.profiles.items()}
        given = {
            "radius": self.radius,
            "mass": self.mass,
            "hydrogen_layer": self.hydrogen_layer,
            "diffusion": [symbol(z) for z in self.diffusion],
            "abundance_factors": tables,
        }
        return {key: value for key, value in given.items() if value}


def read_layering(
    document: Document,
    nodes: Mapping[str, yaml.Node],
    logg: float,
    mixture: Abundances,
    settings: Settings,
) -> Layering:
    """The `LAYERING_KEYS` of `nodes`. Faults are recorded in the `document`."""

    def value(key: str, parse: Callable[[str], float]) -> float | None:
        return document.scalar(nodes[key], key, parse) if key in nodes else None

    radius, mass = value("radius", _radius), value("mass", _mass)
    if radius and mass:
        document.fault(nodes["mass"], "give 'radius' or 'mass', not both; log g links them")
    area = None
    if radius:
        area = 4 * math.pi * (radius * SOLAR_RADIUS) ** 2
    elif mass:
        area = 4 * math.pi * GRAVITATION * mass * SOLAR_MASS / 10**logg

    present = {z for z, amount in mixture.amounts.items() if amount != 0}
    layer = value("hydrogen_layer", partial(_column, area=area))
    if layer and (not present >= {1, 2} or mixture.profiles.keys() & {1, 2}):
        document.fault(
            nodes["hydrogen_layer"],
            "hydrogen_layer: the mixture needs H and He, each with a plain fraction above 0",
        )
    diffusion = _read_diffusion(document, nodes, mixture) if "diffusion" in nodes else ()
    if (radius or layer or diffusion or mixture.profiles) and not settings.is_multigroup:
        document.fault(
            nodes.get("solver"),
            "solver: spherical and stratified models need the default methods; the others are "
            "written for plane layers, or are too slow to follow changing abundances",
        )
    return Layering(radius, mass, layer, diffusion, mixture.profiles)


def _column(text: str, area: float | None) -> float:
    """In g/cm², from that unit or from solar masses over the star's `area`."""
    per_sun = SOLAR_MASS / area if area else math.nan
    column = values.number(text, _COLUMNS | dict.fromkeys(_solar("m"), per_sun))
    if math.isnan(column):
        raise ValueError(
            f"'{text}' needs the star's surface: give its 'mass' or 'radius' and 'logg'"
        )
    if not _LAYERS[0] <= column <= _LAYERS[1]:
        raise ValueError(
            f"'{text}' is outside the range from {_LAYERS[0]:g} to {_LAYERS[1]:g} g/cm²; for solar "
            "masses, write the unit Msun"
        )
    return column


def _read_diffusion(
    document: Document, nodes: Mapping[str, yaml.Node], mixture: Abundances
) -> tuple[int, ...]:
    amounts = mixture.amounts
    bulk = max(amounts, key=lambda z: amounts[z] or 0.0, default=0)

    def element(name: str) -> int:
        z = parse_element(name)
        if amounts.get(z, 0) == 0 or z in mixture.optional:
            raise ValueError(f"{symbol(z)} needs a fraction to start from; name it in the mixture")
        if z == 1:
            raise ValueError("H floats up without any radiation; use 'hydrogen_layer'")
        if z == bulk and not (z == 2 and "hydrogen_layer" in nodes):
            raise ValueError(f"{symbol(z)} is the main element, in which the others diffuse")
        return z

    def elements(text: str) -> list[int]:
        return [element(name) for name in re.findall(r"[^\s,;]+", text)]

    node = nodes["diffusion"]
    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    return tuple(
        sorted({z for i in items for z in document.scalar(i, "diffusion", elements) or ()})
    )
