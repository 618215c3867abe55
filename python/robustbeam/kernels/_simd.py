"""LLVM's vector instructions, for registers that hold complex numbers as NumPy stores them.

Each function emits code with `builder`. LLVM maps it onto whatever registers the processor has.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, codegen

# No more than this: reordering would join sums that are meant to run side by side, and a NaN must
# stay visible to later checks.
_FUSED = ("contract",)
_INDEX = ir.IntType(32)


def _register_bytes() -> int:
    """Only speed depends on this. Two 128-bit registers serve as one of 256 bits."""
    chosen = getattr(numba.config, "CPU_FEATURES", None)
    return (
        64 if "+avx512f" in (codegen.get_host_cpu_features() if chosen is None else chosen) else 32
    )


REGISTER_BYTES = _register_bytes()
# A complex product needs two sums for each register. Eight sums keep two multipliers with a
# latency of four busy, and leave half of AVX2's registers for the operands.
SIDE_BY_SIDE = 4


def add(builder: Any, left: Any, right: Any) -> Any:
    return builder.fadd(left, right, flags=_FUSED)


def subtract(builder: Any, left: Any, right: Any) -> Any:
    return builder.fsub(left, right, flags=_FUSED)


def multiply(builder: Any, left: Any, right: Any) -> Any:
    return builder.fmul(left, right, flags=_FUSED)


def shuffle(builder: Any, value: Any, order: list[int], other: Any = None) -> Any:
    """The lanes of `value`, and after them those of `other`, in the given order."""
    mask = ir.VectorType(_INDEX, len(order))(order)
    return builder.shuffle_vector(value, value if other is None else other, mask)


def splat(builder: Any, scalar: Any, lanes: int) -> Any:
    """`scalar` in every lane."""
    single = builder.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, _INDEX(0))
    return shuffle(builder, single, [0] * lanes)


def scale(builder: Any, scalar: Any, value: Any) -> Any:
    return multiply(builder, splat(builder, scalar, value.type.count), value)


def _swap_parts(builder: Any, value: Any) -> Any:
    return shuffle(builder, value, [lane ^ 1 for lane in range(value.type.count)])


def times_j(builder: Any, value: Any) -> Any:
    signs = value.type([-1.0, 1.0] * (value.type.count // 2))
    return multiply(builder, _swap_parts(builder, value), signs)


def powers(builder: Any, value: Any) -> Any:
    """The power of each complex number, in both of its lanes."""
    squares = builder.fmul(value, value)
    return builder.fadd(squares, _swap_parts(builder, squares))


def add_all(builder: Any, values: list[Any]) -> Any:
    """Their sum, as a tree."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return add(builder, add_all(builder, values[:half]), add_all(builder, values[half:]))


def fold(builder: Any, values: list[Any], lanes: int) -> list[Any]:
    """Add up registers that come longest first, and then halves, until so many lanes are left."""
    width = values[0].type.count
    total = add_all(builder, [value for value in values if value.type.count == width])
    if width == lanes:
        return [builder.extract_element(total, _INDEX(lane)) for lane in range(lanes)]
    halves = [shuffle(builder, total, list(range(k, k + width // 2))) for k in (0, width // 2)]
    return fold(builder, halves + [value for value in values if value.type.count < width], lanes)


def pointer(builder: Any, address: Any, offset: Any, kind: Any) -> Any:
    """To a `kind` that lies `offset` bytes after `address`, which is a pointer or a number."""
    convert = builder.inttoptr if isinstance(address.type, ir.IntType) else builder.bitcast
    offset = cgutils.intp_t(offset) if isinstance(offset, int) else offset
    start = builder.gep(convert(address, cgutils.voidptr_t), [offset], inbounds=True)
    return builder.bitcast(start, kind.as_pointer())


def members(builder: Any, value: Any) -> list[Any]:
    """The registers of a vector, or the two parts of a complex number."""
    return [builder.extract_value(value, index) for index in range(len(value.type.elements))]
