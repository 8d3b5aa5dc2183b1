"""The options of the final spectrum: the `spectrum:` section of a model file."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import yaml

from pro2solve._core.errors import InputError
from pro2solve._input import values
from pro2solve._input.document import Document
from pro2solve._input.observed.widths import read_width, width_text
from pro2solve._input.species import parse_element, symbol
from pro2solve._synthesis.instrument import Resolution, Width
from pro2solve._synthesis.spectrum import DEFAULT_WINDOW, check_window

HYDROGEN_PROFILES = ("tremblay", "lemke")

_LARGEST_TRACE = 0.01
_MOST_PIXELS = 5_000_000
_RANGES = {
    "microturbulence": (0, 100, " km/s"),
    "vsini": (0, 3000, " km/s"),
    "radial_velocity": (-30_000, 30_000, " km/s"),
}
_wavelength = partial(values.number, units=values.ANGSTROM)
_velocity = partial(values.number, units=values.KM_PER_S)
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(["start", "end", "step"], _wavelength),
    **dict.fromkeys(["microturbulence", "vsini", "radial_velocity"], _velocity),
    **dict.fromkeys(["predicted_lines", "air", "intensities", "fits"], values.truth),
    "hydrogen_profiles": partial(values.choice, choices=HYDROGEN_PROFILES),
}
_WIDTHS = ("fwhm", "resolving_power")
_HINTS = {
    **dict.fromkeys(["vturb", "vmic", "xi"], "microturbulence"),
    **dict.fromkeys(["rotation", "vrot"], "vsini"),
    **dict.fromkeys(["rv", "vrad"], "radial_velocity"),
    **dict.fromkeys(["r", "resolution"], "resolving_power"),
    "vacuum": "air",
}


@dataclass(frozen=True)
class SpectrumOptions:
    """Checked options, in Å and km/s. See docs/tasks/spectrum.md."""

    start: float = DEFAULT_WINDOW[0]
    end: float = DEFAULT_WINDOW[1]
    predicted_lines: bool = False
    hydrogen_profiles: str = HYDROGEN_PROFILES[0]
    lte_elements: Mapping[int, float] = field(default_factory=dict)
    """By atomic number: nuclei for each one of the model's most abundant element."""
    vsini: float = 0.0
    radial_velocity: float = 0.0
    resolving_power: Width | None = None
    air: bool = False
    step: float | None = None
    intensities: bool = False
    fits: bool = False
    microturbulence: float | None = None
    """In the place of the model's own."""
    fwhm: Width | None = None

    def __post_init__(self) -> None:
        check_window(self.start, self.end)
        for name, (low, high, unit) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"{name} is {value:g}; expected {low:g} to {high:g}{unit}")
        if resolution := Resolution.given(self.fwhm, self.resolving_power):
            resolution.check(self.start, self.end)
        span = self.end - self.start
        finest, widest = span / _MOST_PIXELS, min(span, self.start)
        if self.step is not None and not finest <= self.step <= widest:
            raise InputError(f"step is {self.step:g}; this window takes {finest:g} to {widest:g} Å")
        if self.hydrogen_profiles not in HYDROGEN_PROFILES:
            raise InputError(f"hydrogen_profiles must be {' or '.join(HYDROGEN_PROFILES)}")
        for z, amount in self.lte_elements.items():
            if not 0 < amount <= _LARGEST_TRACE:
                raise InputError(
                    f"lte_elements: {symbol(z)} is {amount:g}; expected a number ratio, not its "
                    f"logarithm, above 0 and up to {_LARGEST_TRACE:g}. More belongs in the model"
                )

    def check_elements(self, in_model: Container[int]) -> None:
        """Refuse to add in LTE an element that the model has."""
        if twice := [symbol(z) for z in self.lte_elements if z in in_model]:
            raise InputError(f"lte_elements: the model already has {', '.join(twice)}")

    def changed(self) -> dict[str, Any]:
        """The window and all that differs from the default, in the words of a model file."""
        default = SpectrumOptions()
        given = {k: v for k, v in vars(self).items() if v != getattr(default, k)}
        given |= {k: [list(row) for row in v] for k, v in given.items() if isinstance(v, tuple)}
        if self.lte_elements:
            given["lte_elements"] = {symbol(z): x for z, x in sorted(self.lte_elements.items())}
        return {"start": self.start, "end": self.end, **given}

    def arguments(self) -> list[str]:
        """The same options for `pro2solve spectrum`."""
        words = []
        for name, value in self.changed().items():
            flag = "--" + name.replace("_", "-")
            if isinstance(value, dict):
                words += [f"{flag}={element}={amount}" for element, amount in value.items()]
            elif name in _WIDTHS:
                words.append(f"{flag}={width_text(getattr(self, name))}")
            else:
                words.append(flag if value is True else f"{flag}={value}")
        return words


def read_spectrum_options(
    document: Document, node: yaml.Node | None, in_model: Container[int]
) -> SpectrumOptions:
    """The options under `node`. Faults are recorded in the `document`."""
    if node is None:
        return SpectrumOptions()
    nodes = document.section(node, "spectrum", [x.name for x in fields(SpectrumOptions)], _HINTS)
    if ("start" in nodes) != ("end" in nodes):
        document.fault(node, "spectrum: expected both limits, as in {start: 1150, end: 1800}")
        return SpectrumOptions()
    given: dict[str, Any] = {}
    if "lte_elements" in nodes:
        elements = document.mapping(nodes.pop("lte_elements"), "lte_elements", parse_element)
        amounts = {z: document.scalar(x, symbol(z), values.number) for z, x in elements.items()}
        given["lte_elements"] = {z: x for z, x in amounts.items() if x is not None}
    given |= {
        k: read_width(document, nodes.pop(k), f"spectrum: {k}") for k in _WIDTHS if k in nodes
    }
    given |= {k: document.scalar(x, f"spectrum: {k}", _PARSERS[k]) for k, x in nodes.items()}
    if None in given.values():
        return SpectrumOptions()
    try:
        options = SpectrumOptions(**given)
        options.check_elements(in_model)
    except InputError as error:
        document.fault(node, str(error))
        return SpectrumOptions()
    return options
