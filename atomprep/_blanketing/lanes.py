"""Short vectors of single-precision numbers, for functions under numba's `njit`.

The nodes of a table are too few for a compiler to vectorise a loop over them, so the kernels take
them as one value. Such values add, subtract and multiply, with each other or with a number on the
right. The Python functions here say what the compiled ones do. Those check no bounds.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Singles = NDArray[np.float32]

LANES = 16
HALF = LANES // 2


def padded(count: int, multiple: int = LANES) -> int:
    """The length of a row that holds `count` numbers in whole vectors."""
    return -(-count // multiple) * multiple


def aligned_zeros(size: int) -> Singles:
    """An array in which no vector straddles two cache lines."""
    block = np.zeros(size + LANES, np.float32)
    return block[-block.ctypes.data // block.itemsize % LANES :][:size]


def load(array: Singles, at: int) -> Singles:
    """`LANES` numbers of a flat, contiguous array."""
    return array[at : at + LANES].copy()


def load_half(array: Singles, at: int) -> Singles:
    """`HALF` numbers of a flat, contiguous array."""
    return array[at : at + HALF].copy()


def store(array: Singles, at: int, lanes: Singles) -> None:
    """The inverse of either load."""
    array[at : at + len(lanes)] = lanes


def exceeds(first: Singles, second: Singles | float) -> bool:
    """Whether `first` is the larger in any lane."""
    return bool(np.any(first > second))


def total(lanes: Singles) -> float:
    """The sum over the lanes."""
    return float(lanes.sum())


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes{count}")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        vector = ir.VectorType(ir.FloatType(), lanes.count)
        super().__init__(manager, lanes, vector)  # type: ignore[no-untyped-call]


def _define(function: Any, typer: Callable[..., Any], emit: Any, *signatures: Any) -> None:
    """Tell numba the type of a function's result, and the instructions that give it."""
    type_callable(function)(lambda _: typer)
    for signature in signatures:
        lower_builtin(function, *signature)(emit)


def _is_flat(array: Any) -> bool:
    return bool(array == types.Array(types.float32, 1, "C"))


def _address(context: Any, builder: Any, signature: Any, values: Any, lanes: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), lanes.as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = context.get_value_type(signature.return_type)
    return builder.load(_address(context, builder, signature, values, lanes), align=4)


def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values, values[2].type)
    builder.store(values[2], address, align=4)
    return context.get_dummy_value()


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(lanes, lanes, mask)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """Both as vectors."""
    first, second = values
    if not isinstance(signature.args[1], _Lanes):
        number = context.cast(builder, second, signature.args[1], types.float32)
        second = builder.insert_element(first, number, ir.IntType(32)(0))
        second = _shuffled(builder, second, [0] * first.type.count)
    return first, second


def _emit_exceeds(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    larger = builder.fcmp_ordered(">", *_operands(context, builder, signature, values))
    bits = ir.IntType(larger.type.count)
    return builder.icmp_unsigned("!=", builder.bitcast(larger, bits), bits(0))


def _emit_total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (lanes,) = values
    while half := lanes.type.count // 2:
        parts = (_shuffled(builder, lanes, list(range(i, i + half))) for i in (0, half))
        lanes = builder.fadd(*parts)
    return builder.extract_element(lanes, ir.IntType(32)(0))


def _define_load(function: Any, count: int) -> None:
    def typer(array: Any, at: Any) -> Any:
        return _Lanes(count) if _is_flat(array) else None

    _define(function, typer, _emit_load, (types.Array, types.Integer))


def _define_operator(function: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_operands(context, builder, signature, values))

    _define(function, lambda a, b: a if isinstance(a, _Lanes) else None, emit, *_PAIRS)


_PAIRS = (_Lanes, _Lanes), (_Lanes, types.Number)
_define_load(load, LANES)
_define_load(load_half, HALF)
_define(
    store,
    lambda array, at, lanes: types.none if _is_flat(array) else None,
    _emit_store,
    (types.Array, types.Integer, _Lanes),
)
_define(exceeds, lambda first, second: types.boolean, _emit_exceeds, *_PAIRS)
_define(total, lambda lanes: types.float32, _emit_total, (_Lanes,))
_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
