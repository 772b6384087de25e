"""What the locator is told: where to look, and how."""

from dataclasses import dataclass
from typing import Literal

Interval = tuple[float, float]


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
    processor: str = "bartlett"
    strategy: Literal["multilevel", "exhaustive", "cutoff"] = "multilevel"
    field: Literal["total", "scattered"] = "total"
    max_sources: int = 1
    false_alarm_rate: float = 0.001
    initial_mesh_m: float = 4.0
    cutoff: float = 0.95
    levels: int = 3
