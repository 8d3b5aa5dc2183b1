"""The widths of isolated lines: their estimate, their sources and a recipe's."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import voigt_profile

from atomprep import DataError
from atomprep._curation.curate import curated_ion
from atomprep._curation.ion import read_ion, write_ion
from atomprep._superlevels.build_atom import assemble_atom
from atomprep.schema import StarkSource, read_atom, write_atom
from benchmarks.spectra.stark_widths import ratios
from pro2solve._synthesis.line_list import line_lists, with_lte_elements
from pro2solve._synthesis.total_opacity import LineOpacity

C = 2.99792458e18


@pytest.fixture
def carbon(tmp_path):
    def build(override):
        path = tmp_path / "carbon.yaml"
        text = f"element: C\nions:\n  C IV:\n    overrides: [{{{override}, reason: a test}}]"
        path.write_text(text, encoding="utf-8")
        write_ion(curated_ion("C IV", recipe=path), tmp_path / "ion")
        write_atom(assemble_atom([read_ion(tmp_path / "ion")]), tmp_path / "atom")
        return read_atom(tmp_path / "atom")

    return build


def test_widths_follow_the_published_ones_over_temperature():
    for _, estimate, own in ratios():
        assert np.ptp(np.log10(estimate)) < 0.1
        assert np.abs(np.log10(estimate)).max() < 0.4
        assert np.abs(np.log10(own)).max() < 0.3


def test_an_ions_width_is_the_atoms_where_the_ion_prevails(lte_atmosphere):
    atmosphere = lte_atmosphere([(1800.0, 1.0, 1e-6)])
    *_, lines = line_lists(atmosphere)
    width = (4 * np.pi * lines.at_depths().lorentz[0] - 1e8) / atmosphere.electron_density
    prevailing = 1.438777 * 6e5 / 16
    assert width == pytest.approx(1e-6 * (atmosphere.temperature / prevailing) ** -0.4, rel=1e-5)


def test_a_lists_own_width_reaches_the_spectrum(tmp_path):
    (tmp_path / "gf0603.all").write_text(
        f"{580.1313:11.4f}{-0.2:7.3f}{6.03:6.2f}{302849:12.3f}{0.5:5.1f} {'3s 2S':10}"
        f"{320081.7:12.3f}{1.5:5.1f} {'3p *2P':10}{9.9:6.2f}{-5.25:6.2f}{0:6.2f}\n"
    )
    lines = curated_ion("C IV", raw_data=tmp_path).spectrum_lines
    found = lines.stark_damping[np.abs(C / lines.frequency - 5803).argmin()]
    assert np.log10(found) == pytest.approx(-5.25)


@pytest.mark.parametrize(
    "override",
    [
        "wavelength: 5803.0, stark_width: {2e4: 0.8, 2e5: 0.8}, stark_shift: 0.3",
        "Wavelength: [5803.0 Å], Stark width: 0.08 A, stark_shift: 0.03, electron_density: 1e16",
    ],
)
def test_a_recipes_width_and_shift_make_the_profile(carbon, lte_atmosphere, override):
    atom, grey = carbon(override), lte_atmosphere(logg=7.5)
    assert "Stark width and shift at 5803 Å. Reason: a test." in " ".join(atom.approximations)
    near = np.abs(C / atom.member_lines.frequency - 5803) < 1
    atmosphere = with_lte_elements(
        grey, [(replace(atom, member_lines=atom.member_lines.take(near)), 0.01)]
    )
    *_, line = line_lists(atmosphere)
    centre, shift = C / line.frequency[0], np.linspace(3, -3, 61)
    frequency, sums = C / (centre + shift), np.zeros((2, 61, grey.temperature.size))
    traces = [(line.element.atom, 0.01)]
    opacity = LineOpacity(grey, *frequency[[0, -1]], False, StarkSource.LEMKE, traces)
    opacity.groups[-1].add(frequency, *sums)
    depth = np.abs(np.log(grey.electron_density / 1e17)).argmin()
    scale, sigma = (
        grey.electron_density[depth] / 1e17,
        centre * line.element.doppler[depth] / 2**0.5,
    )
    found = sums[0, :, depth] / line.at_depths().absorbing[0, depth] * C / centre**2
    assert found == pytest.approx(voigt_profile(shift - 0.3 * scale, sigma, 0.4 * scale), rel=0.02)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        (
            "wavelength: 5801.3, stark_width: 1",
            r"no line; the nearest is at 5802.9\d\d Å in vacuum",
        ),
        ("wavelength: 5803", "a wavelength takes stark_width or stark_shift"),
        ("wavelength: 5803, stark_width: -1", "stark_width"),
        ("level: 2Se 2, stark_width: 1", "a level takes"),
    ],
)
def test_a_width_without_its_line_is_refused(carbon, override, message):
    with pytest.raises(DataError, match=message):
        carbon(override)


def test_an_atom_and_an_ion_stored_before_the_tables_of_widths_open(carbon, tmp_path):
    carbon("wavelength: 5803, stark_shift: 0.1")
    for kind in ("atom", "ion"):
        path = tmp_path / kind / f"{kind}.json"
        header = json.loads(path.read_text())
        assert header["version"] == header["tables"].pop("stark_widths") == 1
        path.write_text(json.dumps(header))
        (tmp_path / kind / "stark_widths.parquet").unlink()
    assert not len(read_atom(tmp_path / "atom").stark_widths)
    assert not len(assemble_atom([read_ion(tmp_path / "ion")]).stark_widths)
