"""A complex vector that lives in SIMD registers, as a Numba type.

Kernels get `+`, `-`, `scalar * vector`, and what follows. Real and imaginary parts alternate, so
two antennas fill a 128-bit register and four fill one of 256 bits. Spare lanes hold zeros.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from robustbeam.kernels import _simd as simd
from robustbeam.kernels._compile import intrinsic

_NARROWEST_BYTES = 16


class Vector(types.Type):
    """`length` numbers of the type `complex`, in registers of the `kinds`, at byte `offsets`."""

    def __init__(self, complex_type: Any, length: int) -> None:
        self.complex, self.real, self.length = complex_type, complex_type.underlying_float, length
        real_bytes = self.real.bitwidth // 8
        real, size = ir.FloatType() if real_bytes == 4 else ir.DoubleType(), 2 * real_bytes * length
        self.offsets = range(0, size, simd.REGISTER_BYTES)
        needed = [max(1 << (size - at - 1).bit_length(), _NARROWEST_BYTES) for at in self.offsets]
        self.kinds = [
            ir.VectorType(real, min(width, simd.REGISTER_BYTES) // real_bytes) for width in needed
        ]
        super().__init__(f"Vector({complex_type}, {length})")

    @classmethod
    def held_by(cls, field: Any) -> "Vector":
        """The type of what a record's field holds."""
        return cls(field.typeof("values").dtype, field.typeof("values").shape[0])

    def emit_load(self, builder: Any, address: Any) -> list[Any]:
        return [builder.load(place, align=4) for place in self._places(builder, address)]

    def emit_store(self, builder: Any, address: Any, registers: list[Any]) -> None:
        for register, place in zip(registers, self._places(builder, address), strict=True):
            builder.store(register, place, align=4)

    def _places(self, builder: Any, address: Any) -> list[Any]:
        pairs = zip(self.offsets, self.kinds, strict=True)
        return [simd.pointer(builder, address, offset, kind) for offset, kind in pairs]


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.LiteralStructType(vector.kinds))


@intrinsic
def load(_: Any, field: Any) -> Any:
    """Bring a vector from a record's field."""
    vector = Vector.held_by(field)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, vector.emit_load(builder, args[0]))

    return vector(field), emit


@intrinsic
def store(_: Any, place: Any, vector: Any) -> Any:
    """Put a vector in a record's field, or at an address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector.emit_store(builder, args[0], simd.members(builder, args[1]))

    return types.void(place, vector), emit


def _each(operation: Callable, builder: Any, *vectors: Any) -> list[Any]:
    """Emit `operation` on the vectors' first registers, on their second, and so on."""
    groups = zip(*(simd.members(builder, vector) for vector in vectors), strict=True)
    return [operation(builder, *group) for group in groups]


def _registerwise(operation: Callable) -> Callable:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, _each(operation, builder, *args))

    return emit


@intrinsic
def times_j(_: Any, vector: Any) -> Any:
    return vector(vector), _registerwise(simd.times_j)


@intrinsic
def powers(_: Any, vector: Any) -> Any:
    """A vector whose real parts are the powers of the elements."""
    return vector(vector), _registerwise(simd.powers)


@intrinsic
def stretch(_: Any, factors: Any, vector: Any) -> Any:
    """Each element of `vector` times the real part of its factor."""

    def operation(builder: Any, factor: Any, x: Any) -> Any:
        real_lanes = [lane & ~1 for lane in range(x.type.count)]
        return simd.multiply(builder, simd.shuffle(builder, factor, real_lanes), x)

    return vector(factors, vector), _registerwise(operation)


@intrinsic
def real_dot(_: Any, left: Any, right: Any) -> Any:
    """Re left^H right."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return simd.fold(builder, _each(simd.multiply, builder, *args), 1)[0]

    return left.real(left, right), emit


@intrinsic
def dot(_: Any, left: Any, right: Any) -> Any:
    """left^H right."""

    def products(builder: Any, first: Any, second: Any) -> Any:
        lanes = range(first.type.count)
        real, imag = (
            simd.shuffle(builder, first, [k & ~1 | part for k in lanes]) for part in (0, 1)
        )
        turned = simd.multiply(builder, imag, simd.times_j(builder, second))
        return simd.subtract(builder, simd.multiply(builder, real, second), turned)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = simd.fold(builder, _each(products, builder, *args), 2)
        return cgutils.make_anonymous_struct(builder, parts)

    return left.complex(left, right), emit


@lower_builtin(operator.mul, types.Number, Vector)
def _emit_scaled(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, vector = signature.args
    is_complex = isinstance(kind, types.Complex)
    factor = context.cast(builder, args[0], kind, vector.complex if is_complex else vector.real)

    def scaled(builder: Any, x: Any) -> Any:
        if not is_complex:
            return simd.scale(builder, factor, x)
        real, imag = simd.members(builder, factor)
        turned = simd.scale(builder, imag, simd.times_j(builder, x))
        return simd.add(builder, simd.scale(builder, real, x), turned)

    return cgutils.make_anonymous_struct(builder, _each(scaled, builder, args[1]))


def _gives_vector(_: Any) -> Callable:
    return lambda left, right: right if isinstance(right, Vector) else None


for _operator in (operator.add, operator.sub, operator.mul):
    type_callable(_operator)(_gives_vector)
lower_builtin(operator.add, Vector, Vector)(_registerwise(simd.add))
lower_builtin(operator.sub, Vector, Vector)(_registerwise(simd.subtract))
