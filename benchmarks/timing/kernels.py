"""Time the formal solution and the rate integrals beside this machine's limits, on one thread.

Also shows how an iteration's time grows with the number of frequencies. Run nothing else meanwhile.
"""

from __future__ import annotations

import os

os.environ.update(NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np

from atomprep.schema import read_atom
from benchmarks.common.built_atoms import PROJECT, SHARED, atoms_of
from pro2solve._input.grid import read_model
from pro2solve._physics.continua.continuum import Continuum
from pro2solve._physics.gas.mixture import Mixture
from pro2solve._physics.radiative import RadiativeTransitions
from pro2solve._physics.rates import radiative_rates
from pro2solve._solver.equations.problem import Evaluation, Problem
from pro2solve._solver.preconditioning.coupled_equations import CoupledEquations
from pro2solve._solver.staging.grey import grey_start
from pro2solve._solver.staging.line_grid import with_lines
from pro2solve._transfer.feautrier import formal_solution
from pro2solve._transfer.medium import Closure

# Counted in feautrier.py for one frequency and depth, with three angles: five sweeps of 11
# operations, 56 to set them up and take moments, and 17 for the flux and the operator.
TRANSFER_OPERATIONS, TRANSFER_DIVISIONS = 128, 11
TRANSFER_BYTES = 8 * (3 + 5)  # κ, η and f read; J, H, Ψ*, 1 - κΨ* and f written


def seconds(work: Callable[[], object], repeat: int = 3) -> float:
    """The best of a few runs."""
    return min(timeit.repeat(work, number=1, repeat=repeat))


def machine() -> tuple[float, float, float]:
    """Operations, divisions and bytes a second, in double precision."""
    matrix, small, large = np.ones((1000, 1000)), np.full(2048, 1.1), np.ones((2, 25_000_000))
    out = np.empty_like(small)
    return (
        2e9 / seconds(lambda: matrix @ matrix),
        2048e3 / seconds(lambda: [np.divide(small, small, out=out) for _ in range(1000)]),
        large.nbytes / seconds(lambda: np.copyto(large[0], large[1])),
    )


def problem_of(
    path: Path, refinement: float, arguments: argparse.Namespace
) -> tuple[Problem, Evaluation]:
    """The problem with lines, and its evaluation in the grey start."""
    model = read_model(path)
    atoms = [read_atom(a) for a in atoms_of(model, arguments.raw_data, arguments.out / "atoms")]
    star = model.star({atom.atomic_number: atom.mass for atom in atoms})
    mixture = Mixture(atoms, star.number_fractions)
    continua = RadiativeTransitions(mixture, Continuum(mixture, star.teff))
    layers = grey_start(star, continua, 96)
    problem = Problem(star, continua, layers.column_mass, 3)
    rough = problem.evaluate(problem.state(layers.logarithms))
    problem = Problem(star, with_lines(problem, rough, refinement), layers.column_mass, 3)
    return problem, problem.evaluate(rough.state)


def against_limits(
    problem: Problem, evaluation: Evaluation, rates: tuple[float, float, float]
) -> None:
    """Print the time for one frequency and depth beside the limits of arithmetic and memory."""
    operations, divisions, bandwidth = rates
    interaction, intensity = evaluation.interaction, evaluation.radiation.intensity
    absorbers, closure = interaction.absorbers, Closure.isotropic(*intensity.shape)
    entries = absorbers.line.size / len(intensity)
    tabulated = absorbers.table.size / len(intensity)
    rows = {
        "Formal solution": (
            lambda: formal_solution(evaluation.medium, closure, 3),
            TRANSFER_OPERATIONS / operations + TRANSFER_DIVISIONS / divisions,
            TRANSFER_BYTES,
        ),
        # Two fields into two nodes and each line; a table is interpolated in single precision.
        "Rate integrals": (
            lambda: radiative_rates(problem.transitions, interaction, intensity),
            (4 + 4 * (2 + entries) + tabulated) / operations,
            16 + (absorbers.profile.nbytes + absorbers.table.nbytes) / intensity.size,
        ),
    }
    print(
        "| Kernel | Measured (ns) | Arithmetic limit (ns) | Memory limit (ns) |\n|---|---|---|---|"
    )
    for name, (work, arithmetic, traffic) in rows.items():
        times = seconds(work) / intensity.size, arithmetic, traffic / bandwidth
        print(f"| {name} | " + " | ".join(f"{1e9 * time:.1f}" for time in times) + " |")


def iteration_seconds(problem: Problem, evaluation: Evaluation) -> float:
    """With a new linearisation."""

    def iteration() -> None:
        new = problem.evaluate(evaluation.state)
        CoupledEquations(problem, new).correction(new)

    return seconds(iteration, 2)


def main() -> None:
    """The kernels on fe70, and the scaling on cspn100."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", type=Path, default=SHARED / "reference")
    parser.add_argument("--raw-data", type=Path, default=SHARED / "raw_data")
    parser.add_argument("--out", type=Path, default=PROJECT / "results" / "speed")
    arguments = parser.parse_args()
    rates = machine()
    print("{:.1f} Gflop/s, {:.2f} G divisions/s, {:.1f} GB/s".format(*np.array(rates) / 1e9))
    against_limits(*problem_of(arguments.reference / "fe70" / "fe70.yaml", 1.0, arguments), rates)
    for refinement in (1.0, 14.0):
        model = problem_of(arguments.reference / "cspn100" / "cspn100.yaml", refinement, arguments)
        count = model[0].transitions.frequency.size
        print(f"cspn100 with {count} frequencies: {iteration_seconds(*model):.2f} s an iteration")


if __name__ == "__main__":
    main()
