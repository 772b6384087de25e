"""Vectors of one value, in plain numba: the operations of `vectors.py`, with nothing of llvmlite."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

WIDTH = 1


@register_jitable(forceinline=True)
def load(array: Any, index: Any) -> Any:
    return array[index]


@register_jitable(forceinline=True)
def store(array: Any, index: Any, value: Any) -> None:
    array[index] = value


@register_jitable(forceinline=True)
def zeros() -> Any:
    return np.float32(0)


minimum, nearest_integer = min, np.rint
