"""Mixtures that are valid as they stand, but are probably not what was meant.

None is changed. Each warning names the likely meaning, and the way to write it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from pro2solve._core.warnings import act_on
from pro2solve._input.mixture.abundances import BULK, LEAST_EPSILON, Abundances
from pro2solve._input.mixture.notation import EPSILON_OF_HYDROGEN, HELIUM, HYDROGEN, Kind
from pro2solve._input.mixture.solar import converted
from pro2solve._input.species import symbol

PHOTOMETRIC_BANDS = ("B", "V", "H", "K")
"""Those that are also symbols of elements."""
MAGNITUDES = (2.0, 30.0)

_BULK_ELEMENTS = (1, 2, 6, 7, 8, 10, 12)  # What burning makes, and so a star's surface can be.
_TRACE = 0.03  # By number.
_HELIUM_STAR_EPSILON = 11.4  # On the scale that keeps Σ μ n, pure helium has 11.54.

Values = Mapping[int, float]


def doubts(mixture: Abundances, fractions: Values) -> list[str]:
    """At most one warning on the amounts, and one on the metallicity."""
    numbers = converted(fractions, to_mass=False) if mixture.by_mass else fractions
    given = {
        item.notation.element: item.amount
        for item in mixture.statements.of(Kind.AMOUNT)
        if item.amount and not item.amount.is_solar
    }
    written = {z: amount.value for z, amount in given.items()}
    found: list[str] = []
    if given and all(amount.is_log for amount in given.values()):
        found += _of_logarithms(written, numbers, mixture.by_mass)
    elif given and not any(amount.is_log or amount.is_percent for amount in given.values()):
        found += _of_fractions(written, numbers, mixture.by_mass)
    found += _of_ratios(mixture)
    found += _of_any(numbers)
    return [*found[:1], *_of_metallicity(mixture)]


def _share(numbers: Values, z: int) -> str:
    return f"{100 * numbers.get(z, 0):.3g} % {symbol(z)} by number"


def _main(numbers: Values) -> str:
    z = max(numbers, key=numbers.__getitem__)
    return f"pure {symbol(z)}" if len(numbers) == 1 else _share(numbers, z)


def _of_fractions(written: Values, numbers: Values, by_mass: bool) -> Iterator[str]:
    others = {z: x for z, x in written.items() if z != HYDROGEN and x}
    if not others:
        return
    total, hydrogen = math.fsum(written.values()), written.get(HYDROGEN)
    top = max(others, key=others.__getitem__)
    bands = [z for z, x in others.items() if symbol(z) in PHOTOMETRIC_BANDS and x > MAGNITUDES[0]]
    if bands:
        names = " and ".join(map(symbol, bands))
        yield act_on(
            f"{names} counted as {'elements' if bands[1:] else 'an element'}, so the star is "
            f"{_share(numbers, bands[0])}. Photometric magnitudes are probably meant.",
            f"rename each magnitude, as in {symbol(bands[0])}mag",
        )
    elif hydrogen == EPSILON_OF_HYDROGEN and others[top] > LEAST_EPSILON:
        top = max(others.keys() - {HELIUM} or others, key=others.__getitem__)
        yield act_on(
            f"The star is {_share(numbers, top)}, since the abundances are read as they stand. "
            "With H at 12, logarithms are probably meant.",
            "give them under log_number_fractions",
        )
    elif HYDROGEN not in numbers and hydrogen is None:
        if total < BULK or (len(written) == 1 and total not in (1, 100)):
            meant = (
                f"{symbol(top)} at {others[top]:g} of the mass, with H as the rest,"
                if by_mass
                else f"{symbol(top)}/H = {others[top]:g}"
            )
            yield act_on(
                f"The star is {_main(numbers)}, since H is not named and the fractions are "
                f"normalised. {meant} is probably meant.",
                f"add H: {1 - total if by_mass and total < 1 else 1:g} beside it, or H: 0 if the "
                "star has no hydrogen",
            )
    elif by_mass and hydrogen == 1 and 1.02 < total < 2:
        yield act_on(
            f"The mass fractions sum to {total:.3g} with H at 1, and give {_share(numbers, top)}. "
            "Ratios to H by number are probably meant.",
            "give them under number_fractions, or write mass fractions that sum to 1",
        )
    elif not by_mass and _are_solar_mass_fractions(written):
        yield act_on(
            f"He/H is {written[HELIUM] / written[HYDROGEN]:.2g} by number, four times the Sun's. "
            "The values look like the Sun's mass fractions, which are probably meant.",
            "give them under mass_fractions, or write the ratios to H",
        )


def _are_solar_mass_fractions(written: Values) -> bool:
    """X and Y are the Sun's, and leave room for its metals."""
    scale = 100 if written.get(HYDROGEN, 0) > 1 else 1
    x, y = (written.get(z, 0) / scale for z in (HYDROGEN, HELIUM))
    return 0.69 <= x <= 0.755 and 0.235 <= y <= 0.29 and 0.97 <= x + y < 0.999


def _of_logarithms(written: Values, numbers: Values, by_mass: bool) -> Iterator[str]:
    others = {z: x for z, x in written.items() if z != HYDROGEN}
    if not others:
        return
    top, hydrogen = max(others, key=others.__getitem__), written.get(HYDROGEN)
    negative = [z for z, x in others.items() if x < 0]
    if HYDROGEN not in numbers:
        on_twelve = LEAST_EPSILON < others[top] < _HELIUM_STAR_EPSILON
        is_alone = len(others) == 1 and others[top] not in (0, EPSILON_OF_HYDROGEN)
        if on_twelve or is_alone or math.fsum(10**x for x in others.values()) < BULK:
            scale = EPSILON_OF_HYDROGEN if others[top] > LEAST_EPSILON else 0
            ratio = f"log({symbol(top)}/H) = {others[top] - scale:g}"
            yield act_on(
                f"The star is {_main(numbers)}, since H is not named and the fractions are "
                f"normalised. {ratio}{' by mass' * by_mass} is probably meant.",
                f"add H: {scale:g} beside it; for a star without hydrogen, put {symbol(top)} at 0",
            )
    elif hydrogen == EPSILON_OF_HYDROGEN and negative:
        z, x = negative[0], others[negative[0]]
        yield act_on(
            f"{symbol(z)}/H is {10 ** (x - hydrogen):.2g}, since H is at 12 and {symbol(z)} at "
            f"{x:g}. Two scales are probably mixed, and log({symbol(z)}/H) = {x:g} is meant.",
            f"put H at 0, or {symbol(z)} at {x + hydrogen:g}, and all others on the same scale",
        )
    elif hydrogen in (0, 1) and others[top] > 2 * LEAST_EPSILON:
        yield act_on(
            f"The star is {_main(numbers)}, since H is at {hydrogen:g} and {symbol(top)} at "
            f"{others[top]:g}. The scale on which H is 12 is probably meant.",
            "put H at 12, and all others on the same scale",
        )
    elif hydrogen == 1 and all(0 < x < 1 for x in others.values()):
        yield act_on(
            f"The star is {_share(numbers, top)}, since the values are read as logarithms. "
            "With H at 1, plain fractions are probably meant.",
            f"give them under {'mass' if by_mass else 'number'}_fractions",
        )


def _of_ratios(mixture: Abundances) -> Iterator[str]:
    for item in mixture.statements.of(Kind.RATIO, Kind.EPSILON, Kind.BRACKET):
        if not item.amount or item.amount.is_solar or item.notation.reference != HYDROGEN:
            continue
        name, value, kind = symbol(item.notation.element), item.amount.value, item.notation.kind
        if kind is Kind.EPSILON and value < 0:
            meant = f"log({name}/H)"
        elif kind is not Kind.EPSILON and item.amount.is_log and value > 2 * LEAST_EPSILON:
            meant = f"A({name})"
        elif kind is Kind.RATIO and name != "He" and item.amount.linear > _TRACE:
            if (mixture.amounts.get(HELIUM) or 0) > (mixture.amounts[HYDROGEN] or 0):
                continue
            meant = f"A({name})" if value > LEAST_EPSILON else f"[{name}/H]"
        else:
            continue
        ratio = (mixture.amounts[item.notation.element] or 0) / (mixture.amounts[HYDROGEN] or 1)
        yield act_on(
            f"'{item.name}: {value:g}' gives {name}/H = {ratio:.2g}. {meant} is probably meant.",
            f"write '{meant}: {value:g}'",
        )


def _of_any(numbers: Values) -> Iterator[str]:
    rare = [z for z, x in numbers.items() if z not in _BULK_ELEMENTS and x > _TRACE]
    if rare:
        yield act_on(
            f"The star is {_share(numbers, rare[0])}, far more than in any hot star. A logarithm, "
            "or an abundance relative to the Sun, is probably meant.",
            f"check its scale; write [{symbol(rare[0])}/H] or A({symbol(rare[0])}) for these",
        )


def _of_metallicity(mixture: Abundances) -> Iterator[str]:
    for item in mixture.statements.of(Kind.METALLICITY):
        if item.name != "metallicity" or not item.amount or not item.amount.is_log:
            continue
        value = item.amount.value
        if value == 1:
            yield act_on(
                "'metallicity: 1' is a logarithm, and gives ten times the Sun's metals. The Sun's "
                "own are probably meant.",
                "write 'metallicity: solar', or '[M/H]: 1' to confirm",
            )
        elif 0 < value < 0.02 and value != 0.01:
            yield act_on(
                f"'metallicity: {value:g}' is a logarithm, and gives {10**value:.2f} times the "
                "Sun's metals. The mass fraction Z is probably meant.",
                f"write 'Z: {value:g}', or '[M/H]: {value:g}' to confirm",
            )
