"""A whole fit, stage by stage."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._core.version import __version__
from pro2solve._core.warnings import act_on, by_rank
from pro2solve._files.storage.ecsv import FLUX_UNIT
from pro2solve._fitting import metals
from pro2solve._fitting.fit_outcome import Outcome, Points
from pro2solve._fitting.grid.coordinates import ratio_name
from pro2solve._fitting.grid.nodes import ModelGrid
from pro2solve._fitting.inference import uncertainties
from pro2solve._fitting.inference.likelihood import Likelihood, Values
from pro2solve._fitting.inference.parameters import width_names
from pro2solve._fitting.inference.posterior import Posterior, sample
from pro2solve._fitting.inference.search import SPIKE, Minimum, find_minima
from pro2solve._fitting.inference.uncertainties import Noise
from pro2solve._fitting.inference.verdict import judge, rivals
from pro2solve._fitting.recording.arm import Arm
from pro2solve._fitting.recording.broadening import doppler_factor
from pro2solve._fitting.refinement import Computed, Models, Refinement, refine
from pro2solve._input.observed.fit_options import FitOptions
from pro2solve._input.species import symbol
from pro2solve._synthesis.instrument import Resolution
from pro2solve._synthesis.spectrum import Observation

_MICROARCSECONDS = 180 * 3600e6 / math.pi  # in a radian
_LARGEST_DILUTION = 1e-13  # (R/d)²: no hot star has an angular diameter of 0.13 arcseconds


def analyse(
    spectra: Sequence[tuple[Observation, Resolution | None]],
    grid: ModelGrid,
    options: FitOptions,
    models: Models,
) -> Outcome:
    """Fit the `spectra` of one star, each with the width of its instrument."""
    _check(spectra, grid, options)
    arms = [
        Arm(seen, resolution, grid, "fwhm" in options.free or name in options.free)
        for (seen, resolution), name in zip(spectra, width_names(spectra), strict=True)
    ]
    likelihood = Likelihood(arms, grid, options)
    minima = find_minima(likelihood)
    noise, covariance, errors = _errors(likelihood, minima[0])
    others = rivals(likelihood, minima, errors, noise)
    verdict = judge(likelihood, minima[0], errors, noise, others)
    second = [_second(likelihood, other, minima[0], noise) for other in others]

    refined = Refinement(minima[0], None, None, [])
    if options.refine and verdict.quality != "bad":
        refined = refine(likelihood, minima[0], errors, models)
        noise, covariance, errors = _errors(likelihood, refined.best)
        shift = refined.best.chi2 - minima[0].chi2  # The rivals were not refined.
        others = [other._replace(chi2=other.chi2 + shift) for other in others]
        verdict = judge(likelihood, refined.best, errors, noise, others)
    values = refined.best.values
    warnings = [*verdict.reasons, *refined.warnings, *_notes(likelihood, values, refined)]

    parameters = {
        x.name: _entry(values[x.name], errors[x.name], x.unit, x.name in verdict.edges)
        for x in likelihood.free
    }
    if likelihood.calibrated:
        parameters["angular_diameter"] = _angular_diameter(
            likelihood, values, covariance, noise, warnings
        )
    posterior = sample(likelihood, values, covariance, noise) if options.posterior else None
    samples = dict(zip(errors, posterior.samples.T, strict=True)) if posterior else {}
    abundances = _metals(likelihood, values, refined.model, models, warnings)
    summary = {
        "quality": verdict.quality,
        "parameters": parameters,
        "fixed": {x.name: x.start for x in likelihood.parameters if not x.free},
        "metals": {
            name: {key: x for key, x in found._asdict().items() if key != "lines"}
            for name, found in abundances.items()
        },
        "covariance": {"names": list(errors), "matrix": covariance.tolist()},
        "statistics": {
            "chi2": refined.best.chi2,
            "points": int(likelihood.used.sum()),
            "degrees_of_freedom": likelihood.freedom,
            "reduced_chi2": noise.reduced_chi2,
            "correlation_length": noise.correlation,
            "error_scale": math.sqrt(noise.variance_factor),
            "misfit": verdict.misfit,
        },
        "other_minima": second,
        "refinement": refined.summary,
        "posterior": _posterior(posterior, samples, warnings) if posterior else None,
        "warnings": by_rank([*warnings, uncertainties.LEFT_OUT]),
        "inputs": _inputs(likelihood),
        "versions": {"pro2solve": __version__},
    }
    return Outcome(
        summary,
        _points(likelihood, values),
        FLUX_UNIT if likelihood.calibrated else "",
        tuple(grid.nodes[0].mixture),
        samples,
        refined.model.folder if refined.model else None,
        {name: found.lines for name, found in abundances.items()},
    )


def _check(
    spectra: Sequence[tuple[Observation, Resolution | None]], grid: ModelGrid, options: FitOptions
) -> None:
    if options.metals and not options.refine:
        raise InputError("metals are measured on the refined model; leave out --no-refine")
    for z in options.metals:
        if (name := grid.ratios.get(z)) in grid.axes:
            raise InputError(f"{symbol(z)} is an axis of the grid, and is fitted as {name}")
    for seen, _ in spectra:
        if options.continuum == "flux" and seen.normalized:
            raise InputError(f"{seen.name} is normalised, and so has no calibrated flux to fit")


def _errors(likelihood: Likelihood, best: Minimum) -> tuple[Noise, Floats, dict[str, float]]:
    noise = uncertainties.noise_of(likelihood, likelihood(best.values).residuals)
    covariance = uncertainties.covariance(likelihood, best.values, noise)
    names = (x.name for x in likelihood.free)
    return noise, covariance, dict(zip(names, np.sqrt(np.diag(covariance)).tolist(), strict=True))


def _entry(value: float, error: float, unit: str, at_edge: bool = False) -> dict[str, Any]:
    return {"value": float(value), "error": float(error), "unit": unit, "at_edge": at_edge}


def _second(likelihood: Likelihood, other: Minimum, best: Minimum, noise: Noise) -> dict[str, Any]:
    return {
        "values": {x.name: other.values[x.name] for x in likelihood.free},
        "delta_chi2": (other.chi2 - best.chi2) / noise.variance_factor,
    }


def _angular_diameter(
    likelihood: Likelihood, values: Values, covariance: Floats, noise: Noise, warnings: list[str]
) -> dict[str, Any]:
    """2R/d, from the factor (R/d)² between the reddened surface flux and the data."""
    best = likelihood(values)
    dilution, slopes = float(best.factor[0]), []
    for x in likelihood.free:
        step = x.small_step(values[x.name])
        moved = likelihood({**values, x.name: values[x.name] + step}).factor[0]
        slopes.append((moved / dilution - 1) / step)
    direct = noise.variance_factor / np.sum((best.model * likelihood.weight) ** 2)
    relative = math.sqrt(np.array(slopes) @ covariance @ slopes + direct)
    if dilution > _LARGEST_DILUTION:
        warning = "The angular diameter is no star's, so the flux is not in erg s⁻¹ cm⁻² Å⁻¹."
        warnings.append(act_on(warning, "name the unit of the flux in the heading of its column"))
    diameter = 2 * math.sqrt(abs(dilution)) * _MICROARCSECONDS
    return _entry(diameter, diameter * relative / 2, "uas")


def _metals(
    likelihood: Likelihood,
    values: Values,
    model: Computed | None,
    models: Models,
    warnings: list[str],
) -> dict[str, metals.Abundance]:
    wanted, found = likelihood.options.metals, {}
    if not wanted:
        return {}
    if model is None:
        warning = "No metal was measured, since there is no refined model."
        warnings.append(act_on(warning, "first mend the fit of the star"))
        return {}
    mixture = likelihood.grid.nearest(values).mixture
    for z in wanted:
        name = ratio_name(z, max(mixture, key=mixture.__getitem__))
        try:
            synthesis = models.with_metal(model, z, likelihood.window)
            found[name] = metals.measure(likelihood, values, synthesis)
        except InputError as error:
            warning = f"{symbol(z)} was not measured: {' '.join(str(error).split())}"
            warnings.append(act_on(warning.rstrip(".") + ".", "supply its data, or leave it out"))
            continue
        how = "keep the departures from LTE of the model" if z in mixture else "are in LTE"
        warnings.append(
            f"The lines of {symbol(z)} {how}. Its error leaves that out, and the errors of the "
            "star's parameters and of the microturbulence."
        )
        if found[name].value in (metals.LOWEST, metals.HIGHEST):
            warning = f"{name} lies at the edge of its range."
            warnings.append(act_on(warning, f"make {symbol(z)} an axis of the grid"))
    return found


def _posterior(found: Posterior, samples: dict[str, Floats], warnings: list[str]) -> dict[str, Any]:
    if not found.converged:
        warning = f"The sampler has not converged in {found.steps} steps."
        warnings.append(act_on(warning, "fix the parameters that the data do not determine"))
    keys = ("p16", "median", "p84")
    return {
        "converged": found.converged,
        "steps": found.steps,
        "autocorrelation_time": found.autocorrelation,
        "percentiles": {
            name: dict(zip(keys, np.percentile(x, [15.87, 50, 84.13]).tolist(), strict=True))
            for name, x in samples.items()
        },
    }


def _notes(likelihood: Likelihood, values: Values, refined: Refinement) -> list[str]:
    grid, notes = likelihood.grid, []
    for arm in likelihood.arms:
        notes += arm.warnings
        if arm.seen.air is None and arm.wavelength[-1] > 2000:
            notes.append(
                f"The wavelengths of {arm.name} are taken to be in vacuum. If they are in air "
                "(--air), the radial velocity is 83 km/s higher."
            )
    covered = likelihood.covered(values)
    if count := np.sum(likelihood.chosen & covered & ~likelihood.used):
        notes.append(f"Points rejected as spikes of over {SPIKE:g}σ: {count:,}.")
    if count := np.sum(likelihood.chosen & ~covered):
        notes.append(f"Points too near the ends of the grid's spectra: {count:,}.")
    if not all(arm.free_width for arm in likelihood.arms):
        notes.append(
            "The width of the instrument is held as stated. If that is only the slit's, log g is "
            "biased; --free fwhm tests it."
        )
    if refined.model is None:
        notes.append("The model is interpolated, and the errors leave out the error of that.")
        if grid.beside_hole(values):
            warning = "A model of the grid next to the solution is missing."
            notes.append(act_on(warning, "refine the fit, or compute that model"))
    if values["vsini"] and not (refined.model and refined.model.vsini):
        notes.append("Rotation has the limb darkening of a grey atmosphere.")
    return notes + grid.warnings


def _inputs(likelihood: Likelihood) -> dict[str, Any]:
    grid, options = likelihood.grid, likelihood.options
    return {
        "spectra": [
            {"name": x.name, "air": bool(x.seen.air), "fwhm": x.fwhm, "fwhm_at": x.centre}
            for x in likelihood.arms
        ],
        "grid": {
            "name": grid.name,
            "models": len(grid.nodes),
            "holes": grid.interpolation.holes,
            "axes": grid.axes,
        },
        "limits": {x.name: [x.low, x.high] for x in likelihood.free},
        "continuum": options.continuum,
        "polynomials": [
            {
                "start": float(likelihood.wavelength[points].min()),
                "end": float(likelihood.wavelength[points].max()),
                "degree": basis.shape[1] - 1,
            }
            for points, basis in likelihood.polynomials.pieces
        ],
        "windows": [list(x) for x in options.windows],
        "masks": [list(x) for x in options.masks],
    }


def _points(likelihood: Likelihood, values: Values) -> Points:
    best = likelihood(values)
    sizes = [arm.flux.size for arm in likelihood.arms]
    return Points(
        np.repeat(np.arange(1, len(sizes) + 1), sizes),
        likelihood.wavelength,
        likelihood.vacuum / doppler_factor(values["radial_velocity"]),
        likelihood.flux,
        likelihood.error,
        best.model,
        best.factor * likelihood.continuum(values),
        likelihood.used,
    )
