"""A complex vector that lives in SIMD registers, as a Numba type.

In memory a vector is a record of real parts, then imaginary parts, padded with zeros, and a
matrix is an array of its columns. LLVM maps the lanes onto whatever vector width the
processor has, so nothing here is specific to one.

Kernels get `+`, `-`, `scalar * vector`, the elementwise `vector * vector`, and the functions below.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_FAST = ("reassoc", "contract", "nsz")  # Not "nnan": a NaN must stay visible to later checks.
_INDEX = ir.IntType(32)
_ALIGNMENT = 64  # bytes: a cache line, and the widest register

# Numba 0.56 gives records no size in bits, yet asks for it when they form an array.
if not hasattr(numba.from_dtype(np.dtype([("field", "f4")])), "bitwidth"):
    types.Record.bitwidth = property(lambda record: 8 * record.size)  # type: ignore[assignment,misc]


def vector_dtype(length: int, real: str) -> np.dtype:
    """How a vector lies in memory."""
    lanes = 4 if length <= 4 else -(-length // 8) * 8
    return np.dtype([("re", real, (lanes,)), ("im", real, (lanes,))])


def new_record(fields: list[tuple]) -> Any:
    """A zeroed record whose array fields each start on a cache line."""
    offsets, end = [], 0
    formats = [np.dtype(field[1:] if len(field) > 2 else field[1]) for field in fields]
    for dtype in formats:
        step = _ALIGNMENT if dtype.kind == "V" else dtype.itemsize
        offsets.append(-(-end // step) * step)
        end = offsets[-1] + dtype.itemsize
    names = [field[0] for field in fields]
    layout = np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": end})
    memory = np.zeros(end + _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + end].view(layout)[0]


def pack(field: Any, values: np.ndarray) -> None:
    """Write a NumPy vector or square matrix into a record's field."""
    field["re"][..., : len(values)] = values.real.T
    field["im"][..., : len(values)] = values.imag.T


def unpack(field: Any, length: int) -> np.ndarray:
    """Read a record's field as a complex128 vector or square matrix."""
    return (field["re"][..., :length] + 1j * field["im"][..., :length].astype(float)).T


class Vector(types.Type):
    def __init__(self, real: Any, lanes: int) -> None:
        self.real, self.lanes = real, lanes
        self.complex = types.complex64 if real == types.float32 else types.complex128
        self.part = ir.VectorType(ir.FloatType() if real.bitwidth == 32 else ir.DoubleType(), lanes)
        super().__init__(f"Vector({real}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.LiteralStructType([vector.part] * 2))


def parts_of(builder: Any, value: Any) -> list[Any]:
    return [builder.extract_value(value, index) for index in (0, 1)]


def shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    """Emit the lanes of `value` in the given order."""
    return builder.shuffle_vector(value, value, ir.VectorType(_INDEX, len(order))(order))


def splat(builder: Any, scalar: Any, lanes: int) -> Any:
    """Emit `scalar` in every lane."""
    single = builder.insert_element(ir.VectorType(scalar.type, 1)(ir.Undefined), scalar, _INDEX(0))
    return shuffle(builder, single, [0] * lanes)


def _vector_in(field: Any) -> Vector:
    return Vector(field.typeof("re").dtype, field.typeof("re").shape[0])


def _pointers(builder: Any, field: Any, address: Any) -> list[Any]:
    """Where a field's real and imaginary parts lie."""
    pointer = _vector_in(field).part.as_pointer()
    parts = (cgutils.gep_inbounds(builder, address, 0, field.offset(n)) for n in ("re", "im"))
    return [builder.bitcast(part, pointer) for part in parts]


@intrinsic
def load(_: Any, field: Any) -> Any:
    """Bring a vector from memory."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointers = _pointers(builder, field, args[0])
        return cgutils.make_anonymous_struct(builder, [builder.load(p, align=16) for p in pointers])

    return _vector_in(field)(field), emit


@intrinsic
def store(_: Any, field: Any, vector: Any) -> Any:
    """Put a vector in memory."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointers = _pointers(builder, field, args[0])
        for part, pointer in zip(parts_of(builder, args[1]), pointers, strict=True):
            builder.store(part, pointer, align=16)

    return types.void(field, vector), emit


def _product(builder: Any, left: list[Any], right: list[Any], conjugate: bool = False) -> list[Any]:
    """Emit left * right lane by lane, or conj(left) * right."""
    (rr, ri), (ir_, ii) = [[builder.fmul(a, b, flags=_FAST) for b in right] for a in left]
    first, second = (builder.fadd, builder.fsub) if conjugate else (builder.fsub, builder.fadd)
    return [first(rr, ii, flags=_FAST), second(ri, ir_, flags=_FAST)]


def _total(builder: Any, value: Any) -> Any:
    """Emit the sum of the lanes, as a tree."""
    lanes = value.type.count
    if lanes == 1:
        return builder.extract_element(value, _INDEX(0))
    width = 8 if lanes & (lanes - 1) else lanes // 2
    pieces = [shuffle(builder, value, list(range(k, k + width))) for k in range(0, lanes, width)]
    folded = pieces[0]
    for piece in pieces[1:]:
        folded = builder.fadd(folded, piece)
    return _total(builder, folded)


@intrinsic
def dot(_: Any, left: Any, right: Any) -> Any:
    """left^H right."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        products = _product(builder, *(parts_of(builder, arg) for arg in args), conjugate=True)
        return cgutils.make_anonymous_struct(builder, [_total(builder, p) for p in products])

    return left.complex(left, right), emit


@intrinsic
def _times(_: Any, factor: Any, vector: Any) -> Any:
    is_real = not isinstance(factor, Vector | types.Complex)
    kind = factor if isinstance(factor, Vector) else vector.real if is_real else vector.complex

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        right = parts_of(builder, args[1])
        if is_real:
            scale = splat(builder, args[0], vector.lanes)
            parts = [builder.fmul(scale, part, flags=_FAST) for part in right]
        else:
            left = parts_of(builder, args[0])
            if not isinstance(factor, Vector):
                left = [splat(builder, part, vector.lanes) for part in left]
            parts = _product(builder, left, right)
        return cgutils.make_anonymous_struct(builder, parts)

    return vector(kind, vector), emit


@intrinsic
def add_product(_: Any, total: Any, factor: Any, vector: Any) -> Any:
    """total + factor * vector, in an order that the optimiser may not change."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"llvm.fmuladd.v{vector.lanes}f{vector.real.bitwidth}"
        kind = ir.FunctionType(vector.part, [vector.part] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, name)
        (re, im), (x_re, x_im) = parts_of(builder, args[0]), parts_of(builder, args[2])
        f_re, f_im = (splat(builder, part, vector.lanes) for part in parts_of(builder, args[1]))
        re = builder.call(fused, [builder.fneg(f_im), x_im, builder.call(fused, [f_re, x_re, re])])
        im = builder.call(fused, [f_im, x_re, builder.call(fused, [f_re, x_im, im])])
        return cgutils.make_anonymous_struct(builder, [re, im])

    return vector(vector, vector.complex, vector), emit


@intrinsic
def plus_j(_: Any, left: Any, right: Any) -> Any:
    """left + j * right, with no multiplication."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (re, im), (right_re, right_im) = (parts_of(builder, arg) for arg in args)
        parts = [builder.fsub(re, right_im), builder.fadd(im, right_re)]
        return cgutils.make_anonymous_struct(builder, parts)

    return left(left, right), emit


def _lanewise(instruction: str) -> Callable:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pairs = zip(*(parts_of(builder, arg) for arg in args), strict=True)
            parts = [getattr(builder, instruction)(*pair, flags=_FAST) for pair in pairs]
            return cgutils.make_anonymous_struct(builder, parts)

        return left(left, right), emit

    return apply


def _define(operation: Callable, implementation: Callable) -> None:
    @overload(operation, jit_options={"forceinline": True})
    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares the signatures.
        return (
            (lambda left, right: implementation(left, right)) if isinstance(right, Vector) else None
        )


_define(operator.add, _lanewise("fadd"))
_define(operator.sub, _lanewise("fsub"))
_define(operator.mul, _times)
