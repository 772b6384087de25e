"""Kernels that evaluate the splines of a `Pool`.

Integer fields of the records below are places in it. `parts` is its coefficients seen as real numbers.
The kernels take no slices, whose reference counts would cost more than the arithmetic.
"""

import math
from typing import TypeVar

import numpy as np

from hydrofix.arrays import Complexes, Reals, Records
from hydrofix.jit import kernel
from hydrofix.simd import SIMD_WIDTH, load, padded, simd_kernel, store, zeros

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
def _at(values: Reals, index: int) -> float:
    """An unsigned index spares the test for a negative one, which would keep loops from vectorising."""
    return values[np.uint64(index)]  # type: ignore[no-any-return]


@kernel
def _basis(knots: Reals, axis: int, x: float) -> tuple[int, Weights]:
    """The first of the four B-splines that are alive at x, and their values, by de Boor's recurrence."""
    cell, choices = axis + 4, int(knots[axis]) - 3
    while choices > 1:
        half = choices >> 1
        cell += half * (_at(knots, cell + half) <= x)
        choices -= half
    start, end = _at(knots, cell), _at(knots, cell + 1)
    width = end - start
    x = min(max(x, start - width), end + width)  # Extrapolate by one cell at most.
    left1, left2, left3 = x - start, x - _at(knots, cell - 1), x - _at(knots, cell - 2)
    right1, right2, right3 = end - x, _at(knots, cell + 2) - x, _at(knots, cell + 3) - x
    a, b = right1 / (width * (right1 + left2)), left1 / (width * (right2 + left1))
    c = right1 * a / (right1 + left3)
    d = (left2 * a + right2 * b) / (right2 + left2)
    e = left1 * b / (right3 + left1)
    return cell - axis - 4, (right1 * c, left3 * c + right2 * d, left2 * d + right3 * e, left1 * e)


@kernel
def _mix(parts: Reals, start: int, stride: int, weights: Weights) -> float:
    """The weighted sum of four evenly spaced values."""
    first = weights[0] * _at(parts, start) + weights[1] * _at(parts, start + stride)
    return first + weights[2] * _at(parts, start + 2 * stride) + weights[3] * _at(parts, start + 3 * stride)


@kernel
def _add_near(knots: Reals, parts: Reals, anchors: Records, points_m: Reals, out: Complexes) -> None:
    for point in range(len(points_m)):
        x_m, y_m, depth_m = points_m[point, 0], points_m[point, 1], points_m[point, 2]
        depths, row, down = -1, 0, (0.0, 0.0, 0.0, 0.0)
        for index in range(len(anchors)):
            anchor = anchors[index]
            range_m = math.sqrt((x_m - anchor.x_m) ** 2 + (y_m - anchor.y_m) ** 2)
            if range_m >= anchor.outer_m:
                continue
            if anchor.near_depths != depths:
                depths = anchor.near_depths
                row, down = _basis(knots, depths, depth_m)
            column, along = _basis(knots, anchor.near_ranges, range_m)
            columns = int(knots[anchor.near_ranges])
            real = imag = 0.0
            for i in range(4):
                start = 2 * (anchor.near + (row + i) * columns + column)
                real += down[i] * _mix(parts, start, 2, along)
                imag += down[i] * _mix(parts, start + 1, 2, along)
            share = _fade(range_m, anchor.inner_m, anchor.outer_m)
            out[point, index] += complex(share * real, share * imag)


@kernel
def _add_far(
    knots: Reals, parts: Reals, anchors: Records, points_m: Reals, shapes: Reals, terms: Reals, out: Complexes
) -> None:
    """Anchors of one tone share the source's mode shapes, and those of a vertical line the whole terms."""
    for point in range(len(points_m)):
        x_m, y_m, depth_m = points_m[point, 0], points_m[point, 1], points_m[point, 2]
        depths, last_range_m, carrier = -1, -1.0, 0j
        for index in range(len(anchors)):
            anchor = anchors[index]
            range_m = math.sqrt((x_m - anchor.x_m) ** 2 + (y_m - anchor.y_m) ** 2)
            if range_m <= anchor.inner_m:
                continue
            size = 2 * anchor.modes
            if anchor.far_depths != depths:
                depths, last_range_m = anchor.far_depths, -1.0
                row, down = _basis(knots, depths, depth_m)
                for i in range(size):
                    shapes[i] = _mix(parts, 2 * anchor.shapes + row * size + i, size, down)
            if range_m != last_range_m:
                last_range_m, phase = range_m, anchor.carrier_per_m * range_m
                row, along = _basis(knots, anchor.far_ranges, range_m)
                for i in range(size):
                    terms[i] = _mix(parts, 2 * anchor.envelopes + row * size + i, size, along)
                for mode in range(anchor.modes):
                    term = _complex_at(terms, mode) * _complex_at(shapes, mode)
                    terms[2 * mode], terms[2 * mode + 1] = term.real, term.imag
                share = 1.0 - _fade(range_m, anchor.inner_m, anchor.outer_m)
                carrier = complex(share * math.cos(phase), share * math.sin(phase))
            total = 0j
            for mode in range(anchor.modes):
                total += _complex_at(parts, anchor.amplitudes + mode) * _complex_at(terms, mode)
            out[point, index] += carrier * total


@kernel
def _complex_at(parts: Reals, index: int) -> complex:
    return complex(_at(parts, 2 * index), _at(parts, 2 * index + 1))


@simd_kernel
def _fill_volume(
    knots: Reals, parts: Reals, place: tuple[int, ...], points_m: Reals, column: Reals, out: Reals
) -> None:
    """Four depths of every channel lie side by side, so they are summed over x and y as one `column`."""
    start, x_axis, y_axis, depth_axis = place
    ys, depths, size = int(knots[y_axis]), int(knots[depth_axis]), out.shape[1]
    for point in range(len(points_m)):
        x, east = _basis(knots, x_axis, points_m[point, 0])
        y, north = _basis(knots, y_axis, points_m[point, 1])
        depth, down = _basis(knots, depth_axis, points_m[point, 2])
        corner = 2 * start + ((x * ys + y) * depths + depth) * size
        for part in range(0, 4 * size, SIMD_WIDTH):
            total = zeros()
            for i in range(4):
                for j in range(4):
                    line = corner + (i * ys + j) * depths * size + part
                    total += load(parts, (line,)) * np.float32(east[i] * north[j])
            store(column, (part,), total)
        for part in range(size):
            out[point, part] = _mix(column, part, size, down)


def anchor_fields(knots: Reals, coefficients: Complexes, anchors: Records, points_m: Reals) -> Complexes:
    """The field `[point, anchor]` of ANCHOR records."""
    out = np.zeros((len(points_m), len(anchors)), np.complex64)
    parts = coefficients.view(np.float32)
    _add_near(knots, parts, anchors, points_m, out)
    shapes, terms = np.empty((2, 2 * anchors["modes"].max(initial=0)), np.float32)
    _add_far(knots, parts, anchors, points_m, shapes, terms, out)
    return out


def volume_fields(
    knots: Reals, coefficients: Complexes, place: tuple[int, ...], channels: int, points_m: Reals
) -> Complexes:
    """The values `[point, channel]` of a spline `[x, y, depth, channel]`, placed by its start and axes."""
    out = np.zeros((len(points_m), channels), np.complex64)
    column = np.empty(padded(8 * channels), np.float32)
    _fill_volume(knots, coefficients.view(np.float32), place, points_m, column, out.view(np.float32))
    return out
