"""The fits that the files of a run ask for: their orders, and the table of their results.

An order is named for all that decides its fit, and the folder of a finished fit holds that name.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pro2solve._core.errors import InputError
from pro2solve._core.warnings import calls_for_action
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.formats import FORMAT_VERSION, read_json
from pro2solve._input.observed.fit_file import StarFit, read_fits
from pro2solve._workflow.planning.checksums import digest, file_checksum
from pro2solve._workflow.planning.folders import FIT_ORDERS, FITS_FOLDER, INDEX, name_fault
from pro2solve._workflow.planning.plan import ModelPlan
from pro2solve._workflow.running.index import index_text
from pro2solve._workflow.running.outcome import last_words

STAMP = ".order"
_SUMMARY = "fit.json"


@dataclass(frozen=True)
class FitPlan:
    """One star, and the models of its grid."""

    file: Path
    star: StarFit
    models: tuple[str, ...]
    grid_state: str

    @cached_property
    def name(self) -> str:
        """Of the order. The places and the times of the files do not enter."""
        star = self.star
        arms = [(file_checksum(arm.path), repr(arm[1:])) for arm in star.arms]
        return digest([star.name, arms, repr(star.options), self.grid_state])

    def folder(self, out: Path) -> Path:
        """Of the fit, within the folder of results."""
        return out / FITS_FOLDER / self.star.name

    def is_done(self, out: Path) -> bool:
        """Whether the folder holds this very fit."""
        with suppress(OSError):
            stamp = (self.folder(out) / STAMP).read_text("ascii", "replace")
            return stamp == self.name and (self.folder(out) / _SUMMARY).exists()
        return False

    def order(self, out: Path, raw_data: Path | None) -> Path:
        """Write the order if the fit is due, and return the file that marks it as carried out."""
        order = out / FIT_ORDERS / f"{self.name}.json"
        done = order.with_suffix(".done")
        if not (self.is_done(out) and order.exists() and done.exists()):
            content = {
                "format_version": FORMAT_VERSION,
                "file": str(self.file.absolute()),
                "star": self.star.name,
                "models": self.models,
                "raw_data": raw_data and str(raw_data.absolute()),
            }
            for stale in (done, order.with_suffix(".log")):
                stale.unlink(missing_ok=True)
            with replacing(order) as partial:
                partial.write_text(json.dumps(content), encoding="ascii")
        return done

    def failure(self, out: Path) -> str:
        """Why the fit is not done."""
        log = out / FIT_ORDERS / f"{self.name}.log"
        return (log.exists() and last_words(log)) or "it was not fitted"


def plan_fits(plans: Mapping[str, ModelPlan]) -> list[FitPlan]:
    """The fits in the files of these models. One `InputError` lists the faults of all."""
    grids: dict[Path, list[ModelPlan]] = {}
    for plan in plans.values():
        grids.setdefault(plan.file.path, []).append(plan)
    fits: dict[str, FitPlan] = {}
    faults = []
    for file, models in grids.items():
        if not (stars := read_fits(file)):
            continue
        if len(models) < 2:
            faults.append(f"{file}: a fit needs a grid; give teff or another key a range of values")
        if FITS_FOLDER in map(str.casefold, plans):
            faults.append(f"{file}: the fits need the folder '{FITS_FOLDER}'; rename that model")
        names = tuple(plan.file.name for plan in models)
        state = digest([digest(plan.request("spectrum")) for plan in models])
        for star in stars:
            fit = FitPlan(file, star, names, state)
            if reason := name_fault(star.name):
                faults.append(f"{file}: a star cannot be named {star.name!r}, as {reason}")
            elif fits.setdefault(star.name.casefold(), fit) is not fit:
                faults.append(
                    f"{file}: two fits would have the folder '{star.name}'; give a 'name'"
                )
            faults += [
                f"{file}: there is no spectrum {x.path}" for x in star.arms if not x.path.is_file()
            ]
    if faults:
        raise InputError("\n".join(faults))
    return list(fits.values())


def write_fit_index(fits: Sequence[FitPlan], out: Path) -> Path:
    """One row a star: its parameters with their errors, or why it has none."""
    rows = [_row(fit, out) for fit in fits]
    first, last = ["name", "quality"], ["reduced_chi2", "to_act_on", "error", "format_version"]
    own = [*first, *dict.fromkeys(k for row in rows for k in row if k not in first + last), *last]
    text = index_text(own, rows, [fit.star.carried for fit in fits])
    with replacing(path := out / FITS_FOLDER / INDEX) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace")
    return path


def summary_of(fit: FitPlan, out: Path) -> dict[str, Any] | None:
    """The content of its `fit.json`, if the fit is done."""
    with suppress(InputError):
        return read_json(fit.folder(out) / _SUMMARY, "fit") if fit.is_done(out) else None
    return None


def _row(fit: FitPlan, out: Path) -> dict[str, Any]:
    row = {"name": fit.star.name, "format_version": FORMAT_VERSION}
    if (summary := summary_of(fit, out)) is None:
        return row | {"quality": "failed", "error": fit.failure(out)}
    for name, x in (summary["parameters"] | summary["metals"]).items():
        row |= {name: x["value"], f"{name}_error": x["error"]}
        row |= {f"{name}_upper_limit": x["upper_limit"]} if "upper_limit" in x else {}
    return row | {
        "quality": summary["quality"],
        "reduced_chi2": summary["statistics"]["reduced_chi2"],
        "to_act_on": sum(map(calls_for_action, summary["warnings"])),
    }
