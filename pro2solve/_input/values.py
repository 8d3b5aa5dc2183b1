"""Numbers, units and choices from text. Each parser raises a ValueError that says what to write."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping

from pro2solve._input.document import nearest

# Factors to the unit of the model file, by spelling in lower case and without spaces.
KELVIN = {"k": 1.0, "kelvin": 1.0, "kk": 1e3}
LOG_CGS = dict.fromkeys(["cgs", "dex", "log", "cm/s2", "cms-2"], 1.0)
KM_PER_S = {"km/s": 1.0, "kms-1": 1.0, "m/s": 1e-3, "cm/s": 1e-5}
ANGSTROM = {"å": 1.0, "a": 1.0, "aa": 1.0, "angstrom": 1.0, "ångström": 1.0, "nm": 10.0, "um": 1e4}

_NUMBER = re.compile(
    r"(?P<mantissa>[+-]?(?:\d{1,3}(?:[ _']\d{3})+|\d+)(?:\.\d*)?|[+-]?\.\d+)"
    r"(?:[ed](?P<exponent>[+-]?\d+))?\s*(?P<unit>[^\d\s.,].*)?",
    re.IGNORECASE | re.ASCII,
)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def number_and_unit(text: str) -> tuple[float, str]:
    """A finite number such as `3e-4`, `3D-4` or `70 000 K`, and whatever follows it."""
    if re.search(r"\d,\d", text):
        raise ValueError(f"'{text}' has a comma; write a decimal point, and no thousands separator")
    match = _NUMBER.fullmatch(text)
    if not match:
        raise ValueError(f"expected a number, found '{text}'")
    value = float(re.sub("[ _']", "", match["mantissa"]) + "e" + (match["exponent"] or "0"))
    if not math.isfinite(value):
        raise ValueError(f"expected a finite number, found '{text}'")
    return value, match["unit"] or ""


def number(text: str, units: Mapping[str, float] | None = None) -> float:
    """A finite number with one of the `units` or none."""
    value, unit = number_and_unit(text)
    if not unit:
        return value
    if not units:
        raise ValueError(f"expected a plain number, found '{text}'")
    spelled = unit.replace(" ", "").lower()
    if spelled not in units:
        spelled = re.sub(r"[()\[\]{}^*.]", "", unicodedata.normalize("NFKC", spelled))
        spelled = re.sub("^(log10|log|dex)(?=.)", "" if "dex" in units else r"\1", spelled)
        spelled = spelled.replace("−", "-").replace("μ", "u")
    if spelled not in units:
        raise ValueError(f"unknown unit '{unit}'; known are: {', '.join(units)}")
    return value * units[spelled]


def bounded(text: str, units: Mapping[str, float], low: float, high: float, unit: str) -> float:
    """A `number` from `low` to `high`."""
    value = number(text, units)
    if not low <= value <= high:
        raise ValueError(f"'{text}' is outside the range from {low:g} to {high:g} {unit}")
    return value + 0.0  # -0.0 would give the same model another name


def integer(text: str) -> int:
    """A whole number."""
    value = number(text)
    if not value.is_integer():
        raise ValueError(f"expected a whole number, found '{text}'")
    return int(value)


def choice(text: str, choices: Iterable[str]) -> str:
    """One of the `choices`, in any case."""
    by_lower_case = {option.lower(): option for option in choices}
    if text.lower() not in by_lower_case:
        raise ValueError(f"unknown value '{text}'; {nearest(text, by_lower_case.values())}")
    return by_lower_case[text.lower()]


def truth(text: str) -> bool:
    """`true` or `false`, or one of their synonyms in YAML."""
    return _TRUTH[choice(text, _TRUTH)]
