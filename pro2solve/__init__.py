"""Line-blanketed non-LTE model atmospheres of hot stars."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pro2solve._core.errors import ConvergenceError, InputError, Pro2solveError
from pro2solve._core.kernel_cache import use_kernel_cache as _use_kernel_cache
from pro2solve._core.version import __version__

if TYPE_CHECKING:
    from pro2solve._notebook.compute import compute
    from pro2solve._notebook.fitted import Fit, fit
    from pro2solve._notebook.model_grid import Grid
    from pro2solve._notebook.result import Result, open_result
    from pro2solve._presentation.exchange.cloudy import export_cloudy
    from pro2solve._presentation.exchange.tmap import export_tmap
    from pro2solve._presentation.report.page import write_report
    from pro2solve._workflow.running.fetching import fetch_data
    from pro2solve._workflow.running.index import write_index
    from pro2solve._workflow.running.launcher import snakefile
    from pro2solve._workflow.running.runner import run_models
    from pro2solve._workflow.steps.plot_step import plot_result
    from pro2solve._workflow.steps.solve_step import solve_model
    from pro2solve._workflow.steps.spectrum_steps import synthesize_spectrum
    from pro2solve._workflow.steps.verification import verify_model

__all__ = [
    "ConvergenceError",
    "Fit",
    "Grid",
    "InputError",
    "Pro2solveError",
    "Result",
    "__version__",
    "compute",
    "export_cloudy",
    "export_tmap",
    "fetch_data",
    "fit",
    "open_result",
    "plot_result",
    "run_models",
    "snakefile",
    "solve_model",
    "synthesize_spectrum",
    "verify_model",
    "write_index",
    "write_report",
]

_use_kernel_cache()

# Imported on first use, so that `--help` and the solver's process load only what they need.
_LAZY = {
    "Fit": "pro2solve._notebook.fitted",
    "Grid": "pro2solve._notebook.model_grid",
    "fit": "pro2solve._notebook.fitted",
    "Result": "pro2solve._notebook.result",
    "compute": "pro2solve._notebook.compute",
    "export_cloudy": "pro2solve._presentation.exchange.cloudy",
    "export_tmap": "pro2solve._presentation.exchange.tmap",
    "fetch_data": "pro2solve._workflow.running.fetching",
    "open_result": "pro2solve._notebook.result",
    "write_report": "pro2solve._presentation.report.page",
    "verify_model": "pro2solve._workflow.steps.verification",
    "plot_result": "pro2solve._workflow.steps.plot_step",
    "run_models": "pro2solve._workflow.running.runner",
    "snakefile": "pro2solve._workflow.running.launcher",
    "write_index": "pro2solve._workflow.running.index",
    "solve_model": "pro2solve._workflow.steps.solve_step",
    "synthesize_spectrum": "pro2solve._workflow.steps.spectrum_steps",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
