"""Places to watch, and which of them each track is in."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

Interval = tuple[float, float]

# Noise carries a fix this many sigma from the truth in one of forty, and three in a row almost never.
_MARGIN_SIGMAS, _FIXES_TO_LEAVE = 2, 3
# A newly fitted ocean moves a position by about this much, however small its sigma.
_LEAST_MARGIN_SHARE, _LEAST_MARGIN_DEPTH_M = 0.01, 1.0
# Far more than are followed at once.
_TRACKS_REMEMBERED = 256


class Fix(NamedTuple):
    """A position and its errors. A vertical array's lies on the y axis."""

    x_m: float
    y_m: float
    depth_m: float
    sigma_range_m: float
    sigma_across_m: float
    sigma_depth_m: float


@dataclass(frozen=True)
class Zone:
    """A ring about x = y = 0 or a polygon, at any depth or between two."""

    name: str
    range_m: Interval | None = None
    polygon_m: tuple[tuple[float, float], ...] | None = None
    depth_m: Interval | None = None

    def margins_outside(self, fix: Fix) -> float:
        """How far outside a fix lies, in units of the margin that its errors call for. 0 inside."""
        range_m = math.hypot(fix.x_m, fix.y_m)
        if self.polygon_m:
            import shapely

            outside_m = float(self.shape.distance(shapely.Point(fix.x_m, fix.y_m)))
            sigma_m = max(fix.sigma_range_m, fix.sigma_across_m)
        else:
            outside_m, sigma_m = _beyond(range_m, self.range_m), fix.sigma_range_m
        margin_m = max(_MARGIN_SIGMAS * sigma_m, _LEAST_MARGIN_SHARE * range_m, 1e-9)
        depth_margin_m = max(_MARGIN_SIGMAS * fix.sigma_depth_m, _LEAST_MARGIN_DEPTH_M)
        return max(outside_m / margin_m, _beyond(fix.depth_m, self.depth_m) / depth_margin_m)

    @cached_property
    def shape(self) -> Any:
        import shapely

        return shapely.Polygon(self.polygon_m)


class Occupancy:
    """A track enters a zone with its first fix inside. It leaves with three fixes in a row that are more
    than a margin outside, or with one that is more than two, so that noise at the boundary changes nothing.
    """

    def __init__(self) -> None:
        self._fixes_outside: dict[int, dict[str, int]] = {}

    def zones_of(
        self, track_id: int, fix: Fix, zones: tuple[Zone, ...], *, is_reliable: bool = True
    ) -> list[str]:
        """A doubted fix may be inside, but does not earn its track the margin."""
        before, now = self._fixes_outside.pop(track_id, {}), {}
        for zone in zones:
            margins = zone.margins_outside(fix)
            if margins == 0 or (zone.name in before and margins <= 1):
                now[zone.name] = 0
            elif zone.name in before and margins <= 2 and before[zone.name] + 1 < _FIXES_TO_LEAVE:
                now[zone.name] = before[zone.name] + 1
        if kept := {name: count for name, count in now.items() if is_reliable or name in before}:
            self._fixes_outside[track_id] = kept
        if len(self._fixes_outside) > _TRACKS_REMEMBERED:
            del self._fixes_outside[next(iter(self._fixes_outside))]
        return list(now)


def _beyond(value: float, interval: Interval | None) -> float:
    return max(interval[0] - value, value - interval[1], 0) if interval else 0
