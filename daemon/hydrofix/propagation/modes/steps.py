"""Steps in depth, in each of which the density is constant and q is a cubic.

q is the square of the medium's wavenumber. A measured profile has far more corners than the wavelength
calls for, so thin slices are merged into one step for as long as a cubic describes them.
"""

import math
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Flags, Integers, Reals
from hydrofix.jit import kernel

STEP_RADIANS = 2.8  # Under π, so that a step holds at most one zero of a mode.
STEP_VARIATION = 0.01  # The most for h² times the swing of q about its mean, whose effect is a series.
_STEP_MISFIT = 1e-4  # The most for h² times the rms of what the cubic leaves out. It costs about 1e-8 of k.
_SLICE_CHANGE = 0.03  # The most for Δq / q in a slice, so that three points describe it.

# A slice is known by its q at three Gauss points, given as shares of its height.
_GAUSS_POINTS = 0.5 + math.sqrt(0.15) * np.array([-1.0, 0.0, 1.0])
_GAUSS_WEIGHTS = np.array([5, 8, 5]) / 18
# [degree, power]: the Legendre polynomials on 0..1.
_LEGENDRE = np.array([[1.0, 0, 0, 0], [-1, 2, 0, 0], [1, -6, 6, 0], [-1, 12, -30, 20]])
_TO_POWERS = _LEGENDRE.T.astype(complex)
_FROM_POWERS = np.linalg.inv(_TO_POWERS)


class Steps(NamedTuple):
    heights_m: Reals
    densities: Reals
    q: Complexes  # [degree, step]: a Legendre series, so q[0] is the mean

    def first(self, count: int) -> "Steps":
        return Steps(self.heights_m[:count], self.densities[:count], self.q[:, :count].copy())

    def tops(self, steps: Integers, heights_m: Reals) -> "Steps":
        """The upper part of each of the given steps."""
        shares, powers = heights_m / self.heights_m[steps], _TO_POWERS @ self.q.take(steps, axis=1)
        for degree in range(1, 4):
            powers[degree:] *= shares
        q = _FROM_POWERS @ powers
        return Steps(heights_m, self.densities[steps], q)


class Corners(NamedTuple):
    """Between two corners, the speed is linear in depth, or else q is. Each interface is there twice."""

    depths_m: Reals
    densities: Reals
    are_linear_in_q: Flags
    wavenumbers_per_m: Complexes


def slice_counts(corners: Corners, lowest_k2: float, highest_k2: float) -> Reals:
    """How many slices each span between corners needs, for each to do as a step."""
    q, spans_m = corners.wavenumbers_per_m**2, corners.depths_m[1:] - corners.depths_m[:-1]
    reach, sizes = np.maximum(highest_k2 - q.real, q.real - lowest_k2), np.log(abs(q))
    for_phase = spans_m * np.sqrt(np.maximum(reach[1:], reach[:-1])) / STEP_RADIANS
    for_variation = np.cbrt(spans_m**2 * abs(q[1:] - q[:-1]) / (2 * STEP_VARIATION))
    for_curve = abs(sizes[1:] - sizes[:-1]) / _SLICE_CHANGE
    return np.asarray(
        (np.floor(np.maximum(np.maximum(for_phase, for_variation), for_curve)) + 1) * (spans_m > 0)
    )


def merged(corners: Corners, counts: Reals, k2_range: tuple[float, float]) -> Steps:
    """Steps that serve every k² in the range, from the slices that `slice_counts` asks for."""
    most = int(counts.sum())
    slice_heights_m, slice_densities, heights_m, densities = np.empty((4, most))
    q = np.empty((9, max(most, 4)), complex)
    slices, steps = Steps(slice_heights_m, slice_densities, q[:3]), Steps(heights_m, densities, q[3:7])
    return steps.first(_merge(corners, counts, slices, *k2_range, steps, q[7:]))


@kernel
def _merge(
    corners: Corners,
    counts: Reals,
    slices: Steps,
    lowest_k2: float,
    highest_k2: float,
    steps: Steps,
    scratch: Complexes,
) -> int:
    end = 0
    for span in range(len(counts)):
        top, bottom = corners.wavenumbers_per_m[span], corners.wavenumbers_per_m[span + 1]
        for each in range(int(counts[span])):
            slices.heights_m[end] = (corners.depths_m[span + 1] - corners.depths_m[span]) / counts[span]
            slices.densities[end] = corners.densities[span]
            for point in range(3):
                t = (each + _GAUSS_POINTS[point]) / counts[span]
                mean = top * t + bottom * (1 - t)
                k = top * bottom * mean.conjugate() * (1 / _size2(mean))
                slices.q[point, end] = (
                    top * top * (1 - t) + bottom * bottom * t if corners.are_linear_in_q[span] else k * k
                )
            end += 1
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
                    weight *= height + _GAUSS_POINTS[point] * slices.heights_m[end]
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
