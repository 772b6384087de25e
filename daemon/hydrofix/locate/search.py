"""The multilevel search, and the exhaustive one that is its yardstick."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.locate.first_level import Mesh
from hydrofix.locate.polish import Score, polish
from hydrofix.locate.space import Space

# A cell is dropped when its centre is further below the level's best than a peak inside it could be. Each
# margin is a share of the best's height above the background. They are measured: see docs/search.md.
_MARGINS = (0.6, 0.35, 0.2)
# After the last level, only a peak this close to the best can overtake it when polished.
_CONTENDER_MARGIN = 0.08
_MAX_CONTENDERS, _MAX_PEAKS = 4, 8
# The most cells that each level passes on, which bounds the cost of a flat surface. A volume has more
# sidelobes, and its scan is dear enough to pay for following them.
_BUDGETS = {1: (32, 16, 16), 2: (48, 24, 24), 3: (256, 96, 96)}
_EXHAUSTIVE_CHUNK = 4096


class Peaks(NamedTuple):
    """Separate peaks, best first."""

    coordinates: Reals  # [peak, 3]
    scores: Reals
    cell_sizes: Reals  # of the first level, which are about a peak's width
    background: float

    def led_by(self, space: Space, coordinates: Reals, score: Reals, cell_size: Reals) -> "Peaks":
        """With one given peak put first, in place of any that it coincides with."""
        apart = (space.separation(self.coordinates, coordinates) > cell_size).any(axis=1)
        return Peaks(
            np.concatenate([coordinates, self.coordinates[apart]]),
            np.concatenate([score, self.scores[apart]]),
            np.concatenate([cell_size, self.cell_sizes[apart]]),
            self.background,
        )


def multilevel_search(score: Score, space: Space, mesh: Mesh, first_level: Reals) -> Peaks:
    """Bisect the cells that may hold the peak, twice, then polish."""
    values = first_level.reshape(-1)
    background = float(values.mean())
    children = _child_offsets(space.free_axes)
    budgets = _BUDGETS[len(space.free_axes)]
    centres, sizes = mesh.cells(_survivors(values, background, _MARGINS[0], budgets[0]))
    for level in range(1, len(_MARGINS)):
        centres = (centres[:, None] + sizes[:, None] * (children / 2**level)).reshape(-1, 3)
        values = score(centres)
        kept = _survivors(values, background, _MARGINS[level], budgets[level])
        centres, sizes, values = centres[kept], sizes[kept // len(children)], values[kept]
    return _finish(score, space, Peaks(centres, values, sizes, background))


def exhaustive_search(score: Score, space: Space, mesh: Mesh, fine: Mesh) -> Peaks:
    """Score every cell of the `fine` mesh, then polish."""
    count = int(np.prod(fine.shape))
    centres, values, total = np.empty((0, 3)), np.empty(0), 0.0
    for first in range(0, count, _EXHAUSTIVE_CHUNK):
        chunk, _ = fine.cells(np.arange(first, min(first + _EXHAUSTIVE_CHUNK, count)))
        chunk_values = score(chunk)
        total += float(chunk_values.sum())
        centres, values = np.concatenate([centres, chunk]), np.concatenate([values, chunk_values])
        kept = np.argsort(-values)[:_EXHAUSTIVE_CHUNK]
        centres, values = centres[kept], values[kept]
    return _finish(score, space, Peaks(centres, values, mesh.sizes_at(centres), total / count))


def _survivors(values: Reals, background: float, margin: float, budget: int) -> Integers:
    best = values.max()
    kept = np.flatnonzero(values >= best - margin * max(best - background, 0))
    return kept if len(kept) <= budget else kept[np.argpartition(values[kept], -budget)[-budget:]]


@functools.cache
def _child_offsets(free_axes: tuple[int, ...]) -> Reals:
    return np.array(
        list(itertools.product(*([-0.5, 0.5] if axis in free_axes else [0] for axis in range(3))))
    )


def _finish(score: Score, space: Space, cells: Peaks) -> Peaks:
    peaks = separate(space, cells)
    count = min(
        len(_survivors(peaks.scores, peaks.background, _CONTENDER_MARGIN, _MAX_PEAKS)), _MAX_CONTENDERS
    )
    summits = polish(score, space, peaks.coordinates[:count], peaks.cell_sizes[:count] / 8)
    scores = score(summits)
    for peak in np.flatnonzero(scores > peaks.scores[:count]):
        peaks.coordinates[peak], peaks.scores[peak] = summits[peak], scores[peak]
    return separate(space, peaks) if count > 1 else peaks


def separate(space: Space, cells: Peaks) -> Peaks:
    """The best cell, then the best that is over a first-level cell from it, and so on."""
    left = cells.scores.copy()
    chosen: list[int] = []
    while len(chosen) < _MAX_PEAKS and left[best := int(left.argmax())] >= 0:
        chosen.append(best)
        left[
            (space.separation(cells.coordinates, cells.coordinates[best]) <= cells.cell_sizes[best]).all(1)
        ] = -1
    return Peaks(cells.coordinates[chosen], cells.scores[chosen], cells.cell_sizes[chosen], cells.background)
