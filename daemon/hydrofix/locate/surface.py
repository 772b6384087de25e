"""The ambiguity surface as a picture: Bartlett power on even axes."""

from dataclasses import dataclass

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.locate.search.tables import Tables
from hydrofix.locate.space import tensor_points

# About what a screen shows: ranges, depths, and the side of a plan view.
_RANGES, _DEPTHS, _PLAN_SIDE = 480, 100, 240


@dataclass(frozen=True)
class Surface:
    """`section[depth, range]` is the best over bearing, and `plan[y, x]` the best over depth.

    Both are NaN outside the region. A vertical array has no plan.
    """

    ranges_m: Reals
    depths_m: Reals
    section: Reals
    x_m: Reals | None = None
    y_m: Reals | None = None
    plan: Reals | None = None


def draw_surface(tables: Tables, spectra: Complexes) -> Surface:
    data, space = Bartlett(DataVectors.of(spectra)), tables.space
    ranges_m = _pixel_centres(*space.range_m, _RANGES)
    if not space.vertical:
        return _draw_volume(tables, data, ranges_m)
    depths_m = _pixel_centres(space.low[2], space.high[2], _DEPTHS)
    rows = (tensor_points(np.zeros(1), ranges_m, depths_m[row : row + 1]) for row in range(_DEPTHS))
    section = np.array([tables.scores(data, points_m) for points_m in rows])
    return Surface(ranges_m, depths_m, section.clip(0, 1))


def _draw_volume(tables: Tables, data: Bartlett, ranges_m: Reals) -> Surface:
    """A volume is too large to score afresh, so this shows the first level."""
    space, grid = tables.space, tables.grid
    powers = tables.first_level(data)
    columns = powers.clip(0, 1).reshape(-1, grid.shape[2])

    def column_under(points_m: Reals) -> Integers:
        """Past the last column where a point is outside the region."""
        coordinates = space.coordinates(points_m)
        return np.where(space.contains(coordinates), grid.holders(coordinates) // grid.shape[2], len(columns))

    padded = np.vstack([columns, np.full(grid.shape[2], np.nan)])
    low_m, high_m = space.bounding_box_m()
    x_m, y_m = (_pixel_centres(low_m[axis], high_m[axis], _PLAN_SIDE) for axis in range(2))
    plan = padded.max(axis=1)[column_under(tensor_points(x_m, y_m, low_m[2:]))].reshape(_PLAN_SIDE, -1).T
    across, along, depths_m = grid.axes()
    if space.polar:
        section = powers.clip(0, 1).max(axis=0)[grid.along[1:-1].searchsorted(ranges_m)].T
    else:
        column_ranges_m = np.hypot(across[:, None], along).ravel()
        reach_m = max(np.diff(grid.across).max(), np.diff(grid.along).max()) / 2
        rings = (
            padded[np.append(np.abs(column_ranges_m - range_m) <= reach_m, True)] for range_m in ranges_m
        )
        section = np.array([np.fmax.reduce(ring) for ring in rings]).T
    return Surface(ranges_m, depths_m, section, x_m, y_m, plan)


def _pixel_centres(low: float, high: float, count: int) -> Reals:
    return low + (np.arange(count) + 0.5) * (high - low) / count
