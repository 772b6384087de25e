"""Integrals of the free field exp(ikR)/4πR over cells, and of its normal derivative over panels.

The singular part, 1/4πR, is integrated in closed form. What is left is bounded, and is taken at the
element's centre. No point may lie exactly in the plane of an element's side.
"""

import cmath
import math

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.jit import kernel

CELL = -1
# Beyond this many sides from a cube, its potential is within 3e-4 of a point's.
_CLOSE_SIDES = 2.2
# The mean distance from a cube's centre, in sides. The bounded part is taken no closer than this.
_MEAN_RADIUS = 0.48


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
def integrate_elements(
    points_m: Reals,
    centres_m: Reals,
    sizes_m: Reals,
    normal_axes: Integers,
    wavenumber: complex,
    out: Complexes,
) -> None:
    """Fill `out[point, element]`. A panel's normal points up its axis."""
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
            if axis != CELL:
                value = (wave * (1j * wavenumber * r - 1) + 1) * (du * dv * w / r**3) - _solid_angle(
                    u, v, w, du, dv
                )
            elif r < _CLOSE_SIDES * side:
                value = (wave - 1) * (du * dv * dw / r) + _box_potential(u, v, w, du, dv, dw)
            else:
                value = wave * (du * dv * dw / r)
            out[point, element] = value * (0.25 / math.pi)
