"""Replace a set of files in a directory together, or not at all."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from atomprep._core.errors import DataError


@contextmanager
def staged_files(directory: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield an empty directory whose files replace `names` in `directory` if the block succeeds.

    Those of `names` that were not written are removed, and all other files are left alone. The
    last name vouches for the set: it is removed first and arrives last.
    """
    nearest = next(path for path in (directory, *directory.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise DataError(f"cannot write into {directory}: {nearest} is not a directory")
    with tempfile.TemporaryDirectory(prefix=".atomprep-", dir=nearest) as name:
        staging = Path(name)
        yield staging
        directory.mkdir(parents=True, exist_ok=True)
        for stale in reversed(names):
            (directory / stale).unlink(missing_ok=True)
        for written in names:
            if (staging / written).exists():
                (staging / written).replace(directory / written)
