"""Teaches numba the functions of lanes.py, and arithmetic on what they return, as LLVM's vector instructions.

It is imported when numba is started.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from snb._runtime.lanes import LANES, load, spread, store

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _is_place(array: Any, index: Any) -> bool:
    """Whether these are the types of a contiguous float32 array and of an index for each of its axes."""
    is_singles = isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"
    return is_singles and len(index) == array.ndim


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Where the lanes start, for a function whose first arguments are an array and an index."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    index = [
        context.cast(builder, value, own_type, types.intp)
        for value, own_type in zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    ]
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(first, _VECTOR.as_pointer())


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=4)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
    return context.get_dummy_value()


def _spread(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    single = context.cast(builder, arguments[0], signature.args[0], types.float32)
    vector = _VECTOR(ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, single, ir.IntType(32)(lane))
    return vector


def _define(
    function: Any, result_type: Callable[..., Any], instructions: Callable[..., Any], *of: Any
) -> None:
    """`result_type` takes the arguments' types, and gives None unless they suit; `of` are their kinds."""
    type_callable(function)(lambda _: result_type)
    lower_builtin(function, *of)(instructions)


def _define_arithmetic(function: Any, instruction: Callable[..., Any]) -> None:
    _define(
        function,
        lambda a, b: _lanes if a == b == _lanes else None,
        lambda _, builder, __, operands: instruction(builder, *operands),
        _lanes,
        _lanes,
    )


_PLACE = (types.Array, types.BaseTuple)
_define(load, lambda array, index: _lanes if _is_place(array, index) else None, _load, *_PLACE)
_define(
    store, lambda array, index, _: types.none if _is_place(array, index) else None, _store, *_PLACE, _lanes
)
_define(spread, lambda _: _lanes, _spread, types.Any)
_define_arithmetic(operator.add, ir.IRBuilder.fadd)
_define_arithmetic(operator.sub, ir.IRBuilder.fsub)
_define_arithmetic(operator.mul, ir.IRBuilder.fmul)
_define_arithmetic(operator.truediv, ir.IRBuilder.fdiv)
