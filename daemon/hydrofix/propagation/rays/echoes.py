"""Echoes by the method of images: quick, and good enough to know an echo when it comes.

The rays are straight, at the water's mean speed. `eigenrays.py` has the exact paths.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.arrays import Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.loss import Absorption
from hydrofix.propagation.rays.reflection import seabed_reflection

_CYCLES = 12
_SINES = np.linspace(0, 1, 91)


class Echoes(NamedTuple):
    """`[..., path]`, both against the direct path, which is the first."""

    delays_s: Reals
    amplitudes: Reals


class Images:
    def __init__(self, ocean: Ocean, frequency_hz: float) -> None:
        self._water_m = ocean.water_depth_m
        speeds_m_s = ocean.speed_at(np.linspace(0, self._water_m, 65))
        self._speed_m_s = float(1 / np.mean(1 / speeds_m_s))
        self._reflection = abs(
            seabed_reflection(ocean, frequency_hz, np.sqrt(1 - _SINES**2) / speeds_m_s[-1])
        )
        self._db_per_m = float(Absorption(thorp=True).db_per_m_at(frequency_hz)[0])
        self._cycles, self._tops, self._bottoms = np.indices((_CYCLES, 2, 2)).reshape(3, -1)

    def echoes(self, source_depths_m: ArrayLike, receiver_depths_m: ArrayLike, ranges_m: ArrayLike) -> Echoes:
        """The arguments broadcast against each other."""
        upper_m = np.minimum(source_depths_m, receiver_depths_m)[..., None]
        lower_m = np.maximum(source_depths_m, receiver_depths_m)[..., None]
        turns_m = (
            self._tops * upper_m + self._bottoms * (self._water_m - lower_m) + self._cycles * self._water_m
        )
        heights_m = lower_m - upper_m + 2 * turns_m
        paths_m = np.hypot(np.asarray(ranges_m)[..., None], heights_m) + 1e-6
        reflected = np.interp(heights_m / paths_m, _SINES, self._reflection) ** (self._cycles + self._bottoms)
        further_m = paths_m - paths_m[..., :1]
        amplitudes = reflected * paths_m[..., :1] / paths_m * 10 ** (-self._db_per_m * further_m / 20)
        return Echoes(further_m / self._speed_m_s, amplitudes)
