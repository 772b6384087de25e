"""One number that tells an ocean's water columns apart, and the columns at which modes are solved.

That number, the place, is the water's depth. Where the profile changes too, it is the distance along the
transect. Paths on any bearing then share one set of local modes.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Flags, Reals
from hydrofix.ocean.bathymetry import Transect
from hydrofix.ocean.environment import Ocean

# A survey can miss the very extremes between its samples.
_MARGIN = 0.01
# A path is stepped for all but its steepest stretches, which are crossed in parts.
_STEEP_QUANTILE = 0.9


def places_and_depths_m(ocean: Ocean, x_m: Reals, y_m: Reals) -> tuple[Reals, Reals]:
    depths_m = ocean.water_depth_at(x_m, y_m)
    return (ocean.distance_at(x_m, y_m) if len(ocean.profiles) > 1 else depths_m), depths_m


def depths_of_m(ocean: Ocean, places: Reals) -> Reals:
    if len(ocean.profiles) < 2:
        return places
    bearing = np.radians(ocean.transect_bearing_deg)
    return ocean.water_depth_at(places * np.sin(bearing), places * np.cos(bearing))


class Radials(NamedTuple):
    """Straight paths, sampled at the same ranges. Sound ends at the first land."""

    ranges_m: Reals
    places: Reals  # [radial, range]; past land, those of the shore
    depths_m: Reals  # likewise
    are_wet: Flags  # [radial, range]

    @classmethod
    def fan(cls, ocean: Ocean, start_m: Reals, bearings_rad: Reals, ranges_m: Reals) -> "Radials":
        x_m = start_m[0] + np.outer(np.sin(bearings_rad), ranges_m)
        y_m = start_m[1] + np.outer(np.cos(bearings_rad), ranges_m)
        places, depths_m = places_and_depths_m(ocean, x_m, y_m)
        are_wet = np.logical_and.accumulate(depths_m > 0, axis=1)
        if not are_wet.all():
            last = np.maximum(are_wet.cumsum(axis=1) - 1, 0)
            places, depths_m = (np.take_along_axis(each, last, axis=1) for each in (places, depths_m))
        return cls(ranges_m, places, depths_m, are_wet)


class Span(NamedTuple):
    """The places that paths have reached by each range."""

    ranges_m: Reals
    lows: Reals
    highs: Reals
    slope: float

    @classmethod
    def of(cls, radials: Radials) -> "Span":
        lows = np.minimum.accumulate(radials.places.min(0))
        highs = np.maximum.accumulate(radials.places.max(0))
        margins = np.minimum(_MARGIN * (highs - lows), abs(lows) / 2)
        slopes = abs(np.diff(radials.depths_m)) / np.diff(radials.ranges_m)
        slope = float(np.quantile(slopes, _STEEP_QUANTILE))
        return cls(radials.ranges_m, lows - margins, highs + margins, slope)

    @classmethod
    def between(cls, low: float, high: float, slope: float = 0.0) -> "Span":
        """Any of which may be met at any range."""
        return cls(np.zeros(1), np.array([low]), np.array([high]), slope)

    def joined(self, other: "Span") -> "Span":
        lows, highs = np.minimum(self.lows, other.lows), np.maximum(self.highs, other.highs)
        return Span(self.ranges_m, lows, highs, max(self.slope, other.slope))

    def nearest_m(self, places: Reals) -> Reals:
        """For each of these rising places, a range before which no path is between its neighbours."""
        beside = np.pad(places, 1, "edge")
        places = np.clip(self.lows[0], beside[:-2], beside[2:])
        first = np.maximum(self.highs.searchsorted(places), (-self.lows).searchsorted(-places))
        return np.asarray(self.ranges_m[np.maximum(first - 1, 0)])


def node_places(
    ocean: Ocean, span: Span, depth_step_m: Callable[[Reals, Reals], Reals], speed_step_m_s: float
) -> Reals:
    """Places in threes, each evenly spaced and with no corner inside, so that a parabola fits them.

    `depth_step_m` takes places and their depths.
    """
    low = float(span.lows[-1])
    high, corners = max(float(span.highs[-1]), low + 1e-3), []
    if has_profiles := len(ocean.profiles) > 1:
        corners = [each.distance_m for each in ocean.profiles]
        corners += ocean.bathymetry.distances_m.tolist() if isinstance(ocean.bathymetry, Transect) else []
    edges = [low]
    for start, end in pairwise(np.unique(np.clip([low, *corners, high], low, high))):
        places = np.linspace(start, end, 65)
        depths_m = depths_of_m(ocean, places)
        steps = abs(np.diff(depths_m)) / depth_step_m(places, depths_m)[1:] + 1e-9
        if has_profiles:
            change_m_s = abs(ocean.speed_change_m_s(end) - ocean.speed_change_m_s(start)).max()
            steps += change_m_s / speed_step_m_s / len(steps)
        so_far = np.concatenate([[0], steps.cumsum()])
        edges += np.interp(np.linspace(0, so_far[-1], int(so_far[-1] / 2) + 2)[1:], so_far, places).tolist()
    return np.asarray(np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges))
