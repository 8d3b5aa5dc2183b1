"""The failures that a user can meet. Each message is complete without a traceback."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pro2solve._core.atmosphere import Progress


class Pro2solveError(Exception):
    """Base of all errors that are not a fault of the program."""


class InputError(Pro2solveError):
    """A file or an argument cannot be used."""


class ConvergenceError(Pro2solveError):
    """No converged model was found. `history` holds the iterations that were made."""

    def __init__(self, message: str, history: tuple[Progress, ...] = ()) -> None:
        super().__init__(message)
        self.history = history


class NoStaticSolutionError(ConvergenceError):
    """The star, its geometry or its mixture allows no static atmosphere."""


class EddingtonLimitError(NoStaticSolutionError):
    """Radiative acceleration exceeds gravity, so that no static atmosphere exists."""
