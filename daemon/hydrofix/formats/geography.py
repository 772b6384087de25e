"""Between a site's own metres and latitude and longitude."""

import math
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from hydrofix.arrays import Reals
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


def local_m(origin: Origin, latitudes_deg: Reals, longitudes_deg: Reals) -> tuple[Reals, Reals]:
    """How far east and north of the origin these places lie: the inverse of `latitude_longitude`."""
    ones = np.ones(np.size(latitudes_deg))
    bearings_deg, _, ranges_m = _wgs84().inv(
        origin.longitude_deg * ones,
        origin.latitude_deg * ones,
        np.ravel(longitudes_deg),
        np.ravel(latitudes_deg),
    )
    places_m = np.reshape(ranges_m * np.exp(1j * np.radians(bearings_deg)), np.shape(latitudes_deg))
    return places_m.imag, places_m.real


def centre_of(latitudes_deg: Reals, longitudes_deg: Reals) -> Origin:
    """The mean of some places, which may lie across 180° or around a pole."""
    first = Origin(float(latitudes_deg[0]), float(longitudes_deg[0]))
    x_m, y_m = local_m(first, latitudes_deg, longitudes_deg)
    return Origin(*latitude_longitude(first, float(x_m.mean()), float(y_m.mean())))


@cache
def _wgs84() -> "Geod":
    from pyproj import Geod

    return Geod(ellps="WGS84")
