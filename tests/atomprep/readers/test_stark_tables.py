from functools import partial

import numpy as np
import pytest

from atomprep._core.errors import DataError
from atomprep._readers.tlusty.packaged import packaged_file
from atomprep._readers.tlusty.stark_tables import read_helium_i, read_helium_ii, read_hydrogen
from atomprep.schema import StarkSource

READERS = {
    "tremblay.dat": partial(read_hydrogen, source=StarkSource.TREMBLAY_BERGERON),
    "lemke.dat": partial(read_hydrogen, source=StarkSource.LEMKE),
    "he2prf.dat": read_helium_ii,
    "he1prf.dat": read_helium_i,
}


@pytest.mark.parametrize(("name", "lines"), list(zip(READERS, [69, 78, 19, 4], strict=True)))
def test_tabulated_profiles_have_unit_area_per_angstrom(name, lines):
    table = READERS[name](packaged_file(name))
    assert len(np.unique(table.wavelength)) == lines
    assert not (np.diff(table.offset) <= 0).any()
    rows = table.take(np.abs(np.log10(table.electron_density) - 14.7) < 0.5)
    areas = []
    for offset, log_profile in zip(rows.offset, rows.log_profile, strict=True):
        filled = np.isfinite(offset)
        fine = np.linspace(offset[filled][:-1], offset[filled][1:], 10).T.ravel()
        area = np.trapezoid(10 ** np.interp(fine, offset[filled], log_profile[filled]), fine)
        areas.append(area if offset[0] < 0 else 2 * area)
    assert areas == pytest.approx(np.ones(len(areas)), abs=0.12)
    assert np.median(areas) == pytest.approx(1, abs=0.04)


def test_fields_of_the_helium_i_table_may_run_together(tmp_path):
    path = tmp_path / "helium.dat"
    path.write_text(
        "\n line no. 1   He I  4471.500    table no. 1  ne = 2.0E+13   nwl=  2\n\n"
        "     -0.50  1.00E-03 10.00E-03100.00E-03  1.00E 01\n"
        "      0.0   1.00E 00  1.00E 00  1.00E 00  1.00E+00\n"
    )
    table = read_helium_i(path)
    assert table.log_profile[:, 0] == pytest.approx([-3, -2, -1, 1])
    assert table.wavelength == pytest.approx([4472.755] * 4, abs=2e-3)


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("damage", ["cut off", "empty", "web page"])
def test_a_damaged_table_is_an_error_that_names_the_file(name, damage, tmp_path):
    texts = {"cut off": packaged_file(name).read_text()[:9000], "empty": "", "web page": "<html>"}
    (tmp_path / name).write_text(texts[damage])
    with pytest.raises(DataError, match=name):
        READERS[name](tmp_path / name)
