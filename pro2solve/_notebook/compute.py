"""One model from keyword arguments, which become a model file for the workflow."""

from __future__ import annotations

import hashlib
import os
import re
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from astropy import units

from pro2solve._core.errors import InputError
from pro2solve._files.storage.atomic import replacing
from pro2solve._input.grid import read_models
from pro2solve._notebook.result import Result
from pro2solve._workflow.planning.folders import name_fault
from pro2solve._workflow.running.runner import run_model_directly

FILES_FOLDER = "_computed"
_PATH_KEYS = ("start_from", "fixed_structure", "recipes")
_UNITS = ("K", "km/s", "Angstrom", "Msun", "g/cm2", "")


def compute(
    *,
    out: str | os.PathLike[str] | None = None,
    name: str | None = None,
    raw_data: str | os.PathLike[str] | None = None,
    cores: int | None = None,
    **model: Any,
) -> Result:
    """Compute one model and its spectrum. The keywords `model` are the keys of a model file.

    A value is a quantity, a number in the model file's unit, or None for the default. With `out`,
    the result stays in `out/name/` and is not computed again; `name` defaults to one that differs
    for every model. Without it, the files are temporary and go with the result; the atoms stay in
    the user's cache. `raw_data` and `cores` are as for `run_models`.
    """
    if name and (fault := name_fault(name)):
        raise InputError(f"a model cannot be named {name!r}: {fault}")
    if "fit" in model:
        raise InputError("compute makes one model; `fit` fits a spectrum")
    text = yaml.safe_dump(_plain(model, ""), allow_unicode=True, default_flow_style=None)
    scratch = tempfile.TemporaryDirectory(prefix="pro2solve-")
    with ExitStack() as stack:
        stack.callback(scratch.cleanup)
        own_name = _checked_name(text, Path(scratch.name, "draft.yaml"))
        folder = Path(scratch.name if out is None else out)
        file = folder / FILES_FOLDER / f"{name or own_name}.yaml"
        with replacing(file) as partial:
            partial.write_text(text, encoding="utf-8")
        raw_folder = None if raw_data is None else Path(raw_data)
        run_model_directly(file, folder, raw_folder, cores, pictures=out is not None)
        result = Result(folder / file.stem)
        if out is None:
            weakref.finalize(result, stack.pop_all().close)
        return result


def _checked_name(text: str, draft: Path) -> str:
    """A name for the model. Its faults are raised without the lines of a file that nobody saw."""
    draft.write_text(text, encoding="utf-8")
    try:
        model, *others = read_models(draft)
    except InputError as error:
        place = re.escape(str(draft)) + r"(, line \d+)?: "
        raise InputError(re.sub(place, "", str(error))) from None
    if others:
        raise InputError("compute takes one value for each key; `run_models` computes a grid")
    # The spectrum is no part of the name, so that a new window finds the solved model.
    atmosphere = {key: value for key, value in yaml.safe_load(text).items() if key != "spectrum"}
    digest = hashlib.sha256(yaml.safe_dump(atmosphere).encode()).hexdigest()
    return f"t{model.teff:.0f}_g{model.logg:g}_{digest[:8]}"


def _plain(value: Any, key: str) -> Any:
    """`value` in the types of YAML, with quantities as text and paths as absolute ones."""
    if isinstance(value, Mapping):
        return {
            str(name): _plain(item, key if key in _PATH_KEYS else str(name))
            for name, item in value.items()
            if item is not None
        }
    if isinstance(value, units.Quantity) and value.isscalar:
        return _quantity(value, key)
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, os.PathLike) or (isinstance(value, str) and key in _PATH_KEYS):
        return str(Path(value).expanduser().absolute())
    if isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, Iterable):
        return [_plain(item, key) for item in value]
    raise InputError(f"{key}: expected a number, a quantity or text, found {value!r}")


def _quantity(value: units.Quantity, key: str) -> float | str:
    """With its unit spelt out, so that the model file's reader refuses a wrong kind of unit."""
    if value.unit == units.dex:
        return float(value.value) if key in ("logg", "metallicity") else f"{value.value} dex"
    physical = getattr(value, "physical", value)
    if key == "logg" and physical.unit.is_equivalent("cm/s2"):
        return float(np.log10(physical.to_value("cm/s2")))
    for unit in ["Rsun"] if key == "radius" else _UNITS:
        if physical.unit.is_equivalent(unit):
            number = float(f"{physical.to_value(unit):.14g}")
            return f"{number!r} {unit}" if unit else number
    raise InputError(f"{key}: the unit of {value} does not suit it")
