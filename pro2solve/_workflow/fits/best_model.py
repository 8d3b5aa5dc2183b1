"""The model at the solution of a fit, computed just as the models of its grid were."""

from __future__ import annotations

import io
import json
import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from pro2solve._core.errors import InputError
from pro2solve._core.settings import Settings
from pro2solve._files import names
from pro2solve._files.atoms import load_atom
from pro2solve._files.model import read_atmosphere
from pro2solve._files.spectrum_files import read_spectrum
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.summary import read_summary
from pro2solve._fitting.fit_outcome import BEST_MODEL
from pro2solve._fitting.grid.nodes import ModelGrid, Node
from pro2solve._fitting.refinement import Computed
from pro2solve._input.model_file import CM_PER_KM
from pro2solve._input.species import parse_element, symbol
from pro2solve._synthesis.spectrum import Spectrum

MODEL_FILE = f"{BEST_MODEL}.yaml"
_AS_IN_GRID = ("blanketing", "lte", "turbulent_pressure", "diffusion", "ions")
_NONE, _USUAL = 1e-30, 1e-4  # abundances: for no lines, and for the choice of the ions
_PLAIN_COORDINATES = ("teff", "logg", "microturbulence", "radius", "mass")


class GridModels:
    """Solves models with the atoms of the nearest node, in the folder `scratch`."""

    def __init__(self, grid: ModelGrid, scratch: Path, raw_data: Path | None = None) -> None:
        self._grid, self._scratch, self._raw_data = grid, scratch, raw_data
        self._count = 0

    def compute(self, values: Mapping[str, float], window: tuple[float, float]) -> Computed:
        """The model at the `values` of the axes, with the rotation among them."""
        # These load the solver, which a fit without refinement does not need.
        from pro2solve._workflow.steps.solve_step import solve_model
        from pro2solve._workflow.steps.spectrum_steps import synthesize_spectrum

        node = self._grid.nearest(values)
        if missing := [atom for atom in node.atoms if not atom.exists()]:
            raise InputError(f"an atom of the grid is no longer at {os.path.normpath(missing[0])}")
        self._count += 1
        folder = self._scratch / str(self._count) / BEST_MODEL
        folder.mkdir(parents=True)
        file = folder / MODEL_FILE
        file.write_text(yaml.safe_dump(self._keys(node, values), sort_keys=False), encoding="utf-8")
        with redirect_stdout(io.StringIO()):
            solve_model(file, node.atoms, folder)
        options = dict(node.options)
        # A sphere has no one disc, and two rotations have no one profile.
        vsini = 0.0 if "radius" in node.parameters or "vsini" in options else values["vsini"]
        options.setdefault("vsini", vsini)
        options["atoms"] = [
            self._trace_atom(folder, parse_element(name), window)
            for name in options.get("lte_elements", ())
        ]
        synthesize_spectrum(folder, *window, **options)
        return Computed(folder, read_spectrum(folder / names.SPECTRUM), vsini)

    def with_metal(
        self, model: Computed, element: int, window: tuple[float, float]
    ) -> Callable[[float | None], Spectrum]:
        """If the model has the element, its populations are scaled; else it is added in LTE."""
        from pro2solve._synthesis.synthesis import Synthesis

        atmosphere, options = (
            read_atmosphere(model.folder),
            self._grid.nodes[0].options,
        )
        if "microturbulence" in options:
            star = replace(atmosphere.star, microturbulence=options["microturbulence"] * CM_PER_KM)
            atmosphere = replace(atmosphere, star=star)
        fractions = atmosphere.star.number_fractions
        amounts = {parse_element(x): y for x, y in options.get("lte_elements", {}).items()}
        atoms = {
            z: load_atom(self._trace_atom(model.folder, z, window)).atom
            for z in {*amounts, element}.difference(fractions)
        }
        own = np.concatenate(
            [[x.atomic_number == element] * len(x.levels) for x in atmosphere.atoms]
        )

        def synthesis(abundance: float | None) -> Spectrum:
            amount, layers = _NONE if abundance is None else 10**abundance, atmosphere
            if element in fractions:
                factor = np.where(own, amount * max(fractions.values()) / fractions[element], 1.0)
                layers = replace(atmosphere, populations=atmosphere.populations * factor[:, None])
            traces = [(atom, amount if z == element else amounts[z]) for z, atom in atoms.items()]
            return Synthesis(layers, *window, traces=traces).spectrum()

        return synthesis

    def _trace_atom(self, folder: Path, element: int, window: tuple[float, float]) -> Path:
        """The atom that a run would build to add the `element` in LTE to the model in `folder`."""
        from pro2solve._workflow.jobs.direct import supply_atom
        from pro2solve._workflow.jobs.schedule import Site
        from pro2solve._workflow.planning.plan import plan_models
        from pro2solve._workflow.running.runner import default_raw_data

        given, file = read_summary(folder)["parameters"], self._scratch / f"{symbol(element)}.yaml"
        light = {x: y for x, y in given["number_fractions"].items() if x in ("H", "He")}
        keys = {
            "teff": given["teff"],
            "logg": given["logg"],
            "number_fractions": light or {"He": 1},
        }
        keys["spectrum"] = {
            "start": window[0],
            "end": window[1],
            "lte_elements": {symbol(element): _USUAL},
        }
        file.write_text(yaml.safe_dump(keys), encoding="utf-8")
        raw_data = self._raw_data or default_raw_data()
        try:
            (plan,) = plan_models([file], raw_data).values()
        except InputError as error:
            raise InputError(str(error).replace(f"{file}: ", "")) from None
        site = Site(self._scratch, raw_data and raw_data.resolve(), cores=1)
        supply_atom(plan.traces[0], site, lambda line: None)
        return self._scratch / plan.traces[0].path

    def _keys(self, node: Node, values: Mapping[str, float]) -> dict[str, Any]:
        """Those of the model file."""
        grid, given = self._grid, node.parameters
        for key in ("fixed_structure", "abundance_factors"):
            if given.get(key):
                raise InputError(f"the models of the grid have {key}, which cannot be varied")
        at = grid.all_coordinates(values)
        keys: dict[str, Any] = {key: at[key] for key in _PLAIN_COORDINATES if key in at}
        ratios = {symbol(z): 10 ** at[name] for z, name in grid.ratios.items()}
        keys["number_fractions"] = {symbol(grid.reference): 1.0, **ratios}
        if "log_hydrogen_layer" in at:
            keys["hydrogen_layer"] = 10 ** at["log_hydrogen_layer"]
        keys |= {key: given[key] for key in _AS_IN_GRID if key in given}
        usual = asdict(Settings())
        solver = {k: x for k, x in given.get("solver", {}).items() if x not in (None, usual.get(k))}
        return keys | ({"solver": solver} if solver else {})


def copy_model(source: Path, target: Path) -> None:
    """Replace the model in `target` by that in `source`. It refers to the same atoms."""
    model = json.loads((source / names.MODEL).read_bytes())
    target.mkdir(parents=True, exist_ok=True)
    for atom in model["atoms"]:
        atom["path"] = os.path.relpath((source / atom["path"]).resolve(), target.resolve())
    names.clear_result(target)
    # The summary comes last, since it marks a result.
    for file in sorted(
        filter(Path.is_file, source.iterdir()), key=lambda x: x.name == names.SUMMARY
    ):
        with replacing(target / file.name) as partial:
            if file.name == names.MODEL:
                partial.write_text(json.dumps(model, indent=2) + "\n", encoding="utf-8")
            else:
                shutil.copyfile(file, partial)
