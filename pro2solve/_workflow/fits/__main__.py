"""`python -m pro2solve._workflow.fits ORDER`, the command of the rule that fits one star."""

import json
import sys
from pathlib import Path

from pro2solve._core.errors import InputError, Pro2solveError
from pro2solve._fitting.grid.nodes import ModelGrid
from pro2solve._input.observed.fit_file import read_fits
from pro2solve._workflow.fits.fit_files import write_fit
from pro2solve._workflow.fits.fit_plan import STAMP
from pro2solve._workflow.fits.fit_step import fit_star
from pro2solve._workflow.planning.folders import FITS_FOLDER


def _carry_out(path: Path) -> None:
    order, out = json.loads(path.read_bytes()), path.absolute().parents[2]
    star = next((x for x in read_fits(Path(order["file"])) if x.name == order["star"]), None)
    if star is None:
        raise InputError(f"{order['file']} no longer has the star '{order['star']}'")
    folder = out / FITS_FOLDER / star.name
    (folder / STAMP).unlink(missing_ok=True)
    grid = ModelGrid([out / name for name in order["models"]])
    spectra = [(arm.read(), arm.resolution) for arm in star.arms]
    raw_data = Path(order["raw_data"]) if order["raw_data"] else None
    outcome, _scratch = fit_star(spectra, grid, star.options, raw_data)
    write_fit(outcome, folder)
    (folder / STAMP).write_text(path.stem, encoding="ascii")
    print(*outcome.lines(), sep="\n")


try:
    _carry_out(Path(sys.argv[1]))
except (Pro2solveError, OSError) as error:
    sys.exit(f"pro2solve: error: {error}")
