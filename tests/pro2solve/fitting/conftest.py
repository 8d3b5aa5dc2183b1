"""Grids of made-up stars, whose spectra are known in closed form between the nodes too."""

from itertools import product

import numpy as np
import pytest
from astropy.table import Table

import pro2solve
from pro2solve._files.spectrum_files import write_spectrum
from pro2solve._files.storage.formats import write_json
from pro2solve._synthesis.disc import MU
from pro2solve._synthesis.instrument import Instrument, Resolution
from pro2solve._synthesis.spectrum import Spectrum

WAVELENGTH = np.linspace(4250, 4600, 1751)
PIXELS = np.arange(4270.0, 4580.0, 0.8)
NODES = list(product([25e3, 30e3, 35e3, 40e3], [5.0, 5.5, 6.0], [-3.0, -2.0, -1.0]))


def made_up(teff, logg, helium, hump=False):
    """The depth of Hγ gives T_eff and its width log g. With `hump`, two T_eff give one depth."""
    depth = 0.6 - 8 * np.log(teff / 32e3) ** 2 / 2 if hump else 0.5 * (teff / 3e4) ** -1.2
    core, wings = (1 / (1 + ((WAVELENGTH - 4341.7) / width) ** 2) for width in (4, 15))
    tau = depth * (core + 0.5 * (logg - 4.8) * (wings - core))
    tau += 0.4 * 10 ** (0.3 * (helium + 2)) * np.exp(-0.5 * ((WAVELENGTH - 4472.7) / 0.8) ** 2)
    continuum = 1e9 * (teff / 3e4) ** 1.5 * (WAVELENGTH / 4400) ** -3.5
    return Spectrum(WAVELENGTH, continuum * np.exp(-tau), continuum)


@pytest.fixture(scope="session")
def truth():
    return made_up


@pytest.fixture(scope="session")
def store_grid():
    def store(folder, nodes=NODES, hump=False, **parameters):
        for teff, logg, helium in nodes:
            model = folder / f"t{teff:g}_g{logg:g}_he{helium:g}"
            he = 10**helium / (1 + 10**helium)
            given = {"teff": teff, "logg": logg, "microturbulence": 0.0, **parameters}
            write_json(model / "summary.json", "summary", {"converged": True, "parameters": given})
            star = {"number_fractions": {"1": 1 - he, "2": he}}
            write_json(model / "model.json", "model", {"star": star, "atoms": [{"path": "gone"}]})
            write_spectrum(made_up(teff, logg, helium, hump), model / "spectrum.ecsv", {})
        return folder

    return store


@pytest.fixture(scope="session")
def grid_folder(tmp_path_factory, store_grid):
    return store_grid(tmp_path_factory.mktemp("grid"))


@pytest.fixture(scope="session")
def grid(grid_folder):
    return pro2solve.Grid(grid_folder)


@pytest.fixture(scope="session")
def observe():
    """Through the instrument of `pro2solve spectrum`, with a tilted continuum."""

    def observe(star, seed=None, noise=0.01, fwhm=2.0, pixels=PIXELS, tilt=0.2, **motion):
        spectrum = star if isinstance(star, Spectrum) else made_up(*star)
        resolution = Resolution(fwhm, is_power=False)
        instrument = Instrument(*pixels[[0, -1]], resolution=resolution, pixels=pixels, **motion)
        seen = instrument.spectrum(spectrum, np.outer(1 - 0.25 * (1 - MU), spectrum.flux))
        factor = 1e-23 * (1 + tilt * np.linspace(-1, 1, pixels.size))
        flux, error = factor * seen.flux, noise * factor * seen.continuum
        flux += 0 if seed is None else np.random.default_rng(seed).normal(0, error)
        return Table({"wavelength": pixels, "flux": flux, "error": error})

    return observe
