"""A commented working directory for a new user."""

from __future__ import annotations

import shlex
from pathlib import Path

from pro2solve._core.errors import InputError
from pro2solve._files.storage.atomic import replacing

_FILES = Path(__file__).with_name("starter_files")


def write_starter(folder: Path) -> list[str]:
    """Copy the starter files into `folder`, keeping any that exist, and tell what was done."""
    told = []
    for source in sorted(path for path in _FILES.rglob("*") if path.is_file()):
        target = folder / source.relative_to(_FILES)
        if target.exists() or target.is_symlink():
            told.append(f"Kept {target}")
            continue
        try:
            with replacing(target) as partial:
                partial.write_bytes(source.read_bytes())
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from None
        told.append(f"Wrote {target}")
    enter = "" if folder.samefile(".") else f"cd {shlex.quote(str(folder))} && "
    return [*told, f"Next: {enter}pro2solve run star.yaml --out results"]
