"""Figures as files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from pro2solve._core.errors import InputError
from pro2solve._files.storage.atomic import replacing

# Without their dates, equal figures give equal files.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}


def save_figure(figure: Figure, path: Path) -> None:
    """Write PNG, PDF or SVG, by the suffix of `path`."""
    suffix = path.suffix.lower()
    if suffix not in _METADATA:
        raise InputError(f"{path}: the name of a plot must end in {', '.join(_METADATA)}")
    # A file grows by a tenth with this packing, which takes half the time.
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if suffix == ".png" else {}
    with replacing(path) as partial, rc_context({"svg.hashsalt": "pro2solve"}):
        figure.savefig(partial, dpi=150, metadata=_METADATA[suffix], **options)
