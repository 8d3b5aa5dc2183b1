import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pro2solve
from pro2solve._core.kernel_cache import kernel_sources

KERNEL = """
import numba
from pro2solve.constants import VALUE

@numba.njit(cache=True)
def kernel():
    return VALUE
"""
CALL = """
from pro2solve._core.kernel_cache import use_kernel_cache
use_kernel_cache()
from pro2solve._kernel import kernel
print(kernel(), len(kernel.stats.cache_hits))
"""


@pytest.fixture
def package(tmp_path):
    """A copy of the package's core, with a kernel that depends on another file."""
    folder = tmp_path / "pro2solve"
    source = Path(pro2solve.__file__).parent
    shutil.copytree(source / "_core", folder / "_core")
    shutil.copy(source / "__init__.py", folder)
    (folder / "_kernel.py").write_text(KERNEL)
    (folder / "constants.py").write_text("VALUE = 1")
    return folder


def call_kernel(package, cache, first=""):
    script = first + CALL
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-B", "-c", script]
    return subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True, check=True
    )


def test_a_kernel_is_reused_until_a_constant_in_another_file_changes(package, tmp_path):
    cache = tmp_path / "cache"
    assert call_kernel(package, cache).stdout.split() == ["1", "0"]
    assert call_kernel(package, cache, first="import numba").stdout.split() == ["1", "1"]
    (package / "constants.py").write_text("VALUE = 2")
    assert call_kernel(package, cache).stdout.split() == ["2", "0"]


def test_an_unwritable_cache_is_reported_and_the_kernel_still_runs(package):
    done = call_kernel(package, cache=package / "constants.py")
    assert done.stdout.split() == ["1", "0"]
    assert "set NUMBA_CACHE_DIR" in done.stderr


def names_frozen_into_kernels(tree):
    """The global names that the kernels of a module read, directly or through its constants."""

    def names(nodes):
        return {name.id for node in nodes for name in ast.walk(node) if isinstance(name, ast.Name)}

    frozen = set()
    for node in reversed(tree.body):
        if isinstance(node, ast.FunctionDef) and any(
            word in ast.unparse(decorator)
            for decorator in node.decorator_list
            for word in ("kernel", "njit")
        ):
            frozen |= names(node.body)
        elif isinstance(node, ast.Assign) and names(node.targets) & frozen:
            frozen |= names([node.value])
    return frozen


def test_kernels_read_only_from_files_that_name_the_cache():
    root = Path(pro2solve.__file__).resolve().parents[1]
    watched = {".".join(path.relative_to(root).with_suffix("").parts) for path in kernel_sources()}
    read_from = set()
    for path in kernel_sources():
        tree = ast.parse(path.read_bytes())
        frozen = names_frozen_into_kernels(tree)
        for node in tree.body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith(("atomprep", "pro2")):
                used = [
                    alias.name for alias in node.names if (alias.asname or alias.name) in frozen
                ]
                submodules = {f"{node.module}.{name}" for name in used}
                read_from |= {name if name in watched else node.module for name in submodules}
    assert read_from
    assert read_from <= watched
