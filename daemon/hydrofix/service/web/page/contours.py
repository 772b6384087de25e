"""The seabed's contours, for the chart."""

import math
from typing import Any

import numpy as np

from hydrofix.ocean.environment import Ocean

_SIDE = 160
_MOST_LEVELS = 9
_LAND_HEIGHT_M = 1.0


def describe_seabed(ocean: Ocean, bounds_m: list[list[float]]) -> dict[str, Any]:
    """For each contour, the outlines of all that is shallower. They reach well past the bounds."""
    import contourpy

    centre_m, reach_m = np.mean(bounds_m, axis=0), 1.1 * np.ptp(bounds_m, axis=0).max()
    x_m, y_m = (np.linspace(middle_m - reach_m, middle_m + reach_m, _SIDE) for middle_m in centre_m)
    depths_m = ocean.water_depth_at(*np.meshgrid(x_m, y_m))
    # Land has a depth of 0, and must lie beyond the contour of that depth.
    depths_m = np.where(depths_m > 0, depths_m, -_LAND_HEIGHT_M)
    generator = contourpy.contour_generator(x_m, y_m, depths_m, fill_type="OuterOffset", line_type="Separate")
    contours = []
    for level_m in _levels_m(max(depths_m.min(), -1e-9), depths_m.max()):
        filled: Any = generator.filled(depths_m.min() - 1, level_m)
        rings = [ring for points, ends in zip(*filled, strict=True) for ring in np.split(points, ends[1:-1])]
        lines: Any = generator.lines(level_m)
        contours.append({"depth_m": level_m, "shallower": _listed(rings), "lines": _listed(lines)})
    return {"depth_m": ocean.water_depth_m, "contours": contours}


def _levels_m(least_m: float, most_m: float) -> list[float]:
    """Round depths between two, deepest first."""
    if most_m - least_m < 0.1:
        return []
    least_step_m = (most_m - least_m) / _MOST_LEVELS
    decade = 10.0 ** math.floor(math.log10(least_step_m))
    step_m = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least_step_m)
    multiples = range(math.ceil(most_m / step_m) - 1, math.floor(least_m / step_m), -1)
    return [round(multiple * step_m, 6) for multiple in multiples]


def _listed(lines: list[Any]) -> list[Any]:
    return [line.round(1).tolist() for line in lines]
