"""The search's innermost loop, on 64 rows at once.

Written in numba, the running sum goes through memory for every term. As one wide LLVM vector it stays in
registers, whatever the processor's own vector width.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 64

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def _add_rows(typing_context: Any, terms: Any, rows: Any, start: Any, stop: Any, sums: Any, row: Any) -> Any:
    """`sums[row] += terms[rows[start:stop]].sum(axis=0)`, for matrices that are LANES wide."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        source, chosen, target = (
            context.make_array(signature.args[i])(context, builder, args[i]) for i in (0, 1, 4)
        )
        index = chosen.nitems.type

        def address(matrix: Any, line: Any) -> Any:
            element = builder.gep(matrix.data, [builder.mul(line, index(LANES))])
            return builder.bitcast(element, _VECTOR.as_pointer())

        out = address(target, args[5])
        total = cgutils.alloca_once_value(builder, builder.load(out, align=4))
        with cgutils.for_range_slice(builder, args[2], args[3], index(1)) as (i, _):
            line = builder.zext(builder.load(builder.gep(chosen.data, [i])), index)
            term = builder.load(address(source, line), align=4)
            builder.store(builder.fadd(builder.load(total), term), total)
        builder.store(builder.load(total), out, align=4)

    matrix, numbers = types.Array(types.float32, 2, "C"), types.Array(types.uint32, 1, "C")
    return types.void(matrix, numbers, types.intp, types.intp, matrix, types.intp), generate


add_rows: Any = intrinsic(_add_rows)
