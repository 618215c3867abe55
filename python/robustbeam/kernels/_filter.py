"""y = w^H x − bias over rows of complex64 samples, which are given by their addresses.

Addresses let the kernels work on GNU Radio's buffers, or on the rows of any array, in place.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from robustbeam.kernels._compile import inline, intrinsic, kernel
from robustbeam.kernels._vector import Vector, add_conjugate_product, parts_of, shuffle, splat

SAMPLE_BYTES = 8
LARGEST = 1e18  # Beyond this a sample's power overflows single precision, so it counts as bad.

_RUN = 16  # samples in one vector
_AHEAD = 512  # bytes fetched in advance
_SAMPLES = Vector(types.float32, _RUN)
_INTERLEAVED = ir.VectorType(ir.FloatType(), 2 * _RUN)


@intrinsic
def samples_at(_: Any, address: Any) -> Any:
    """The address as something to index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.complex64)(types.intp), emit


@intrinsic
def copy_samples(_: Any, target: Any, source: Any, count: Any) -> Any:
    """Between two addresses. A constant count becomes a few vector moves."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target, source = (builder.inttoptr(address, cgutils.voidptr_t) for address in args[:2])
        cgutils.raw_memcpy(builder, target, source, args[2], SAMPLE_BYTES)

    return types.void(types.intp, types.intp, types.intp), emit


@intrinsic
def _constant(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [splat(builder, part, _RUN) for part in parts_of(builder, args[0])]
        return cgutils.make_anonymous_struct(builder, parts)

    return _SAMPLES(types.complex64), emit


def _prefetch(builder: Any, address: Any) -> None:
    """Emit a hint, which is harmless past a buffer's end. Processors follow only a few rows."""
    number = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0i8")
    builder.call(hint, [builder.inttoptr(address, cgutils.voidptr_t), *map(number, (0, 3, 1))])


@intrinsic
def _read(_: Any, address: Any, count: Any) -> Any:
    """A run of samples; a short one is padded with zeros and never read past its end."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source, count = builder.inttoptr(args[0], _INTERLEAVED.as_pointer()), args[1]
        staged = cgutils.alloca_once(builder, _INTERLEAVED)
        is_short = builder.icmp_signed("<", count, count.type(_RUN))
        with builder.if_then(is_short, likely=False):
            builder.store(_INTERLEAVED(None), staged)
            cgutils.raw_memcpy(builder, staged, source, count, SAMPLE_BYTES)
        for line in (0, 64):
            _prefetch(builder, builder.add(args[0], count.type(_AHEAD + line)))
        both = builder.load(builder.select(is_short, staged, source), align=4)
        parts = [shuffle(builder, both, list(range(first, 2 * _RUN, 2))) for first in (0, 1)]
        return cgutils.make_anonymous_struct(builder, parts)

    return _SAMPLES(types.intp, types.intp), emit


@intrinsic
def _write_finite(_: Any, address: Any, count: Any, samples: Any) -> Any:
    """Write a run of samples, the bad ones as zero; return how many those were."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        target, count = builder.inttoptr(args[0], _INTERLEAVED.as_pointer()), args[1]
        real, imag = parts_of(builder, args[2])
        power = builder.fadd(builder.fmul(real, real), builder.fmul(imag, imag))
        bad = builder.fcmp_unordered(">=", power, splat(builder, ir.FloatType()(LARGEST**2), _RUN))
        real, imag = (builder.select(bad, part.type(None), part) for part in (real, imag))
        order = [lane // 2 + lane % 2 * _RUN for lane in range(2 * _RUN)]
        both = builder.shuffle_vector(real, imag, ir.VectorType(ir.IntType(32), 2 * _RUN)(order))
        staged = cgutils.alloca_once(builder, _INTERLEAVED)
        is_short = builder.icmp_signed("<", count, count.type(_RUN))
        builder.store(both, builder.select(is_short, staged, target), align=4)
        with builder.if_then(is_short, likely=False):
            cgutils.raw_memcpy(builder, target, staged, count, SAMPLE_BYTES)
        return builder.zext(builder.ctpop(builder.bitcast(bad, ir.IntType(_RUN))), count.type)

    return types.intp(types.intp, types.intp, samples), emit


@inline
def _filter_run(weights: Any, bias: complex, rows: Any, out: int, start: int, count: int) -> int:
    """Rounds alike in whole and short runs, so that chunking cannot change the output."""
    y = _constant(0 - bias)
    for channel in range(len(weights)):
        if weights[channel] != 0:  # A dead channel may carry NaN, which zero does not cancel.
            x = _read(rows[channel] + SAMPLE_BYTES * start, count)
            y = add_conjugate_product(y, weights[channel], x)
    return _write_finite(out + SAMPLE_BYTES * start, count, y)


@inline
def apply_weights(weights: Any, bias: complex, rows: Any, out: int, start: int, stop: int) -> int:
    """Filter samples `start` to `stop` of each row into `out`; return how many were bad."""
    bad = 0
    while stop - start >= _RUN:
        bad += _filter_run(weights, bias, rows, out, start, _RUN)
        start += _RUN
    if start < stop:
        bad += _filter_run(weights, bias, rows, out, start, stop - start)
    return bad


def _filter_all(weights: Any, rows: Any, out: int, count: int) -> int:
    return apply_weights(weights, 0j, rows, out, 0, count)


def fixed_beam() -> Callable[[np.ndarray, np.ndarray, int, int], int]:
    """The compiled `filter(weights, rows, out, count)`, which returns how many samples were bad."""
    return kernel(_filter_all, "the fixed beam", np.zeros(2, "c8"), np.zeros(2, "i8"), 0, 0)
