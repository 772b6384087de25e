"""An array's table: a row for each hydrophone, in metres or degrees, with depths or heights."""

import logging
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.geography import centre_of, local_m
from hydrofix.formats.points import counts_up, whole_columns
from hydrofix.formats.site import Origin
from hydrofix.formats.tables.angles import degrees
from hydrofix.formats.tables.delimited import parse_delimited
from hydrofix.formats.tables.headings import (
    CHANNEL,
    DEPTH,
    HEIGHT,
    HEIGHT_ABOVE_SEABED,
    LATITUDE,
    LONGITUDE,
    SEABED_DEPTH,
    Quantity,
    X,
    Y,
    words_of,
)
from hydrofix.formats.tables.table import Table
from hydrofix.formats.text import read_text

log = logging.getLogger(__name__)

_KNOWN = (X, Y, LATITUDE, LONGITUDE, DEPTH, HEIGHT, HEIGHT_ABOVE_SEABED, CHANNEL)
_NUMBERING = Quantity(
    "number",
    "(hydrophone|hydro|hyd|phone|sensor|element|receiver|recorder)(no|nr|num|number|index|id)?"
    "|no|nr|num|number|index|idx|id|order",
)
_ANY_CHANNEL = Quantity("channel", ".*(channel|chan)(no|nr|num|number|index|id|order)?")
# Further than this, x and y are those of a map's grid, not of the site.
_MAP_GRID_M = 100_000
# An array spans less than this many degrees, and lies within as many of its site's origin.
_NEAR_DEG = 1.0


class ArrayLayout(NamedTuple):
    """`positions_m[channel]` is x, y and depth, or x, y and height if `is_above_seabed`."""

    positions_m: Reals
    origin: Origin | None
    is_above_seabed: bool = False


def read_array_table(path: Path, origin: Origin | None = None, *, vertical: bool = False) -> ArrayLayout:
    """Degrees become metres from the origin. If none is given, it is their centre."""
    table = parse_delimited(read_text(path), path, _KNOWN)
    if table.headings:
        levels_m, is_above_seabed = _levels_m(table)
    else:
        levels_m = _downward(table, whole_columns(table, (DEPTH,) if vertical else (X, Y, DEPTH))[:, -1])
        is_above_seabed = False
    if vertical:
        origin = _origin_of_string(table, origin)
        places_m: Reals = np.zeros((len(levels_m), 2))
    else:
        places_m, origin = _places_m(table, origin)
    return ArrayLayout(np.column_stack([places_m, levels_m])[_channel_order(table)], origin, is_above_seabed)


def _levels_m(table: Table) -> tuple[Reals, bool]:
    """Depths, or else heights above a seabed whose depth the table does not give."""
    quantity = next((each for each in (DEPTH, HEIGHT_ABOVE_SEABED, HEIGHT) if table.has(each)), DEPTH)
    values_m = whole_columns(table, (quantity,))[:, 0]
    heading = table.headings[table.index_of(quantity)]
    # A remark in brackets may say what the name does not: `z (m above seabed)`.
    is_above_seabed = bool(re.search(r"(?i)(above|off|over)[ _]*(the )?(sea ?)?(bed|floor|bottom)", heading))
    if quantity is not HEIGHT_ABOVE_SEABED and not is_above_seabed:
        if quantity is DEPTH or not np.any(values_m > 0):
            return _downward(table, values_m), False
        log.warning("%s: taking %r as height above the seabed", table.path, heading)
    if table.has(SEABED_DEPTH):
        return np.abs(whole_columns(table, (SEABED_DEPTH,))[:, 0]) - values_m, False
    return values_m, True


def _downward(table: Table, depths_m: Reals) -> Reals:
    if np.any(depths_m > 0):
        return depths_m
    log.info("%s: no depth is positive, so they are taken as heights from the surface", table.path)
    return np.abs(depths_m)


def _origin_of_string(table: Table, origin: Origin | None) -> Origin | None:
    is_placed = table.has(LATITUDE) and table.has(LONGITUDE)
    places_deg = np.column_stack([degrees(table, LATITUDE), degrees(table, LONGITUDE)]) if is_placed else None
    if any(table.has(axis) and table.column(axis).any() for axis in (X, Y)):
        raise InputError(f"{table.path}: its x_m or y_m is not 0 throughout: name the file under positions_m")
    if places_deg is None:
        return origin
    if np.ptp(places_deg, axis=0).any():
        raise InputError(f"{table.path}: its rows are at several places: name the file under positions_m")
    return origin or Origin(*places_deg[0].tolist())


def _places_m(table: Table, origin: Origin | None) -> tuple[Reals, Origin | None]:
    has_degrees = table.has(LATITUDE) and table.has(LONGITUDE)
    if not has_degrees or (table.has(X) and table.has(Y)):
        places = whole_columns(table, (X, Y) if table.headings else (X, Y, DEPTH))[:, :2]
        if not has_degrees and _may_be_degrees(table, places):
            return _unheaded_degrees_m(table, places, origin), origin
        if not has_degrees or np.abs(places).max() < _MAP_GRID_M:
            return places, origin
    latitudes_deg, longitudes_deg = degrees(table, LATITUDE), degrees(table, LONGITUDE)
    origin = origin or centre_of(latitudes_deg, longitudes_deg)
    return _metres(origin, latitudes_deg, longitudes_deg), origin


def _may_be_degrees(table: Table, places: Reals) -> bool:
    """As metres, they would be a huddle far from x = y = 0 for its size, placed to under a centimetre."""
    if any("m" in words_of(heading)[1:] for heading in table.headings if X.is_named_by(heading)):
        return False
    spread, furthest = np.ptp(places, axis=0).max(), np.abs(places).max(axis=0)
    is_huddle = spread < _NEAR_DEG and 10 * spread < furthest.max() <= 360 and furthest.min() <= 90
    return bool(is_huddle and (0 < spread < 0.1 or np.any(np.round(places, 2) != places)))


def _unheaded_degrees_m(table: Table, places: Reals, origin: Origin | None) -> Reals:
    """The site's origin tells latitude from longitude."""
    orders = [
        (order, latitudes_deg, longitudes_deg)
        for order, (latitudes_deg, longitudes_deg) in (("first", places.T), ("second", places.T[::-1]))
        if origin
        and np.all(np.abs(latitudes_deg) <= 90)
        and abs(latitudes_deg[0] - origin.latitude_deg) < _NEAR_DEG
        and abs((longitudes_deg[0] - origin.longitude_deg + 180) % 360 - 180) < _NEAR_DEG
    ]
    if origin is None or len(orders) != 1:
        raise InputError(
            f"{table.path}: {places[0, 0]:g} and {places[0, 1]:g} look like degrees: head those columns "
            "latitude and longitude, or x_m and y_m if they are metres"
        )
    [(order, latitudes_deg, longitudes_deg)] = orders
    log.warning("%s: taking its places as degrees, with the latitude %s", table.path, order)
    return _metres(origin, latitudes_deg, longitudes_deg)


def _metres(origin: Origin, latitudes_deg: Reals, longitudes_deg: Reals) -> Reals:
    # Rounded, so that a string at the origin is exactly vertical.
    return np.round(np.column_stack(local_m(origin, latitudes_deg, longitudes_deg)), 6) + 0.0


def _channel_order(table: Table) -> list[int]:
    """The rows, by a channel column, or else by a column that numbers the hydrophones."""
    rows = list(range(len(table.rows)))
    if table.has(CHANNEL):
        if (order := _order_by(table, table.index_of(CHANNEL))) is None:
            raise InputError(
                f"{table.path}: the channel column skips or repeats a number: give each channel one row"
            )
        return order
    others = {
        heading: _order_by(table, index)
        for index, heading in enumerate(table.headings)
        if not any(quantity.is_named_by(heading) for quantity in (*_KNOWN, SEABED_DEPTH))
    }
    for quantity in _ANY_CHANNEL, _NUMBERING:
        for heading, order in others.items():
            if order and quantity.is_named_by(heading):
                if order != rows:
                    log.warning(
                        "%s: taking the channel order from %r, not from the rows", table.path, heading
                    )
                return order
    for heading, order in others.items():
        if order != rows and (order or _ANY_CHANNEL.is_named_by(heading)):
            log.warning(
                "%s: the rows set the channel order: if %r should, head it channel", table.path, heading
            )
    return rows


def _order_by(table: Table, index: int) -> list[int] | None:
    """None unless the cells, such as `3` or `CH3`, count up with no gap once they are sorted."""
    matches = [re.fullmatch(r"[^\d-]*(\d{1,9})([.,]0*)?", row.cells[index]) for row in table.rows]
    numbers = np.array([int(match[1]) if match else np.nan for match in matches])
    return np.argsort(numbers).tolist() if counts_up(np.sort(numbers)) else None
