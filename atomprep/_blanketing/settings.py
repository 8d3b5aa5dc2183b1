"""What a recipe may choose about the sampling of superlines."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from atomprep._core.errors import DataError

if TYPE_CHECKING:
    from atomprep.schema import Atom

PROVENANCE_KEY = "sampling_settings"
FINEST_STEP = 1.25  # km/s
MOST_NODES = 64

_RANGES = {
    "temperatures": (1e3, 1e7, " K"),
    "electron_densities": (1e6, 1e22, " cm⁻³"),
    "step": (FINEST_STEP, 80.0, " km/s"),
    "odf_interval": (1e-4, 0.05, ""),
    "abundance": (1e-12, 1.0, " particles per electron"),
}


@dataclass(frozen=True)
class Sampling:
    """The settings of `tabulate_superlines` and `sample_superlines`."""

    temperatures: tuple[float, ...] = (15_000.0, 32_000.0, 65_000.0, 130_000.0, 300_000.0)
    electron_densities: tuple[float, ...] = (1e13, 3e16, 1e18)
    step: float | None = None
    """Of the lattice, in km/s; by default 5, or more if that still resolves the Doppler width."""
    odf_interval: float = 0.003
    """An interval's width over (ν + 3e15 Hz)."""
    abundance: float = 1e-3
    """Per electron. It only decides which lines are too faint to be resolved."""

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> Sampling:
        """Check settings as they were typed or stored. Those that are missing take defaults."""
        names = [setting.name for setting in fields(cls)]
        if not isinstance(given, Mapping):
            raise DataError(f"sampling: expected keys among {', '.join(names)}, not {given!r}")
        values: dict[str, Any] = {}
        for name, value in given.items():
            if name not in names:
                expected = " or ".join(get_close_matches(str(name), names, 1) or names)
                raise DataError(f"sampling: unknown key {name!r}; expected {expected}")
            if value is not None:
                is_list = name in ("temperatures", "electron_densities")
                values[name] = _nodes(name, value) if is_list else _number(name, value)
        settings = cls(**values)
        if settings.step is not None and math.log2(settings.step / FINEST_STEP) % 1:
            raise DataError(
                f"sampling: step {settings.step:g} km/s is not on the lattice that all elements "
                "share; expected 1.25, 2.5, 5, 10, 20, 40 or 80"
            )
        if (nodes := len(settings.temperatures) * len(settings.electron_densities)) > MOST_NODES:
            raise DataError(
                f"sampling: the temperatures and electron densities make {nodes} nodes; "
                f"at most {MOST_NODES} are allowed"
            )
        return settings

    def as_json(self) -> dict[str, Any]:
        """What `from_mapping` reads."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}


def settings_of(atom: Atom, **changes: float) -> Sampling:
    """The settings that an atom carries from its recipe."""
    return Sampling.from_mapping(atom.provenance.get(PROVENANCE_KEY, {}) | changes)


def _nodes(name: str, values: Any) -> tuple[float, ...]:
    listed = values if isinstance(values, list | tuple) else [values]
    nodes = tuple(sorted({_number(name, value) for value in listed}))
    if len(nodes) < 2:
        raise DataError(f"sampling: {name} needs at least two different values, not {values!r}")
    return nodes


def _number(name: str, value: Any) -> float:
    lowest, highest, unit = _RANGES[name]
    try:
        number = float(str(value).removesuffix(unit.strip()))
    except ValueError:
        number = math.nan
    if not lowest <= number <= highest:
        raise DataError(
            f"sampling: {name} {value!r} is not a number from {lowest:g} to {highest:g}{unit}"
        )
    return number
