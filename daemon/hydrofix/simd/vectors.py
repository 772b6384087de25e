"""Vectors of float32, written in LLVM's own terms. It maps them onto AVX-512, AVX2, SSE or NEON."""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from hydrofix.jit import kernel
from hydrofix.simd.width import wanted_width

WIDTH = wanted_width()

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _SimdVector(types.Type):
    def __init__(self) -> None:
        super().__init__("simd_vector")


_simd_vector = _SimdVector()


@register_model(_SimdVector)
class _SimdVectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _simd_vector:
        return value
    single = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(None), single, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    indices = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    offsets = [context.cast(builder, index, kind, types.intp) for index, kind in indices]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, offsets)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _is_row_major_float32(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The values that start at `array[index]`. Nothing checks that they exist."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_simd_vector(array, index), emit) if _is_row_major_float32(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, index, _simd_vector), emit) if _is_row_major_float32(array) else None


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The operands, each a vector or a number that fills every lane."""
    return [_as_vector(context, builder, *each) for each in zip(arguments, signature.args, strict=True)]


def _define_operator(symbol: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, *call: Any) -> Any:
        return getattr(builder, instruction)(*_vectors(context, builder, *call), flags=["contract"])

    type_callable(symbol)(lambda _: lambda a, b: _simd_vector if _simd_vector in (a, b) else None)
    for kinds in (_SimdVector, _SimdVector), (_SimdVector, types.Number), (types.Number, _SimdVector):
        lower_builtin(symbol, *kinds)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


@intrinsic
def minimum(_: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, *call: Any) -> Any:
        a, b = _vectors(context, builder, *call)
        return builder.select(builder.fcmp_ordered("<", a, b), a, b)

    return _simd_vector(left, right), emit


@intrinsic
def zeros(_: Any) -> Any:
    return _simd_vector(), lambda *_: _VECTOR(None)


@intrinsic
def nearest_integer(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        rint = cgutils.get_or_insert_function(builder.module, kind, f"llvm.rint.v{WIDTH}f32")
        return builder.call(rint, arguments)

    return _simd_vector(_simd_vector), emit


def check() -> None:
    """Raises unless this numba and llvmlite compile every operation, and it gives the right values."""

    def operations(values: Any) -> None:
        vector = load(values, (0,))
        store(values, (0,), zeros() + minimum(nearest_integer(vector), 5) * 3 - vector / 2)

    operations.__qualname__ += str(WIDTH)  # numba files its cache by name
    values = np.arange(WIDTH, dtype=np.float32) + 0.25
    expected = np.minimum(np.rint(values), 5) * 3 - values / 2
    kernel(operations)(values)
    if (values != expected).any():
        raise ArithmeticError(f"{values} should be {expected}")
