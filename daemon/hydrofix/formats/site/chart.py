"""From the `[ocean.bathymetry]` table of a site file to the shape of the seabed."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from hydrofix.errors import InputError
from hydrofix.formats.charts.grid import read_grid
from hydrofix.formats.charts.transect import read_transect, transect_of
from hydrofix.formats.site import Origin
from hydrofix.formats.site.array import read_array, stated_origin
from hydrofix.formats.site.document import SiteDocument
from hydrofix.ocean.bathymetry import DepthGrid, Transect

# How much of a grid is kept: this many times the site's own reach, or without `[search]`, this far.
_KEPT_REACHES, _KEPT_WITHOUT_SEARCH_M = 1.5, 50_000.0


class Chart(NamedTuple):
    bathymetry: Transect | DepthGrid
    origin_m: float  # the depth at x = y = 0
    deepest_m: float  # in reach of the search


def read_chart(document: SiteDocument) -> Chart | None:
    table = document.tables.ocean.bathymetry
    if table is None or (table.grid is None and table.transect_m is None and _has_own_line(document)):
        return None
    if (table.grid is None) == (table.transect_m is None):
        raise document.mistake("ocean.bathymetry", "give either transect_m or grid, and not both")
    origin, reach_m = _origin_and_reach_m(document)
    if table.grid is not None:
        reader = partial(read_grid, origin=origin, reach_m=_KEPT_REACHES * reach_m)
        grid = document.read("ocean.bathymetry.grid", table.grid, reader, companions=(".prj",))
        in_reach = np.hypot(grid.x_m, grid.y_m[:, None]) <= reach_m
        origin_m = float(grid.depth_at(np.zeros(1), np.zeros(1))[0])
        return Chart(grid, origin_m, float(np.nanmax(grid.depths_m[in_reach], initial=origin_m)))
    key = "ocean.bathymetry.transect_m"
    if isinstance(table.transect_m, str):
        transect = document.read(key, table.transect_m, read_transect)
    else:
        try:
            transect = transect_of(np.array(table.transect_m))
        except InputError as error:
            raise document.mistake(key, str(error)) from None
    depths_m = transect.depth_at(np.append(0.0, np.clip(transect.distances_m, -reach_m, reach_m)))
    return Chart(transect, float(depths_m[0]), float(depths_m.max()))


def _has_own_line(document: SiteDocument) -> bool:
    """Then the table may give no more than that line's bearing."""
    return bool(document.tables.ocean.profiles or document.tables.ocean.env_file)


def _origin_and_reach_m(document: SiteDocument) -> tuple[Origin | None, float]:
    array, search = document.tables.array, document.tables.search
    origin, reaches_m = stated_origin(document), [0.0]
    if array and (array.depths_m or array.positions_m):
        layout = read_array(document)
        origin, reaches_m = layout.origin, np.hypot(*layout.positions_m.T[:2]).tolist()
    if search is None:
        return origin, _KEPT_WITHOUT_SEARCH_M / _KEPT_REACHES
    sides_m = (max(map(abs, side or (0.0,))) for side in (search.x_m, search.y_m))
    return origin, max(*reaches_m, math.hypot(*sides_m), search.range_m[1] if search.range_m else 1.0)
