"""Kernels that evaluate the splines of a `Pool`. Integer fields of the records below are places in it."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from hydrofix.arrays import Complexes, Reals
from hydrofix.jit import kernel

Records = NDArray[Any]
Weights = tuple[float, float, float, float]
Distance = TypeVar("Distance", float, Reals)

# The field of one point source at one tone. Inside `inner_m` it is the spline `near[depth, range]`.
# Beyond `outer_m` it is exp(i carrier r) Σ amplitudes[mode] shapes[depth, mode] envelopes[range, mode].
ANCHOR = np.dtype(
    [(name, np.float64) for name in ("x_m", "y_m", "inner_m", "outer_m", "carrier_per_m")]
    + [(name, np.int64) for name in ("near", "near_depths", "near_ranges")]
    + [
        (name, np.int64)
        for name in ("modes", "amplitudes", "shapes", "far_depths", "envelopes", "far_ranges")
    ]
)

# Inner and outer distances with which `fade` is always one, and always zero.
EVERYWHERE_M = (1e30, 2e30)
NOWHERE_M = (-2.0, -1.0)


def fade(distance: Distance, inner: float, outer: float) -> Distance:
    """One inside `inner`, zero beyond `outer`, and twice differentiable between."""
    t: Distance = np.minimum(np.maximum((outer - distance) / (outer - inner), 0.0), 1.0)
    return t * t * t * (10.0 + t * (6.0 * t - 15.0))


_fade = kernel(fade)


@kernel
def _basis(knots: Reals, axis: int, x: float) -> tuple[int, Weights]:
    """The first of the four B-splines that are alive at x, and their values, by de Boor's recurrence."""
    cell, choices = axis + 4, int(knots[axis]) - 3
    while choices > 1:
        half = choices // 2
        cell += half if knots[cell + half] <= x else 0
        choices -= half
    width = knots[cell + 1] - knots[cell]
    x = min(max(x, knots[cell] - width), knots[cell + 1] + width)  # Extrapolate by one cell at most.
    left1, left2, left3 = x - knots[cell], x - knots[cell - 1], x - knots[cell - 2]
    right1, right2, right3 = knots[cell + 1] - x, knots[cell + 2] - x, knots[cell + 3] - x
    a, b = right1 / (width * (right1 + left2)), left1 / (width * (right2 + left1))
    c = right1 * a / (right1 + left3)
    d = (left2 * a + right2 * b) / (right2 + left2)
    e = left1 * b / (right3 + left1)
    return cell - axis - 4, (right1 * c, left3 * c + right2 * d, left2 * d + right3 * e, left1 * e)


@kernel
def _add_rows(parts: Reals, start: int, weights: Weights, scale: float, total: Reals) -> None:
    """Add four consecutive rows of coefficients, weighted, to `total`. Both are real views."""
    size = len(total)
    rows = parts[2 * start : 2 * start + 4 * size]
    first, second, third, fourth = rows[:size], rows[size:], rows[2 * size :], rows[3 * size :]
    w0, w1 = np.float32(weights[0] * scale), np.float32(weights[1] * scale)
    w2, w3 = np.float32(weights[2] * scale), np.float32(weights[3] * scale)
    for i in range(size):
        total[i] += w0 * first[i] + w1 * second[i] + w2 * third[i] + w3 * fourth[i]


@kernel
def _interpolate(knots: Reals, parts: Reals, axis: int, start: int, x: float, out: Reals) -> None:
    row, weights = _basis(knots, axis, x)
    for i in range(len(out)):
        out[i] = 0
    _add_rows(parts, start + row * (len(out) // 2), weights, 1.0, out)


@kernel
def _add_near(knots: Reals, parts: Reals, anchors: Records, points_m: Reals, out: Complexes) -> None:
    for point in range(len(points_m)):
        depths, row, down = -1, 0, (0.0, 0.0, 0.0, 0.0)
        for index in range(len(anchors)):
            anchor = anchors[index]
            range_m = math.sqrt(
                (points_m[point, 0] - anchor.x_m) ** 2 + (points_m[point, 1] - anchor.y_m) ** 2
            )
            if range_m >= anchor.outer_m:
                continue
            if anchor.near_depths != depths:
                depths = anchor.near_depths
                row, down = _basis(knots, depths, points_m[point, 2])
            column, along = _basis(knots, anchor.near_ranges, range_m)
            columns = int(knots[anchor.near_ranges])
            real = imag = 0.0
            for i in range(4):
                start = 2 * (anchor.near + (row + i) * columns + column)
                for j in range(4):
                    real += down[i] * along[j] * parts[np.uint64(start + 2 * j)]
                    imag += down[i] * along[j] * parts[np.uint64(start + 2 * j + 1)]
            share = _fade(range_m, anchor.inner_m, anchor.outer_m)
            out[point, index] += complex(share * real, share * imag)


@kernel
def _add_far(
    knots: Reals, parts: Reals, anchors: Records, points_m: Reals, scratch: Reals, out: Complexes
) -> None:
    """Anchors of one tone share the mode shapes, and those of a vertical line the envelopes too."""
    for point in range(len(points_m)):
        depths, last_range_m, carrier = -1, -1.0, 0j
        for index in range(len(anchors)):
            anchor = anchors[index]
            range_m = math.sqrt(
                (points_m[point, 0] - anchor.x_m) ** 2 + (points_m[point, 1] - anchor.y_m) ** 2
            )
            if range_m <= anchor.inner_m:
                continue
            shapes, envelopes = scratch[0, : 2 * anchor.modes], scratch[1, : 2 * anchor.modes]
            if anchor.far_depths != depths:
                depths, last_range_m = anchor.far_depths, -1.0
                _interpolate(knots, parts, depths, anchor.shapes, points_m[point, 2], shapes)
            if range_m != last_range_m:
                last_range_m, phase = range_m, anchor.carrier_per_m * range_m
                _interpolate(knots, parts, anchor.far_ranges, anchor.envelopes, range_m, envelopes)
                share = 1.0 - _fade(range_m, anchor.inner_m, anchor.outer_m)
                carrier = complex(share * math.cos(phase), share * math.sin(phase))
            out[point, index] += carrier * _sum_modes(parts[2 * anchor.amplitudes :], shapes, envelopes)


@kernel
def _sum_modes(amplitudes: Reals, shapes: Reals, envelopes: Reals) -> complex:
    real = imag = np.float32(0)
    for mode in range(len(shapes) // 2):
        re, im = 2 * mode, 2 * mode + 1
        term_re = shapes[re] * envelopes[re] - shapes[im] * envelopes[im]
        term_im = shapes[re] * envelopes[im] + shapes[im] * envelopes[re]
        real += amplitudes[re] * term_re - amplitudes[im] * term_im
        imag += amplitudes[re] * term_im + amplitudes[im] * term_re
    return complex(real, imag)


@kernel
def _add_volume(
    knots: Reals, parts: Reals, place: tuple[int, int, int, int], points_m: Reals, out: Reals
) -> None:
    start, x_axis, y_axis, depth_axis = place
    ys, depths, channels = int(knots[y_axis]), int(knots[depth_axis]), out.shape[1] // 2
    for point in range(len(points_m)):
        x, east = _basis(knots, x_axis, points_m[point, 0])
        y, north = _basis(knots, y_axis, points_m[point, 1])
        depth, down = _basis(knots, depth_axis, points_m[point, 2])
        total = out[point]
        for i in range(4):
            for j in range(4):
                row = ((x + i) * ys + y + j) * depths + depth
                _add_rows(parts, start + row * channels, down, east[i] * north[j], total)


def anchor_fields(knots: Reals, coefficients: Complexes, anchors: Records, points_m: Reals) -> Complexes:
    """The field `[point, anchor]` of ANCHOR records."""
    out = np.zeros((len(points_m), len(anchors)), np.complex64)
    parts = coefficients.view(np.float32)
    _add_near(knots, parts, anchors, points_m, out)
    scratch = np.empty((2, 2 * anchors["modes"].max(initial=0)), np.float32)
    _add_far(knots, parts, anchors, points_m, scratch, out)
    return out


def volume_fields(
    knots: Reals, coefficients: Complexes, place: tuple[int, int, int, int], channels: int, points_m: Reals
) -> Complexes:
    """The values `[point, channel]` of a spline `[x, y, depth, channel]`, placed by its start and axes."""
    out = np.zeros((len(points_m), channels), np.complex64)
    _add_volume(knots, coefficients.view(np.float32), place, points_m, out.view(np.float32))
    return out
