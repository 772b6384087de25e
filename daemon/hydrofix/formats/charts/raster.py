"""A grid as its file has it, in any coordinates."""

from collections.abc import Callable
from typing import NamedTuple

from hydrofix.arrays import Reals

DEGREES = "EPSG:4326"


class Raster(NamedTuple):
    """Axes give the middles of cells, rising or falling. A file may be vast, so only a part of it is read."""

    x: Reals
    y: Reals
    levels_m: Callable[[slice, slice], Reals]  # [y, x], with NaN for gaps
    crs: str | None = None  # as pyproj takes it, if the file says
    are_elevations: bool = False  # if the file says so
