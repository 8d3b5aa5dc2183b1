import gzip

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import QTable

from pro2solve._core.errors import InputError
from pro2solve._input.observed.observation import read_observation

WAVELENGTH, FLUX = (
    np.array([4000.5, 4001.0, 4001.5, 4002.0]),
    np.array([2.5, 1.5, 2.0, 3.0]) * 1e-13,
)


def rows(form, scale=1.0):
    return "".join(form.format(x / scale, y) + "\n" for x, y in zip(WAVELENGTH, FLUX, strict=True))


def assert_clean(path, **options):
    found = read_observation(path, **options)
    assert found.wavelength == pytest.approx(WAVELENGTH, rel=1e-7)
    assert found.flux / FLUX == pytest.approx(1, rel=1e-6)
    assert not found.normalized
    return found


@pytest.mark.parametrize(
    "content",
    [
        rows("{} {}").encode(),
        rows("  {}   {:E}  0.1").replace("E", "D").encode(),
        ("# 2 nights\n# wave flux\n" + rows("{} {}") + "4003 nan\n").encode(),
        ("My star, 2019\n\nWavelength,Flux,\n" + rows("{},{},") + ",,\n").encode("utf-8-sig"),
        ("Wavelength (Å);Flux\r\n" + rows("{};{}\r").replace(".", ",")).encode("cp1252"),
        ("lambda [nm]\tF\n" + rows("{}\t{}", 10).replace(".", ",")).encode("utf-16"),
        ("wave (um) flux (erg / s / cm2 / A)\n----- -----\n" + rows("{} {}", 1e4)).encode(),
        ("flux_err,flux,wavelength_nm\n" + rows("1,{1},{0}", 10)).encode(),
        ("wave,flux\n" + rows('"{}","{}"')).encode(),
        rows("{} {}").replace(".", ",").encode(),
        "".join(rows("{}, {}").splitlines(keepends=True)[::-1]).encode(),
        gzip.compress(rows("{} {}").encode(), mtime=0),
        rows('"{:,}",{}').encode(),
        rows("{:,};{}").translate(str.maketrans(",.", ".,")).encode(),
        rows("{:,};{}").translate(str.maketrans(",.", " ,")).encode(),
    ],
    ids=range(15),
)
def test_a_table_as_people_save_it_gives_the_clean_spectrum(tmp_path, content):
    (tmp_path / "seen").write_bytes(content)
    assert_clean(tmp_path / "seen")


@pytest.mark.parametrize(
    ("head", "scale"), [([], 1), ([["My star", ""], ["wave (nm)", "flux"]], 10)]
)
def test_a_workbook_gives_the_clean_spectrum(tmp_path, head, scale):
    table = pd.DataFrame([*head, *zip(WAVELENGTH / scale, FLUX, strict=True)])
    table.to_excel(tmp_path / "seen.xlsx", header=False, index=False)
    assert_clean(tmp_path / "seen.xlsx")


def test_options_override_what_is_guessed(tmp_path):
    (tmp_path / "seen").write_text(rows("7 {1} {0}", 10))
    assert_clean(tmp_path / "seen", columns=["3", "2"], unit="nm")


@pytest.mark.parametrize("name", ["seen.ecsv", "seen.fits"])
def test_a_flux_per_frequency_becomes_one_per_wavelength(tmp_path, name):
    columns = {"flux": FLUX * WAVELENGTH**2, "wave": WAVELENGTH / 10}
    QTable(columns, units=["Jy", "nm"]).write(tmp_path / name)
    assert_clean(tmp_path / name)


def test_the_echelle_orders_of_a_fits_table_are_joined(tmp_path):
    cells = {"WAVELENGTH": WAVELENGTH.reshape(2, 2)[::-1], "FLUX": FLUX.reshape(2, 2)[::-1]}
    QTable({"SPORDER": [2, 1], **cells}).write(tmp_path / "x1d.fits")
    assert_clean(tmp_path / "x1d.fits")


def test_the_axis_of_a_fits_image_may_be_linear_or_logarithmic(tmp_path):
    def image(name, **cards):
        fits.writeto(tmp_path / name, FLUX, fits.Header(cards))
        return tmp_path / name

    assert assert_clean(image("a", CRVAL1=400.1, CDELT1=0.05, CRPIX1=2, CUNIT1="nm")).air is None
    assert assert_clean(image("b", CRVAL1=4000.5, CD1_1=0.5, CTYPE1="AWAV")).air
    step = np.log10(4002 / 4000.5) / 3
    assert_clean(image("c", CRVAL1=np.log10(4000.5), CDELT1=step, **{"DC-FLAG": 1}))
    with pytest.raises(InputError, match="two columns"):
        read_observation(image("d", CRVAL1=1, CDELT1=1, CTYPE1="MULTISPE"))


def test_a_flux_near_one_is_taken_as_normalised(tmp_path):
    (tmp_path / "seen").write_text("4000 1.01\n4001 0.6\n4002 0.98\n")
    assert read_observation(tmp_path / "seen").normalized
    assert not read_observation(tmp_path / "seen", normalized=False).normalized


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (b"", "found no table"),
        (b"<html>Not found</html>", "found no table"),
        (b"\x89PNG\0\1\2\3\4\5\6\7\0\0", "not a text file"),
        (b"4000 1\n4001 1x\n", "line 2"),
        (b"wave (Hz),flux\n1,2\n3,4\n", "--unit"),
        (b"4000 1\n4001 nan\n", "fewer than two points"),
        (b"SIMPLE  =   T", "seen: "),
        (gzip.compress(b"4000 1\n" * 99, mtime=0)[:-9], "cannot read"),
    ],
    ids=range(8),
)
def test_a_file_that_is_no_spectrum_says_what_to_change(tmp_path, content, advice):
    (tmp_path / "seen").write_bytes(content)
    with pytest.raises(InputError, match=advice):
        read_observation(tmp_path / "seen")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("", 1e-14), ("wave flux flux_err", 1e-14), ("wave flux ivar", 1e28), ("wl flux VAR", 1e-28)],
)
def test_errors_come_as_deviations_variances_or_weights(tmp_path, heading, cell):
    (tmp_path / "seen").write_text(heading + "\n" + rows(f"{{}} {{}} {cell}"))
    assert assert_clean(tmp_path / "seen").error / 1e-14 == pytest.approx(1)


def test_a_third_column_without_a_name_is_no_error_if_it_is_as_large_as_the_flux(tmp_path):
    (tmp_path / "seen").write_text(rows("{} {} 3e-13"))
    assert assert_clean(tmp_path / "seen").error is None


def test_errors_and_flags_may_be_further_images_of_a_fits_file(tmp_path):
    cards = fits.Header({"CRVAL1": 4000.5, "CDELT1": 0.5, "BUNIT": "10**-17 erg/s/cm2/Ang"})
    others = [fits.ImageHDU(FLUX / 10, name="ERRS"), fits.ImageHDU(np.r_[0, 4, 0, 0], name="QUAL")]
    fits.HDUList([fits.PrimaryHDU(FLUX, cards), *others]).writeto(tmp_path / "seen")
    found = assert_clean(tmp_path / "seen")
    assert found.error / FLUX == pytest.approx(0.1)
    assert found.flagged.tolist() == [False, True, False, False]
    assert found.to_cgs / 1e-17 == pytest.approx(1)
