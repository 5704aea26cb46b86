"""The machine instructions that compiled code uses for three functions of `vector_math`.

Each returns its signature, and a function that emits its code.
"""

from collections.abc import Callable, Sequence

import numba
from llvmlite import ir
from numba.core.typing import Signature
from numba.extending import intrinsic

Emit = Callable[[object, ir.IRBuilder, Signature, Sequence[ir.Value]], ir.Value]
DOUBLE, WORD = ir.DoubleType(), ir.IntType(64)


def _cast_to(kind: ir.Type) -> Emit:
    return lambda _context, builder, _signature, values: builder.bitcast(values[0], kind)


@intrinsic
def to_bits(_context: object, _value: object) -> tuple[Signature, Emit]:
    """Reinterprets a float as an integer."""
    return numba.int64(numba.float64), _cast_to(WORD)


@intrinsic
def from_bits(_context: object, _bits: object) -> tuple[Signature, Emit]:
    """Reinterprets an integer as a float."""
    return numba.float64(numba.int64), _cast_to(DOUBLE)


@intrinsic
def multiply_add(_context: object, _a: object, _b: object, _c: object) -> tuple[Signature, Emit]:
    """a * b + c, fused where the processor can."""

    def emit(
        _context: object, builder: ir.IRBuilder, _signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        kind = ir.FunctionType(DOUBLE, [DOUBLE, DOUBLE, DOUBLE])
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [DOUBLE], kind), values
        )

    return numba.float64(numba.float64, numba.float64, numba.float64), emit
