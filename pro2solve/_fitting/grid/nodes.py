"""The converged models of a folder of results, as the nodes of a grid."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pro2solve._core.atmosphere import Floats
from pro2solve._core.errors import InputError
from pro2solve._core.warnings import act_on
from pro2solve._files import names
from pro2solve._files.collections import Results, model_folders, model_name
from pro2solve._files.storage.ecsv import read_ecsv
from pro2solve._files.storage.formats import read_json
from pro2solve._files.summary import read_summary
from pro2solve._fitting.grid import coordinates
from pro2solve._fitting.grid.interpolation import Interpolation
from pro2solve._fitting.recording.broadening import doppler_factor
from pro2solve._input.document import nearest
from pro2solve._synthesis.instrument import vacuum_wavelength
from pro2solve._synthesis.spectrum import Spectrum

OUTSIDE = 1e-3
"""In steps of the grid: a point no farther beyond the models still counts as among them."""
_OF_ALL = ("lte", "fixed_structure", "diffusion", "abundance_factors", "turbulent_pressure")
_NOT_IN_FLUX = ("start", "end", "air", "radial_velocity", "intensities", "fits", "step", "like")


@dataclass(frozen=True, eq=False)
class Node:
    """One model with its spectrum, at rest and in vacuum."""

    folder: Path
    parameters: Mapping[str, Any]
    mixture: Mapping[int, float]
    """Number fractions by atomic number."""
    atoms: tuple[Path, ...]
    spectrum: Spectrum
    options: Mapping[str, Any]
    """Those of the spectrum that shape its lines."""

    @classmethod
    def read(cls, folder: Path) -> Node:
        """Raises `InputError` unless `folder` holds a converged model with a spectrum."""
        summary = read_summary(folder)
        if not summary.get("converged"):
            raise InputError("it did not converge")
        if not (folder / names.SPECTRUM).exists():
            raise InputError("it has no spectrum")
        model = read_json(folder / names.MODEL, "model")
        columns, meta = read_ecsv(folder / names.SPECTRUM, "spectrum")
        try:
            options, seen, flux = meta.get("options", {}), columns["wavelength"], columns["flux"]
            rest = vacuum_wavelength(seen) if meta.get("air") else seen
            rest = rest / doppler_factor(options.get("radial_velocity", 0.0))
            flux = flux * seen / rest
            return cls(
                folder,
                summary["parameters"],
                {int(z): x for z, x in model["star"]["number_fractions"].items()},
                tuple(folder / atom["path"] for atom in model["atoms"]),
                Spectrum(rest, flux, flux / columns["normalized_flux"]),
                {key: value for key, value in options.items() if key not in _NOT_IN_FLUX},
            )
        except KeyError as error:
            raise InputError(f"it lacks {error}") from None

    @property
    def kind(self) -> str:
        """What cannot be interpolated, and so must be the same in all models of a grid."""
        given = [
            key in self.parameters for key in ("metallicity", "radius", "mass", "hydrogen_layer")
        ]
        shared = [self.parameters.get(key) for key in _OF_ALL]
        return json.dumps([sorted(self.mixture), given, shared, self.options], sort_keys=True)


class ModelGrid:
    """The largest set of like models in `results`, and the axes that they span."""

    def __init__(self, results: Results) -> None:
        self.warnings: list[str] = []
        folders = model_folders(results)
        self.name = str(folders[0] if len(folders) == 1 else folders[0].parent) if folders else ""
        nodes = self._alike(self._readable(folders))
        self.reference = coordinates.reference_element([node.mixture for node in nodes])
        rows = [coordinates.coordinates_of(x.parameters, x.mixture, self.reference) for x in nodes]
        self.ratios = {z: coordinates.ratio_name(z, self.reference) for z in nodes[0].mixture}
        del self.ratios[self.reference]
        columns = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
        self.axes = coordinates.independent(columns, list(self.ratios.values()))
        if not self.axes:
            raise InputError(
                f"{self.name} is no grid: its models do not differ in any parameter; compute one "
                "with lists of values, such as teff: [30000, 35000, 40000]"
            )
        points = np.array([self._smooth(row) for row in rows])
        kept = np.sort(np.unique(points, axis=0, return_index=True)[1])
        twins = [node.folder for index, node in enumerate(nodes) if index not in kept]
        self._leave_out(twins, "another model has the same parameters")
        self.nodes: list[Node] = [nodes[index] for index in kept]
        self.columns = {name: values[kept] for name, values in columns.items()}
        """All coordinates of the nodes, those that are no axes too."""
        self.interpolation = Interpolation(points[kept])
        self._describe()

    @cached_property
    def window(self) -> tuple[float, float]:
        """The wavelengths that the spectra of all models cover."""
        start = max(node.spectrum.wavelength[0] for node in self.nodes)
        end = min(node.spectrum.wavelength[-1] for node in self.nodes)
        if start >= end:
            raise InputError(f"the spectra in {self.name} have no wavelengths in common")
        return float(start), float(end)

    def limits(self, axis: str) -> tuple[float, float]:
        """The least and the greatest value of an axis."""
        return float(self.columns[axis].min()), float(self.columns[axis].max())

    def node_values(self, index: int) -> dict[str, float]:
        """The place of one node, by axis."""
        return {axis: float(self.columns[axis][index]) for axis in self.axes}

    def weights(self, values: Mapping[str, float]) -> Floats:
        """Of the nodes, for the point with these `values` of the axes."""
        return self.interpolation.weights(self._smooth(values))

    def beyond(self, values: Mapping[str, float]) -> float:
        """How many steps the point lies past the models, in a corner that has none."""
        return self.interpolation.beyond(self._smooth(values))

    def beside_hole(self, values: Mapping[str, float]) -> bool:
        """Whether one of the models around the point is missing."""
        return self.interpolation.beside_hole(self._smooth(values))

    def nearest(self, values: Mapping[str, float]) -> Node:
        """The node next to the point."""
        return self.nodes[self.interpolation.nearest(self._smooth(values))]

    def all_coordinates(self, values: Mapping[str, float]) -> dict[str, float]:
        """The `values` of the axes, with the coordinates that are constant or follow them."""
        weights = self.weights(values)
        return {
            name: float(values[name] if name in self.axes else x[0] + weights @ (x - x[0]))
            for name, x in self.columns.items()
        }

    def check(self, values: Mapping[str, float]) -> None:
        """Refuse a point that is not among the models."""
        for name in values.keys() - self.axes:
            raise InputError(f"{name} is no axis of the grid; {nearest(name, self.axes)}")
        for axis in self.axes:
            low, high = self.limits(axis)
            if axis not in values:
                raise InputError(f"give a value of {axis}, from {low:g} to {high:g}")
            if not low - 1e-6 <= values[axis] <= high + 1e-6:
                raise InputError(
                    f"{axis} = {values[axis]:g} lies outside the grid, {low:g} to {high:g}"
                )
        if self.beyond(values) > OUTSIDE:
            raise InputError("the point lies in a corner of the grid that has no models")

    def spectrum(self, values: Mapping[str, float]) -> Spectrum:
        """The interpolated spectrum, on the points of the nearest model."""
        self.check(values)
        start, end = self.window
        own = self.nearest(values).spectrum.wavelength
        wavelength = np.union1d(own[(own > start) & (own < end)], [start, end])
        logs = np.zeros((2, wavelength.size))
        for weight, node in zip(self.weights(values), self.nodes, strict=True):
            for total, row in zip(logs, (node.spectrum.flux, node.spectrum.continuum), strict=True):
                total += weight * np.log(np.interp(wavelength, node.spectrum.wavelength, row))
        return Spectrum(wavelength, np.exp(logs[0]), np.exp(logs[1]))

    def _smooth(self, values: Mapping[str, float]) -> Floats:
        return np.array([coordinates.smooth(axis, values[axis]) for axis in self.axes])

    def _readable(self, folders: Sequence[Path]) -> list[Node]:
        if not any((folder / names.SUMMARY).exists() for folder in folders):
            raise InputError(
                f"there are no models in {self.name or 'an empty list'}; give the folder of "
                "results of 'pro2solve run'"
            )
        nodes, faults = [], dict[str, list[Path]]()
        for folder in folders:
            try:
                nodes.append(Node.read(folder))
            except InputError as error:
                faults.setdefault(str(error), []).append(folder)
        for reason, left_out in faults.items():
            self._leave_out(left_out, reason)
        if not nodes:
            raise InputError(f"{self.name} has no usable model. {self.warnings[0]}")
        return nodes

    def _alike(self, nodes: Sequence[Node]) -> list[Node]:
        kinds: dict[str, list[Node]] = {}
        for node in nodes:
            kinds.setdefault(node.kind, []).append(node)
        largest, *others = sorted(kinds.values(), key=len, reverse=True)
        difference = "elements, LTE, layering or the options of the spectrum"
        if others and len(others[0]) == len(largest):
            raise InputError(
                f"{self.name} mixes models that cannot be interpolated, such as "
                f"{largest[0].folder.name} and {others[0][0].folder.name}: they differ in "
                f"{difference}; keep each grid in a folder of its own"
            )
        self._leave_out([x.folder for kind in others for x in kind], f"it differs in {difference}")
        return largest

    def _leave_out(self, folders: Sequence[Path], reason: str) -> None:
        if folders:
            more = f", and {len(folders) - 1} more likewise" if len(folders) > 1 else ""
            self.warnings.append(f"The grid leaves out {model_name(folders[0])}{more}: {reason}.")

    def _describe(self) -> None:
        if following := [x for x, v in self.columns.items() if np.ptp(v) and x not in self.axes]:
            self.warnings.append(
                f"In this grid, {', '.join(following)} only follows {', '.join(self.axes)}."
            )
        if not self.interpolation.is_lattice:
            self.warnings.append(
                "The models form no lattice, and are interpolated by a polyharmonic spline."
            )
        elif short := [x for x in self.axes if np.unique(self.columns[x]).size == 2]:
            self.warnings.append(
                f"The grid has only two values of {' and '.join(short)}, and is linear there."
            )
        if self.nodes[0].options.get("vsini"):
            warning = "The grid's spectra already rotate, and any vsini of the fit adds to that."
            self.warnings.append(act_on(warning, "compute the grid without vsini"))
