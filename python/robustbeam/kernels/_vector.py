"""A complex vector that lives in SIMD registers, as a Numba type.

Kernels get `+`, `-`, `scalar * vector`, the elementwise `vector * vector`, and what follows.
A vector is held in pieces whose lengths are powers of two, real and imaginary parts apart. LLVM
maps those onto whatever registers the processor has, so nothing here is specific to one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from robustbeam.kernels._compile import intrinsic

# No more than this: reordering would join sums that are meant to run side by side, and a NaN must
# stay visible to later checks.
_FAST = ("contract",)
_INDEX = ir.IntType(32)
_LONGEST_PIECE = 16

Piece = list[Any]  # real parts, imaginary parts


class Vector(types.Type):
    def __init__(self, real: Any, lanes: int) -> None:
        self.real, self.complex = real, types.complex64 if real.bitwidth == 32 else types.complex128
        element = ir.FloatType() if real.bitwidth == 32 else ir.DoubleType()
        lengths = [min(lanes - start, _LONGEST_PIECE) for start in range(0, lanes, _LONGEST_PIECE)]
        self.parts = [ir.VectorType(element, length) for length in lengths for _ in range(2)]
        super().__init__(f"Vector({real}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.LiteralStructType(vector.parts))


def parts_of(builder: Any, value: Any) -> list[Any]:
    """Emit the members of a vector, or of a complex number."""
    return [builder.extract_value(value, index) for index in range(len(value.type.elements))]


def shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    """Emit the lanes of `value` in the given order."""
    return builder.shuffle_vector(value, value, ir.VectorType(_INDEX, len(order))(order))


def splat(builder: Any, scalar: Any, lanes: int) -> Any:
    """Emit `scalar` in every lane."""
    single = builder.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, _INDEX(0))
    return shuffle(builder, single, [0] * lanes)


def _pieces(builder: Any, kind: Any, value: Any, like: Vector) -> list[Piece]:
    """The pieces of a vector, or of a scalar that fills one."""
    parts = parts_of(builder, value) if isinstance(kind, Vector | types.Complex) else [value]
    if isinstance(kind, Vector):
        return [parts[k : k + 2] for k in range(0, len(parts), 2)]
    return [[splat(builder, part, piece.count) for part in parts] for piece in like.parts[::2]]


def _piecewise(operation: Callable[..., Piece], result: Vector, *kinds: Any) -> tuple:
    """The signature and code of an intrinsic that treats each piece alike."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [_pieces(builder, kind, args[k], result) for k, kind in enumerate(kinds)]
        pieces = [operation(builder, *group) for group in zip(*operands, strict=True)]
        return cgutils.make_anonymous_struct(builder, [part for piece in pieces for part in piece])

    return result(*kinds), emit


def _vector_in(field: Any) -> Vector:
    return Vector(field.typeof("re").dtype, field.typeof("re").shape[0])


def _pointers(builder: Any, field: Any, address: Any) -> list[Any]:
    """Where each part of a field's vector lies."""
    vector, offsets, pointers = _vector_in(field), [field.offset("re"), field.offset("im")], []
    for index, part in enumerate(vector.parts):
        start = cgutils.gep_inbounds(builder, address, 0, offsets[index % 2])
        pointers.append(builder.bitcast(start, part.as_pointer()))
        offsets[index % 2] += part.count * vector.real.bitwidth // 8
    return pointers


@intrinsic
def load(_: Any, field: Any) -> Any:
    """Bring a vector from a record's field."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = _pointers(builder, field, args[0])
        return cgutils.make_anonymous_struct(builder, [builder.load(p, align=8) for p in pointers])

    return _vector_in(field)(field), emit


@intrinsic
def store(_: Any, field: Any, vector: Any) -> Any:
    """Put a vector in a record's field."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointers = _pointers(builder, field, args[0])
        for part, pointer in zip(parts_of(builder, args[1]), pointers, strict=True):
            builder.store(part, pointer, align=8)

    return types.void(field, vector), emit


def _product(builder: Any, left: Piece, right: Piece, conjugate: bool = False) -> Piece:
    """Emit left * right lane by lane, or conj(left) * right. `left` may be real."""
    by_real, *by_imaginary = [[builder.fmul(a, b, flags=_FAST) for b in right] for a in left]
    if not by_imaginary:
        return by_real
    return _plus_j(builder, by_real, by_imaginary[0], negated=conjugate)


def _plus_j(builder: Any, left: Piece, right: Piece, negated: bool = False) -> Piece:
    first, second = (builder.fadd, builder.fsub) if negated else (builder.fsub, builder.fadd)
    return [first(left[0], right[1], flags=_FAST), second(left[1], right[0], flags=_FAST)]


def _total(builder: Any, parts: list[Any]) -> Any:
    """Emit the sum of all lanes of parts that come longest first, as a tree."""
    total, *rest = parts
    while rest or total.type.count > 1:
        if rest and rest[0].type == total.type:
            total = builder.fadd(total, rest.pop(0))
        else:
            lanes, half = list(range(total.type.count)), total.type.count // 2
            low, high = shuffle(builder, total, lanes[:half]), shuffle(builder, total, lanes[half:])
            total = builder.fadd(low, high)
    return builder.extract_element(total, _INDEX(0))


@intrinsic
def dot(_: Any, left: Any, right: Any) -> Any:
    """left^H right."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(*(_pieces(builder, left, arg, left) for arg in args), strict=True)
        products = [_product(builder, first, second, conjugate=True) for first, second in pairs]
        totals = [_total(builder, [piece[part] for piece in products]) for part in (0, 1)]
        return cgutils.make_anonymous_struct(builder, totals)

    return left.complex(left, right), emit


@intrinsic
def plus_j(_: Any, left: Any, right: Any) -> Any:
    """left + j * right, with no multiplication."""
    return _piecewise(_plus_j, left, left, right)


def _fused(vector: Vector, conjugate: bool) -> tuple:
    """Four multiply-adds, which round alike wherever they are used."""

    def operation(builder: Any, total: Piece, factor: Piece, x: Piece) -> Piece:
        name = f"llvm.fmuladd.v{x[0].type.count}f{vector.real.bitwidth}"
        kind = ir.FunctionType(x[0].type, [x[0].type] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, name)
        turned = [x[1], builder.fneg(x[0])] if conjugate else [builder.fneg(x[1]), x[0]]  # ∓j x
        total = [builder.call(fused, [factor[0], x[k], total[k]]) for k in (0, 1)]
        return [builder.call(fused, [factor[1], turned[k], total[k]]) for k in (0, 1)]

    return _piecewise(operation, vector, vector, vector.complex, vector)


@intrinsic
def add_product(_: Any, total: Any, factor: Any, vector: Any) -> Any:
    """total + factor * vector, for a complex factor."""
    return _fused(vector, conjugate=False)


@intrinsic
def add_conjugate_product(_: Any, total: Any, factor: Any, vector: Any) -> Any:
    """total + conj(factor) * vector."""
    return _fused(vector, conjugate=True)


@intrinsic
def _times(_: Any, factor: Any, vector: Any) -> Any:
    if not isinstance(factor, Vector):
        factor = vector.complex if isinstance(factor, types.Complex) else vector.real
    return _piecewise(_product, vector, factor, vector)


def _lanewise(instruction: str) -> Callable:
    def operation(builder: Any, left: Piece, right: Piece) -> Piece:
        return [getattr(builder, instruction)(left[k], right[k], flags=_FAST) for k in (0, 1)]

    return intrinsic(lambda _, left, right: _piecewise(operation, left, left, right))


def _define(operation: Callable, implementation: Callable) -> None:
    @overload(operation, jit_options={"forceinline": True})
    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares the signatures.
        return (
            (lambda left, right: implementation(left, right)) if isinstance(right, Vector) else None
        )


_define(operator.add, _lanewise("fadd"))
_define(operator.sub, _lanewise("fsub"))
_define(operator.mul, _times)
