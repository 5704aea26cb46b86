"""The machine instructions that compiled code uses for the `instruction`s of `vector_math`.

Each is given its arguments' types, and returns its signature and a function that emits its code.
"""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import float64, int64
from numba.core.typing import Signature
from numba.extending import intrinsic

Emit = Callable[[object, ir.IRBuilder, Signature, Sequence[ir.Value]], ir.Value]
DOUBLE, WORD = ir.DoubleType(), ir.IntType(64)


def _emitting(build: Callable[..., ir.Value]) -> Emit:
    """`build` takes LLVM's builder and the arguments' values."""
    return lambda _context, builder, _signature, values: build(builder, *values)


@intrinsic
def to_bits(_context: object, _value: object) -> tuple[Signature, Emit]:
    """Reinterprets a float as an integer."""
    return int64(float64), _emitting(lambda builder, value: builder.bitcast(value, WORD))


@intrinsic
def from_bits(_context: object, _bits: object) -> tuple[Signature, Emit]:
    """Reinterprets an integer as a float."""
    return float64(int64), _emitting(lambda builder, bits: builder.bitcast(bits, DOUBLE))


@intrinsic
def multiply_add(_context: object, _a: object, _b: object, _c: object) -> tuple[Signature, Emit]:
    """Fused where the processor can."""

    def build(builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
        kind = ir.FunctionType(DOUBLE, [DOUBLE] * len(values))
        fused = builder.module.declare_intrinsic("llvm.fmuladd", [DOUBLE], kind)
        return builder.call(fused, values)

    return float64(float64, float64, float64), _emitting(build)
