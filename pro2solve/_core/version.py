"""The version of the distribution, and a digest that tells any two states of its code apart."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from pathlib import Path

__version__ = "0.1.0"


def source_files(package: str) -> list[Path]:
    """The Python files and tables of `atomprep` or `pro2solve`."""
    root = Path(__file__).resolve().parents[2] / package
    return sorted(path for path in root.rglob("[!.]*") if path.suffix in (".py", ".txt"))


def digest_of(files: Iterable[Path]) -> str:
    """A short digest of the names and contents of `files`."""
    digest = hashlib.sha256()
    for path in files:
        digest.update(path.name.encode() + b"\0" + path.read_bytes() + b"\0")
    return digest.hexdigest()[:16]


def source_digest(package: str) -> str:
    """The digest of all `source_files`."""
    return digest_of(source_files(package))
