"""Integrals of the free field exp(ikR)/4πR over cells, and of its normal derivative over panels.

The singular part, 1/4πR, is integrated in closed form. What is left is bounded, and is taken at the
element's centre. No point may lie exactly in the plane of an element's side.
"""

import cmath
import math
from typing import NamedTuple

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.jit import kernel

CELL = -1
# Beyond this many sides from a cube, its potential is within 3e-4 of a point's.
_CLOSE_SIDES = 2.2
# Within this many sides of a panel, the slope of the pressure across it counts too.
_SLOPE_SIDES = 4.0
# The mean distance from a cube's centre, in sides. The bounded part is taken no closer than this.
_MEAN_RADIUS = 0.48


class Elements(NamedTuple):
    """Cells and panels. `normal_axes` is CELL, or the axis along which a panel has no size.

    A panel's slope along an axis is taken between the two panels `neighbours[panel, axis]` places away.
    """

    centres_m: Reals
    sizes_m: Reals
    normal_axes: Integers
    neighbours: Integers
    strengths: Complexes


@kernel
def _corner_term(x: float, y: float, z: float, distance: float) -> float:
    return x * y * math.asinh(z / math.sqrt(x * x + y * y)) - z * z / 2 * math.atan(x * y / (z * distance))


@kernel
def _box_potential(x: float, y: float, z: float, dx: float, dy: float, dz: float) -> float:
    """∫ dV/R over a box whose centre is at (x, y, z)."""
    total = 0.0
    for corner in range(8):
        i, j, k = (corner & 1) - 0.5, (corner >> 1 & 1) - 0.5, (corner >> 2) - 0.5
        a, b, c = x + i * dx, y + j * dy, z + k * dz
        r = math.sqrt(a * a + b * b + c * c)
        total += (
            8 * i * j * k * (_corner_term(a, b, c, r) + _corner_term(b, c, a, r) + _corner_term(c, a, b, r))
        )
    return total


@kernel
def _solid_angle(u: float, v: float, height: float, du: float, dv: float) -> float:
    """That of a rectangle whose centre is at (u, v, height), with the sign of the height."""
    total = 0.0
    for corner in range(4):
        i, j = (corner & 1) - 0.5, (corner >> 1) - 0.5
        a, b = u + i * du, v + j * dv
        total += 4 * i * j * math.atan(a * b / (height * math.sqrt(a * a + b * b + height * height)))
    return total


@kernel
def _angle_moment(u: float, v: float, height: float, du: float, dv: float) -> float:
    """The first moment of that solid angle along u, about the point."""
    total = 0.0
    for corner in range(4):
        i, j = (corner & 1) - 0.5, (corner >> 1) - 0.5
        total -= 4 * i * j * height * math.asinh((v + j * dv) / math.sqrt((u + i * du) ** 2 + height**2))
    return total


@kernel
def add_element_integrals(points_m: Reals, elements: Elements, wavenumber: complex, out: Complexes) -> None:
    """Add 4π times the integrals to `out[point, element]`. A panel's normal points up its axis."""
    centres_m, sizes_m, normal_axes, neighbours, _ = elements
    for point in range(len(points_m)):
        for element in range(len(centres_m)):
            axis = normal_axes[element]
            first, second, third = (axis + 1) % 3, (axis + 2) % 3, (axis + 3) % 3
            u, du = centres_m[element, first] - points_m[point, first], sizes_m[element, first]
            v, dv = centres_m[element, second] - points_m[point, second], sizes_m[element, second]
            w, dw = centres_m[element, third] - points_m[point, third], sizes_m[element, third]
            side = max(du, dv, dw)
            r = max(math.sqrt(u * u + v * v + w * w), _MEAN_RADIUS * side)
            wave = cmath.exp(1j * wavenumber * r)
            if axis == CELL:
                static = _box_potential(u, v, w, du, dv, dw) if r < _CLOSE_SIDES * side else du * dv * dw / r
                out[point, element] += (wave - 1) * (du * dv * dw / r) + static
                continue
            angle = _solid_angle(u, v, w, du, dv)
            out[point, element] += (wave * (1j * wavenumber * r - 1) + 1) * (du * dv * w / r**3) - angle
            if r < _SLOPE_SIDES * side:
                moments = (
                    _angle_moment(u, v, w, du, dv) - u * angle,
                    _angle_moment(v, u, w, dv, du) - v * angle,
                )
                for along, moment in ((first, moments[0]), (second, moments[1])):
                    before = element + neighbours[element, along, 0]
                    after = element + neighbours[element, along, 1]
                    share = moment / (centres_m[after, along] - centres_m[before, along])
                    out[point, before] += share
                    out[point, after] -= share
