"""Where numba keeps compiled kernels.

numba checks only the file that defines a kernel, so a cached kernel outlives changes to the
functions and constants that it takes from other files. Here every state of the files that
can reach a kernel has a folder of its own, which all processes share.
"""

from __future__ import annotations

import os
import re
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

from pro2solve._core.version import digest_of, source_files

_COMPILED = re.compile(rb"@(leaf_)?kernel\b|\bnjit\b")
_FOLDER = "pro2solve-kernels"
_KEEP_UNUSED_SECONDS = 30 * 86400


def kernel_sources() -> list[Path]:
    """The files with kernels or constants. A test checks that kernels read from no other."""
    files = source_files("atomprep") + source_files("pro2solve")
    return [p for p in files if p.name == "constants.py" or _COMPILED.search(p.read_bytes())]


def use_kernel_cache() -> None:
    """Point numba, in this process and its children, to the folder for the present source.

    The folder lies under `NUMBA_CACHE_DIR` if that is set, else in the user's cache, and
    where neither can be written in a temporary directory that lasts as long as this process.
    """
    name = digest_of(kernel_sources())
    folder = _cache_root() / _FOLDER / name
    try:
        _prepare(folder)
    except OSError as error:
        folder = _temporary_root() / _FOLDER / name
        print(
            f"pro2solve: cannot keep compiled kernels in {error.filename} ({error.strerror}), so "
            "each run compiles them again; set NUMBA_CACHE_DIR to a writable folder",
            file=sys.stderr,
        )
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    if config := sys.modules.get("numba.core.config"):
        config.reload_config()


def is_solver_compiled() -> bool:
    """Whether any run has solved a model with the present source."""
    return any((_cache_root() / _FOLDER / digest_of(kernel_sources())).glob("_transfer_*/*.nbi"))


def _cache_root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        path = Path(chosen).absolute()
        inherited = path.parent.name == _FOLDER
        return path.parents[1] if inherited else path
    return user_cache()


def user_cache() -> Path:
    """The user's folder for files that can be made again."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")


def _prepare(folder: Path) -> None:
    """Make the folder and mark it as used. A new one displaces those that have long been idle."""
    is_new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    os.utime(folder)
    if is_new:
        for other in folder.parent.iterdir():
            with suppress(OSError):
                if time.time() - other.stat().st_mtime > _KEEP_UNUSED_SECONDS:
                    shutil.rmtree(other)


def _temporary_root() -> Path:
    import atexit
    import tempfile

    root = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return Path(root)
