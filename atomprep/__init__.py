"""Model atoms from Kurucz and Opacity Project line lists."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from atomprep._blanketing.stages import sample_superlines, tabulate_superlines
    from atomprep._conversion.convert import convert
    from atomprep._core.errors import AtomprepError, DataError
    from atomprep._curation.curate import curate
    from atomprep._curation.sources import Stage, available_stages
    from atomprep._fetching.fetch import fetch
    from atomprep._inspection.describe import inspect
    from atomprep._inspection.difference import diff
    from atomprep._inspection.plots import plot
    from atomprep._recipes.build import build_from_recipe
    from atomprep._superlevels.build_atom import build_atom

# Each name is imported on first use, so that `--help` and the solver load no more than they need.
_EXPORTS = {
    "AtomprepError": "_core.errors",
    "DataError": "_core.errors",
    "Stage": "_curation.sources",
    "available_stages": "_curation.sources",
    "build_atom": "_superlevels.build_atom",
    "build_from_recipe": "_recipes.build",
    "convert": "_conversion.convert",
    "curate": "_curation.curate",
    "diff": "_inspection.difference",
    "fetch": "_fetching.fetch",
    "inspect": "_inspection.describe",
    "plot": "_inspection.plots",
    "sample_superlines": "_blanketing.stages",
    "tabulate_superlines": "_blanketing.stages",
}

__all__ = [
    "AtomprepError",
    "DataError",
    "Stage",
    "available_stages",
    "build_atom",
    "build_from_recipe",
    "convert",
    "curate",
    "diff",
    "fetch",
    "inspect",
    "plot",
    "sample_superlines",
    "tabulate_superlines",
]


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
