"""The first lines of a run: what is doubtful about its files, and each star as it is understood."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from pro2solve._core.warnings import TO_DO, calls_for_action
from pro2solve._input.mixture.notation import HELIUM, HYDROGEN
from pro2solve._input.mixture.solar import converted
from pro2solve._input.model_file import ModelFile
from pro2solve._input.species import Ion, symbol
from pro2solve._workflow.planning.plan import ModelPlan
from pro2solve._workflow.running.closing import first_few, gathered

MOST_STARS = 3
"""A file with more models is told by its ranges."""
_MOST_FILES = 6
_MOST_VALUES = 4
_ON_IONS = ("Ions chosen", "Ions added")


def opening_lines(plans: Mapping[str, ModelPlan]) -> Iterator[str]:
    """Doubts come first, since they may be a reason to stop the run."""
    doubts = {
        name: [
            "warning: " + text.replace(TO_DO, "\n  To do: ")
            for text in (*plan.file.warnings, *plan.file.remarks)
            if calls_for_action(text)
        ]
        for name, plan in plans.items()
    }
    yield from first_few(gathered(doubts), "There are {} more such warnings.")
    files: dict[Path, list[ModelPlan]] = {}
    for plan in plans.values():
        files.setdefault(plan.file.path, []).append(plan)
    grids = {f"{path}, {len(own)} models": own for path, own in files.items()}
    if len(files) > _MOST_FILES:
        grids = {f"{len(files)} files, {len(plans)} models": list(plans.values())}
    for title, own in grids.items():
        if len(own) > MOST_STARS:
            yield from _described(title, own)
        else:
            yield from (line for plan in own for line in _described(plan.file.name, [plan]))
    notes = {
        name: [
            *(text for text in plan.file.remarks if not calls_for_action(text)),
            *(text.partition(TO_DO)[0] for text in plan.notes if not text.startswith(_ON_IONS)),
        ]
        for name, plan in plans.items()
    }
    yield from first_few(gathered(notes), "The report will have {} more notes.")


def _described(title: str, plans: Sequence[ModelPlan]) -> Iterator[str]:
    files = [plan.file for plan in plans]
    numbers = [_number_fractions(plan) for plan in plans]
    yield f"{title}: " + ", ".join(_parameters(files))
    ratios = [x.get(HELIUM, 0) / x[HYDROGEN] for x in numbers if HYDROGEN in x]
    helium = f"; He/H {_span(ratios, '.3g')}" if len(ratios) == len(plans) and any(ratios) else ""
    yield f"  by number: {_mixture(numbers)}{helium}"
    yield f"  by mass:   {_mixture([converted(x, to_mass=True) for x in numbers])}"
    ions = {ion for plan in plans for ion in plan.ions}
    remarks = {
        "not all in each model": any(len(plan.ions) < len(ions) for plan in plans),
        "chosen by the program": any(plan.ions != plan.file.ions for plan in plans),
    }
    said = "; ".join(text for text, holds in remarks.items() if holds)
    yield f"  ions:      {_ions(ions)}" + (f" ({said})" if said else "")


def _parameters(files: Sequence[ModelFile]) -> Iterator[str]:
    yield f"T_eff {_span([file.teff for file in files], '.0f')} K"
    yield f"log g {_span([file.logg for file in files], 'g')}"
    occasional = {
        "[M/H] {}": [file.metallicity for file in files],
        "microturbulence {} km/s": [file.microturbulence or None for file in files],
        "spherical with {} R_sun": [file.layering.radius for file in files],
        "spherical with {} M_sun": [file.layering.mass for file in files],
        "a hydrogen layer of {} g/cm2": [file.layering.hydrogen_layer for file in files],
    }
    for text, values in occasional.items():
        if given := [value for value in values if value is not None]:
            yield text.format(_span(given, ".3g")) + _share(len(given), files)
    kinds = {
        "LTE": [file.lte for file in files],
        "on a fixed structure": [bool(file.fixed_structure) for file in files],
        "with diffusion": [bool(file.layering.diffusion) for file in files],
        "stratified (the largest fractions follow)": [bool(x.layering.profiles) for x in files],
    }
    yield from (text + _share(sum(flags), files) for text, flags in kinds.items() if any(flags))


def _share(count: int, files: Sequence[ModelFile]) -> str:
    return f" (in {count})" if count < len(files) else ""


def _number_fractions(plan: ModelPlan) -> Mapping[int, float]:
    """Without the metals for which there are no data."""
    file, _ = plan.file.with_elements({ion.atomic_number for ion in plan.ions})
    return converted(file.fractions, to_mass=False) if file.by_mass else file.fractions


def _mixture(mixtures: Sequence[Mapping[int, float]]) -> str:
    return ", ".join(
        f"{symbol(z)} {_span([x.get(z, 0.0) for x in mixtures], '.3g', most=1)}"
        for z in sorted({z for mixture in mixtures for z in mixture})
    )


def _span(values: Iterable[float], style: str, most: int = _MOST_VALUES) -> str:
    """A few values one by one, and more as a range."""
    texts = list(dict.fromkeys(_number(value, style) for value in sorted(set(values))))
    return " / ".join(texts) if len(texts) <= most else f"{texts[0]} to {texts[-1]}"


def _number(value: float, style: str) -> str:
    if style == ".3g" and 0 < abs(value) < 1e-3:
        return re.sub(r"\.?0*e-0?", "e-", f"{value:.2e}")
    return format(value, style)


def _ions(ions: Collection[Ion]) -> str:
    """Such as `H I, He I-II`."""
    spans = []
    for _, group in groupby(sorted(ions), key=lambda ion: ion.atomic_number):
        first, *others = group
        spans.append(f"{first}-{str(others[-1]).split()[1]}" if others else str(first))
    return ", ".join(spans)
