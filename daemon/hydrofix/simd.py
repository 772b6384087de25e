"""A SIMD vector: sixteen float32 values that numba treats as one number.

numba vectorises only long, simple loops, and has no vector trigonometry. With this type a kernel keeps
its sums in vector registers. LLVM maps it onto whatever the processor has: AVX-512, AVX2 or NEON.
"""

import hashlib
import math
import operator
from pathlib import Path
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_jitable, register_model

from hydrofix.jit import Function, kernel

SIMD_WIDTH = 16

_VECTOR = ir.VectorType(ir.FloatType(), SIMD_WIDTH)
_SOURCE_DIGEST = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:8]


def simd_kernel(function: Function) -> Function:
    """A kernel whose cache, which numba files by name, is also dropped when this file changes."""
    function.__qualname__ += _SOURCE_DIGEST
    return kernel(function)


def padded(count: int, multiple: int = SIMD_WIDTH) -> int:
    return -(-count // multiple) * multiple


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
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), SIMD_WIDTH)(None))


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
    """The sixteen values that start at `array[index]`. Nothing checks that they exist."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_simd_vector(array, index), emit) if _is_row_major_float32(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, index, _simd_vector), emit) if _is_row_major_float32(array) else None


def _elementwise(instruction: Any) -> Any:
    """A function of two operands, each a vector or a number that fills every lane."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = zip(arguments, signature.args, strict=True)
            return instruction(builder, *(_as_vector(context, builder, *each) for each in operands))

        return _simd_vector(left, right), emit

    return apply


def _define_operator(name: str, instruction: str) -> None:
    apply = _elementwise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    def implementation(left: Any, right: Any) -> Any:
        return apply(left, right)

    def choose(left: Any, right: Any) -> Any:
        return implementation if _simd_vector in (left, right) else None

    for symbol in (name, f"i{name}"):
        overload(getattr(operator, symbol), jit_options={"forceinline": True})(choose)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(_name, _instruction)

minimum = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def zeros(_: Any) -> Any:
    return _simd_vector(), lambda *_: _VECTOR(None)


@intrinsic
def _nearest_integer(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        rint = cgutils.get_or_insert_function(builder.module, kind, f"llvm.rint.v{SIMD_WIDTH}f32")
        return builder.call(rint, arguments)

    return _simd_vector(_simd_vector), emit


@register_jitable(forceinline=True)
def phasor(turns: Any, nepers: Any) -> tuple[Any, Any]:
    """exp(2πi turns − nepers) as real and imaginary parts, within 1e-5, from Taylor series."""
    half = (turns - _nearest_integer(turns)) * math.pi
    square = half * half
    sine = half * (1 + square * (-1 / 6 + square * (1 / 120 + square * (-1 / 5040 + square * (1 / 362880)))))
    high_terms = -1 / 720 + square * (1 / 40320 + square * (-1 / 3628800))
    cosine = 1 + square * (-1 / 2 + square * (1 / 24 + square * high_terms))
    # Beyond 25 Np a square would be a denormal number, and those are slow.
    small = minimum(nepers, 25) * (-1 / 32)
    decay = 1 + small * (1 + small * (1 / 2 + small * (1 / 6 + small * (1 / 24))))
    for _ in range(5):
        decay *= decay
    return decay * (cosine * cosine - sine * sine), (decay + decay) * sine * cosine
