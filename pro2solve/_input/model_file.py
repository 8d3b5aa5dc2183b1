"""The model file: what a user says about one star. See docs/reference/model-file.md."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import yaml

from pro2solve._core.atmosphere import NO_SURFACE, Star
from pro2solve._core.settings import Settings
from pro2solve._input import plausibility, values
from pro2solve._input.document import Document
from pro2solve._input.mixture.abundances import ABUNDANCE_KEYS, read_abundances, solar_note
from pro2solve._input.mixture.doubts import doubts
from pro2solve._input.mixture.notation import parse_notation
from pro2solve._input.sections.layering import LAYERING_KEYS, Layering, read_layering
from pro2solve._input.sections.recipes import read_recipes
from pro2solve._input.sections.solver_section import read_settings
from pro2solve._input.sections.spectrum_section import SpectrumOptions, read_spectrum_options
from pro2solve._input.species import Ion, parse_ion, symbol

T = TypeVar("T")

CM_PER_KM = 1e5
BLANKETING_METHODS = ("os", "odf")

KEYS = (
    "name",
    "teff",
    "log_teff",
    "logg",
    *ABUNDANCE_KEYS,
    *LAYERING_KEYS,
    "microturbulence",
    "turbulent_pressure",
    "ions",
    "blanketing",
    "recipes",
    "spectrum",
    "solver",
    "lte",
    "start_from",
    "fixed_structure",
)
HINTS = {
    **dict.fromkeys(["t", "temperature", "effectivetemperature"], "teff"),
    **dict.fromkeys(["g", "gravity", "surfacegravity"], "logg"),
    **dict.fromkeys(["composition", "elements", "mixture"], "abundances"),
    "z": "Z",
    "logabundances": "log_number_fractions",
    **dict.fromkeys(["vturb", "vmic", "vmicro", "vt", "xi", "ξ"], "microturbulence"),
}

_teff = partial(values.bounded, units=values.KELVIN, low=10_000, high=500_000, unit="K")
_log_teff = partial(values.bounded, units={"k": 1, "dex": 1}, low=4, high=5.699, unit="dex")
_logg = partial(values.bounded, units=values.LOG_CGS, low=1, high=10, unit="(cgs)")
_velocity = partial(values.bounded, units=values.KM_PER_S, low=0, high=100, unit="km/s")
_blanketing = partial(values.choice, choices=BLANKETING_METHODS)


@dataclass(frozen=True)
class ModelFile:
    """The checked content of a model file."""

    path: Path
    sha256: str
    name: str
    """Of the model's folder."""
    teff: float
    logg: float
    fractions: dict[int, float]
    """Positive and summing to 1, by rising atomic number."""
    by_mass: bool
    metallicity: float | None
    optional: frozenset[int]
    """Metals of the solar mixture that the model goes without if it has no data for them."""
    microturbulence: float
    """In km/s."""
    ions: tuple[Ion, ...]
    """Those that the file names, in order."""
    blanketing: str
    recipes: dict[int, Path]
    spectrum: SpectrumOptions
    settings: Settings
    layering: Layering
    lte: bool = False
    start_from: Path | None = None
    fixed_structure: Path | None = None
    turbulent_pressure: bool = True
    warnings: tuple[str, ...] = ()
    """Why the atmosphere is probably not the one that was meant."""
    remarks: tuple[str, ...] = ()
    """Whatever else a run tells of the way in which the file was read."""
    carried: Mapping[str, str] = field(default_factory=dict)
    """The cells of its row in a catalogue that are no keys, by heading."""

    def star(self, masses: Mapping[int, float]) -> Star:
        """The solver's input, given the atomic `masses` by atomic number."""
        numbers = {z: x / masses[z] if self.by_mass else x for z, x in self.fractions.items()}
        star = Star(self.teff, self.logg, _normalized(numbers), self.microturbulence * CM_PER_KM)
        return self.layering.applied_to(replace(star, turbulent_pressure=self.turbulent_pressure))

    def with_elements(self, found: Collection[int]) -> tuple[ModelFile, list[str]]:
        """The model without the optional metals that were not `found`, and notes that say so."""
        if self.metallicity is None:
            return self, []
        lacking = self.optional.difference(found, (ion.atomic_number for ion in self.ions))
        fractions = _normalized({z: x for z, x in self.fractions.items() if z not in lacking})
        model = replace(self, fractions=fractions)
        return model, [solar_note(self.metallicity, fractions, lacking)]

    def parameters(self) -> dict[str, Any]:
        """All that decides the atmosphere, in the words and units of a model file."""
        return {
            "teff": self.teff,
            "logg": self.logg,
            "mass_fractions" if self.by_mass else "number_fractions": {
                symbol(z): x for z, x in self.fractions.items()
            },
            **({} if self.metallicity is None else {"metallicity": self.metallicity}),
            **self.layering.parameters(),
            "microturbulence": self.microturbulence,
            **({} if self.turbulent_pressure else {"turbulent_pressure": False}),
            "ions": [str(ion) for ion in self.ions],
            "blanketing": self.blanketing,
            "lte": self.lte,
            "fixed_structure": self.fixed_structure and self.fixed_structure.name,
            "solver": asdict(self.settings),
        }


def model_from(document: Document, path: Path, sha256: str, name: str) -> ModelFile:
    """Check one model of the file `path`. One `InputError` lists all faults, each with its line."""
    pairs = document.root.value
    loose = [pair for pair in pairs if parse_notation(str(pair[0].value))]
    rest = yaml.MappingNode("", [pair for pair in pairs if pair not in loose])
    nodes = document.section(rest, "", KEYS if document.is_table else (*KEYS, "fit"), HINTS)

    def value(key: str, parse: Callable[[str], T], default: T) -> T:
        found = document.scalar(nodes[key], key, parse) if key in nodes else None
        return default if found is None else found

    def beside(key: str) -> Path | None:
        text = value(key, str, "")
        return path.parent / Path(text).expanduser() if text else None

    if "start_from" in nodes and "fixed_structure" in nodes:
        document.fault(nodes["start_from"], "give 'start_from' or 'fixed_structure', not both")
    if "teff" in nodes and "log_teff" in nodes:
        document.fault(nodes["log_teff"], "give 'teff' or 'log_teff', not both")
    for key in ("teff", "logg"):
        if not nodes.keys() & {key, f"log_{key}"}:
            document.fault(None, f"'{key}' is missing")
    mixture = read_abundances(document, nodes, loose)
    abundances = mixture.amounts
    spectrum = read_spectrum_options(
        document, nodes.get("spectrum"), [z for z, x in abundances.items() if x]
    )
    logg, settings = value("logg", _logg, math.nan), read_settings(document, nodes.get("solver"))
    model = ModelFile(
        path=path,
        sha256=sha256,
        name=name,
        teff=value("teff", _teff, round(10 ** value("log_teff", _log_teff, math.nan), 0)),
        logg=logg,
        fractions=_normalized({z: x for z, x in abundances.items() if x}),
        by_mass=mixture.by_mass,
        metallicity=mixture.metallicity,
        optional=mixture.optional,
        microturbulence=value("microturbulence", _velocity, 0.0),
        ions=_read_ions(document, nodes["ions"], abundances) if "ions" in nodes else (),
        blanketing=value("blanketing", _blanketing, "os"),
        recipes=read_recipes(
            document, nodes.get("recipes"), path.parent, {*abundances, *spectrum.lte_elements}
        ),
        spectrum=spectrum,
        settings=settings,
        layering=read_layering(document, nodes, logg, mixture, settings),
        lte=value("lte", values.truth, False),
        start_from=beside("start_from"),
        fixed_structure=beside("fixed_structure"),
        turbulent_pressure=value("turbulent_pressure", values.truth, True),
    )
    if model.layering.radius and (spectrum.vsini or spectrum.intensities):
        document.fault(nodes["spectrum"], f"spectrum: {NO_SURFACE}")
    document.raise_faults()
    warnings = (
        *doubts(mixture, model.fractions),
        *plausibility.of_atmosphere(model.teff, logg, model.microturbulence, model.layering),
    )
    remarks = (*plausibility.of_spectrum(spectrum), *filter(None, [mixture.implied_hydrogen]))
    return replace(model, warnings=warnings, remarks=remarks)


def _normalized(amounts: Mapping[int, float]) -> dict[int, float]:
    largest = max(amounts.values(), default=1.0)
    total = math.fsum(amount / largest for amount in amounts.values())
    return {z: amounts[z] / largest / total for z in sorted(amounts)}


def _read_ions(
    document: Document, node: yaml.Node, abundances: Mapping[int, float | None]
) -> tuple[Ion, ...]:
    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    ions: list[Ion] = []
    for item in items:
        names = document.scalar(item, "ions", lambda text: re.split("[,;]", text)) or []
        for name in filter(None, map(str.strip, names)):
            try:
                ion = parse_ion(name, abundances)
            except ValueError as error:
                document.fault(item, f"ions: {error}")
                continue
            if ion in ions:
                document.fault(item, f"ions: {ion} is given twice")
            elif abundances and abundances.get(ion.atomic_number, 0) == 0:
                element = symbol(ion.atomic_number)
                document.fault(item, f"ions: {ion} is named, but the star has no {element}")
            ions.append(ion)
    ions.sort()
    for low, high in pairwise(ions):
        if low.atomic_number == high.atomic_number and high.charge > low.charge + 1:
            document.fault(node, f"ions: {low} and {high} need the stages between them")
    return tuple(ions)
