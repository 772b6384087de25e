"""From a cell near a peak to the peak itself, by fitting quadratics in a shrinking trust region."""

import functools
import itertools
from collections.abc import Callable

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.jit import kernel
from hydrofix.locate.space import Space

Score = Callable[[Reals], Reals]

# Enough to walk a few cells along a ridge.
_MAX_ROUNDS = 8
# A quadratic is trusted this many stencil steps out.
_REACH = 2.5
_FIRST_STEP_CELLS, _SHRINK = 1 / 8, 0.35
# A quadratic's top is preferred to a sample that beats it by no more than single precision does.
_ROUNDING = 1e-6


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


def polish(score: Score, space: Space, starts: Reals, cell_sizes: Reals) -> tuple[Reals, Reals]:
    """The summits near `starts[peak, 3]`, inside the space, and their scores."""
    offsets, fit = stencil_in_space(space.free_axes)
    low, high = space.lower_edge, space.upper_edge
    summits, steps = starts.copy(), cell_sizes * _FIRST_STEP_CELLS
    best, best_scores, shrinks = starts.copy(), np.zeros(len(starts)), np.zeros(len(starts), np.int64)
    for _ in range(_MAX_ROUNDS):
        points = _lay_stencils(summits, steps, offsets, low, high)
        scores = score(points)
        _keep_best(points, scores, best, best_scores)
        if _climb(summits, steps, shrinks, points, scores, fit, low, high):
            break
    _keep_best(summits, score(summits) + _ROUNDING, best, best_scores)
    return best, best_scores


@kernel
def _keep_best(points: Reals, scores: Reals, best: Reals, best_scores: Reals) -> None:
    """Each peak has an equal run of the points."""
    for point in range(len(points)):
        peak = point * len(best) // len(points)
        if scores[point] > best_scores[peak]:
            best_scores[peak] = scores[point]
            for axis in range(3):
                best[peak, axis] = points[point, axis]


@kernel
def _lay_stencils(centres: Reals, steps: Reals, offsets: Reals, low: Reals, high: Reals) -> Reals:
    """Stencil points for every peak, moved inward where they would cross an edge."""
    points = np.empty((len(centres) * len(offsets), 3))
    for peak in range(len(centres)):
        for axis in range(3):
            step = steps[peak, axis]
            centre = min(max(centres[peak, axis], low[axis] + step), high[axis] - step)
            for point in range(len(offsets)):
                points[peak * len(offsets) + point, axis] = centre + step * offsets[point, axis]
    return points


@kernel
def _climb(
    summits: Reals,
    steps: Reals,
    shrinks: Reals,
    points: Reals,
    values: Reals,
    fit: Reals,
    low: Reals,
    high: Reals,
) -> bool:
    """Move each summit to the top of its quadratic. True once every stencil has held its summit twice."""
    size = fit.shape[1]
    derivatives, lowest, highest = np.empty(12), np.zeros(3), np.zeros(3)
    finished = True
    for peak in range(len(summits)):
        if shrinks[peak] >= 2:
            continue
        centre = points[peak * size]
        for row in range(12):
            derivatives[row] = 0.0
            for point in range(size):
                derivatives[row] += fit[row, point] * values[peak * size + point]
        for axis in range(3):
            if steps[peak, axis] > 0:
                lowest[axis] = max((low[axis] - centre[axis]) / steps[peak, axis], -_REACH)
                highest[axis] = min((high[axis] - centre[axis]) / steps[peak, axis], _REACH)
        move = _top_of_quadratic(derivatives, lowest, highest)
        held = max(abs(move[0]), abs(move[1]), abs(move[2])) <= 1.001
        for axis in range(3):
            summits[peak, axis] = min(
                max(centre[axis] + move[axis] * steps[peak, axis], low[axis]), high[axis]
            )
            steps[peak, axis] *= _SHRINK if held else 1.0
        shrinks[peak] += held
        finished &= shrinks[peak] >= 2
    return finished


@kernel
def _top_of_quadratic(derivatives: Reals, lowest: Reals, highest: Reals) -> Reals:
    """Ascent one axis at a time, which copes with bounds and with a saddle."""
    move = np.zeros(3)
    for _ in range(60):
        for axis in range(3):
            move[axis] = 0.0
            slope, curvature = derivatives[axis], derivatives[3 + 4 * axis]
            for other in range(3):
                slope += derivatives[3 + 3 * axis + other] * move[other]
            wanted = -slope / min(curvature, -1e-12)
            move[axis] = min(max(wanted, lowest[axis]), highest[axis])
    return move
