"""Numbers of many frequencies side by side in SIMD registers, as a Numba type.

A kernel is written as if for one frequency, and does sixteen. A complex value is all the real
parts and then all the imaginary ones, in memory too. Kernels get `+`, `-`, `*`, `/` and what
follows. An operand that is a scalar, or has fewer lanes than another, is repeated to fit.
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

LANES = 16
GROUP = 4  # Neighbouring bins that share a lane. They lie in registers of their own.
BLOCK = LANES * GROUP


class Lanes(types.Type):
    """`count` numbers, whose `parts` (one if real, two if complex) each have so many `bits`."""

    def __init__(self, bits: int, count: int, parts: int) -> None:
        self.bits, self.count, self.parts = bits, count, parts
        self.real = types.float32 if bits == 32 else types.float64
        self.vector = ir.VectorType(ir.FloatType() if bits == 32 else ir.DoubleType(), count)
        super().__init__(f"Lanes({bits}, {count}, {parts})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.LiteralStructType([lanes.vector] * lanes.parts))


def _fitted(context: Any, builder: Any, value: Any, kind: Any, wide: Lanes) -> list[Any]:
    if not isinstance(kind, Lanes):
        return [simd.splat(builder, context.cast(builder, value, kind, wide.real), wide.count)]
    order, parts = [k % kind.count for k in range(wide.count)], simd.members(builder, value)
    return parts if kind.count == wide.count else [simd.shuffle(builder, p, order) for p in parts]


def _widest(kinds: Any) -> Lanes:
    return max((k for k in kinds if isinstance(k, Lanes)), key=lambda k: (k.count, k.parts))


def _emitter(operation: Callable) -> Callable:
    """`operation` takes the builder and each operand's parts, and gives the result's."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide, pairs = _widest(signature.args), zip(args, signature.args, strict=True)
        operands = [_fitted(context, builder, *pair, wide) for pair in pairs]
        return cgutils.make_anonymous_struct(builder, operation(builder, *operands))

    return emit


def unary(operation: Callable, bits: int = 0, count: int = 0, parts: int = 0) -> Any:
    """An intrinsic whose result is like its operand, except as stated."""

    @intrinsic
    def apply(_: Any, a: Any) -> Any:
        return Lanes(bits or a.bits, count or a.count, parts or a.parts)(a), _emitter(operation)

    return apply


def _plus(builder: Any, a: list, b: list) -> list:
    sums = [simd.add(builder, *pair) for pair in zip(a, b, strict=False)]
    return sums + a[len(b) :] + b[len(a) :]


def _minus(builder: Any, a: list, b: list) -> list:
    return _plus(builder, a, [builder.fneg(part) for part in b])


def _conjugate(builder: Any, a: list) -> list:
    return [a[0], builder.fneg(a[1])]


def _add_product(builder: Any, total: list, a: list, b: list) -> list:
    if len(a) == 1 or len(b) == 1:
        return _plus(builder, total, [simd.multiply(builder, p, q) for p in a for q in b])
    total = _add_product(builder, total, a[:1], b)
    return _add_product(builder, total, a[1:], [builder.fneg(b[1]), b[0]])


def _times(builder: Any, a: list, b: list) -> list:
    return _add_product(builder, [], a, b)


def _over(builder: Any, a: list, b: list) -> list:
    (divisor,) = b
    return [builder.fdiv(part, divisor) for part in a]


def _power(builder: Any, a: list) -> list:
    return [simd.add_all(builder, [simd.multiply(builder, part, part) for part in a])]


def _root(builder: Any, a: list) -> list:
    kind = a[0].type
    name = f"llvm.sqrt.v{kind.count}f{32 if kind.element == ir.FloatType() else 64}"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
    return [builder.call(function, a)]


def split(builder: Any, part: Any) -> list:
    starts = range(0, part.type.count, LANES)
    return [simd.shuffle(builder, part, list(range(k, k + LANES))) for k in starts]


def _fold(builder: Any, a: list) -> list:
    return [simd.add_all(builder, split(builder, part)) for part in a]


def _widen(builder: Any, a: list) -> list:
    return [builder.fpext(p, ir.VectorType(ir.DoubleType(), p.type.count)) for p in a]


def _narrow(builder: Any, a: list) -> list:
    return [builder.fptrunc(p, ir.VectorType(ir.FloatType(), p.type.count)) for p in a]


conj = unary(_conjugate)
real = unary(lambda builder, a: a[:1], parts=1)
imag = unary(lambda builder, a: a[1:], parts=1)
times_j = unary(lambda builder, a: [builder.fneg(a[1]), a[0]])
as_complex = unary(lambda builder, a: [a[0], a[0].type(None)], parts=2)
zero_like = unary(lambda builder, a: [part.type(None) for part in a])
power = unary(_power, parts=1)
sqrt = unary(_root)
group_sum = unary(_fold, count=LANES)
widened, narrowed = unary(_widen, bits=64), unary(_narrow, bits=32)


@intrinsic
def add_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a b, in fused steps."""
    return _widest((total, a, b))(total, a, b), _emitter(_add_product)


@intrinsic
def if_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if a > b, and `otherwise` if not, or if either is NaN."""

    def choose(builder: Any, a: list, b: list, *choices: list) -> list:
        is_above, parts = builder.fcmp_ordered(">", a[0], b[0]), max(map(len, choices))
        padded = [[*choice, a[0].type(None)][:parts] for choice in choices]
        return [builder.select(is_above, *pair) for pair in zip(*padded, strict=True)]

    return _widest((a, b, then, otherwise))(a, b, then, otherwise), _emitter(choose)


@intrinsic
def lane_sum(_: Any, a: Any) -> Any:
    """Of real lanes, as a scalar."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return simd.fold(builder, simd.members(builder, args[0]), 1)[0]

    return a.real(a), emit


@intrinsic
def from_parts(_: Any, a: Any, b: Any) -> Any:
    """a + j b."""
    return Lanes(a.bits, a.count, 2)(a, b), _emitter(lambda builder, a, b: a + b)


def _gives_lanes(_: Any) -> Callable:
    return lambda a, b: _widest((a, b)) if isinstance(a, Lanes) or isinstance(b, Lanes) else None


_OPERATORS = {
    operator.add: _plus,
    operator.sub: _minus,
    operator.mul: _times,
    operator.truediv: _over,
}
for _operator, _operation in _OPERATORS.items():
    type_callable(_operator)(_gives_lanes)
    for _kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(_operator, *_kinds)(_emitter(_operation))
