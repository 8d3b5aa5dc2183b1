"""Compute pro2solve/_physics/continua/free_free_gaunt.txt from Sommerfeld's formula. Needs mpmath.

python tools/free_free_gaunt.py > pro2solve/_physics/continua/free_free_gaunt.txt
"""

import sys

import mpmath as mp
import numpy as np

LOG_GAMMA2 = np.arange(-1.5, 2.01, 0.25)
LOG_U = np.arange(-4, 2.01, 0.25)


def gaunt(slow: float, fast: float) -> float:
    """The exact Gaunt factor between two electron energies, in units of Z² Ry."""
    a, b = 1 / mp.sqrt(fast), 1 / mp.sqrt(slow)
    x = -4 * a * b / (b - a) ** 2
    value = mp.hyp2f1(1j * a, 1j * b, 1, x)
    slope = -a * b * mp.hyp2f1(1 + 1j * a, 1 + 1j * b, 2, x)
    coulomb = mp.expm1(2 * mp.pi * a) * -mp.expm1(-2 * mp.pi * b)
    return float(abs(mp.sqrt(3) * mp.pi * x * 2 * mp.re(mp.conj(value) * slope) / coulomb))


def thermal_average(gamma2: float, u: float) -> float:
    """Average over a Maxwellian, for γ² = Z² Ry/kT and u = hν/kT."""
    energy = np.exp(np.arange(-4.5, 2.6, 0.7))
    weight = energy * np.exp(-energy)
    weight[0] += energy[0] / np.expm1(0.7)  # the slower electrons
    values = [gaunt(e / gamma2, (e + u) / gamma2) for e in energy]
    return float(np.average(values, weights=weight))


if __name__ == "__main__":
    mp.mp.dps = 25
    table = [[thermal_average(10**g, 10**u) for g in LOG_GAMMA2] for u in LOG_U]
    header = (
        "Thermally averaged free-free Gaunt factors, from tools/free_free_gaunt.py.\n"
        "Rows: log10 hv/kT = -4, -3.75, ... 2. Columns: log10 Z^2 Ry/kT = -1.5, -1.25, ... 2."
    )
    np.savetxt(sys.stdout, table, fmt="%.4f", header=header)
