"""The shape of the seabed: a transect or a grid. A depth of 0 or less is land."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.ocean import checks


@dataclass(frozen=True)
class Transect:
    """`(distance, depth)` along one line: linear between the points, and constant past the ends."""

    points_m: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        checks.store(self, checks.transect, "points_m")

    @cached_property
    def distances_m(self) -> Reals:
        return np.array([distance_m for distance_m, _ in self.points_m])

    @cached_property
    def depths_m(self) -> Reals:
        return np.array([depth_m for _, depth_m in self.points_m])

    def depth_at(self, distances_m: Reals) -> Reals:
        return np.asarray(np.interp(distances_m, self.distances_m, self.depths_m))


@dataclass(frozen=True)
class DepthGrid:
    """`depths_m[y, x]` on rising axes, bilinear between its points. What it does not cover counts as land."""

    x_m: Reals = field(repr=False, compare=False)
    y_m: Reals = field(repr=False, compare=False)
    depths_m: Reals = field(repr=False, compare=False)
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        if self.depths_m.shape != (len(self.y_m), len(self.x_m)) or min(self.depths_m.shape) < 2:
            raise InputError("a grid needs at least 2 by 2 depths, with a row for each y")
        checks.require_rising("a grid's x", self.x_m.tolist())
        checks.require_rising("a grid's y", self.y_m.tolist())
        content = b"".join(np.asarray(each, float).tobytes() for each in (self.x_m, self.y_m, self.depths_m))
        object.__setattr__(self, "digest", hashlib.sha256(content).hexdigest())

    def depth_at(self, x_m: Reals, y_m: Reals) -> Reals:
        """NaN off the grid, and beside a gap in it."""
        (column, east), (row, north) = _cell(self.x_m, x_m), _cell(self.y_m, y_m)
        depths_m = self.depths_m
        south_m = depths_m[row, column] * (1 - east) + depths_m[row, column + 1] * east
        north_m = depths_m[row + 1, column] * (1 - east) + depths_m[row + 1, column + 1] * east
        return np.asarray(south_m * (1 - north) + north_m * north)


def _cell(axis_m: Reals, at_m: Reals) -> tuple[np.ndarray, Reals]:
    """The cell that holds each place, and the share of it that lies before the place."""
    cell = axis_m[1:-1].searchsorted(at_m)
    share = (at_m - axis_m[cell]) / (axis_m[cell + 1] - axis_m[cell])
    return cell, np.where(abs(share - 0.5) <= 0.5 + 1e-6, share, np.nan)
