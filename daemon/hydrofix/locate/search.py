"""The multilevel search, and the exhaustive one that is its yardstick."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.cells import (
    CENTRE,
    SCORE,
    SIZE,
    child_centres,
    child_survivors,
    first_survivors,
    is_within,
    separate_peaks,
)
from hydrofix.locate.cutoff import CutoffResult, cutoff_search
from hydrofix.locate.first_level import Mesh
from hydrofix.locate.polish import Score, polish
from hydrofix.locate.settings import Search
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
_EXHAUSTIVE_CHUNK = 4096


class Peaks(NamedTuple):
    cells: Reals  # separate peaks, best first, in the rows of `cells.py`
    background: float

    @property
    def best(self) -> Reals:
        """The first peak's coordinates, as `[1, 3]`."""
        return self.cells[:1, CENTRE].copy()


def multilevel_search(score: Score, space: Space, mesh: Mesh, first_level: Reals) -> Peaks:
    """Bisect the cells that may hold the peak, twice, then polish."""
    first, *later = _VOLUME_LEVELS if len(space.free_axes) == 3 else _PLANE_LEVELS
    cells, background = first_survivors(
        first_level, (mesh.across, mesh.along, mesh.depth), float(first_level.max()), *first
    )
    for bisections, level in enumerate(later, start=1):
        centres = child_centres(cells, _child_offsets(space.free_axes, bisections))
        cells = child_survivors(cells, centres, score(centres), background, *level)
    return _polished(score, space, cells, background)


def exhaustive_search(score: Score, space: Space, mesh: Mesh, fine: Mesh) -> Peaks:
    """Score every cell of the `fine` mesh, then polish."""
    count = int(np.prod(fine.shape))
    centres, scores, total = np.empty((0, 3)), np.empty(0), 0.0
    for first in range(0, count, _EXHAUSTIVE_CHUNK):
        chunk = fine.centres_of(np.arange(first, min(first + _EXHAUSTIVE_CHUNK, count)))
        chunk_scores = score(chunk)
        total += float(chunk_scores.sum())
        centres, scores = np.concatenate([centres, chunk]), np.concatenate([scores, chunk_scores])
        kept = np.argsort(-scores)[:_EXHAUSTIVE_CHUNK]
        centres, scores = centres[kept], scores[kept]
    return _polished(score, space, np.column_stack([centres, mesh.sizes_at(centres), scores]), total / count)


def search_as_printed(
    score: Score, space: Space, mesh: Mesh, search: Search, rivals: Peaks, *, by_odds: bool
) -> tuple[Peaks, CutoffResult]:
    """The paper's search, over the box around the region. Its own best point stands, unpolished.

    Its cut-off hides other peaks along with their cells, so `rivals` come from another search.
    """

    def indicator(points_m: Reals) -> Reals:
        coordinates = space.coordinates(points_m)
        scores = score(coordinates.clip(space.low, space.high))
        values = scores / (1 - scores + 1e-15) if by_odds else scores
        return np.where(space.contains(coordinates), values, 0) + 1e-30

    result = cutoff_search(
        indicator, *space.bounding_box_m(), search.initial_mesh_m, search.cutoff, search.levels
    )
    best = space.coordinates(np.array([result.best_m], dtype=float)).clip(space.low, space.high)
    cell = np.concatenate([best[0], mesh.sizes_at(best)[0], score(best)])
    others = [rival for rival in rivals.cells if not is_within(rival, cell, 1.0, space.wraps)]
    return Peaks(np.array([cell, *others]), rivals.background), result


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
    return Peaks(separate_peaks(peaks, space.wraps, most), background)
