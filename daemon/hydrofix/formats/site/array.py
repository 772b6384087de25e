"""From the `[array]` table of a site file to the places of its hydrophones."""

import logging
from functools import partial

import numpy as np

from hydrofix.formats.array_table import ArrayLayout, read_array_table
from hydrofix.formats.site import Origin
from hydrofix.formats.site.document import SiteDocument
from hydrofix.formats.site.schema import ArrayTable
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Position

log = logging.getLogger(__name__)

# A region further off than this, and than ten times its own reach, was not meant for this array.
_FAR_M = 20_000
# A hydrophone that lies on the seabed can be this far under a chart of it.
_CHART_ERROR_M = 1.0


def read_array(document: SiteDocument) -> ArrayLayout:
    """The hydrophones as they are written, and the site's origin. It needs no ocean."""
    array = document.tables.array or ArrayTable()
    if (array.latitude_deg is None) != (array.longitude_deg is None):
        raise document.mistake("array", "give both latitude_deg and longitude_deg, or neither")
    origin = None
    if array.latitude_deg is not None and array.longitude_deg is not None:
        origin = Origin(array.latitude_deg, array.longitude_deg)
    match array.depths_m, array.positions_m:
        case (str() as name, None) | (None, str() as name):
            reader = partial(read_array_table, origin=origin, vertical=array.positions_m is None)
            return document.read(positions_key(array), name, reader)
        case list() as depths_m, None:
            return ArrayLayout(np.array([(0.0, 0.0, depth_m) for depth_m in depths_m]), origin)
        case None, list() as positions_m:
            return ArrayLayout(np.array(positions_m), origin)
    raise document.mistake("array", "give either depths_m or positions_m, and not both")


def positions_key(array: ArrayTable) -> str:
    return "array.positions_m" if array.depths_m is None else "array.depths_m"


def positions_in(ocean: Ocean, layout: ArrayLayout) -> tuple[Position, ...]:
    x_m, y_m, levels_m = layout.positions_m.T
    depths_m = ocean.water_depth_at(x_m, y_m) - levels_m if layout.is_above_seabed else levels_m
    under_m = depths_m - ocean.bottom_at(x_m, y_m)
    is_lifted = (under_m > 0) & (under_m <= _CHART_ERROR_M) & (ocean.bathymetry is not None)
    if is_lifted.any():
        log.info(
            "%d hydrophones are up to %.2f m under the charted seabed, and are laid on it",
            is_lifted.sum(),
            under_m[is_lifted].max(),
        )
    return tuple(zip(x_m.tolist(), y_m.tolist(), (depths_m - under_m * is_lifted).tolist(), strict=True))


def warn_if_far_from_search(document: SiteDocument, positions_m: tuple[Position, ...]) -> None:
    """As when positions are on a map's grid, or a longitude has lost its sign."""
    if (search := document.tables.search) is None:
        return
    furthest_m = search.range_m[1] if search.range_m else 0.0
    bounds_m = np.array([each or (-furthest_m, furthest_m) for each in (search.x_m, search.y_m)]).T
    places_m = np.array(positions_m)[:, :2]
    away_m = np.linalg.norm(places_m - places_m.clip(*bounds_m), axis=1).max()
    if away_m > max(_FAR_M, 10 * np.abs(bounds_m - bounds_m.mean(axis=0)).max()):
        log.warning(
            "%s: array: a hydrophone is %.0f km from the search region: check the signs of any degrees, and "
            "give x and y from the site's own origin, not on a map's grid",
            *(document.path, away_m / 1000),
        )
