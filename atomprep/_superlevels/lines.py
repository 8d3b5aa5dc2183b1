"""The solver's lines of one ion: one for each pair of superlevels that member lines connect."""

from __future__ import annotations

import numpy as np

from atomprep._curation.ion import CuratedIon
from atomprep._formulae.constants import SPEED_OF_LIGHT
from atomprep._superlevels.bands import Superlevels
from atomprep.schema import Lines, MemberLines, Profile
from atomprep.schema.streams import chunks, mapped
from atomprep.schema.tables import Indices

LOWEST_FREQUENCY = 1e12
"""In Hz. A line beyond 0.3 mm acts through its collision strength alone."""


def radiative_lines(lines: MemberLines) -> MemberLines:
    """The member lines that enter the transfer and the spectrum."""

    def radiative(part: MemberLines) -> MemberLines:
        kept = part.frequency >= LOWEST_FREQUENCY
        return part if kept.all() else part.take(kept)

    return mapped(lines, radiative)


def solver_lines(
    ion: CuratedIon, groups: Superlevels, parent: Indices, members: MemberLines
) -> Lines:
    """Sum the members by the parents of their lower and their upper level.

    Between single levels or blended shells the profile is analytic; all others are superlines.
    """
    sums = np.zeros((4, len(groups) ** 2))
    for part in chunks(members):
        key = parent[part.lower] * len(groups) + parent[part.upper]
        averaged = (1.0, part.frequency, part.radiative_damping, part.stark_damping)
        sums += [np.bincount(key, part.gf * values, sums.shape[1]) for values in averaged]
    keys = np.flatnonzero(sums[0])
    lower, upper = np.divmod(keys, len(groups))
    gf = sums[0, keys]
    frequency, radiative, stark = sums[1:, keys] / gf
    analytic = groups.blended | ((groups.size[lower] == 1) & (groups.size[upper] == 1))
    shape = Profile.HYDROGENIC if ion.source == "hydrogenic" else Profile.VOIGT
    centre = SPEED_OF_LIGHT * (groups.energy[upper] - groups.energy[lower])
    lines = Lines(
        lower=lower,
        upper=upper,
        profile=np.where(analytic, shape, Profile.TABULATED),
        frequency=np.where(analytic, centre, frequency),
        gf=gf,
        radiative_damping=radiative,
        stark_damping=stark,
    )
    # Lines within a shell are left to the final spectrum.
    return lines.take(lines.frequency >= LOWEST_FREQUENCY)
