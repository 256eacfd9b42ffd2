"""Eight single-precision numbers that a kernel adds, multiplies or divides in one instruction.

numba does this by itself only in long loops. With `load` and `store`, a kernel can treat eight neighbours on
an array's last axis, such as a row's values in eight folds, as one number. Each lane is rounded as a
`np.float32` is, so the results do not depend on the processor. No index is checked.

This module imports numba, so it is itself imported only when a kernel needs it.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from snb._runtime.arrays import LANES

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _is_contiguous_singles(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Where the lanes start, for a function whose first arguments are an array and a tuple of indices."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    index = [
        context.cast(builder, value, own_type, types.intp)
        for value, own_type in zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    ]
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`load(array, (i, j))` is `array[i, j : j + LANES]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_lanes(array, index), generate) if _is_contiguous_singles(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`store(array, (i, j), value)` sets `array[i, j : j + LANES]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return (types.none(array, index, _lanes), generate) if _is_contiguous_singles(array) else None


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """`spread(number)` has that number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        single, vector = context.cast(builder, arguments[0], number, types.float32), _VECTOR(ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, single, ir.IntType(32)(lane))
        return vector

    return _lanes(number), generate


def _define(function: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    """Make `function` of two sets of lanes work lane by lane."""
    type_callable(function)(lambda _: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(function, _lanes, _lanes)(lambda _, builder, __, operands: instruction(builder, *operands))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.iadd, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
