"""The seabed under the search region, as text."""

from collections.abc import Iterator

import numpy as np

from hydrofix.formats.site import Site
from hydrofix.locate.space import Space, tensor_points

_COLUMNS, _ROWS, _ACROSS, _LABEL_WIDTH = 56, 6, 72, 18


def seabed_lines(site: Site, space: Space) -> Iterator[str]:
    """A section along range, or along y in a box."""
    if site.ocean.bathymetry is None:
        return
    across, along = (
        np.linspace(space.low[axis], space.high[axis], count)
        for axis, count in enumerate((_ACROSS, _COLUMNS))
    )
    x_m, y_m, _ = space.positions_m(tensor_points(across, along, np.zeros(1))).T
    depths_m = site.ocean.seen_by(site.hydrophones).water_depth_at(x_m, y_m).reshape(_ACROSS, _COLUMNS)
    land = f", and {np.mean(depths_m == 0):.0%} land" if not depths_m.all() else ""
    key = "" if space.vertical else " (# on all lines, : on some)"
    yield f"Seabed, {depths_m.min():.0f} to {depths_m.max():.0f} m deep{land}{key}:"
    for level_m in (
        np.linspace(depths_m.min(), depths_m.max(), _ROWS) if np.ptp(depths_m) else depths_m[0, :1]
    ):
        is_ground = depths_m <= level_m + np.ptp(depths_m) / (2 * _ROWS)
        marks = np.where(is_ground.all(axis=0), "#", np.where(is_ground.any(axis=0), ":", " "))
        yield f"{level_m:{_LABEL_WIDTH - 2}.0f} m |{''.join(marks)}|"
    first, last = f"{along[0]:.0f}", f"{along[-1]:.0f}"
    name = "range (m)" if space.vertical or space.polar else "y (m)"
    yield f"{name:>{_LABEL_WIDTH}}  {first}{last:>{_COLUMNS - len(first)}}"
    yield ""
