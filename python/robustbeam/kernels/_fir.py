"""The vector steps of a decimating filter, on interleaved complex64 samples at given addresses."""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from robustbeam.kernels._compile import intrinsic
from robustbeam.kernels._filter import LARGEST, SAMPLE_BYTES
from robustbeam.kernels._simd import shuffle, splat

LANES = 4  # Samples in a vector. As many outputs are computed side by side.
VECTOR_BYTES = LANES * SAMPLE_BYTES
_FLOATS = ir.VectorType(ir.FloatType(), 2 * LANES)


def _at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, _FLOATS.as_pointer())


def _multiply_add(builder: Any, left: Any, right: Any, total: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
    fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{2 * LANES}f32")
    return builder.call(fused, [left, right, total])


def _plus_j(builder: Any, left: Any, right: Any) -> Any:
    """Emit left + j * right, for interleaved samples."""
    swapped = shuffle(builder, right, [lane ^ 1 for lane in range(2 * LANES)])
    return _multiply_add(builder, swapped, _FLOATS([-1.0, 1.0] * LANES), left)


def _totals(builder: Any, vectors: list[Any]) -> Any:
    """Emit one vector with the sum of each of four vectors' samples, all added in one order."""

    def fold(left: Any, right: Any, *halves: list[int]) -> Any:
        orders = [[2 * sample + part for sample in half for part in (0, 1)] for half in halves]
        masks = [ir.VectorType(ir.IntType(32), len(order))(order) for order in orders]
        return builder.fadd(*(builder.shuffle_vector(left, right, mask) for mask in masks))

    pairs = [fold(vectors[k], vectors[k + 1], [0, 4, 2, 6], [1, 5, 3, 7]) for k in (0, 2)]
    return fold(pairs[0], pairs[1], [0, 1, 4, 5], [2, 3, 6, 7])


def _inner_products(builder: Any, args: Any, parts: int) -> Any:
    """Emit four outputs. Each vector of taps is `parts` vectors: real, then any imaginary."""
    source, stride, taps, length = args[:4]
    number = length.type
    sums = [
        [cgutils.alloca_once_value(builder, _FLOATS(None)) for _ in range(parts)]
        for _ in range(LANES)
    ]
    windows = [builder.add(source, builder.mul(stride, number(k))) for k in range(LANES)]
    with cgutils.for_range(builder, builder.udiv(length, number(LANES))) as loop:
        along = builder.mul(loop.index, number(VECTOR_BYTES))
        first = _at(builder, builder.add(taps, builder.mul(along, number(parts))))
        factors = [builder.load(builder.gep(first, [number(k)]), align=4) for k in range(parts)]
        for window, totals in zip(windows, sums, strict=True):
            x = builder.load(_at(builder, builder.add(window, along)), align=4)
            for factor, total in zip(factors, totals, strict=True):
                builder.store(_multiply_add(builder, factor, x, builder.load(total)), total)
    join = functools.partial(_plus_j, builder)
    return _totals(builder, [functools.reduce(join, map(builder.load, row)) for row in sums])


@intrinsic
def low_pass(_: Any, source: Any, stride: Any, taps: Any, length: Any, target: Any) -> Any:
    """Four outputs of real taps, whose windows are `stride` bytes apart."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(_inner_products(builder, args, 1), _at(builder, args[4]), align=4)

    return types.void(*[types.intp] * 5), emit


@intrinsic
def band_pass(
    _: Any, source: Any, stride: Any, taps: Any, length: Any, target: Any, phasors: Any
) -> Any:
    """Four outputs of complex taps, each times its phasor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        y, turn = _inner_products(builder, args, 2), builder.load(_at(builder, args[5]), align=4)
        real, imag = (
            builder.fmul(y, shuffle(builder, turn, [k // 2 * 2 + part for k in range(2 * LANES)]))
            for part in (0, 1)
        )
        builder.store(_plus_j(builder, real, imag), _at(builder, args[4]), align=4)

    return types.void(*[types.intp] * 6), emit


@intrinsic
def copy_vector(_: Any, target: Any, source: Any) -> Any:
    """Copy four samples, and say whether any is bad."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x = builder.load(_at(builder, args[1]), align=4)
        builder.store(x, _at(builder, args[0]), align=4)
        limit = splat(builder, ir.FloatType()(LARGEST**2), 2 * LANES)
        bad = builder.fcmp_unordered(">=", builder.fmul(x, x), limit)
        return builder.zext(builder.bitcast(bad, ir.IntType(2 * LANES)), args[0].type)

    return types.intp(types.intp, types.intp), emit
