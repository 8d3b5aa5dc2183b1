"""Ranges with a step: `40000..60000 step 5000`, or `{from: 40000, to: 60000, step: 5000}`."""

from __future__ import annotations

import re
from decimal import Decimal

import yaml

from pro2solve._input import values
from pro2solve._input.document import squeezed

_WORDS = {
    **dict.fromkeys(["from", "start", "min", "first"], "from"),
    **dict.fromkeys(["to", "stop", "end", "max", "last"], "to"),
    **dict.fromkeys(["step", "by", "delta"], "step"),
}
_SPAN = r"(?:from\s+)?(.+?)\s*(?:\.{2,3}|…|\sto\s|(?<=[\dK])\s*-)\s*(.+?)"
_TEXTS = (
    re.compile(rf"{_SPAN}[\s,;]*\(?(?:in steps of|steps?|by)[\s:=]*(.+?)\)?", re.IGNORECASE),
    re.compile(r"([^:]+):([^:]+):([^:]+)"),
)
_WITHOUT_STEP = re.compile(r"[+-]?[\d.]+\s*(?:\.{2,3}|…|\sto\s|-|:)\s*[+-]?[\d.]+\s*\w*")


def range_values(node: yaml.Node, most: int) -> list[str] | None:
    """The values, with their unit, from the first to the last inclusive; None if it is no range.

    A faulty range raises a ValueError.
    """
    if (parts := _parts(node)) is None:
        return None
    numbers, units = zip(*(values.number_and_unit(part.strip()) for part in parts), strict=True)
    if len(unit := set(units) - {""}) > 1:
        raise ValueError("give the ends and the step of a range in one unit")
    first, last, step = (Decimal(repr(number)) for number in numbers)  # 0.1 + 0.2 is 0.3.
    if not step or abs(step) > abs(last - first) > 0:
        raise ValueError(
            f"a step of {numbers[2]:g} does not lead from {numbers[0]:g} to {numbers[1]:g}; "
            "the order is first value, last value, step"
        )
    step = abs(step).copy_sign(last - first)
    steps = (last - first) / step
    if steps >= most:
        raise ValueError(f"the range has over {most:,} values")
    if abs(steps - round(steps)) > Decimal("1e-6"):
        below, above = (float(first + step * (int(steps) + k)) for k in (0, 1))
        raise ValueError(
            f"steps of {numbers[2]:g} from {numbers[0]:g} miss {numbers[1]:g}; end the range at "
            f"{below:g} or {above:g}"
        )
    return [" ".join([repr(float(first + k * step)), *unit]) for k in range(round(steps) + 1)]


def _parts(node: yaml.Node) -> tuple[str, ...] | None:
    if isinstance(node, yaml.ScalarNode):
        text = node.value.strip()[:200]
        if match := next(filter(None, (pattern.fullmatch(text) for pattern in _TEXTS)), None):
            return match.groups()
        if _WITHOUT_STEP.fullmatch(text):
            raise ValueError(f"the range '{text}' needs a step, as in '7 to 8 step 0.5'")
    elif isinstance(node, yaml.MappingNode):
        given = {_WORDS.get(squeezed(str(key.value))): value.value for key, value in node.value}
        if given.keys() - {None}:
            parts = tuple(given.get(word) for word in ("from", "to", "step"))
            if len(node.value) != len(parts) or not all(isinstance(x, str) for x in parts):
                raise ValueError("a range needs 'from', 'to' and 'step', each with one number")
            return tuple(map(str, parts))
    return None
