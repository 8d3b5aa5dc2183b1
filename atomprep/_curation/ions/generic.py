"""One stage of several elements as a single generic ion, the way TMAP treats the iron group.

The ion holds all levels and lines of its elements and has their mean ionisation energy, so they
are taken to ionise together. Element k, with the share a_k, has g, gf and Υ multiplied by

    w_k = a_k Ū / U_k,     ln Ū = Σ a_k ln U_k,

where U_k is its partition function at the temperature at which the stage prevails. There it holds
just its share of the particles, however many of its levels are known; and the Saha equation of the
generic ion is the geometric mean of those of the elements.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from atomprep._curation.changes.overrides import in_order
from atomprep._curation.ion import ABSENT, CuratedIon, joined_lines, joined_tables
from atomprep.schema.streams import chunks, stream

_PREVAILING_TEMPERATURE = 1 / 16  # kT over the ionisation energy.


def generic_ion(ions: Sequence[CuratedIon], shares: Mapping[str, float]) -> CuratedIon:
    """The first of `ions` gives its name, its ground level and its choices to the whole."""
    share = np.array([shares[ion.ion.element.symbol] for ion in ions])
    limits = np.array([ion.ionization_energy for ion in ions])
    limit = float(share @ limits)
    partition = np.array([_partition_function(ion, limit) for ion in ions])
    factors = share * np.prod(partition**share) / partition
    merged = reduce(_joined, map(_scaled, ions, factors.tolist()))
    note = (
        f"{merged.ion.name} stands for this stage of {', '.join(shares)}, which are taken to "
        f"ionise together at {limit:.0f} cm⁻¹; their own limits are {limits.min():.0f} to "
        f"{limits.max():.0f} cm⁻¹."
    )
    if any(len(ion.components) for ion in ions):
        note += " Its terms stay unsplit."
    members = [
        {"ion": ion.ion.name, "source": ion.source, "factor": factor} | ion.provenance
        for ion, factor in zip(ions, factors.tolist(), strict=True)
    ]
    kinds = {ion.provenance["line_list"] for ion in ions}
    merged = replace(
        merged,
        ionization_energy=limit,
        source="kurucz",  # Whatever went in, it is a long list of levels, to be grouped as such.
        shares=dict(shares),
        approximations=(note, *_by_remark(ions)),
        provenance={
            "files": [file for ion in ions for file in ion.provenance.get("files", [])],
            "line_list": kinds.pop() if len(kinds) == 1 else "partial",
            "merged": [{k: v for k, v in member.items() if k != "files"} for member in members],
        },
    )
    return in_order(merged, np.ones(len(merged.levels), bool))


def _partition_function(ion: CuratedIon, limit: float) -> float:
    bound = ion.levels.take(ion.levels.energy < limit)
    return float(bound.g @ np.exp(-bound.energy / (_PREVAILING_TEMPERATURE * limit)))


def _scaled(ion: CuratedIon, factor: float) -> CuratedIon:
    """Its own rates of ionisation and its cores belong to its own limit, and are left behind."""
    levels, element = ion.levels, ion.ion.element
    rates = ion.collisions.take(ion.collisions.upper < len(levels))
    same = np.ones(len(levels), np.int32)
    return replace(
        ion,
        levels=replace(
            levels,
            g=factor * levels.g,
            label=f"{element.symbol} " + levels.label,
            core=np.zeros(len(levels)),
            element=element.atomic_number * same,
            share=np.full(len(levels), factor),
        ),
        lines=stream(
            lambda: (replace(part, gf=factor * part.gf) for part in chunks(ion.lines)),
            len(ion.lines),
        ),
        collisions=replace(rates, upsilon=factor * rates.upsilon),
        components=ion.components.take(slice(0)),
        spectrum_levels=ion.spectrum_levels.take(slice(0)),
        spectrum_lines=ion.spectrum_lines.take(slice(0)),
    )


def _joined(first: CuratedIon, second: CuratedIon) -> CuratedIon:
    levels, edges = len(first.levels), int(first.edges.edge.max(initial=ABSENT)) + 1
    edge = np.where(second.levels.edge == ABSENT, ABSENT, second.levels.edge + edges)
    return replace(
        first,
        levels=joined_tables(first.levels, replace(second.levels, edge=edge)),
        lines=joined_lines(first.lines, second.lines, levels),
        stark_widths=joined_tables(first.stark_widths, second.stark_widths),
        edges=joined_tables(first.edges, second.edges, edge=edges),
        collisions=joined_tables(first.collisions, second.collisions, lower=levels, upper=levels),
    )


def _by_remark(ions: Sequence[CuratedIon]) -> list[str]:
    """The approximations of all ions, those that several share in one sentence."""
    names: dict[str, list[str]] = {}
    for ion in ions:
        for note in ion.approximations:
            names.setdefault(note.removeprefix(ion.ion.name), []).append(ion.ion.name)
    return [", ".join(concerned) + remark for remark, concerned in names.items()]
