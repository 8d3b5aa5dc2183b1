"""What a recipe can say. Every value arrives as the text that was typed."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from atomprep._blanketing.settings import Sampling
from atomprep._core.errors import DataError
from atomprep._core.periodic import Ion, find_element, find_ion

CONTINUUM = "continuum"
MOST_SHELLS = 40
MOST_LEVELS = 500  # Single levels or bands of one ion. The rate matrix grows as the square.


def keyword(text: Any) -> Any:
    """A key or a choice in any case, with blanks or hyphens for its underscores."""
    return re.sub(r"[\s-]+", "_", text.strip()).lower() if isinstance(text, str) else text


def _without(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda v: re.sub(rf"\s*({unit})$", "", v) if isinstance(v, str) else v)


def _checked(convert: Any) -> AfterValidator:
    """A check of this package as one of pydantic, which collects only a `ValueError`."""

    def check(value: Any) -> Any:
        try:
            return convert(value)
        except DataError as error:
            raise ValueError(str(error).removeprefix("sampling: ")) from None

    return AfterValidator(check)


def _existing(path: Path, info: ValidationInfo) -> Path:
    found = Path(info.context or ".", path.expanduser()).absolute()
    if not found.is_file():
        raise ValueError(f"there is no file {found}")
    return found


def _sampling(given: dict[str, Any]) -> dict[str, Any]:
    given = {keyword(key): value for key, value in given.items()}
    return {k: v for k, v in Sampling.from_mapping(given).as_json().items() if k in given}


_Keyword = BeforeValidator(keyword)
_Listed = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
_Positive = Annotated[float, Field(gt=1e-30, lt=1e10)]
_Energy = Annotated[float, _without(r"cm\^?-1|cm⁻¹|1?/cm"), Field(ge=0, lt=1e9)]
_Temperature = Annotated[_Positive, _without("K")]
_Files = Annotated[list[Annotated[Path, AfterValidator(_existing)]], _Listed]
_Symbol = Annotated[str, _checked(lambda name: find_element(name).symbol)]
_IonName = Annotated[str, _checked(lambda name: find_ion(name).name)]
_Pair = tuple[str, str]
_ANGSTROM = _without("Å|Å|A|[Aa]ngstroms?")
_ByTemperature = BeforeValidator(lambda value: value if isinstance(value, dict) else {"1": value})
"""A constant is a table of one point."""
_Shift = Annotated[float, _ANGSTROM, Field(gt=-1e6, lt=1e6)]


class Section(BaseModel):
    """A mapping with fixed keys. An empty one leaves all at the defaults."""

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {keyword(key): value for key, value in given.items()}
        return given or {}

    def given(self) -> dict[str, Any]:
        """The keys that were typed, with their values as JSON."""
        return self.model_dump(mode="json", exclude_unset=True)


class LevelChoices(Section):
    """How many levels are single, grouped or in LTE."""

    single: int | None = Field(default=None, ge=1, le=MOST_LEVELS)
    bands: int | None = Field(default=None, ge=0, le=MOST_LEVELS)
    band_limits: Annotated[list[_Energy], _Listed, Field(max_length=MOST_LEVELS)] = []
    lte: int | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.band_limits and self.bands is not None:
            raise ValueError("give either bands or band_limits")
        return self

    def banding(self) -> dict[str, Any]:
        """The same as fields of `Banding`."""
        names = {"single": "single_levels", "band_limits": "limits", "lte": "lte_levels"}
        return {names.get(key, key): value for key, value in self.given().items()}


class CollisionChoices(Section):
    """The formulae for all transitions of an ion."""

    excitation: Annotated[Literal["source", "van_regemorter"], _Keyword] = "source"
    ionization: Annotated[Literal["source", "seaton"], _Keyword] = "source"
    forbidden: Annotated[float, Field(ge=1e-6, le=1e3)] | None = None
    gaunt: Annotated[float, Field(ge=0.01, le=10)] | None = None
    tables: _Files = []


class Override(Section):
    """A change of one level, line or collision rate, or of the Stark broadening at a wavelength.

    Levels are named by label or energy.
    """

    level: str | None = None
    line: _Pair | None = None
    collision: _Pair | None = None
    wavelength: Annotated[list[Annotated[_Positive, _ANGSTROM]], _Listed, Field(min_length=1)] = []
    exclude: bool = False
    energy: _Energy | None = None
    g: _Positive | None = None
    gf: _Positive | None = None
    formula: Annotated[Literal["van_regemorter", "seaton"], _Keyword] | None = None
    upsilon: Annotated[dict[_Temperature, _Positive], Field(min_length=1), _ByTemperature] = {}
    stark_width: Annotated[dict[_Temperature, Annotated[_Positive, _ANGSTROM]], _ByTemperature] = {}
    """Full width at half maximum in Å, at `electron_density`."""
    stark_shift: Annotated[dict[_Temperature, _Shift], _ByTemperature] = {}
    """In Å, to the red."""
    electron_density: Annotated[float, _without(r"cm\^?-3|cm⁻³"), Field(ge=1e8, le=1e24)] = 1e17
    reason: str = Field(min_length=1)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        allowed = {
            "level": ("exclude", "energy", "g"),
            "line": ("exclude", "gf"),
            "collision": ("formula", "upsilon"),
            "wavelength": ("stark_width", "stark_shift"),
        }
        subjects = self.model_fields_set & set(allowed)
        if len(subjects) != 1:
            raise ValueError("name one level, one line or one collision, or a wavelength")
        subject = subjects.pop()
        changes = self.model_dump(exclude_defaults=True).keys() - {subject, "reason"}
        changes -= {"electron_density"} if self.wavelength else set()
        single = len(changes) == 1 or changes in ({"energy", "g"}, {"stark_width", "stark_shift"})
        if not (single and changes <= set(allowed[subject])):
            raise ValueError(f"a {subject} takes {' or '.join(allowed[subject])}")
        if self.formula and self.ionizes != (self.formula == "seaton"):
            raise ValueError(f"seaton is for [level, {CONTINUUM}], van_regemorter for a line")
        return self

    @property
    def ionizes(self) -> bool:
        """Whether this is a collision into the continuum."""
        return self.collision is not None and keyword(self.collision[1]) == CONTINUUM


class IonChoices(Section):
    """All choices for one ion."""

    source: Annotated[Literal["packaged", "kurucz", "opacity_project"], _Keyword] | None = None
    files: _Files = []
    lines: Annotated[Literal["all", "measured"], _Keyword] = "all"
    levels: LevelChoices = LevelChoices()
    collisions: CollisionChoices = CollisionChoices()
    overrides: Annotated[list[Override], _Listed] = []

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.source and self.files:
            raise ValueError("give either source or files")
        return self


class Choices(Section):
    """A whole recipe."""

    version: Literal["1"] = "1"
    element: _Symbol
    merge: dict[_Symbol, _Positive] = {}
    ions: Annotated[
        dict[_IonName, IonChoices],
        BeforeValidator(
            lambda value: {str(name): {} for name in value} if isinstance(value, list) else value
        ),
    ] = {}
    sampling: Annotated[dict[str, Any], _checked(_sampling)] = {}

    def of(self, ion: Ion) -> IonChoices:
        """Those for one ion; the defaults if the recipe does not name it."""
        return self.ions.get(ion.name, IonChoices())

    def shares(self) -> dict[str, float]:
        """Of the merged elements by number, the recipe's own first; none without `merge`."""
        order = sorted(self.merge, key=lambda symbol: (symbol != self.element, symbol))
        total = sum(self.merge[symbol] for symbol in order)
        return {symbol: self.merge[symbol] / total for symbol in order}
