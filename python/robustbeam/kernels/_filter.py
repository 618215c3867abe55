"""y = w^H x − bias over rows of complex64 samples, which are given by their addresses.

Addresses let the kernels work on GNU Radio's buffers, or on the rows of any array, in place.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from robustbeam.kernels import _simd as simd
from robustbeam.kernels._compile import inline, intrinsic, kernel
from robustbeam.kernels._sizes import TILE
from robustbeam.kernels._vector import Vector, times_j

SAMPLE_BYTES = 8
LARGEST = 1e18  # Beyond this a sample's power overflows single precision, so it counts as bad.

RUN = simd.SIDE_BY_SIDE * simd.REGISTER_BYTES // SAMPLE_BYTES  # samples filtered side by side
_AHEAD, _LINE = 512, 64  # bytes fetched in advance, and at a time
_SAMPLES = Vector(types.complex64, RUN)


@intrinsic
def samples_at(_: Any, address: Any) -> Any:
    """The address as something to index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.complex64)(types.intp), emit


@intrinsic
def copy_samples(_: Any, target: Any, source: Any, count: Any) -> Any:
    """Between two addresses, with any overlap. A constant count becomes a few vector moves."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        target, source = (builder.inttoptr(address, cgutils.voidptr_t) for address in args[:2])
        cgutils.raw_memmove(builder, target, source, args[2], SAMPLE_BYTES)

    return types.void(types.intp, types.intp, types.intp), emit


@intrinsic
def run_of(_: Any, value: Any) -> Any:
    """A run of equal samples."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pair = cgutils.alloca_once_value(builder, args[0])
        pair = builder.load(
            simd.pointer(builder, pair, 0, ir.VectorType(ir.FloatType(), 2)), align=4
        )
        registers = [simd.shuffle(builder, pair, [0, 1] * (k.count // 2)) for k in _SAMPLES.kinds]
        return cgutils.make_anonymous_struct(builder, registers)

    return _SAMPLES(types.complex64), emit


@intrinsic
def run_at(_: Any, address: Any) -> Any:
    """The run of samples that starts at an address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, _SAMPLES.emit_load(builder, args[0]))

    return _SAMPLES(types.intp), emit


def _emit_prefetch(builder: Any, address: Any, samples: int) -> None:
    """Hints, which are harmless past a buffer's end. Processors follow only a few rows unaided."""
    number = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0i8")
    for ahead in range(_AHEAD, _AHEAD + samples * SAMPLE_BYTES, _LINE):
        line = builder.inttoptr(builder.add(address, address.type(ahead)), cgutils.voidptr_t)
        builder.call(hint, [line, *map(number, (0, 3, 1))])


@intrinsic
def prefetch_tile(_: Any, address: Any) -> Any:
    """Ask the cache for a tile that lies a little after the one at an address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _emit_prefetch(builder, args[0], TILE)

    return types.void(types.intp), emit


def _staging(builder: Any, address: Any, count: Any) -> tuple[Any, Any, Any]:
    """Emit whether a run is short, and pointers to it and to a whole run's room on the stack."""
    room = cgutils.alloca_once(builder, ir.LiteralStructType(_SAMPLES.kinds))
    is_short = builder.icmp_signed("<", count, count.type(RUN))
    return is_short, builder.inttoptr(address, room.type), room


@intrinsic
def _read(_: Any, address: Any, count: Any) -> Any:
    """A run of samples; a short one is padded with zeros and never read past its end."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        is_short, source, room = _staging(builder, *args)
        with builder.if_then(is_short, likely=False):
            _SAMPLES.emit_store(builder, room, [kind(None) for kind in _SAMPLES.kinds])
            cgutils.raw_memcpy(builder, room, source, args[1], SAMPLE_BYTES)
        _emit_prefetch(builder, args[0], RUN)
        registers = _SAMPLES.emit_load(builder, builder.select(is_short, room, source))
        return cgutils.make_anonymous_struct(builder, registers)

    return _SAMPLES(types.intp, types.intp), emit


@intrinsic
def _write_finite(_: Any, address: Any, count: Any, samples: Any) -> Any:
    """Write a run of samples, the bad ones as zero; return how many those were."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        registers, bad_parts = [], args[1].type(0)
        for y in simd.members(builder, args[2]):
            bad = builder.fcmp_unordered(">=", simd.powers(builder, y), y.type(LARGEST**2))
            registers.append(builder.select(bad, y.type(None), y))
            found = builder.ctpop(builder.bitcast(bad, ir.IntType(y.type.count)))
            bad_parts = builder.add(bad_parts, builder.zext(found, bad_parts.type))
        is_short, target, room = _staging(builder, *args[:2])
        _SAMPLES.emit_store(builder, builder.select(is_short, room, target), registers)
        with builder.if_then(is_short, likely=False):
            cgutils.raw_memcpy(builder, target, room, args[1], SAMPLE_BYTES)
        return builder.lshr(bad_parts, bad_parts.type(1))

    return types.intp(types.intp, types.intp, samples), emit


@inline
def _filter_run(weights: Any, bias: complex, rows: Any, out: int, start: int, count: int) -> int:
    """Rounds alike in whole and short runs, so that chunking cannot change the output."""
    by_real, by_imag = run_of(-bias), run_of(0j)
    for channel in range(len(weights)):
        weight = weights[channel]
        if weight != 0:  # A dead channel may carry NaN, which zero does not cancel.
            x = _read(rows[channel] + SAMPLE_BYTES * start, count)
            by_real, by_imag = weight.real * x + by_real, weight.imag * x + by_imag
    return _write_finite(out + SAMPLE_BYTES * start, count, by_real - times_j(by_imag))


@inline
def apply_weights(weights: Any, bias: complex, rows: Any, out: int, start: int, stop: int) -> int:
    """Filter samples `start` to `stop` of each row into `out`; return how many were bad."""
    bad = 0
    while stop - start >= RUN:
        bad += _filter_run(weights, bias, rows, out, start, RUN)
        start += RUN
    if start < stop:
        bad += _filter_run(weights, bias, rows, out, start, stop - start)
    return bad


def _filter_all(weights: Any, rows: Any, out: int, count: int) -> int:
    return apply_weights(weights, 0j, rows, out, 0, count)


def fixed_beam() -> Callable[[np.ndarray, np.ndarray, int, int], int]:
    """The compiled `filter(weights, rows, out, count)`, which returns how many samples were bad."""
    return kernel(_filter_all, "the fixed beam", np.zeros(2, "c8"), np.zeros(2, "i8"), 0, 0)
