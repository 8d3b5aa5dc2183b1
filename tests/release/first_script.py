"""A user's script for the first release, to be run in a copy of `stored/`. Never adapt it."""

from pathlib import Path

import numpy as np
from astropy import units

import atomprep
import pro2solve
from atomprep import schema

old = pro2solve.open_result("star")
assert (old.name, old.teff, old.logg) == ("star", 60000 * units.K, 7.5)
assert np.allclose(old.ion_fractions["H I"] + old.ion_fractions["H II"], 1)
assert old.summary["converged"] and old.warnings
assert "H I" in old.lines["ion"]

# The stored model gives another spectrum, a plot, a report and the two exports.
pro2solve.synthesize_spectrum("star", 6400, 6700, vsini=30.0, air=True, out="halpha")
pro2solve.plot_result("halpha", "halpha.png")
pro2solve.write_report("star", "star.html")
pro2solve.export_cloudy(["star"], "star.ascii")
pro2solve.export_tmap("star", "star.dat", start=3000, end=4000, step=10)
wavelength, flux = np.loadtxt("star.dat", comments="*", unpack=True)
surface = np.interp(wavelength, old.flux["wavelength"].value, old.flux["flux"].value)
assert abs(np.median(np.pi * 1e-8 * flux / surface) - 1) < 0.01

# The stored atoms can be inspected, and the old recipe still builds one.
assert atomprep.inspect("atoms/C")
assert atomprep.diff("atoms/C", "atoms/C") == []
atomprep.build_from_recipe("inputs/C.yaml", "carbon", method="odf", microturbulence=20.0)
assert len(schema.read_atom("carbon").levels) == len(schema.read_atom("atoms/C").levels)

# The old model file and atoms give the same star, here from the old checkpoint.
pro2solve.solve_model("inputs/star.yaml", ["atoms/H", "atoms/C"], "interrupted")
new = pro2solve.open_result("interrupted")
assert any("checkpoint of an interrupted run" in warning for warning in new.warnings)
tau = np.log([0.1, 1, 10])
before, after = (
    np.interp(tau, np.log(star.structure["tau_ross"]), star.structure["temperature"].value)
    for star in (old, new)
)
assert np.allclose(after, before, rtol=0.02)

pro2solve.write_index(".")
assert Path("index.csv").read_text().count(",converged,") == 1
try:
    pro2solve.open_result("inputs")
except pro2solve.InputError as error:
    assert isinstance(error, pro2solve.Pro2solveError)
else:
    raise AssertionError("a folder without a model was opened")
