"""The model atoms of a result, which many results share and each refers to by checksum."""

from __future__ import annotations

import hashlib
import json
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from atomprep.schema import Atom, AtomFormatError, CrossSections, read_atom
from pro2solve._core.errors import InputError

_KEPT_BELOW_BYTES = 8_000_000


@dataclass(frozen=True)
class StoredAtom:
    """An atom with the place it was read from."""

    atom: Atom
    path: Path
    sha256: str
    """Of the name and the SHA-256 of each file in the atom's folder, in order of name."""


class _CrossSectionsOnDisk(CrossSections):
    """They may fill a gigabyte, and only a solver needs them, briefly. Each use reads them anew."""

    def __init__(self, folder: Path, rows: int) -> None:
        vars(self).update(folder=folder, rows=rows)

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name not in {column.name for column in fields(CrossSections)}:
            raise AttributeError(name)
        return np.asarray(getattr(self.take(slice(None)), name))

    def __len__(self) -> int:
        return int(vars(self)["rows"])

    def take(self, rows: NDArray[Any] | slice) -> CrossSections:  # type: ignore[override]
        """The given rows, in memory."""
        try:
            return read_atom(vars(self)["folder"]).cross_sections.take(rows)
        except AtomFormatError as error:
            raise InputError(str(error)) from None


def load_atom(path: Path) -> StoredAtom:
    """Read the atom in the folder `path`."""
    digest, size = hashlib.sha256(), 0
    try:
        for member in sorted([*path.glob("[!.]*.json"), *path.glob("[!.]*.parquet")]):
            with member.open("rb") as file:
                digest.update(member.name.encode() + hashlib.file_digest(file, "sha256").digest())
                size += file.tell()
        if size < _KEPT_BELOW_BYTES and not (path / "cross_sections.parquet").exists():
            atom = deepcopy(_kept_atom(path, digest.hexdigest()))
        else:
            atom = read_atom(path, cross_sections=False)
            header = json.loads((path / "atom.json").read_bytes())
            if rows := header["tables"].get("cross_sections"):
                atom = replace(atom, cross_sections=_CrossSectionsOnDisk(path.absolute(), rows))
    except AtomFormatError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}") from None
    return StoredAtom(atom, path, digest.hexdigest())


@lru_cache(maxsize=4)
def _kept_atom(path: Path, sha256: str) -> Atom:
    """Each step of each model of a batch needs H and He, with their long tables of profiles."""
    return read_atom(path)
