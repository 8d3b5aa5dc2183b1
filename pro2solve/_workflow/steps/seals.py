"""The checksum of each output, taken as its step ends, by which a later run finds it changed."""

from __future__ import annotations

import json
from pathlib import Path

from pro2solve._files import names
from pro2solve._files.storage.atomic import replacing
from pro2solve._workflow.planning.checksums import digest, file_checksum

_COMPANIONS = {
    names.MODEL: (names.SUMMARY,),
    names.SPECTRUM: (names.SPECTRUM_FITS, names.INTENSITIES),
}
"""Files that a job writes beside its declared outputs."""
_SOLVED = ("converged", "iterations", "max_flux_error", "parameters", "inputs", "history")
"""The keys of a summary that no later step rewrites."""


def seal(output: Path) -> None:
    """Record the checksums of a file or a folder."""
    with replacing(seal_of(output)) as partial:
        partial.write_text(json.dumps(_checksums(output)), encoding="ascii")


def changed_file(output: Path) -> Path | None:
    """A file of the `output` that is not as its job left it. Only a sealed output can have one."""
    if not output.exists() or not seal_of(output).exists():
        return None
    try:
        sealed = dict(json.loads(seal_of(output).read_bytes()))
    except (ValueError, TypeError):
        return seal_of(output)
    found = _checksums(output)
    differing = (name for name in sealed | found if sealed.get(name) != found.get(name))
    return next((output.parent / name for name in differing), None)


def seal_of(output: Path) -> Path:
    """The file that has its checksums."""
    hidden = output.parent / names.REQUESTS
    return (hidden if hidden.is_dir() else output.parent) / f".{output.name}.seal"


def _checksums(output: Path) -> dict[str, str]:
    files = sorted(output.glob("[!.]*")) if output.is_dir() else [output]
    files += [output.with_name(name) for name in _COMPANIONS.get(output.name, ())]
    return {str(f.relative_to(output.parent)): _checksum(f) for f in files if f.is_file()}


def _checksum(path: Path) -> str:
    if path.name != names.SUMMARY:
        return file_checksum(path)
    try:
        summary = json.loads(path.read_bytes())
        return digest([summary[key] for key in _SOLVED])
    except (ValueError, KeyError, TypeError):
        return "unreadable"
