"""A TLUSTY atom, brought to the measured energies."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from atomprep._curation.changes.overrides import in_order
from atomprep._curation.converted import Lists
from atomprep._curation.ion import CuratedIon
from atomprep._curation.measured.fine_structure import real_levels
from atomprep._curation.measured.spectrum import with_spectrum
from atomprep._curation.spectroscopy.nist import nist_levels


def with_measured_levels(ion: CuratedIon, measured: Lists | None) -> CuratedIon:
    """Each term that matches lies at the mean of its levels; f-values and rates are kept."""
    ion = _on_scale_of_nist(ion)
    real = real_levels(ion.ion, ion.levels, measured)
    ion = with_spectrum(replace(ion, levels=real.at_their_energies(ion.levels)), real, measured)
    return in_order(ion, np.ones(len(ion.levels), bool))


def with_fine_structure(ion: CuratedIon, measured: Lists | None) -> CuratedIon:
    """For He I, which has no groups and measured energies already: the J levels of a list."""
    if measured is None:
        return ion
    components = real_levels(ion.ion, ion.levels, measured).components()
    files = [*ion.provenance["files"], *measured.files]
    record = {"files": files, "measured_terms": len(set(components.level))}
    return replace(ion, components=components, provenance=ion.provenance | record)


def _on_scale_of_nist(ion: CuratedIon) -> CuratedIon:
    """TLUSTY counts from the mean of the ground term, and its limits are off by up to 0.4 %."""
    known, limit = nist_levels(ion.ion), ion.ion.ionization_energy
    ground = [level for level in known if level.term == known[0].term]
    ground = [level for level in ground if level.configuration == known[0].configuration]
    mean = 0.0
    if ion.levels.g[0] == sum(level.g for level in ground):
        mean = sum(level.g * level.energy for level in ground) / ion.levels.g[0]
    energy = mean + ion.levels.energy * (limit - mean) / ion.ionization_energy
    return replace(ion, ionization_energy=limit, levels=replace(ion.levels, energy=energy))
