"""How many candidate points a kernel works on at once."""

import os

import numba
from numba.core.codegen import get_host_cpu_features

from hydrofix.errors import InputError

_WIDTHS = ("1", "8", "16")


def wanted_width() -> int:
    """A vector should fill one register: any wider, and a kernel's running sums no longer fit in them."""
    if chosen := os.environ.get("HYDROFIX_SIMD_WIDTH"):
        if chosen not in _WIDTHS:
            raise InputError(f"HYDROFIX_SIMD_WIDTH is {chosen!r}: give {' or '.join(_WIDTHS)}, or unset it")
        return int(chosen)
    features = get_host_cpu_features() if numba.config.CPU_FEATURES is None else numba.config.CPU_FEATURES
    return 16 if "+avx512f" in features.split(",") else 8
