"""`pro2solve fit` with its files, and the refinement with real models."""

import csv
import json
import re

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable

import pro2solve
from atomprep.schema import write_atom
from pro2solve._cli import main

STAR = (32300.0, 5.7, -2.0)


def test_the_command_writes_the_numbers_and_a_report(grid_folder, observe, tmp_path, capsys):
    file, out = tmp_path / "<b>{{ star }}.txt", tmp_path / "fit"
    np.savetxt(file, observe(STAR, seed=0).as_array())
    (tmp_path / "widths.csv").write_text("wavelength (nm);fwhm\n400;2,0\n500;2,0\n")
    command = ["fit", str(file), f"--grid={grid_folder}", f"--fwhm={tmp_path / 'widths.csv'}"]
    assert main([*command, f"--out={out}"]) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("The fit is good")
    assert "that of the grid alone, as its model could not be computed: an atom" in printed.err

    summary = json.loads((out / "fit.json").read_text())
    teff = summary["parameters"]["teff"]
    assert abs(teff["value"] - STAR[0]) < 3 * teff["error"]
    direct = pro2solve.fit(observe(STAR, seed=0), grid_folder, fwhm=2, refine=False)
    assert teff["error"] == pytest.approx(direct.errors["teff"].value, rel=1e-3)
    table = QTable.read(out / "fit.ecsv")
    residuals = ((table["flux"] - table["model"]) / table["error"])[table["used"]]
    assert np.sum(residuals**2) == pytest.approx(summary["statistics"]["chi2"])
    page = (out / "fit.html").read_text()
    assert page.count("data:image/png") == 3
    assert "Fit of &lt;b&gt;{{ star }}.txt" in page

    assert main([*command, f"--out={grid_folder}"]) == 1
    assert "holds models" in capsys.readouterr().err


def test_the_lines_are_stacked_under_their_usual_names(grid, observe):
    found = pro2solve.fit(observe(STAR), grid, fwhm=2, refine=False)
    names = [text.get_text() for axes in found.plot("lines").axes for text in axes.texts]
    assert (names[0], "He I 4471" in names) == ("Hγ", True)
    with pytest.raises(pro2solve.InputError, match="no metals"):
        found.plot("metals")


@pytest.fixture(scope="module")
def white_dwarfs(tmp_path_factory, hydrogen_atom):
    """Four real models as a grid, and one in their middle."""
    folder = tmp_path_factory.mktemp("real")
    write_atom(hydrogen_atom, folder / "H")
    for name, teff, logg in [
        *((f"grid/{t}_{g}", t, g) for t in (30000, 35000) for g in (7.5, 8.0)),
        ("star", 32500, 7.75),
    ]:
        file = folder / "model.yaml"
        file.write_text(f"teff: {teff}\nlogg: {logg}\nnumber_fractions: {{H: 1}}\n")
        pro2solve.solve_model(file, [folder / "H"], folder / name)
        pro2solve.synthesize_spectrum(folder / name, 3800, 5100)
    return folder


def test_refinement_removes_the_error_of_the_interpolation(white_dwarfs, tmp_path):
    star = pro2solve.open_result(white_dwarfs / "star")
    seen = star.synthesize(385 * u.nm, 505 * u.nm, fwhm=3 * u.AA, step=1, vsini=300, air=True)
    options = {"fwhm": 3, "fix": {"vsini": 300 * u.km / u.s}}
    rough = pro2solve.fit(seen, white_dwarfs / "grid", refine=False, **options)
    found = pro2solve.fit(seen, white_dwarfs / "grid", out=tmp_path, **options)
    assert abs(rough["teff"].value / 32500 - 1) > 2e-3
    assert found["teff"].value == pytest.approx(32500, rel=1e-3)
    assert found["logg"] == pytest.approx(7.75, abs=0.005)
    refinement = found.summary["refinement"]
    assert refinement["converged"]
    assert refinement["moved"]["logg"] == pytest.approx(found["logg"] - rough["logg"])
    assert u.isclose(found.model.teff, star.teff, rtol=2e-3)

    # The stored model finds its atom, and does not outlast its fit.
    pro2solve.plot_result(pro2solve.open_result(tmp_path / "best_model"), kind="temperature")
    rough.write(tmp_path)
    assert [file.name for file in (tmp_path / "best_model").iterdir()] == ["temperature.png"]


def test_a_result_draws_and_shows_itself_without_writing(white_dwarfs):
    star = pro2solve.open_result(white_dwarfs / "star")
    before = sorted((white_dwarfs / "star").iterdir())
    seen = star.synthesize(4700, 5000, normalized=True, step=1)
    strip = star.plot(observed=seen).axes[-1]
    (residuals,) = strip.child_axes
    assert np.abs(residuals.lines[-1].get_ydata()).max() < 0.02
    assert "data:image/png" in star._repr_html_()
    assert sorted((white_dwarfs / "star").iterdir()) == before


def test_a_run_builds_the_grid_and_fits_a_table_of_stars(white_dwarfs, tmp_path, capsys):
    seen = pro2solve.open_result(white_dwarfs / "star").synthesize(4250, 4450, fwhm=3, step=1)
    np.savetxt(tmp_path / "seen.txt", np.c_[seen.spectral_axis.value, seen.flux.value])
    (tmp_path / "stars.csv").write_text(
        "name;spectrum;fwhm;masks;V\nWD {1};seen.txt;3,0;;13.0\nhidden;seen.txt;3;4000:5000;\n"
    )
    (tmp_path / "grid.yaml").write_text(
        "teff: [30000, 35000]\nlogg: 7.75\nnumber_fractions: {H: 1}\n"
        "spectrum: {start: 4200, end: 4500}\nfit: {stars: stars.csv, refine: no}\n"
    )
    command = ["run", str(tmp_path / "grid.yaml"), f"--out={tmp_path / 'out'}", "--cores=1"]
    assert main(command) == 1
    assert "the fit of hidden: " in capsys.readouterr().err
    found, lost = csv.DictReader((tmp_path / "out/fits/index.csv").read_text().splitlines())
    assert (found["name"], found["V"]) == ("WD {1}", "13.0")
    assert float(found["teff"]) == pytest.approx(32500, rel=0.02)
    assert (tmp_path / "out/fits/WD {1}/fit.html").exists()
    assert (lost["quality"], "too few usable points" in lost["error"]) == ("failed", True)

    assert main([*command, "--dry-run"]) == 0
    assert re.findall("(.*): fitting", capsys.readouterr().out) == ["hidden"]
    (tmp_path / "seen.txt").write_text("".join(f"{420 + x} 1\n" for x in range(30)))
    assert main(command) == 1
    assert "seem to be in nm" in capsys.readouterr().err
