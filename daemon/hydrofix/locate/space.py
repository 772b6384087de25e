"""The coordinates that a search works in, in which its region is a box."""

from functools import cached_property

import numpy as np

from hydrofix.arrays import Flags, Reals
from hydrofix.locate.settings import Interval, Region
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.extent import Extent

FULL_CIRCLE_DEG = 360.0


class Space:
    """Coordinates `(across, along, depth)`: bearing, range and depth if polar, and else x, y and depth.

    A vertical array cannot tell bearing, so its space is the half-plane x = 0, y = range.
    """

    def __init__(self, region: Region, hydrophones: Hydrophones) -> None:
        self._hydrophones, self.vertical = hydrophones, hydrophones.is_vertical
        self.is_lone_string = not self.vertical and len({each[:2] for each in hydrophones.positions_m}) == 1
        self.polar = region.range_m is not None and not self.vertical
        self.range_m = region.range_m or _ranges_of_box(region)
        if self.vertical:
            across, along = (0.0, 0.0), self.range_m
        elif self.polar:
            across, along = region.bearing_deg or (0.0, FULL_CIRCLE_DEG), self.range_m
        else:
            across, along = _box(region)
        self.low, self.high = np.array([across, along, region.depth_m], dtype=float).T.copy()
        self.free_axes = tuple(np.flatnonzero(self.high > self.low).tolist())
        self.wraps = self.polar and across[1] - across[0] >= FULL_CIRCLE_DEG
        # A full circle has no edge to stop at.
        endless = np.array([np.inf if self.wraps else 0.0, 0.0, 0.0])
        self.lower_edge, self.upper_edge = self.low - endless, self.high + endless

    @cached_property
    def extent(self) -> Extent:
        off_centre_m = float(np.hypot(*self._hydrophones.leaning_m().T[:2]).max())
        return Extent(*self.bounding_box_m(), self._nearest_range_m(), self.range_m[1] + off_centre_m)

    def positions_m(self, coordinates: Reals) -> Reals:
        if not self.polar:
            return coordinates
        bearings, ranges_m = np.radians(coordinates[:, 0]), coordinates[:, 1]
        return np.column_stack([ranges_m * np.sin(bearings), ranges_m * np.cos(bearings), coordinates[:, 2]])

    def coordinates(self, positions_m: Reals) -> Reals:
        if not self.polar:
            return positions_m
        x_m, y_m, depths_m = positions_m.T
        bearings_deg = (np.degrees(np.arctan2(x_m, y_m)) - self.low[0]) % FULL_CIRCLE_DEG + self.low[0]
        return np.column_stack([bearings_deg, np.hypot(x_m, y_m), depths_m])

    def covariance_m2(self, coordinates: Reals, covariance: Reals) -> Reals:
        """The covariance of a position, from that of its coordinates."""
        if not self.polar:
            return covariance
        sine, cosine = np.sin(np.radians(coordinates[0])), np.cos(np.radians(coordinates[0]))
        arc_m = np.radians(coordinates[1])
        jacobian = np.array([[arc_m * cosine, sine, 0], [-arc_m * sine, cosine, 0], [0, 0, 1]])
        return np.asarray(jacobian @ covariance @ jacobian.T)

    def contains(self, coordinates: Reals) -> Flags:
        return np.asarray((np.abs(coordinates - coordinates.clip(self.low, self.high)) < 1e-9).all(axis=1))

    def sample(self, rng: np.random.Generator, count: int) -> Reals:
        """Positions drawn evenly in each coordinate."""
        return self.positions_m(rng.uniform(self.low, self.high, (count, 3)))

    def bounding_box_m(self) -> tuple[Reals, Reals]:
        compass_deg = np.arange(-360.0, 721.0, 90.0).clip(self.low[0], self.high[0])
        across = compass_deg if self.polar else np.array([self.low[0], self.high[0]])
        corners = self.positions_m(tensor_points(across, *np.column_stack([self.low, self.high])[1:]))
        return corners.min(axis=0), corners.max(axis=0)

    def _nearest_range_m(self) -> float:
        receivers_m = np.array(self._hydrophones.positions_m)
        coordinates = self.coordinates(receivers_m)
        candidates = [coordinates.clip(self.low, self.high)]
        if self.polar:  # past the last bearing, the first may be the nearer
            candidates.append((coordinates - [FULL_CIRCLE_DEG, 0, 0]).clip(self.low, self.high))
        return min(float(np.hypot(*(self.positions_m(c) - receivers_m).T[:2]).min()) for c in candidates)


def tensor_points(across: Reals, along: Reals, depths_m: Reals) -> Reals:
    """Every combination of three axes, as `[point, 3]`, with depth varying fastest."""
    return np.stack(np.meshgrid(across, along, depths_m, indexing="ij"), axis=-1).reshape(-1, 3)


def _box(region: Region) -> tuple[Interval, Interval]:
    if region.x_m is None or region.y_m is None:
        raise ValueError("a region needs range_m, or both x_m and y_m")
    return region.x_m, region.y_m


def _ranges_of_box(region: Region) -> Interval:
    sides = np.array(_box(region))
    return float(np.hypot(*np.clip(0, *sides.T))), float(np.hypot(*np.abs(sides).max(axis=1)))
