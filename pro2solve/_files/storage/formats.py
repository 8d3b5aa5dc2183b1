"""The name and version that every stored file carries."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pro2solve._core.errors import InputError
from pro2solve._files.storage.atomic import replacing

FORMAT_VERSION = 1


def stamp(kind: str) -> dict[str, Any]:
    """The metadata that mark a file as one of this `kind`."""
    return {"format": f"pro2solve {kind}", "format_version": FORMAT_VERSION}


def check_stamp(meta: object, kind: str, path: Path) -> None:
    """Refuse a file of another kind, or of a version that this program cannot know."""
    if not isinstance(meta, Mapping) or meta.get("format") != stamp(kind)["format"]:
        raise InputError(f"{path} is not a {kind} file of pro2solve")
    if meta.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {meta.get('format_version')}, but this pro2solve reads "
            f"version {FORMAT_VERSION}; upgrade pro2solve"
        )


def write_json(path: Path, kind: str, content: Mapping[str, Any]) -> None:
    """Write `content` with its stamp, as strict JSON."""
    text = json.dumps({**stamp(kind), **content}, indent=2, ensure_ascii=False, allow_nan=False)
    with replacing(path) as partial:
        partial.write_text(text + "\n", encoding="utf-8")


def read_json(path: Path, kind: str) -> dict[str, Any]:
    """Read what `write_json` wrote."""
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None
    check_stamp(content, kind, path)
    return content
