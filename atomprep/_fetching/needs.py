"""What to fetch next, so that an ion gets the best atom that published data allow."""

from __future__ import annotations

from collections.abc import Collection
from enum import StrEnum

from atomprep._core.periodic import Ion
from atomprep._curation.sources import WITHOUT_CROSS_SECTIONS, Catalogue

_LIGHT_ELEMENTS_WITH_TERMS = frozenset({*range(1, 15), 16, 18})
"""Those up to potassium that the Opacity Project has computed."""


class Data(StrEnum):
    """The kinds of published data on an ion."""

    FULL = "full list"
    MEASURED = "measured lines"
    TERMS = "Opacity Project"


def next_needs(ion: Ion, at_hand: Catalogue, tried: Collection[Data]) -> list[Data]:
    """The best data that are not `tried` yet; none if nothing would improve the atom.

    A light ion is best made of terms, which have cross-sections, and split by measured levels.
    Any other needs the full list. Measured lines alone are the last resort.
    """
    stage, chosen = at_hand.stage(ion), at_hand.choices.of(ion).source
    measured = [] if at_hand.measured_list(ion) else [Data.MEASURED]
    is_light = ion.element.atomic_number in _LIGHT_ELEMENTS_WITH_TERMS
    if stage.source == "packaged":
        improves = ion.name in WITHOUT_CROSS_SECTIONS and not chosen
        ranks = [[Data.TERMS, *measured] if improves else measured]
    elif "opacity_project" in (stage.source, chosen):
        ranks = [[Data.TERMS, *measured]]
    elif stage.complete or stage.source in ("hydrogenic", "files") or chosen == "packaged":
        ranks = []
    else:
        terms = [[Data.TERMS, *measured]] if is_light and not chosen else []
        ranks = [*terms, [Data.FULL], [] if stage.source else measured]
    untried = ([data for data in rank if data not in tried] for rank in ranks)
    return next(filter(None, untried), [])
