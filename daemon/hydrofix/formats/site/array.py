"""From the `[array]` table of a site file to the places and groups of its hydrophones."""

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
    origin = stated_origin(document)
    match array.depths_m, array.positions_m:
        case (str() as name, None) | (None, str() as name):
            reader = partial(read_array_table, origin=origin, vertical=array.positions_m is None)
            return document.read(positions_key(array), name, reader)
        case list() as depths_m, None:
            return ArrayLayout(np.array([(0.0, 0.0, depth_m) for depth_m in depths_m]), origin)
        case None, list() as positions_m:
            return ArrayLayout(np.array(positions_m), origin)
    raise document.mistake("array", "give either depths_m or positions_m, and not both")


def stated_origin(document: SiteDocument) -> Origin | None:
    array = document.tables.array or ArrayTable()
    if array.latitude_deg is None and array.longitude_deg is None:
        return None
    if array.latitude_deg is None or array.longitude_deg is None:
        raise document.mistake("array", "give both latitude_deg and longitude_deg, or neither")
    return Origin(array.latitude_deg, array.longitude_deg)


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


def build_groups(document: SiteDocument, channel_count: int) -> tuple[tuple[int, ...], ...]:
    array = document.tables.array
    if array is None or not array.groups:
        return ()
    listed = [channel for group in array.groups for channel in group]
    for channel in sorted({*listed, *range(channel_count)}):
        if channel >= channel_count:
            mend = f"there is no channel {channel}: they count from 0 to {channel_count - 1}"
        elif listed.count(channel) > 1:
            mend = f"channel {channel} is in two groups: keep it in one"
        elif channel not in listed and channel not in array.ignore_channels:
            mend = f"channel {channel} is in no group: add it to one, or to ignore_channels"
        else:
            continue
        raise document.mistake("array.groups", mend)
    groups = [tuple(each for each in group if each not in array.ignore_channels) for group in array.groups]
    groups = [group for group in groups if group]
    if document.tables.signal and min(map(len, groups), default=0) < 2:
        raise document.mistake(
            "array.groups", "one channel alone has no phase to match: give each group two or more"
        )
    return tuple(groups) if len(groups) > 1 else ()
