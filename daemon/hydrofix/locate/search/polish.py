"""From a cell near a peak to the peak itself, by fitting quadratics in a shrinking trust region."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.jit import kernel
from hydrofix.locate.space import Space

Score = Callable[[Reals], Reals]

# Enough to walk a few cells along a ridge.
_MAX_ROUNDS = 8
# Ascent along the axes zigzags this long on a narrow, slanting ridge.
_MAX_SWEEPS = 2000
# A quadratic is trusted this many stencil steps out.
_REACH = 2.5
_FIRST_STEP_CELLS, _SHRINK, _SHRINKS_TO_FINISH = 1 / 8, 0.12, 2


@functools.cache
def stencil(dimensions: int) -> tuple[Reals, Reals]:
    """Offsets `[point, axis]`, and the matrix that turns values there into the gradient and flat Hessian."""
    units = np.eye(dimensions)
    half = [*units, *(a + b for a, b in itertools.combinations(units, 2))]
    offsets = np.array([np.zeros(dimensions), *half, *np.negative(half)])
    squares = np.einsum("pi,pj->pij", offsets, offsets).reshape(len(offsets), -1) / 2
    return offsets, np.linalg.pinv(np.hstack([np.ones((len(offsets), 1)), offsets, squares]))[1:]


@functools.cache
def stencil_in_space(free_axes: tuple[int, ...]) -> tuple[Reals, Reals]:
    """The same for the free axes among three; the others get no offsets and no derivatives."""
    offsets, fit = stencil(len(free_axes))
    embed = np.eye(3)[list(free_axes)]
    hessian = np.kron(embed, embed).T @ fit[len(embed) :]
    return offsets @ embed, np.vstack([embed.T @ fit[: len(embed)], hessian])


class _Climbers(NamedTuple):
    """One row for each peak."""

    centres: Reals  # of the next stencil
    steps: Reals
    shrinks: Integers
    best: Reals
    best_scores: Reals


def polish(score: Score, space: Space, starts: Reals, cell_sizes: Reals) -> tuple[Reals, Reals]:
    """The summits near `starts[peak, 3]`, inside the space, and their scores."""
    offsets, fit = stencil_in_space(space.free_axes)
    low, high, count = space.lower_edge, space.upper_edge, len(starts)
    steps = cell_sizes * _FIRST_STEP_CELLS
    climbers = _Climbers(starts.copy(), steps, np.zeros(count, np.int64), starts.copy(), np.zeros(count))
    for _ in range(_MAX_ROUNDS):
        points = _lay_stencils(climbers, offsets, low, high)
        if not len(points):
            break
        _climb(climbers, points, score(points), fit, low, high)
    return climbers.best, climbers.best_scores


@kernel
def _lay_stencils(climbers: _Climbers, offsets: Reals, low: Reals, high: Reals) -> Reals:
    """Stencil points for every unfinished peak, moved inward where they would cross an edge."""
    points, first = np.empty((len(climbers.centres) * len(offsets), 3)), 0
    for peak in range(len(climbers.centres)):
        if climbers.shrinks[peak] < _SHRINKS_TO_FINISH:
            for axis in range(3):
                step = climbers.steps[peak, axis]
                centre = min(max(climbers.centres[peak, axis], low[axis] + step), high[axis] - step)
                for point in range(len(offsets)):
                    points[first + point, axis] = centre + step * offsets[point, axis]
            first += len(offsets)
    return points[:first]


@kernel
def _climb(climbers: _Climbers, points: Reals, scores: Reals, fit: Reals, low: Reals, high: Reals) -> None:
    """Move each unfinished peak to the top of its quadratic, and shrink the stencils that held theirs."""
    size, first = fit.shape[1], 0
    lowest, highest = np.zeros(3), np.zeros(3)
    for peak in range(len(climbers.centres)):
        if climbers.shrinks[peak] == _SHRINKS_TO_FINISH:
            continue
        centre, steps, derivatives = points[first], climbers.steps[peak], np.zeros(len(fit))
        for point in range(size):
            _offer(climbers, peak, points[first + point], scores[first + point])
            for row in range(len(fit)):
                derivatives[row] += fit[row, point] * scores[first + point]
        for axis in range(3):
            if steps[axis] > 0:
                lowest[axis] = max((low[axis] - centre[axis]) / steps[axis], -_REACH)
                highest[axis] = min((high[axis] - centre[axis]) / steps[axis], _REACH)
        move, rise = _top_of_quadratic(derivatives, lowest, highest)
        held = max(abs(move[0]), abs(move[1]), abs(move[2])) <= 1.001
        for axis in range(3):
            moved = centre[axis] + move[axis] * steps[axis]
            climbers.centres[peak, axis] = min(max(moved, low[axis]), high[axis])
            steps[axis] *= _SHRINK if held else 1.0
        climbers.shrinks[peak] += held
        if climbers.shrinks[peak] == _SHRINKS_TO_FINISH:
            # So small a stencil predicts its top's score as well as single precision could work it out.
            _offer(climbers, peak, climbers.centres[peak], scores[first] + rise)
        first += size


@kernel
def _offer(climbers: _Climbers, peak: int, point: Reals, score: float) -> None:
    if score > climbers.best_scores[peak]:
        climbers.best_scores[peak] = score
        for axis in range(3):
            climbers.best[peak, axis] = point[axis]


@kernel
def _top_of_quadratic(derivatives: Reals, lowest: Reals, highest: Reals) -> tuple[Reals, float]:
    """The move to it and the rise, by ascent one axis at a time, which copes with bounds and a saddle."""
    move = np.zeros(3)
    for _ in range(_MAX_SWEEPS):
        change = 0.0
        for axis in range(3):
            before, move[axis] = move[axis], 0.0
            slope, curvature = derivatives[axis], derivatives[3 + 4 * axis]
            for other in range(3):
                slope += derivatives[3 + 3 * axis + other] * move[other]
            wanted = -slope / min(curvature, -1e-12)
            move[axis] = min(max(wanted, lowest[axis]), highest[axis])
            change += abs(move[axis] - before)
        if change < 1e-5:
            break
    rise = 0.0
    for axis in range(3):
        rise += derivatives[axis] * move[axis]
        for other in range(3):
            rise += derivatives[3 + 3 * axis + other] * move[axis] * move[other] / 2
    return move, rise
