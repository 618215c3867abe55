"""Lanes in memory: pointers to them, and the way from and to complex numbers as NumPy has them."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from robustbeam.kernels import _simd as simd
from robustbeam.kernels._compile import intrinsic
from robustbeam.kernels._lanes import BLOCK, GROUP, LANES, Lanes, split, unary

_LINE = 64  # bytes of cache
_ALIGNMENT = 8 * BLOCK  # bytes: LLVM takes a vector to be aligned to its own size


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that kernels may read as lanes."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.full(size + _ALIGNMENT, 0, np.uint8)  # np.zeros may not ask for huge pages.
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + size].view(dtype).reshape(shape)


def _pointer_to(kind: Any) -> Any:
    @intrinsic
    def pointer(_: Any, address: Any, skipped: Any) -> Any:
        """Something to index, which starts so many items after `address`."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            start = builder.inttoptr(args[0], context.get_value_type(signature.return_type))
            return builder.gep(start, [args[1]])

        return types.CPointer(kind)(types.intp, types.intp), emit

    return pointer


integers, floats, doubles = map(_pointer_to, (types.int64, types.float32, types.float64))
reals, complexes = _pointer_to(Lanes(32, LANES, 1)), _pointer_to(Lanes(32, LANES, 2))
singles = _pointer_to(Lanes(32, 1, 2))  # complex64 numbers, each to be repeated in all lanes
reals64, complexes64 = _pointer_to(Lanes(64, LANES, 1)), _pointer_to(Lanes(64, LANES, 2))
cells, cells64 = _pointer_to(Lanes(32, BLOCK, 2)), _pointer_to(Lanes(64, BLOCK, 2))


@intrinsic
def prefetch(_: Any, pointer: Any, index: Any) -> Any:
    """Start to bring an item into the second cache. It need not exist."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start, number = builder.gep(args[0], [args[1]]), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0i8")
        item = pointer.dtype
        for offset in range(0, item.bits * item.count * item.parts // 8, _LINE):
            line = simd.pointer(builder, start, offset, ir.IntType(8))
            builder.call(function, [line, number(0), number(2), number(1)])

    return types.void(pointer, types.intp), emit


@intrinsic
def load(_: Any, pointer: Any, index: Any) -> Any:
    """The single-precision real lanes that start at any float."""
    kind = Lanes(32, LANES, 1)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        place = simd.pointer(builder, builder.gep(args[0], [args[1]]), 0, kind.vector)
        return cgutils.make_anonymous_struct(builder, [builder.load(place, align=4)])

    return kind(pointer, types.intp), emit


@intrinsic
def alternating(_: Any, even: Any, odd: Any) -> Any:
    """Single-precision real lanes that hold a complex number over and over, as NumPy would."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, second = (simd.splat(builder, part, 1) for part in args)
        both = simd.shuffle(builder, first, [0, 1] * (LANES // 2), second)
        return cgutils.make_anonymous_struct(builder, [both])

    return Lanes(32, LANES, 1)(types.float32, types.float32), emit


@intrinsic
def alternate_sums(_: Any, a: Any) -> Any:
    """Of the even and of the odd real lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = simd.fold(builder, simd.members(builder, args[0]), 2)
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(a.real, 2)(a), emit


def _joined(builder: Any, registers: list) -> list:
    """Two parts from their registers."""
    while len(registers) > 2:
        order = list(range(2 * registers[0].type.count))
        pairs = zip(registers[::2], registers[1::2], strict=True)
        registers = [simd.shuffle(builder, a, order, b) for a, b in pairs]
    return registers


def _grouped(builder: Any, a: list) -> list:
    registers = [register for part in a for register in split(builder, part)]
    for _ in range(len(registers).bit_length() - 1):
        pairs = list(zip(registers[::2], registers[1::2], strict=True))
        halves = [list(range(first, 2 * LANES, 2)) for first in (0, 1)]
        registers = [simd.shuffle(builder, p, half, q) for half in halves for p, q in pairs]
    return _joined(builder, registers[::2] + registers[1::2])


def _ungrouped(builder: Any, a: list) -> list:
    registers = [r for pair in zip(*(split(builder, p) for p in a), strict=True) for r in pair]
    order = [k // 2 + k % 2 * LANES for k in range(2 * LANES)]
    middle = len(registers) // 2
    for _ in range(middle.bit_length()):
        pairs = zip(registers[:middle], registers[middle:], strict=True)
        halves = order[:LANES], order[LANES:]
        registers = [simd.shuffle(builder, p, half, q) for p, q in pairs for half in halves]
    return _joined(builder, registers)


# From NumPy's order to lanes, and back. Of a block's bins, each lane gets a group.
grouped, ungrouped = unary(_grouped), unary(_ungrouped)


@intrinsic
def joined(_: Any, members: Any) -> Any:
    """A block from a tuple of complex lanes, with each member of the groups."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        each = [simd.members(builder, m) for m in cgutils.unpack_tuple(builder, args[0])]
        registers = [member[part] for part in range(2) for member in each]
        return cgutils.make_anonymous_struct(builder, _joined(builder, registers))

    return Lanes(32, BLOCK, 2)(members), emit


@intrinsic
def parted(_: Any, block: Any) -> Any:
    """The inverse of `joined`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [split(builder, part) for part in simd.members(builder, args[0])]
        each = [cgutils.make_anonymous_struct(builder, pair) for pair in zip(*parts, strict=True)]
        return context.make_tuple(builder, signature.return_type, each)

    return types.UniTuple(Lanes(32, LANES, 2), GROUP)(block), emit


# Four groups of complex64, each at its own address, as lanes in the order that is quickest to make.
_GROUP_VECTOR = ir.VectorType(ir.FloatType(), 2 * GROUP)
_MIXED = [k // 8 * 16 + [0, 2, 8, 10, 4, 6, 12, 14][k % 8] for k in range(LANES)]
_UNMIXED = [_MIXED.index(k & ~1) + k % 2 * LANES for k in range(2 * LANES)]


@intrinsic
def gather(_: Any, addresses: Any, offset: Any) -> Any:
    """Complex lanes from a group at `offset` bytes after each of four addresses, for `scatter`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, args[0])
        places = [simd.pointer(builder, row, args[1], _GROUP_VECTOR) for row in rows]
        low, high = _joined(builder, [builder.load(place, align=4) for place in places])
        parts = [simd.shuffle(builder, low, [k + part for k in _MIXED], high) for part in (0, 1)]
        return cgutils.make_anonymous_struct(builder, parts)

    return Lanes(32, LANES, 2)(addresses, types.intp), emit


@intrinsic
def scatter(_: Any, addresses: Any, offset: Any, value: Any) -> Any:
    """The inverse of `gather`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        real, imag = simd.members(builder, args[2])
        for k, row in enumerate(cgutils.unpack_tuple(builder, args[0])):
            group = simd.shuffle(builder, real, _UNMIXED[2 * GROUP * k :][: 2 * GROUP], imag)
            builder.store(group, simd.pointer(builder, row, args[1], _GROUP_VECTOR), align=4)

    return types.void(addresses, types.intp, value), emit
