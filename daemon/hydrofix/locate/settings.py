"""What the locator is told: where the hydrophones are, where to look and how."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hydrofix.arrays import Reals

Interval = tuple[float, float]
Position = tuple[float, float, float]


@dataclass(frozen=True)
class Hydrophones:
    """Positions `(x, y, depth)` in channel order, as they stand before any tilt.

    The array leans by `tilt_deg` about its deepest hydrophone: toward the source if it is vertical,
    and toward `tilt_bearing_deg` otherwise.
    """

    positions_m: tuple[Position, ...]
    tilt_deg: float = 0.0
    tilt_bearing_deg: float = 0.0

    def __len__(self) -> int:
        return len(self.positions_m)

    @property
    def is_vertical(self) -> bool:
        return all(x_m == 0 and y_m == 0 for x_m, y_m, _ in self.positions_m)

    def leaning_m(self) -> Reals:
        """Positions `[channel, (x, y, depth)]` with the tilt applied; a vertical array leans toward +y."""
        positions_m = np.array(self.positions_m, dtype=float)
        tilt = np.radians(self.tilt_deg)
        bearing = 0.0 if self.is_vertical else np.radians(self.tilt_bearing_deg)
        heights_m = positions_m[:, 2].max() - positions_m[:, 2]
        shift = [np.sin(tilt) * np.sin(bearing), np.sin(tilt) * np.cos(bearing), 1 - np.cos(tilt)]
        return np.asarray(positions_m + np.outer(heights_m, shift))


@dataclass(frozen=True)
class Region:
    """Where a source may be: `range_m`, with `bearing_deg` unless the array is vertical, or `x_m` and `y_m`.

    Bearings run clockwise from the first to the second, which is larger: (350, 370) spans north.
    """

    depth_m: Interval
    range_m: Interval | None = None
    bearing_deg: Interval | None = None
    x_m: Interval | None = None
    y_m: Interval | None = None


@dataclass(frozen=True)
class Search:
    """How to search a region. The last three settings belong to the `cutoff` strategy."""

    region: Region
    resolution_m: tuple[float, float] | None = None
    processor: Literal["bartlett", "mvdr", "wnc", "misfit"] = "bartlett"
    strategy: Literal["multilevel", "exhaustive", "cutoff"] = "multilevel"
    field: Literal["total", "scattered"] = "total"
    max_sources: int = 1
    false_alarm_rate: float = 0.001
    initial_mesh_m: float = 4.0
    cutoff: float = 0.95
    levels: int = 3


@dataclass(frozen=True)
class Uncertain:
    """How far, either way, the truth may lie from the site's values. Zero holds a value fixed."""

    water_depth_m: float = 0.0
    array_depth_m: float = 0.0
    sediment_speed_m_s: float = 0.0
    tilt_deg: float = 0.0
