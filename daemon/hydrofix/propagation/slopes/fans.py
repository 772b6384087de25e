"""The radials that cover a region: a fan of them from each station, a spot with hydrophones under it."""

import math
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.errors import InputError
from hydrofix.ocean.bathymetry import DepthGrid
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.extent import Extent
from hydrofix.propagation.slopes.places import Radials, Span

# A search looks a little past its region's edge.
_BEYOND = 1.02


class Fans(NamedTuple):
    """A vertical array has one station and one radial, to the north."""

    ocean: Ocean
    stations_m: Reals  # [station, (x, y)]
    sectors_rad: Reals  # [station, (middle, width)]
    station_starts: Integers  # [station + 1] into the slots, which are the channels grouped by station
    channels: Integers  # [slot]
    depths_m: Reals  # [slot]
    leans_m: Reals  # [slot]: toward the source, in a vertical array
    nearest_m: float
    reach_m: float

    @classmethod
    def over(cls, ocean: Ocean, hydrophones: Hydrophones, extent: Extent) -> "Fans":
        stations_m, station_starts, channels, depths_m, leans_m = hydrophones.stations()
        if not ocean.water_depth_at(*stations_m.T).all():
            raise InputError("a hydrophone is on land, or off the chart: check its position")
        (west_m, south_m, _), (east_m, north_m, _) = extent.low_m, extent.high_m
        corners_m = np.array([west_m, east_m] * 2) * 1j + np.repeat([south_m, north_m], 2)
        offsets_m = corners_m - (stations_m @ [1j, 1])[:, None]  # whose angles are bearings
        middles = np.angle(offsets_m.sum(axis=1))
        turns = np.angle(offsets_m * np.exp(-1j * middles)[:, None])
        sectors = np.column_stack(
            [middles + (turns.max(1) + turns.min(1)) / 2, _BEYOND * np.ptp(turns, axis=1) + 1e-3]
        )
        is_between = (stations_m > extent.low_m[:2] - 1e-6) & (stations_m < extent.high_m[:2] + 1e-6)
        sectors[is_between.all(axis=1)] = math.pi, 2 * math.pi
        return cls(
            ocean,
            stations_m,
            sectors * (not hydrophones.is_vertical),
            station_starts,
            channels,
            depths_m[channels],
            leans_m[channels],
            extent.nearest_range_m,
            _BEYOND * min(float(abs(offsets_m).max()), extent.farthest_range_m),
        )

    @property
    def widest_rad(self) -> float:
        return float(self.sectors_rad[:, 1].max())

    def slots(self, station: int) -> slice:
        return slice(self.station_starts[station], self.station_starts[station + 1])

    def radials(self, station: int, count: int, ranges_m: Reals) -> Radials:
        middle, width = self.sectors_rad[station]
        return Radials.fan(
            self.ocean, self.stations_m[station], middle + width * np.linspace(-0.5, 0.5, count), ranges_m
        )

    def span(self) -> Span:
        """A grid can hide a hole or a shoal between radials, so it is surveyed more closely."""
        radials_a_radian = 30 if isinstance(self.ocean.bathymetry, DepthGrid) else 6
        count, ranges_m = math.ceil(radials_a_radian * self.widest_rad) + 1, np.linspace(0, self.reach_m, 257)
        first, *others = (
            Span.of(self.radials(station, count, ranges_m)) for station in range(len(self.stations_m))
        )
        for other in others:
            first = first.joined(other)
        return first
