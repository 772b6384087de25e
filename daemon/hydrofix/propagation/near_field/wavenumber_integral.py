"""Wavenumber integration: the exact field of a layered ocean, on a path in the complex plane.

    ρG = (1/2π) ∫ g(ξ, z, z_s) J0(ξr) ξ dξ

This is the Hankel transform (2.4) and (2.18) of Liu, Xu and Zou, with g from `depth_equation`.

The path passes under the modes' poles and the basement's branch point. Past the largest wavenumber,
J0 is split into its two Hankel functions, and each leaves along the diagonal on which it decays.
There the integrand falls as exp(−t(r + |Δz|)/√2), so panels that grow geometrically reach the end
in a few steps: at r = 0, at equal depths and on an interface alike, with nothing subtracted.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import hankel1, hankel2, jv

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.propagation.near_field.depth_equation import DepthEquation

# Ten points integrate to 1e-8 a panel whose nearest pole is half its length away.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# J0 grows by exp(this) off the real axis. A smaller value needs more panels; a larger one loses digits.
_GROWTH = 4.0
# On the diagonals, each panel is this many times as long as the last.
_PANEL_RATIO = 4.0
# The diagonals end where the closest pair's integrand has fallen by exp(−this/√2), or 1e-9.
_TAIL_DECAY = 30.0
# Together these keep the working arrays to some tens of megabytes.
_PAIRS_AT_ONCE = 2048
_WAVENUMBERS_AT_ONCE = 400

_UP, _DOWN = cmath.exp(0.25j * math.pi), cmath.exp(-0.25j * math.pi)


class _Path(NamedTuple):
    """Quadrature points. `leg` is 0 under the real axis, and 1 or 2 on that Hankel function's diagonal."""

    wavenumbers_per_m: Complexes
    weights: Complexes
    leg: Integers

    def spreading(self, ranges_m: Reals) -> Complexes:
        """Bessel functions times weights, `[range, wavenumber]`."""
        arguments = np.outer(ranges_m, self.wavenumbers_per_m)
        values = np.zeros_like(arguments)
        for leg, bessel in enumerate((jv, hankel1, hankel2)):
            wanted = (self.leg == leg) & (abs(arguments.imag) < _TAIL_DECAY)
            values[wanted] = bessel(0, arguments[wanted])
        return values * self.weights


def exact_pairs(
    equation: DepthEquation, ranges_m: Reals, depths_m: Reals, other_depths_m: Reals
) -> Complexes:
    """ρG `[pair]` for pairs of points, none of which may coincide."""
    distances_m = np.hypot(ranges_m, depths_m - other_depths_m)
    # The two Hankel functions are infinite at r = 0, though their sum is not. This moves it by 1e-10.
    ranges_m = np.maximum(ranges_m, 1e-5 * np.minimum(distances_m, 1 / equation.largest_wavenumber_per_m))
    field = np.zeros(len(ranges_m), complex)
    by_range = np.argsort(ranges_m)
    for start in range(0, len(by_range), _PAIRS_AT_ONCE):
        pairs = by_range[start : start + _PAIRS_AT_ONCE]
        distinct_m, which_range = np.unique(ranges_m[pairs], return_inverse=True)
        both_m, which_depths = np.unique(
            [depths_m[pairs], other_depths_m[pairs]], axis=1, return_inverse=True
        )
        for path in _path(equation, distinct_m[-1], distances_m[pairs].min()):
            green = equation.green(path.wavenumbers_per_m, *both_m)
            field[pairs] += np.einsum(
                "pk,pk->p", green[which_depths.ravel()], path.spreading(distinct_m)[which_range]
            )
    return field


def exact_grids(
    equation: DepthEquation, ranges_m: Reals, columns: Sequence[tuple[float, Reals]]
) -> list[Complexes]:
    """ρG `[depth, range]` at positive ranges, for each source depth and the depths paired with it."""
    grids: list[Complexes] = [np.zeros((len(depths_m), len(ranges_m)), complex) for _, depths_m in columns]
    for path in _path(equation, ranges_m.max(), ranges_m.min()):
        spreading = path.spreading(ranges_m).T
        for grid, (source_m, depths_m) in zip(grids, columns, strict=True):
            grid += (
                equation.green(path.wavenumbers_per_m, depths_m, np.full_like(depths_m, source_m)) @ spreading
            )
    return grids


def _path(equation: DepthEquation, farthest_range_m: float, closest_m: float) -> Iterator[_Path]:
    """The whole path, in pieces."""
    largest = equation.last_pole_per_m
    offset = min(_GROWTH / farthest_range_m, largest / 4)
    # A mode at its cut-off puts a pole near zero, so the path leaves there in small panels.
    first = 1e-3 * min(offset, 1 / equation.nodes_m[-1])
    leaving = _DOWN * _growing(first, offset * math.sqrt(2))
    under = np.linspace(offset, largest + offset, math.ceil(largest / (2 * offset)) + 1) - 1j * offset
    tail = _growing(offset, max(_TAIL_DECAY / closest_m, _PANEL_RATIO * offset))
    legs = [np.concatenate([leaving[:-1], under]), under[-1] + _UP * tail, under[-1] + _DOWN * tail]
    nodes = [_gauss_nodes(edges) for edges in legs]
    wavenumbers, steps = (np.concatenate(column) for column in zip(*nodes, strict=True))
    leg = np.repeat(np.arange(3), [len(points) for points, _ in nodes])
    weights = steps * wavenumbers / (2 * math.pi) * np.where(leg == 0, 1.0, 0.5)
    for start in range(0, len(leg), _WAVENUMBERS_AT_ONCE):
        piece = slice(start, start + _WAVENUMBERS_AT_ONCE)
        yield _Path(wavenumbers[piece], weights[piece], leg[piece])


def _gauss_nodes(edges: Complexes) -> tuple[Complexes, Complexes]:
    """Points and weights for the panels between edges."""
    halves = np.diff(edges)[:, None] / 2
    return np.ravel(edges[:-1, None] + halves * (1 + _POINTS)), np.ravel(halves * _WEIGHTS)


def _growing(first: float, last: float) -> Reals:
    """Panel edges from zero."""
    panels = math.ceil(math.log(last / first, _PANEL_RATIO))
    return np.concatenate([[0.0], np.geomspace(first, last, panels + 1)])
