"""The machine instructions that compiled code uses for the `instruction`s of `vector_math`.

Each is given its arguments' types, and returns its signature and a function that emits its code.
"""

from collections.abc import Callable, Sequence

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.core.typing import Signature
from numba.extending import intrinsic, models, register_model

from .vector_math import LANES

Emit = Callable[[object, ir.IRBuilder, Signature, Sequence[ir.Value]], ir.Value]
Typed = tuple[Signature, Emit]
DOUBLE, WORD, INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
VECTOR = ir.VectorType(DOUBLE, LANES)


class _LanesType(numba.types.Type):
    """LANES floats, which stay in vector registers."""


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: _LanesType) -> None:
        super().__init__(manager, kind, VECTOR)


_lanes, _float, _address = _LanesType("lanes"), numba.float64, numba.uintp


def _emitting(build: Callable[..., ir.Value]) -> Emit:
    """`build` takes LLVM's builder and the arguments' values."""
    return lambda _context, builder, _signature, values: build(builder, *values)


def _call(builder: ir.IRBuilder, name: str, *values: ir.Value) -> ir.Value:
    """Call one of LLVM's functions whose arguments and result all have one type."""
    kind = values[0].type
    full_name = f"llvm.{name}.v{LANES}f64" if kind == VECTOR else f"llvm.{name}.f64"
    function = builder.module.globals.get(full_name)
    if function is None:
        function = ir.Function(
            builder.module, ir.FunctionType(kind, [kind] * len(values)), full_name
        )
    return builder.call(function, values)


def _picked(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, places: Sequence[int]) -> ir.Value:
    """The lanes at these places, counted through `a` and then `b`."""
    mask = ir.Constant(ir.VectorType(INDEX, len(places)), list(places))
    return builder.shuffle_vector(a, b, mask)


@intrinsic
def to_bits(_context: object, _value: object) -> Typed:
    """Reinterprets a float as an integer."""
    return numba.int64(_float), _emitting(lambda builder, value: builder.bitcast(value, WORD))


@intrinsic
def from_bits(_context: object, _bits: object) -> Typed:
    """Reinterprets an integer as a float."""
    return _float(numba.int64), _emitting(lambda builder, bits: builder.bitcast(bits, DOUBLE))


@intrinsic
def multiply_add(_context: object, a: numba.types.Type, _b: object, _c: object) -> Typed:
    """Of floats or of lanes, fused where the processor can."""
    return a(a, a, a), _emitting(lambda builder, *values: _call(builder, "fmuladd", *values))


@intrinsic
def load_lanes(_context: object, _at: object) -> Typed:
    """One load."""

    def build(builder: ir.IRBuilder, at: ir.Value) -> ir.Value:
        return builder.load(builder.inttoptr(at, VECTOR.as_pointer()), align=8)

    return _lanes(_address), _emitting(build)


@intrinsic
def store_lanes(_context: object, _at: object, _values: object) -> Typed:
    """One store."""

    def build(builder: ir.IRBuilder, at: ir.Value, values: ir.Value) -> ir.Value:
        builder.store(values, builder.inttoptr(at, VECTOR.as_pointer()), align=8)
        return values

    return _lanes(_address, _lanes), _emitting(build)


@intrinsic
def in_all_lanes(_context: object, _value: object) -> Typed:
    """A broadcast."""

    def build(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
        first = builder.insert_element(ir.Constant(VECTOR, None), value, INDEX(0))
        return _picked(builder, first, first, [0] * LANES)

    return _lanes(_float), _emitting(build)


@intrinsic
def add_lanes(_context: object, _a: object, _b: object) -> Typed:
    """Lane by lane."""
    return _lanes(_lanes, _lanes), _emitting(lambda builder, a, b: builder.fadd(a, b))


@intrinsic
def multiply_lanes(_context: object, _a: object, _b: object) -> Typed:
    """Lane by lane."""
    return _lanes(_lanes, _lanes), _emitting(lambda builder, a, b: builder.fmul(a, b))


@intrinsic
def larger_lanes(_context: object, _a: object, _b: object) -> Typed:
    """Lane by lane."""

    def build(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        return builder.select(builder.fcmp_ordered(">", a, b), a, b)

    return _lanes(_lanes, _lanes), _emitting(build)


@intrinsic
def sum_lanes(_context: object, _a: object, _b: object, _c: object, _d: object) -> Typed:
    """Each of three rounds halves the number of terms, and the last two merge vectors in pairs."""

    def build(builder: ir.IRBuilder, *vectors: ir.Value) -> ir.Value:
        def add(a: ir.Value, b: ir.Value, left: Sequence[int], right: Sequence[int]) -> ir.Value:
            return builder.fadd(_picked(builder, a, b, left), _picked(builder, a, b, right))

        a, b, c, d = (add(each, each, [0, 1, 2, 3], [4, 5, 6, 7]) for each in vectors)
        abab = add(a, b, [0, 4, 2, 6], [1, 5, 3, 7])
        cdcd = add(c, d, [0, 4, 2, 6], [1, 5, 3, 7])
        abcd = add(abab, cdcd, [0, 1, 6, 7], [2, 3, 4, 5])
        sums = [builder.extract_element(abcd, INDEX(i)) for i in range(len(vectors))]
        return cgutils.pack_array(builder, sums)

    four_floats = numba.types.UniTuple(_float, 4)
    return four_floats(_lanes, _lanes, _lanes, _lanes), _emitting(build)
