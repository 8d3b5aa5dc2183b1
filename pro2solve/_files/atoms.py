"""The model atoms of a result, which many results share and each refers to by checksum."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path

from atomprep.schema import Atom, AtomFormatError, read_atom
from pro2solve._core.errors import InputError


@dataclass(frozen=True)
class StoredAtom:
    """An atom with the place it was read from."""

    atom: Atom
    path: Path
    sha256: str
    """Of the name and the SHA-256 of each file in the atom's folder, in order of name."""


def load_atom(path: Path, *, cross_sections: bool = True) -> StoredAtom:
    """Read the atom in the folder `path`, with or without its superlines' `cross_sections`."""
    try:
        atom = read_atom(path, cross_sections=cross_sections)
    except AtomFormatError as error:
        raise InputError(str(error)) from None
    digest = hashlib.sha256()
    for member in sorted([*path.glob("[!.]*.json"), *path.glob("[!.]*.parquet")]):
        with member.open("rb") as file:
            digest.update(member.name.encode() + hashlib.file_digest(file, "sha256").digest())
    return StoredAtom(atom, path, digest.hexdigest())
