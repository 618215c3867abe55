"""The O(M²) steps, on a record's field that holds a square matrix as an array of its columns.

They take a few registers' worth of rows at a time, so that their sums stay in registers at any M.
"""

from collections.abc import Callable, Iterator
from typing import Any

from numba import types
from numba.core import cgutils

from robustbeam.kernels import _simd as simd
from robustbeam.kernels._compile import intrinsic
from robustbeam.kernels._vector import Vector

_LONGEST_UNROLLED = 8  # steps; longer loops stay loops, which compile far sooner

Elements = Callable[[Any], list[Any]]  # emits the real and imaginary part of a vector's element k


class _Matrix:
    """Emits passes over the matrix in `value`, whose Numba type is `kind`."""

    band = simd.SIDE_BY_SIDE

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self.builder, self.vector = builder, Vector.held_by(kind.dtype)
        self._data = context.make_array(kind)(context, builder, value).data
        self._column_bytes = kind.dtype.size

    def column(self, k: Any, band: range) -> list[Any]:
        """Those registers of column k."""
        return [self.builder.load(self._place(k, register), align=4) for register in band]

    def elements_at(self, address: Any, stride: Any = None) -> Elements:
        """Of a vector in memory, whose elements are `stride` bytes apart or else adjacent."""
        builder, real = self.builder, self.vector.kinds[0].element
        stride = stride or cgutils.intp_t(self.vector.complex.bitwidth // 8)

        def element(k: Any) -> list[Any]:
            first = simd.pointer(builder, address, builder.mul(k, stride), real)
            return [builder.load(builder.gep(first, [k.type(part)])) for part in (0, 1)]

        return element

    def times(self, elements: Elements) -> list[Any]:
        """The registers of the product with a vector."""
        return [total for band in self._bands() for total in self._band_times(band, elements)]

    def _place(self, k: Any, register: int) -> Any:
        start = self.builder.mul(k, k.type(self._column_bytes))
        offset = self.builder.add(start, k.type(self.vector.offsets[register]))
        return simd.pointer(self.builder, self._data, offset, self.vector.kinds[register])

    def _bands(self) -> Iterator[range]:
        """The registers of a column, in even groups that are worked on side by side."""
        registers = len(self.vector.kinds)
        groups = -(-registers // self.band)
        for group in range(groups):
            yield range(group * registers // groups, (group + 1) * registers // groups)

    def _for_columns(self, together: int, step: Callable[[Any, int], object]) -> None:
        """Emit `step(k, k % together)` for each column k."""
        builder, index = self.builder, cgutils.intp_t
        rounds = self.vector.length // together
        looped = rounds * together if rounds > _LONGEST_UNROLLED else 0
        if looped:
            with cgutils.for_range(builder, index(rounds)) as loop:
                for turn in range(together):
                    step(builder.add(builder.mul(loop.index, index(together)), index(turn)), turn)
        for k in range(looped, self.vector.length):
            step(index(k), k % together)

    def _band_times(self, band: range, elements: Elements) -> Iterator[Any]:
        """Sum the columns times the real parts and times the imaginary parts, and join those."""
        builder, kinds = self.builder, self.vector.kinds
        turns = range(min(self.band // len(band), self.vector.length))
        sums = {
            (register, part, turn): cgutils.alloca_once_value(builder, kinds[register](-0.0))
            for register in band
            for part in (0, 1)
            for turn in turns
        }

        def step(k: Any, turn: int) -> None:
            factors = elements(k)
            for register, column in zip(band, self.column(k, band), strict=True):
                for part, factor in enumerate(factors):
                    total, term = sums[register, part, turn], simd.scale(builder, factor, column)
                    builder.store(simd.add(builder, builder.load(total), term), total)

        self._for_columns(len(turns), step)
        for register in band:
            by_real, by_imag = (
                simd.add_all(builder, [builder.load(sums[register, part, turn]) for turn in turns])
                for part in (0, 1)
            )
            yield simd.add(builder, simd.times_j(builder, by_imag), by_real)


class _UpdatedMatrix(_Matrix):
    """Each column is updated as it is read. The arguments begin as those of `add_outer`."""

    # Each register of a band takes four with its operands and sums, and AVX2 has only sixteen.
    band = min(simd.SIDE_BY_SIDE, 3 * simd.REGISTER_BYTES // 32)

    def __init__(self, context: Any, builder: Any, signature: Any, args: Any) -> None:
        super().__init__(context, builder, signature.args[0], args[0])
        self._mu = None if signature.args[1] == types.none else args[1]
        self._left, self._right = simd.members(builder, args[2]), self.elements_at(args[3])

    def column(self, k: Any, band: range) -> list[Any]:
        builder, (real, imag), updated = self.builder, self._right(k), []
        for register, old in zip(band, super().column(k, band), strict=True):
            left = self._left[register]
            total = old if self._mu is None else simd.scale(builder, self._mu, old)
            total = simd.add(builder, simd.scale(builder, real, left), total)
            turned = simd.scale(builder, imag, simd.times_j(builder, left))
            updated.append(simd.subtract(builder, total, turned))
            builder.store(updated[-1], self._place(k, register), align=4)
        return updated

    def update(self) -> None:
        """A pass that does nothing else."""
        for band in self._bands():
            self._update_band(band)

    def _update_band(self, band: range) -> None:
        self._for_columns(1, lambda k, _: self.column(k, band))

    def times_register(self, register: Any) -> Any:
        """The product with a short vector, by the way that waits least: shuffles, and one tree."""
        builder, terms = self.builder, []
        for k in range(self.vector.length):
            (column,) = self.column(cgutils.intp_t(k), range(1))
            for lane, each in enumerate((column, simd.times_j(builder, column)), 2 * k):
                factor = simd.shuffle(builder, register, [lane] * register.type.count)
                terms.append(simd.multiply(builder, factor, each))
        return simd.add_all(builder, terms)


def _update_arguments(matrix: Any, mu: Any, left: Any, right: Any) -> tuple:
    return matrix, mu if mu == types.none else left.real, left, right


@intrinsic
def add_outer(_: Any, matrix: Any, mu: Any, left: Any, right: Any) -> Any:
    """matrix ← μ matrix + left right^H, where `right` is a record's field. μ may be None."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        _UpdatedMatrix(context, builder, signature, args).update()

    return types.void(*_update_arguments(matrix, mu, left, right)), emit


@intrinsic
def add_outer_and_multiply(_: Any, matrix: Any, mu: Any, left: Any, right: Any, factor: Any) -> Any:
    """`add_outer`, and from the same pass the new matrix @ `factor`, which is a field too."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _UpdatedMatrix(context, builder, signature, args)
        if len(left.kinds) == 1:
            registers = [rows.times_register(*left.emit_load(builder, args[4]))]
        else:
            # No instruction, but it stops LLVM from holding the matrix in registers that spill.
            builder.fence("acq_rel", "singlethread")
            registers = rows.times(rows.elements_at(args[4]))
        return cgutils.make_anonymous_struct(builder, registers)

    return left(*_update_arguments(matrix, mu, left, right), factor), emit


@intrinsic
def times_column(_: Any, matrix: Any, address: Any, stride: Any) -> Any:
    """matrix @ the vector whose elements lie `stride` bytes apart, from `address` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = _Matrix(context, builder, matrix, args[0])
        return cgutils.make_anonymous_struct(builder, rows.times(rows.elements_at(*args[1:])))

    return Vector.held_by(matrix.dtype)(matrix, types.intp, types.intp), emit


@intrinsic
def squared_norm(_: Any, vectors: Any) -> Any:
    """The sum of the squares of all elements in an array of vectors that fills whole registers."""
    element = Vector.held_by(vectors.dtype).complex
    run = Vector(element, 8 * simd.SIDE_BY_SIDE * simd.REGISTER_BYTES // element.bitwidth)
    run_bytes = simd.SIDE_BY_SIDE * simd.REGISTER_BYTES
    runs = vectors.shape[0] * vectors.dtype.size // run_bytes

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(vectors)(context, builder, args[0]).data
        sums = [cgutils.alloca_once_value(builder, kind(-0.0)) for kind in run.kinds]
        with cgutils.for_range(builder, cgutils.intp_t(runs)) as loop:
            start = builder.mul(loop.index, cgutils.intp_t(run_bytes))
            registers = run.emit_load(builder, simd.pointer(builder, data, start, cgutils.int8_t))
            for total, x in zip(sums, registers, strict=True):
                square = simd.multiply(builder, x, x)
                builder.store(simd.add(builder, builder.load(total), square), total)
        return simd.fold(builder, [builder.load(total) for total in sums], 1)[0]

    return run.real(vectors), emit
