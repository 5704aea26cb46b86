"""The machine code for `lanes` and `head`, as LLVM's instructions. Importing it informs numba."""

import operator
from collections.abc import Callable, Sequence
from functools import partial

from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.registry import cpu_target
from numba.core.typing import Signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from . import lanes
from .lanes import FRACTION_BITS, LANES
from .table import HEAD_TYPE, head

_, _, PROCESSOR_FEATURES = cpu_target.target_context.codegen().magic_tuple()
GROUP_SIZE = LANES if "+avx512f" in PROCESSOR_FEATURES else LANES // 2
PLACE = ir.IntType(32)  # of a lane
FLOAT_BYTES = 8
Emitter = Callable[..., ir.Value]  # takes LLVM's builder, and then the arguments


class LanesType(types.Type):
    """Floats that stay in vector registers."""

    def __init__(self, count: int) -> None:
        super().__init__(f"lanes{count}")
        self.vector = ir.VectorType(ir.DoubleType(), count)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: object, kind: LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


GROUP, MOST = LanesType(GROUP_SIZE), LanesType(LANES)


def _code_for(
    function: Callable[..., object], result: types.Type | None, *arguments: type[types.Type]
) -> Callable[[Emitter], Emitter]:
    """Have numba emit this code where `function` is called with arguments of these kinds.

    With no `result`, it has the type of the lanes among them. An array comes to the emitter as
    numba's structure of its data and shape, and must be contiguous.
    """

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, given: Sequence[types.Type], _keywords: object) -> Signature | None:
            if len(given) != len(arguments) or not all(map(isinstance, given, arguments)):
                return None
            if any(isinstance(kind, types.Array) and kind.layout != "C" for kind in given):
                return None
            return (result or given[arguments.index(LanesType)])(*given)

    def register(emit: Emitter) -> Emitter:
        @lower_builtin(function, *arguments)
        def lower(
            context: BaseContext, builder: ir.IRBuilder, call: Signature, values: list[ir.Value]
        ) -> ir.Value:
            given = list(values)
            for i, kind in enumerate(call.args):
                if isinstance(kind, types.Array):
                    given[i] = context.make_array(kind)(context, builder, values[i])
            emitted = emit(builder, *given)
            return context.get_dummy_value() if result == types.none else emitted

        return emit

    return register


def _picked(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, places: Sequence[int]) -> ir.Value:
    """The lanes at these places, counted through `a` and then `b`."""
    mask = ir.Constant(ir.VectorType(PLACE, len(places)), list(places))
    return builder.shuffle_vector(a, b, mask)


def _arithmetic(name: str, builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    """A float stands for itself in every lane."""
    vector = a.type if isinstance(a.type, ir.VectorType) else b.type

    def spread(value: ir.Value) -> ir.Value:
        if value.type == vector:
            return value
        first = builder.insert_element(vector(None), value, PLACE(0))
        return _picked(builder, first, first, [0] * vector.count)

    return getattr(builder, name)(spread(a), spread(b), flags=["contract"])


for _operator, _name in (operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul"):
    for _kinds in (LanesType, LanesType), (LanesType, types.Float), (types.Float, LanesType):
        _code_for(_operator, None, *_kinds)(partial(_arithmetic, _name))


def _address(
    builder: ir.IRBuilder, array: cgutils.Structure, vector: ir.Type, *index: ir.Value
) -> ir.Value:
    """Where a vector would lie, from this place in a row, or this row and column of a table."""
    offset = index[-1]
    if len(index) > 1:
        offset = builder.add(builder.mul(index[0], builder.extract_value(array.shape, 1)), offset)
    return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())


def _load(
    vector: ir.Type, builder: ir.IRBuilder, table: cgutils.Structure, *index: ir.Value
) -> ir.Value:
    return builder.load(_address(builder, table, vector, *index), align=FLOAT_BYTES)


for _loader, _kind in (lanes.load, GROUP), (lanes.load_most, MOST):
    _define = _code_for(_loader, _kind, types.Array, types.Integer, types.Integer)
    _define(partial(_load, _kind.vector))


@_code_for(lanes.store, types.none, types.Array, types.Integer, types.Integer, LanesType)
def _store(
    builder: ir.IRBuilder, table: cgutils.Structure, row: ir.Value, column: ir.Value, new: ir.Value
) -> ir.Value:
    return builder.store(new, _address(builder, table, new.type, row, column), align=FLOAT_BYTES)


@_code_for(lanes.group_size, types.int64)
def _group_size(_builder: ir.IRBuilder) -> ir.Value:
    return ir.IntType(64)(GROUP_SIZE)


@_code_for(lanes.zeros, GROUP)
def _zeros(_builder: ir.IRBuilder) -> ir.Value:
    return GROUP.vector([0.0] * GROUP_SIZE)


@_code_for(lanes.larger, None, LanesType, LanesType)
def _larger(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_code_for(lanes.multiply_add, None, LanesType, LanesType, LanesType)
def _multiply_add(builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
    vector = values[0].type
    kind = ir.FunctionType(vector, [vector] * len(values))
    name = f"llvm.fmuladd.v{vector.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@_code_for(lanes.times_power_of_two, None, LanesType, LanesType)
def _times_power_of_two(builder: ir.IRBuilder, values: ir.Value, rounded: ir.Value) -> ir.Value:
    """The power sits in the low bits of `rounded`, and is added to the exponent's."""
    words = ir.VectorType(ir.IntType(64), values.type.count)
    power = builder.shl(builder.bitcast(rounded, words), words([FRACTION_BITS] * words.count))
    return builder.bitcast(builder.add(builder.bitcast(values, words), power), values.type)


def _four_totals(builder: ir.IRBuilder, *vectors: ir.Value) -> ir.Value:
    """Each round halves the number of terms. The last two merge vectors in pairs."""

    def add(a: ir.Value, b: ir.Value, left: Sequence[int], right: Sequence[int]) -> ir.Value:
        return builder.fadd(_picked(builder, a, b, left), _picked(builder, a, b, right))

    if vectors[0].type.count == LANES:
        vectors = tuple(add(each, each, [0, 1, 2, 3], [4, 5, 6, 7]) for each in vectors)
    a, b, c, d = vectors
    abab = add(a, b, [0, 4, 2, 6], [1, 5, 3, 7])
    cdcd = add(c, d, [0, 4, 2, 6], [1, 5, 3, 7])
    return add(abab, cdcd, [0, 1, 6, 7], [2, 3, 4, 5])


@_code_for(lanes.total, types.float64, LanesType)
def _total(builder: ir.IRBuilder, values: ir.Value) -> ir.Value:
    return builder.extract_element(_four_totals(builder, *[values] * 4), PLACE(0))


@_code_for(lanes.store_totals, types.none, types.Array, types.Integer, *[LanesType] * 4)
def _store_totals(
    builder: ir.IRBuilder, out: cgutils.Structure, start: ir.Value, *vectors: ir.Value
) -> ir.Value:
    sums = _four_totals(builder, *vectors)
    return builder.store(sums, _address(builder, out, sums.type, start), align=FLOAT_BYTES)


@_code_for(head, from_dtype(HEAD_TYPE), types.Array)
def _head(builder: ir.IRBuilder, table: cgutils.Structure) -> ir.Value:
    """To numba a record is the address of its bytes, and the head is the table's first row."""
    record = ir.ArrayType(ir.IntType(8), HEAD_TYPE.itemsize)
    return builder.bitcast(table.data, record.as_pointer())
