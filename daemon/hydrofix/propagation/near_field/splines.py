"""Cubic B-splines on graded meshes, and the flat arrays that hold many of them."""

import itertools
import math
from collections.abc import Callable, Iterable

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.simd import SIMD_WIDTH

# A cell is at most this share of its distance from a singularity, which holds 1/R to about 1e-4.
GRADING = 0.2


def graded_knots(
    low: float, high: float, step: Callable[[float], float], kinks: Iterable[float] = ()
) -> Reals:
    """Knots about `step(x)` apart. The spline is twice differentiable, but only continuous at `kinks`."""
    edges = [low]
    for kink in sorted(kinks):
        # A kink all but on top of another would make the fit singular.
        if min(kink - edges[-1], high - kink) > 1e-6 * step(kink):
            edges.append(kink)
    pieces = [
        np.pad(_mesh(start, stop, step), 1, "edge") for start, stop in itertools.pairwise([*edges, high])
    ]
    return np.concatenate([[low, low], *(piece[:-1] for piece in pieces[:-1]), pieces[-1], [high, high]])


def _mesh(start: float, stop: float, step: Callable[[float], float]) -> Reals:
    marks = [start]
    while marks[-1] < stop:
        marks.append(marks[-1] + step(marks[-1]))
    cells = len(marks) - 2 + (stop - marks[-2]) / (marks[-1] - marks[-2])
    mesh: Reals = np.interp(np.linspace(0, cells, math.ceil(cells) + 1), np.arange(len(marks)), marks)
    mesh[-1] = stop
    return mesh


def samples(knots: Reals) -> Reals:
    """Where a function must be known to fit it: one point for each coefficient (Greville's abscissae)."""
    return np.clip((knots[1:-3] + knots[2:-2] + knots[3:-1]) / 3, knots[0], knots[-1])


def fit(values: Complexes, *axes: Reals) -> Complexes:
    """Coefficients of the spline through `values`, whose leading axes lie at the samples of `axes`."""
    from scipy.interpolate import make_interp_spline

    for index, knots in enumerate(axes):
        if values.size:
            values = np.moveaxis(make_interp_spline(samples(knots), values, t=knots, axis=index).c, 0, index)
    return values


class Pool:
    """Gathers splines of many sizes into two flat arrays. Each addition returns where it starts."""

    def __init__(self) -> None:
        self._knots: list[Reals] = [np.zeros(0)]
        self._coefficients: list[Complexes] = [np.zeros(0, np.complex64)]
        self._knot_count = self._coefficient_count = 0

    def add_axis(self, knots: Reals) -> int:
        """An axis is stored as its number of coefficients, and then its knots."""
        self._knots.append(np.concatenate([[len(knots) - 4], knots]))
        self._knot_count += len(knots) + 1
        return self._knot_count - len(knots) - 1

    def add(self, coefficients: Complexes) -> int:
        self._coefficients.append(coefficients.astype(np.complex64).ravel())
        self._coefficient_count += coefficients.size
        return self._coefficient_count - coefficients.size

    def arrays(self) -> tuple[Reals, Complexes]:
        """All knots and all coefficients, with room after them for a vector that is loaded past the last."""
        room = np.zeros(SIMD_WIDTH, np.complex64)
        return np.concatenate(self._knots), np.concatenate([*self._coefficients, room])
