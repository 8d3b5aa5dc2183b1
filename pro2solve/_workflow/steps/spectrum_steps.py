"""The step from a stored model to its spectrum."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from atomprep.schema import Atom, StarkSource
from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.atoms import load_atom
from pro2solve._files.model import read_atmosphere
from pro2solve._files.spectrum_files import (
    write_fits,
    write_intensities,
    write_lines,
    write_spectrum,
)
from pro2solve._files.storage.ecsv import read_ecsv
from pro2solve._files.summary import record_spectrum
from pro2solve._input.model_file import CM_PER_KM
from pro2solve._input.observed.observation import read_observation
from pro2solve._input.observed.widths import WidthLike, plain_width
from pro2solve._input.sections.spectrum_section import SpectrumOptions
from pro2solve._input.species import Ion, parse_element, symbol
from pro2solve._synthesis.disc import MU
from pro2solve._synthesis.instrument import Instrument, Resolution, bin_means
from pro2solve._synthesis.spectrum import DEFAULT_WINDOW, Spectrum
from pro2solve._synthesis.synthesis import Synthesis

_TABLES = {"tremblay": StarkSource.TREMBLAY_BERGERON, "lemke": StarkSource.LEMKE}
_BAND = 0.05  # in ln λ: wide enough for the solver's sampled flux to give a mean
_NOTABLE_EXCESS = 0.01


def synthesize_spectrum(
    result: str | os.PathLike[str],
    start: float = DEFAULT_WINDOW[0],
    end: float = DEFAULT_WINDOW[1],
    *,
    predicted_lines: bool = False,
    hydrogen_profiles: str = "tremblay",
    lte_elements: Mapping[str, float] | None = None,
    atoms: Iterable[str | os.PathLike[str]] = (),
    microturbulence: float | None = None,
    vsini: float = 0.0,
    radial_velocity: float = 0.0,
    resolving_power: WidthLike | None = None,
    fwhm: WidthLike | None = None,
    air: bool = False,
    step: float | None = None,
    like: str | os.PathLike[str] | None = None,
    intensities: bool = False,
    fits: bool = False,
    out: str | os.PathLike[str] | None = None,
) -> tuple[str, ...]:
    """Write the spectrum of the model in `result` and its table of lines; return the warnings.

    The options are those of a model file's `spectrum` section, in Å and km/s.
    `atoms` are the folders of the atoms of the `lte_elements`. `like` is an observed spectrum,
    whose pixels the flux is resampled to. The files replace those in `result`, or in `out`.
    """
    options = SpectrumOptions(
        start=float(start),
        end=float(end),
        predicted_lines=bool(predicted_lines),
        hydrogen_profiles=hydrogen_profiles.lower(),
        lte_elements=_by_atomic_number(lte_elements or {}),
        microturbulence=None if microturbulence is None else float(microturbulence),
        vsini=float(vsini),
        radial_velocity=float(radial_velocity),
        resolving_power=plain_width(resolving_power, "resolving_power"),
        fwhm=plain_width(fwhm, "fwhm"),
        air=bool(air),
        step=None if step is None else float(step),
        intensities=bool(intensities),
        fits=bool(fits),
    )
    folder, instrument = Path(result), _instrument(options, like)
    atmosphere = read_atmosphere(folder)
    if options.microturbulence is not None:
        star = replace(atmosphere.star, microturbulence=options.microturbulence * CM_PER_KM)
        atmosphere = replace(atmosphere, star=star)
    options.check_elements(atmosphere.star.number_fractions)
    traces = _traces(options.lte_elements, atoms)
    synthesis = Synthesis(
        atmosphere,
        *instrument.rest_window(),
        predicted_lines=options.predicted_lines,
        hydrogen_profiles=_TABLES[options.hydrogen_profiles],
        traces=traces,
    )
    at_rest, intensity = synthesis.with_intensities(MU if vsini or intensities else MU[:0])
    excess = _flux_excess(at_rest, folder) if synthesis.omits_lines else ()
    warnings = (*at_rest.warnings, *excess, *(_trace_warning(atom) for atom, _ in traces))
    spectrum = replace(instrument.spectrum(at_rest, intensity), warnings=warnings)
    lines = instrument.lines(synthesis.line_table())

    target = Path(out or folder)
    for name in (names.PLOT, names.SPECTRUM, names.SPECTRUM_FITS, names.INTENSITIES):
        (target / name).unlink(missing_ok=True)
    asked = options.changed() | ({"like": Path(like).name} if like else {})
    if target.resolve() == folder.resolve():
        record_spectrum(folder, options.start, options.end, warnings)
    write_lines(lines, target / names.LINES)
    if intensities:
        wavelength, rows = instrument.without_rotation(at_rest.wavelength, intensity)
        write_intensities(wavelength, np.array(rows), instrument.air, target / names.INTENSITIES)
    if fits:
        write_fits(spectrum, target / names.SPECTRUM_FITS, asked)
    write_spectrum(spectrum, target / names.SPECTRUM, asked)
    return warnings


def _by_atomic_number(amounts: Mapping[str, float]) -> dict[int, float]:
    try:
        return {parse_element(name): float(amount) for name, amount in amounts.items()}
    except ValueError as error:
        raise InputError(f"lte_elements: {error}") from None


def _instrument(options: SpectrumOptions, like: str | os.PathLike[str] | None) -> Instrument:
    start, end, air = options.start, options.end, options.air
    pixels: Floats | None = None
    if options.step:
        if like:
            raise InputError("give a step or an observation to take the pixels from, not both")
        pixels = start + options.step * np.arange(int((end - start) / options.step + 1e-6) + 1)
    elif like:
        observed = read_observation(Path(like))
        pixels, air = np.unique(observed.wavelength), air or bool(observed.air)
        first, last = pixels[[0, -1]]
        pixels = pixels[(pixels >= start) & (pixels <= end)]
        if pixels.size < 2:
            raise InputError(
                f"{like} runs from {first:g} to {last:g} Å, and has no pixels from {start:g} to "
                f"{end:g} Å; change the start and the end, or name its unit in its heading"
            )
        start, end = pixels[[0, -1]]
    motion = options.vsini, options.radial_velocity
    resolution = Resolution.given(options.fwhm, options.resolving_power)
    return Instrument(start, end, *motion, resolution, air, pixels)


def _traces(
    amounts: Mapping[int, float], folders: Iterable[str | os.PathLike[str]]
) -> list[tuple[Atom, float]]:
    atoms = sorted((load_atom(Path(x)).atom for x in folders), key=lambda atom: atom.atomic_number)
    if [atom.atomic_number for atom in atoms] != sorted(amounts):
        raise InputError(
            f"the LTE elements ({', '.join(map(symbol, sorted(amounts))) or 'none'}) are not those "
            f"of the atoms ({', '.join(atom.symbol for atom in atoms) or 'none'}); give one of "
            "--atoms for each, or name them in the model file, so that 'pro2solve run' builds them"
        )
    return [(atom, amounts[atom.atomic_number]) for atom in atoms]


def _trace_warning(atom: Atom) -> str:
    first, last = (Ion(atom.atomic_number, int(charge)) for charge in atom.ions.charge[[0, -1]])
    return (
        f"The lines of {atom.symbol} are in LTE, with all of it in {first} to {last}. "
        "It adds no continuous opacity and does not change the structure."
    )


def _flux_excess(spectrum: Spectrum, folder: Path) -> tuple[str, ...]:
    """A warning if the flux exceeds the solver's, which has all lines, in some band."""
    start, end = spectrum.wavelength[[0, -1]]
    solver, _ = read_ecsv(folder / names.FLUX, "flux")
    edges = np.geomspace(start, end, int(np.log(end / start) / _BAND) + 1)
    edges = edges[(edges >= solver["wavelength"][0]) & (edges <= solver["wavelength"][-1])]
    if edges.size < 2:
        return ()
    own = bin_means(spectrum.wavelength, spectrum.flux, edges)
    excess = own / bin_means(solver["wavelength"], solver["flux"], edges) - 1
    band = excess.argmax()
    if excess[band] < _NOTABLE_EXCESS:
        return ()
    return (
        f"Without the predicted lines, the mean flux lies up to {100 * excess[band]:.1f} % above "
        f"the model's own, at {edges[band]:.0f} to {edges[band + 1]:.0f} Å. For an energy "
        "distribution, set predicted_lines.",
    )
