"""Finite elements in depth: one of high order for each layer, and a matched layer for a half-space.

The matched layer is a stack of linear elements of complex length L, each integrated at its midpoint. A wave
exp(−γz) then crosses from one to the next unreflected, and comes back from the far end weaker by

    R(γ) = Π ((2 − γL) / (2 + γL))²

so lengths in a geometric series absorb every γ between two bounds, travelling or decaying.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.special import legendre_p_all

from hydrofix.arrays import Complexes, Reals

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# Ten points integrate this much phase to eight digits.
_PANEL_RADIANS = 12.0
# A profile with more corners than this is a dense cast, whose corners are too mild to need panels.
_MOST_CORNERS = 64
# Ratios of one length to the last. The first gives R under 1e-5. The second gives 1e-7, for a solid, whose
# modes have no other solver to refine them.
LENGTH_RATIO, FINE_LENGTH_RATIO = 1.4, 1.27
# Halfway between a decaying wave and a travelling one, so both are absorbed alike.
_STRETCH = cmath.exp(0.25j * math.pi)


class Element(NamedTuple):
    """Basis functions at quadrature points. The first is 1 at the top, and the last at the bottom."""

    depths_m: Reals  # [point]
    weights_m: Reals | Complexes  # [point]
    values: Reals  # [point, function]
    slopes: Reals | Complexes  # [point, function]

    @property
    def size(self) -> int:
        return int(self.values.shape[1])

    def integral(self, left: Reals | Complexes, factor: Complexes, right: Reals | Complexes) -> Complexes:
        """∫ left × factor × right dz, as `[function, function]`."""
        return np.asarray(left.T @ ((self.weights_m * factor)[:, None] * right))


def layer_element(top_m: float, bottom_m: float, order: int, corners_m: Reals) -> Element:
    """Quadrature runs in the angle whose cosine is the depth, in which polynomials oscillate evenly."""
    half_m = (bottom_m - top_m) / 2
    inside_m = corners_m[(corners_m > top_m) & (corners_m < bottom_m)]
    edges = np.linspace(0, math.pi, math.ceil(2 * (order + 1) * math.pi / _PANEL_RADIANS) + 1)
    if len(inside_m) <= _MOST_CORNERS:
        edges = np.union1d(edges, np.arccos(1 - (inside_m - top_m) / half_m))
    halves = np.diff(edges)[:, None] / 2
    angles = np.ravel(edges[:-1, None] + halves * (1 + _POINTS))
    values, slopes = basis(-np.cos(angles), order)
    weights_m = half_m * np.sin(angles) * np.ravel(halves * _WEIGHTS)
    return Element(top_m + half_m * (1 - np.cos(angles)), weights_m, values, slopes / half_m)


def basis(places: Reals, order: int) -> tuple[Reals, Reals]:
    """Values and slopes `[place, function]` on −1..1: two lines, and between them the integrals of Pₙ."""
    legendre = legendre_p_all(order, places)[0].T
    scales = np.sqrt(np.arange(2, order + 1) - 0.5)
    inner = (legendre[:, 2:] - legendre[:, :-2]) / (2 * scales)
    half = np.full(len(places), 0.5)
    return (
        np.column_stack([half - places / 2, inner, half + places / 2]),
        np.column_stack([-half, legendre[:, 1:-1] * scales, half]),
    )


def matched_lengths_m(least_per_m: float, most_per_m: float, ratio: float) -> Complexes:
    count = math.ceil(math.log(most_per_m / least_per_m, ratio)) + 1
    return np.asarray(2 / most_per_m * _STRETCH * ratio ** np.arange(count))


def matched_element(depth_m: float, lengths_m: Complexes) -> Element:
    upper, lower = (np.eye(len(lengths_m), len(lengths_m) + 1, shift) for shift in (0, 1))
    slopes = (lower - upper) / lengths_m[:, None]
    return Element(np.full(len(lengths_m), depth_m), lengths_m, (upper + lower) / 2, slopes)


def matched_echo(lengths_m: Complexes, gammas_squared: Complexes) -> Reals:
    """|R|, on whichever root of γ² the layer absorbs."""
    products = np.outer(np.sqrt(gammas_squared * _STRETCH**2) / _STRETCH, lengths_m)
    return np.asarray(abs((2 - products) / (2 + products)).prod(axis=1) ** 2)
