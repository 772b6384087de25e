"""The multilevel search, and the exhaustive one that is its yardstick.

It is the algorithm of section 4 of Liu, Xu and Zou, with a first grid that is sized by the physics (step 1),
margins in place of one cut-off (step 2), two bisections (step 3), and polished peaks for an output (step 4).
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.search.cells import (
    CENTRE,
    SCORE,
    SIZE,
    child_centres,
    child_survivors,
    first_survivors,
    separate_peaks,
)
from hydrofix.locate.search.grid import SearchGrid
from hydrofix.locate.search.polish import Score, polish
from hydrofix.locate.space import Space


class _Level(NamedTuple):
    """A cell is dropped if it is further below the level's best (`margin`), or below a neighbour (`flank`),
    than a cell that holds the peak can be. Both are shares of the best's height above the background.

    They are measured, not derived: see docs/search.md. `budget` bounds the cost of a flat surface.
    """

    margin: float
    flank: float
    budget: int


_PLANE_LEVELS = (_Level(0.55, 0.15, 48), _Level(0.25, 0.04, 24), _Level(0.2, 0.0, 16))
# A volume has more sidelobes, and its scan is dear enough to pay for following them.
_VOLUME_LEVELS = (_Level(0.65, 0.15, 256), _Level(0.35, 0.04, 96), _Level(0.2, 0.0, 96))
# After the last level, only a peak this close to the best can overtake it when polished.
_CONTENDER_MARGIN = 0.06
_PLANE_PEAKS, _VOLUME_PEAKS = 6, 24
_RIDGE_PEAKS = 6
_EXHAUSTIVE_CHUNK = 4096


class Peaks(NamedTuple):
    cells: Reals  # separate peaks, best first, in the rows of `cells.py`
    background: float

    @property
    def best(self) -> Reals:
        """The first peak's coordinates, as `[1, 3]`."""
        return self.cells[:1, CENTRE].copy()


def multilevel_search(score: Score, space: Space, grid: SearchGrid, first_level: Reals) -> Peaks:
    """Bisect the cells that may hold the peak, twice, then polish."""
    first, *later = _VOLUME_LEVELS if len(space.free_axes) == 3 else _PLANE_LEVELS
    cells, background = first_survivors(
        first_level, (grid.across, grid.along, grid.depth), float(first_level.max()), *first
    )
    for bisections, level in enumerate(later, start=1):
        centres = child_centres(cells, _child_offsets(space.free_axes, bisections))
        cells = child_survivors(cells, centres, score(centres), background, *level)
    return _polished(score, space, cells, background)


def exhaustive_search(score: Score, space: Space, grid: SearchGrid, fine: SearchGrid) -> Peaks:
    """Score every cell of the `fine` grid, then polish."""
    count = int(np.prod(fine.shape))
    centres, scores, total = np.empty((0, 3)), np.empty(0), 0.0
    for first in range(0, count, _EXHAUSTIVE_CHUNK):
        chunk = fine.centres_of(np.arange(first, min(first + _EXHAUSTIVE_CHUNK, count)))
        chunk_scores = score(chunk)
        total += float(chunk_scores.sum())
        centres, scores = np.concatenate([centres, chunk]), np.concatenate([scores, chunk_scores])
        kept = np.argsort(-scores)[:_EXHAUSTIVE_CHUNK]
        centres, scores = centres[kept], scores[kept]
    return _polished(score, space, np.column_stack([centres, grid.sizes_at(centres), scores]), total / count)


@functools.cache
def _child_offsets(free_axes: tuple[int, ...], bisections: int) -> Reals:
    half = 0.5 / 2**bisections
    sides = ([-half, half] if axis in free_axes else [0.0] for axis in range(3))
    return np.array(list(itertools.product(*sides)))


def _polished(score: Score, space: Space, cells: Reals, background: float) -> Peaks:
    most = _VOLUME_PEAKS if len(space.free_axes) == 3 else _PLANE_PEAKS
    peaks = separate_peaks(cells, space.wraps, most)
    scores = peaks[:, SCORE].tolist()
    lowest = scores[0] - _CONTENDER_MARGIN * abs(scores[0] - background)
    contenders = peaks[: sum(each >= lowest for each in scores)]
    contenders[:, CENTRE], contenders[:, SCORE] = polish(
        score, space, contenders[:, CENTRE], contenders[:, SIZE]
    )
    if space.is_lone_string:
        for peak in contenders[:_RIDGE_PEAKS]:
            _follow_ridge(score, space, peak)
    return Peaks(separate_peaks(peaks, space.wraps, most), background)


def _follow_ridge(score: Score, space: Space, peak: Reals) -> None:
    """Over a grid, a string's bearing trades against range along a ridge too thin and bent for the polish."""
    for width in (1.0, 0.25):
        tried = np.tile(peak, (7, 1))
        tried[:, 0] += np.linspace(-0.75, 0.75, 7) * width * peak[SIZE][0]
        tried[:, CENTRE] = tried[:, CENTRE].clip(space.lower_edge, space.upper_edge)
        for _ in range(2):
            sizes = tried[:, SIZE] * [1e-3, 1, 1]
            tried[:, CENTRE], tried[:, SCORE] = polish(score, space, tried[:, CENTRE].copy(), sizes)
        peak[:] = max(peak, *tried, key=lambda each: each[SCORE])
