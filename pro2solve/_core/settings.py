"""The numerical settings of the solver: the `solver:` section of a model file."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cache
from typing import Any, Literal, get_args, get_type_hints

from pro2solve._core.errors import InputError

_ADAPTS: Any = None  # the default of a field that is chosen to suit the others
_RANGES = {
    "stage_1_below": (0, 10),
    "stage_2_below": (0, 10),
    "refresh_every": (1, 1000),
    "max_iterations": (1, 100_000),
    "tolerance": (1e-8, 0.1),
    "depths": (20, 1000),
    "angles": (1, 20),
}
_STAGES = {"stage_1_below": 1.0, "stage_2_below": 0.1, "refresh_every": 10}

# Why the preconditioned scheme cannot take a value.
_NEEDS_LINEARIZATION = {
    ("operator", "tridiagonal"): "eliminates the elements at one depth at a time",
    ("temperature", "combined"): "solves each depth by itself, but the flux couples them",
    ("hydrostatic", "coupled"): "solves each depth by itself, but the pressure couples them",
}
_LINEAR = "has linear equations, and so no inner iteration"

Nonlinear = Literal["newton", "broyden", "kantorovich"]


@dataclass(frozen=True)
class Settings:
    """Any field may be set alone; the others adapt. Those that do not apply stay None.

    The methods are described in docs/explanation/methods.md.
    """

    formal: Literal["feautrier", "short_characteristics"] = "feautrier"
    operator: Literal["diagonal", "tridiagonal"] = _ADAPTS
    scheme: Literal["preconditioned", "linearization", "hybrid"] = _ADAPTS
    nonlinear: Nonlinear | None = None
    temperature: Literal["multigroup", "combined", "unsold_lucy"] = _ADAPTS
    hydrostatic: Literal["separate", "coupled"] = "separate"
    acceleration: Literal["none", "ng", "anderson"] = "anderson"
    stage_1_below: float | None = None
    """The correction below which Broyden and Kantorovich need one Jacobian an ALI cycle."""
    stage_2_below: float | None = None
    """The correction below which they pass it on from cycle to cycle."""
    refresh_every: int | None = None
    """For how many cycles they do so."""
    max_iterations: int = _ADAPTS
    """Over all stages."""
    tolerance: float = 0.01
    """Largest remaining error of a population; a tenth of it for T, a fifth for the flux."""
    depths: int = 96
    """A multiple of 32 fills the vector registers, and is fastest."""
    angles: int = 3
    lte: bool = False
    """The same as the model file's own key `lte`."""

    def __post_init__(self) -> None:
        self._check_values()
        self._adapt_scheme()
        self._adapt_stages()
        self._adapt(max_iterations=400 if self.temperature == "multigroup" else 4000)

    @property
    def is_multigroup(self) -> bool:
        """Whether the equations are solved the default way, whatever the acceleration."""
        return self.temperature == "multigroup" and self.formal == "feautrier"

    def _adapt(self, **values: object) -> None:
        for name, value in values.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, value)

    def _check_values(self) -> None:
        types = {**setting_types(), "nonlinear": Nonlinear}
        for name in (field.name for field in fields(self)):
            value, choices = getattr(self, name), get_args(types[name])
            if value is None:
                continue
            if name in _RANGES:
                smallest, largest = _RANGES[name]
                if not smallest <= value <= largest:
                    raise InputError(f"{name} is {value}; expected {smallest:g} to {largest:g}")
            elif choices and value not in choices:
                raise InputError(f"{name} is '{value}'; expected one of {', '.join(choices)}")

    def _adapt_stages(self) -> None:
        given = [name for name in _STAGES if getattr(self, name) is not None]
        if self.nonlinear == "newton" and given:
            raise InputError(
                f"{given[0]} needs nonlinear: broyden or kantorovich; newton has no stages"
            )
        if self.nonlinear in ("broyden", "kantorovich"):
            first = self.stage_1_below
            if first is None:
                first = max(_STAGES["stage_1_below"], self.stage_2_below or 0)
            self._adapt(stage_1_below=first, stage_2_below=min(_STAGES["stage_2_below"], first))
            self._adapt(**_STAGES)
            if (self.stage_2_below or 0) > first:
                raise InputError("stage_2_below exceeds stage_1_below, but stage 2 follows stage 1")

    def _adapt_scheme(self) -> None:
        obstacles = [
            f"{key}: {value} needs scheme: linearization or hybrid; the preconditioned one {reason}"
            for (key, value), reason in _NEEDS_LINEARIZATION.items()
            if getattr(self, key) == value
        ]
        obstacles += [
            f"{key} needs scheme: linearization or hybrid; the preconditioned one {_LINEAR}"
            for key in ("nonlinear", *_STAGES)
            if getattr(self, key) is not None
        ]
        self._adapt(scheme="linearization" if obstacles else "preconditioned")
        if self.scheme == "preconditioned":
            if obstacles:
                raise InputError(obstacles[0])
            self._adapt(operator="diagonal", temperature="multigroup")
        elif self.temperature == "multigroup":
            raise InputError(
                "temperature: multigroup needs scheme: preconditioned, since it changes the light "
                f"from other depths, which {self.scheme} holds fixed as ΔJ"
                + "".join(f". But {obstacle}" for obstacle in obstacles[:1])
            )
        else:
            self._adapt(operator="diagonal", temperature="combined", nonlinear="kantorovich")


@cache
def setting_types() -> dict[str, Any]:
    """By field. Finding them takes as long as reading all the rest of a model file."""
    return get_type_hints(Settings)
