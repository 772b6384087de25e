"""Steps in depth, in each of which the density is constant and q is a cubic.

q is the square of the medium's wavenumber. A measured profile has far more corners than the wavelength
calls for, so thin slices are merged into one step for as long as a cubic describes them.
"""

import math
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.jit import kernel

STEP_RADIANS = 2.0  # Under π, so that a step holds at most one zero of a mode.
STEP_VARIATION = 0.01  # The most for h² times the swing of q about its mean, whose effect is a series.
_STEP_MISFIT = 1e-4  # The most for h² times the rms of what the cubic leaves out. It costs about 1e-8 of k.

# A slice is known by its q at three Gauss points, given as shares of its height.
GAUSS_POINTS = 0.5 + math.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_GAUSS_WEIGHTS = np.array([5, 8, 5]) / 18
# [degree, power]: the Legendre polynomials on 0..1.
_LEGENDRE = np.array([[1.0, 0, 0, 0], [-1, 2, 0, 0], [1, -6, 6, 0], [-1, 12, -30, 20]])
_FROM_POWERS = np.linalg.inv(_LEGENDRE)


class Steps(NamedTuple):
    heights_m: Reals
    densities: Reals
    q: Complexes  # [degree, step]: a Legendre series, so q[0] is the mean

    def first(self, count: int) -> "Steps":
        return Steps(self.heights_m[:count], self.densities[:count], self.q[:, :count].copy())

    def tops(self, steps: Integers, heights_m: Reals) -> "Steps":
        """The upper part of each of the given steps."""
        shares = (heights_m / self.heights_m[steps]) ** np.arange(4)[:, None]
        q = _FROM_POWERS.T @ (shares * (_LEGENDRE.T @ self.q)[:, steps])
        return Steps(heights_m, self.densities[steps], q)


def merged(slices: Steps, k2_range: tuple[float, float]) -> Steps:
    """Steps that serve every k² in the range, from slices that do, whose `q` is at the Gauss points."""
    most = len(slices.heights_m)
    steps = Steps(np.empty(most), np.empty(most), np.empty((4, most), complex))
    return steps.first(_merge(slices, *k2_range, steps, np.empty((2, 4), complex)))


@kernel
def _merge(slices: Steps, lowest_k2: float, highest_k2: float, steps: Steps, scratch: Complexes) -> int:
    moments, series = scratch[0], scratch[1]
    count = start = 0
    while start < len(slices.heights_m):
        origin, height, square, reach = slices.q[1, start], 0.0, 0.0, 0.0
        for power in range(4):
            moments[power] = 0
        end = start
        while end < len(slices.heights_m) and slices.densities[end] == slices.densities[start]:
            for point in range(3):
                q, weight = slices.q[point, end], _GAUSS_WEIGHTS[point] * slices.heights_m[end]
                reach = max(reach, highest_k2 - q.real, q.real - lowest_k2)
                square += weight * _size2(q - origin)
                for power in range(4):
                    moments[power] += weight * (q - origin)
                    weight *= height + GAUSS_POINTS[point] * slices.heights_m[end]
            height += slices.heights_m[end]
            fits = _fit(moments, square, height, series) and reach * height**2 < STEP_RADIANS**2
            if end > start and not fits:
                break
            steps.heights_m[count], steps.densities[count] = height, slices.densities[start]
            for degree in range(4):
                steps.q[degree, count] = series[degree]
            end += 1
        steps.q[0, count] += origin
        count, start = count + 1, end
    return count


@kernel
def _fit(moments: Complexes, square: float, height: float, series: Complexes) -> bool:
    """Fill the series from ∫q zⁿ dz and ∫|q|² dz, and say whether it will do as a step."""
    misfit2, swing2 = square / height, 0.0
    for degree in range(4):
        term, scale = 0j, (2 * degree + 1) / height
        for power in range(4):
            term += moments[power] * (_LEGENDRE[degree, power] * scale)
            scale /= height
        series[degree] = term
        misfit2 -= _size2(term) / (2 * degree + 1)
        swing2 += _size2(term) if degree else 0.0
    return misfit2 * height**4 < _STEP_MISFIT**2 and swing2 * height**4 < STEP_VARIATION**2


@kernel
def _size2(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
