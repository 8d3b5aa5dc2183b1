"""Checks of a line list for sense: a file may be well formed and still not be what it claims."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from atomprep._core.periodic import HEAVIEST_ELEMENT, find_element, stages_of
from atomprep._readers.lists import Species

LIMIT_TOLERANCE = 0.02
"""Older estimates of an ionisation energy differ from NIST's by up to about 1 %."""
WEAK_LIST = 0.5
"""A Σgf that is less than that of one ordinary multiplet."""
NEIGHBOUR_RATIO = 100.0


def implausible(species: Species, limit: float | None, sum_gf: float | None) -> list[str]:
    """A sentence for each thing that speaks against a list. `limit` is its ionisation energy."""
    found = []
    if limit and species.atomic_number <= HEAVIEST_ELEMENT:
        nist = stages_of(find_element(species.atomic_number))[species.charge].ionization_energy
        if abs(limit / nist - 1) > LIMIT_TOLERANCE:
            found.append(
                f"{species}: the list gives an ionisation energy of {limit:,.0f} cm⁻¹, but NIST "
                f"has {nist:,.0f}. To do: check that the file is of this ion."
            )
    if sum_gf is not None and sum_gf < WEAK_LIST:
        found.append(
            f"{species}: the list has no strong lines (Σgf = {sum_gf:.2g}), so it gives next to no "
            "blanketing. To do: get a fuller list."
        )
    return found


def weak_beside_neighbours(ion: Mapping[str, Any], ions: Sequence[Mapping[str, Any]]) -> list[str]:
    """A sentence if a list is far weaker than those of its kind in the stages next to it.

    An ion has `atomic_number` and `charge`, and `line_list` and `sum_gf` if it is from a list. One
    that `implausible` calls weak is not named again.
    """
    species, kind = Species(ion["atomic_number"], ion["charge"]), ion.get("line_list")
    if kind not in ("full", "measured") or ion.get("sum_gf", 0) < WEAK_LIST:
        return []
    beside = [
        (other["sum_gf"], species._replace(charge=other["charge"]))
        for other in ions
        if (other["atomic_number"], other.get("line_list")) == (species.atomic_number, kind)
        and abs(other["charge"] - species.charge) == 1
        and "sum_gf" in other
    ]
    if not beside or min(beside)[0] <= NEIGHBOUR_RATIO * ion["sum_gf"]:
        return []
    return [
        f"{species}: the list has Σgf = {ion['sum_gf']:.3g}, where {min(beside)[1]} has "
        f"{min(beside)[0]:.3g}; most of its lines seem to be missing. To do: get a fuller list."
    ]
