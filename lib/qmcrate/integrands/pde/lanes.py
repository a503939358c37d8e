"""A numba type for LANES doubles in vector registers, with arithmetic lane by lane.

LLVM does not vectorise a factorisation across samples by itself. Writing the vector type
out does, on any CPU: LLVM splits it into the registers that the CPU has.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import models, overload, register_model

from qmcrate.base.jit import intrinsic

Lanes = Any  # in annotations: such a value exists only inside compiled code

# The solver keeps nine values in registers: two of AVX-512's 32 for each, or one of AVX2's 16.
_CHOSEN = vars(config)["CPU_FEATURES"]
LANES = 16 if "+avx512f" in (get_host_cpu_features() if _CHOSEN is None else _CHOSEN) else 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="qmcrate.Lanes")


_LANES = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _row_pointer(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, operands[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [operands[1]])


@intrinsic
def load(typing_context: Any, array: Any, row: Any) -> Any:
    """Read one row of a C-contiguous array of shape (rows, LANES)."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, operands), align=8)

    return _LANES(array, types.int64), emit


@intrinsic
def load_by_quarters(typing_context: Any, array: Any, quarters: Any) -> Any:
    """Read row quarters / 4. A CPU scales an index by 8 bytes for free, but not by a whole row."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, operands[0]).data
        address = builder.gep(data, [builder.mul(operands[1], ir.IntType(64)(LANES // 4))])
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _LANES(array, types.int64), emit


@intrinsic
def store(typing_context: Any, array: Any, row: Any, value: Any) -> Any:
    """Write one row of a C-contiguous array of shape (rows, LANES)."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        builder.store(operands[2], _row_pointer(context, builder, signature, operands), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, _LANES), emit


@intrinsic
def spread(typing_context: Any, value: Any) -> Any:
    """Put one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        index = ir.IntType(32)
        first = builder.insert_element(_VECTOR(ir.Undefined), operands[0], index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))

    return _LANES(types.float64), emit


@intrinsic
def root(typing_context: Any, value: Any) -> Any:
    """Take the square root in every lane."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        name = f"llvm.sqrt.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)

    return _LANES(_LANES), emit


@intrinsic
def larger(typing_context: Any, a: Any, b: Any) -> Any:
    """Take the larger of two numbers in every lane."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *operands), *operands)

    return _LANES(_LANES, _LANES), emit


@intrinsic
def smaller(typing_context: Any, a: Any, b: Any) -> Any:
    """Take the smaller of two numbers in every lane."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *operands), *operands)

    return _LANES(_LANES, _LANES), emit


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Ask for the element with this flat index to be brought into the cache."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, operands[0]).data
        address = builder.gep(data, [operands[1]])
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(2), flag(1)])  # to read, level 2, data
        return context.get_dummy_value()

    return types.void(array, types.int64), emit


def _define(python_operator: Any, instruction: str) -> None:
    @intrinsic
    def operation(typing_context: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return _LANES(_LANES, _LANES), emit

    @overload(python_operator, jit_options={"forceinline": True})
    def on_lanes(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return operation(a, b)

        return implementation if a == b == _LANES else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
