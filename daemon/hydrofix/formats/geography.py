"""From a site's own metres to latitude and longitude."""

import math
from functools import cache
from typing import TYPE_CHECKING

from hydrofix.formats.site import Origin

if TYPE_CHECKING:
    from pyproj import Geod


def latitude_longitude(origin: Origin, x_m: float, y_m: float) -> tuple[float, float]:
    """The place `x_m` east and `y_m` north of the origin, keeping range and bearing true on WGS 84."""
    bearing_deg = math.degrees(math.atan2(x_m, y_m))
    longitude_deg, latitude_deg, _ = _wgs84().fwd(
        origin.longitude_deg, origin.latitude_deg, bearing_deg, math.hypot(x_m, y_m)
    )
    return float(latitude_deg), float(longitude_deg)


@cache
def _wgs84() -> "Geod":
    from pyproj import Geod

    return Geod(ellps="WGS84")
