"""The innermost loops of the kernels, written for the CPU's vector registers.

Nothing here is about CRFs. Left to itself, the compiler keeps the running totals of a product in
memory, and does not vectorize rows as short as a tag set, nor `exp` at all.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from nerkit.chain.compile import kernel

LANES = 8
_WIDE = 4 * LANES  # enough independent totals to hide the latency of an addition
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@kernel
def padded(rows: int, columns: int) -> np.ndarray:
    """Zeros, with each row widened to whole registers and starting on a cache line."""
    width = (columns + LANES - 1) // LANES * LANES
    memory = np.zeros(rows * width + LANES)
    skip = -np.int64(memory.ctypes.data) // 8 % LANES
    return memory[skip : skip + rows * width].reshape(rows, width)


@kernel
def exponentiate(values: np.ndarray) -> None:
    """`exp` in place, for values within ±700, as 2 ** n times a short series."""
    flat = values.reshape(values.size)
    for index in range(flat.size):
        n = np.floor(flat[index] * 1.4426950408889634 + 0.5)
        # ln 2 comes in two parts so that the first product is exact.
        rest = flat[index] - n * 0.693145751953125 - n * 1.4286068203094173e-06
        series = 0.0
        for coefficient in _TAYLOR:
            series = series * rest + coefficient
        flat[index] = series * np.int64((np.int32(n) + 1023) << 52).view(np.float64)


def _vector_matrix(zero: float, accumulate: Callable[..., ir.Value]) -> Any:
    """A product `(out, vector, matrix)` for kernels, where `out` and `matrix` are `padded`.

    Only the first `len(matrix)` entries of `vector` are read.
    """

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        out, vector, matrix = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        rows, width = cgutils.unpack_tuple(builder, matrix.shape)
        (stride,) = cgutils.unpack_tuple(builder, vector.strides)

        def columns(first: ir.Value, last: ir.Value, lanes: int) -> None:
            register = ir.VectorType(ir.DoubleType(), lanes)
            everywhere = ir.VectorType(ir.IntType(32), lanes)(None)
            total = cgutils.alloca_once(builder, register)

            def at(array: Any, index: ir.Value) -> ir.Value:
                return builder.bitcast(builder.gep(array.data, [index]), register.as_pointer())

            with cgutils.for_range_slice(builder, first, last, width.type(lanes)) as (column, _):
                builder.store(register([zero] * lanes), total)
                with cgutils.for_range(builder, rows) as row:
                    entry = cgutils.pointer_add(
                        builder, vector.data, builder.mul(row.index, stride)
                    )
                    one = builder.insert_element(register(None), builder.load(entry), rows.type(0))
                    repeated = builder.shuffle_vector(one, one, everywhere)
                    index = builder.add(builder.mul(row.index, width), column)
                    entries = builder.load(at(matrix, index), align=8, typ=register)
                    builder.store(
                        accumulate(builder, builder.load(total), repeated, entries), total
                    )
                builder.store(builder.load(total), at(out, column), align=8)

        wide_end = builder.and_(width, width.type(-_WIDE))
        columns(width.type(0), wide_end, _WIDE)
        columns(wide_end, width, LANES)

    @intrinsic
    def product(_: Any, out: Any, vector: Any, matrix: Any) -> Any:
        return types.void(out, vector, matrix), generate

    return product


def _add_product(builder: ir.IRBuilder, total: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fadd(total, builder.fmul(a, b, flags=["contract"]), flags=["contract"])


def _keep_best_sum(builder: ir.IRBuilder, best: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
    candidate = builder.fadd(a, b)
    return builder.select(builder.fcmp_ordered(">", best, candidate), best, candidate)


sum_product = _vector_matrix(0.0, _add_product)  # out[j] = sum of vector[i] * matrix[i, j]
max_plus = _vector_matrix(-math.inf, _keep_best_sum)  # out[j] = max of vector[i] + matrix[i, j]
