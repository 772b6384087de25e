"""A SIMD vector: `SIMD_WIDTH` float32 values that a kernel treats as one number.

numba vectorises only long, simple loops, and has no vector trigonometry. With this type a kernel keeps
its sums in vector registers. Should numba or llvmlite refuse the type, the same kernels run on one value.
"""

import hashlib
import logging
import math
from pathlib import Path
from typing import Any

from numba.extending import register_jitable

from hydrofix.jit import Function, kernel
from hydrofix.simd import plain
from hydrofix.simd.width import wanted_width


def _operations() -> Any:
    if wanted_width() == plain.WIDTH:
        return plain
    try:
        from hydrofix.simd import vectors

        vectors.check()
    except Exception as error:  # whatever a new numba or llvmlite may raise
        logging.getLogger(__name__).warning(
            "the search will be several times slower, since vectors fail with this numba and llvmlite (%s): "
            "try other versions of them",
            repr(error)[:200],
        )
        return plain
    return vectors


_chosen = _operations()
SIMD_WIDTH: int = _chosen.WIDTH
load, store, zeros, minimum = _chosen.load, _chosen.store, _chosen.zeros, _chosen.minimum
_nearest_integer = _chosen.nearest_integer

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_CACHE_SUFFIX = f"{hashlib.sha256(_SOURCES).hexdigest()[:8]}x{SIMD_WIDTH}"


def simd_kernel(function: Function) -> Function:
    """A kernel whose cache, which numba files by name, also goes by the width and by this package's code."""
    function.__qualname__ += _CACHE_SUFFIX
    return kernel(function)


def padded(count: int, multiple: int = SIMD_WIDTH) -> int:
    return -(-count // multiple) * multiple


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
