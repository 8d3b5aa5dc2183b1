"""How kernels are compiled, and how they share the cores.

Kernels release the interpreter lock and work on ranges that do not depend on the number of
threads, so every sum is taken in one order and the result is the same on any number of cores.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from threading import current_thread
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_WORKER = "pro2solve-kernel"
_SMALLEST_RANGE = 512
_MOST_RANGES = 16
# Sums may be reordered and fused; infinities and NaN keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}


def kernel(function: _Function) -> _Function:
    """Compile a function of plain arrays with numba, once for all processes."""
    return _compiled(function)


def leaf_kernel(function: _Function) -> _Function:
    """A `kernel` that allocates nothing, and so is spared the counting of references."""
    return _compiled(function, _nrt=False)


def _compiled(function: _Function, **options: bool) -> _Function:
    compiler = numba.njit(  # type: ignore[call-overload]
        cache=True, nogil=True, error_model="numpy", fastmath=_FAST_MATH, **options
    )
    return cast("_Function", compiler(function))


@leaf_kernel
def clear(array: NDArray[np.float64]) -> None:
    """`array[:] = 0`, whose broadcasting would take seconds to compile."""
    for i in range(array.size):
        array.flat[i] = 0.0


def beside_start_up(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """`threaded`, while numba spends most of a second on what its first call of a kernel needs."""
    jobs: list[Callable[[], object]] = [partial(clear, np.empty(0))]
    jobs += [partial(work, item) for item in items]
    return cast("list[_Result]", threaded(lambda job: job(), jobs)[1:])


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, _WORKER)


def threaded(work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """`work` of each item, in order, on `NUMBA_NUM_THREADS` threads."""
    threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    alone = threads == 1 or current_thread().name.startswith(_WORKER)  # or it could wait for itself
    return list(map(work, items) if alone else _pool(threads).map(work, items))


def over_ranges(
    work: Callable[[int, int], _Result], size: int, most: int = _MOST_RANGES
) -> list[_Result]:
    """`work(start, stop)` for consecutive ranges that cover `size` frequencies."""
    count = min(max(size // _SMALLEST_RANGE, 1), most)
    return threaded(lambda k: work(k * size // count, (k + 1) * size // count), range(count))
