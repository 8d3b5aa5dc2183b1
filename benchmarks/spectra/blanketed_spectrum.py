"""Time the spectrum of a solved blanketed model, and test its total flux and its windows.

Each spectrum is one `pro2solve spectrum` on one thread. The exit status is 0 only if the flux does
not depend on the window, to 0.01 %, and integrates to σT_eff⁴ within 1 %.
"""

from __future__ import annotations

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.constants import Stefan_Boltzmann

from pro2solve._files import names
from pro2solve._files.spectrum_files import read_spectrum
from pro2solve._files.storage.formats import read_json
from pro2solve._synthesis.spectrum import Spectrum

CGS_PER_SI = 1e3  # of an energy flux


def timed(result: Path, start: float, end: float, *options: str) -> Spectrum:
    """Compute one spectrum, and print its row."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as out:
        command = ["spectrum", str(result), f"--start={start}", f"--end={end}", f"--out={out}"]
        run = subprocess.run(
            [sys.executable, "-m", "pro2solve", *command, *options],
            env=os.environ | {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
            check=False,
        )
        if run.returncode:
            sys.exit(run.stderr)
        spectrum = read_spectrum(Path(out, names.SPECTRUM))
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(
        f"{start:g} to {end:g} Å", *options, f"{spectrum.flux.size:,} points, {seconds:.1f} CPU s"
    )
    return spectrum


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result", type=Path, help="the folder of the model, such as fe70's")
    result = parser.parse_args().result
    narrow = timed(result, 1295, 1297)  # This also compiles the kernels.
    wide = timed(result, 900, 2900)
    window = np.abs(narrow.flux / np.interp(narrow.wavelength, wide.wavelength, wide.flux) - 1)
    print(f"Largest relative difference between the two windows: {window.max():.1e}")
    timed(result, 900, 2000, "--predicted-lines")
    whole = timed(result, 30, 20000, "--predicted-lines")
    teff = read_json(result / names.MODEL, "model")["star"]["teff"]
    total = np.trapezoid(whole.flux, whole.wavelength) / (Stefan_Boltzmann * CGS_PER_SI * teff**4)
    print(f"Total flux over σT_eff⁴: {total:.4f}")
    return 0 if window.max() < 1e-4 and abs(total - 1) < 0.01 else 1


if __name__ == "__main__":
    sys.exit(main())
