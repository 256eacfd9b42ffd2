"""Summing chosen rows of a matrix in vector registers.

This is the search's innermost loop. Written in numba, the running sum goes through memory for every row;
as one wide LLVM vector it stays in registers, whatever the processor's vector width.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from snb._jit import inner

LANES = 64


@intrinsic
def _sum_lanes(typing_context: Any, matrix: Any, base: Any, rows: Any, out: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        source, chosen, target = (
            context.make_array(signature.args[i])(context, builder, args[i]) for i in (0, 2, 3)
        )
        lanes, width = ir.VectorType(ir.FloatType(), LANES), target.nitems

        def address(array: Any, offset: Any) -> Any:
            element = builder.gep(array.data, [builder.add(offset, args[4])])
            return builder.bitcast(element, lanes.as_pointer())

        def load(row: Any) -> Any:
            return builder.load(address(source, builder.mul(row, width)), typ=lanes, align=4)

        total = cgutils.alloca_once_value(builder, load(args[1]))
        with cgutils.for_range(builder, chosen.nitems) as loop:
            row = builder.zext(builder.load(builder.gep(chosen.data, [loop.index])), width.type)
            builder.store(builder.fadd(builder.load(total), load(row)), total)
        builder.store(builder.load(total), address(target, width.type(0)), align=4)

    return types.void(matrix, types.intp, rows, out, types.intp), generate


@inner
def sum_rows(
    matrix: NDArray[np.float32], base: int, rows: NDArray[np.uint32], out: NDArray[np.float32]
) -> None:
    """`out = m[base] + m[rows].sum(axis=0)`, where `m` is the flat `matrix` in rows as long as `out`.

    The length of `out` is a multiple of LANES, and all arrays are contiguous.
    """
    for column in range(0, len(out), LANES):
        _sum_lanes(matrix, base, rows, out, column)  # type: ignore[call-arg]
