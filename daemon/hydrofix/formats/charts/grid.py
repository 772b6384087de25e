"""From a grid of the seabed in any format and coordinates, to the part around a site in its metres."""

import logging
import math
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.charts.binary_grids import TIFF_SIGNATURES, netcdf_grid, read_geotiff
from hydrofix.formats.charts.levels import as_depths_m, without_gaps
from hydrofix.formats.charts.raster import DEGREES, Raster
from hydrofix.formats.charts.text_grids import read_text_grid
from hydrofix.formats.netcdf import is_netcdf
from hydrofix.formats.site import Origin
from hydrofix.ocean.bathymetry import DepthGrid

log = logging.getLogger(__name__)

_MOST_CELLS_A_SIDE = 1001
# A grid on a map's coordinates is resampled this much more finely than its own cells, to keep their corners.
_FINER = 3


def read_grid(path: Path, origin: Origin | None, reach_m: float) -> DepthGrid:
    """At least as far as `reach_m` from the origin, wherever the file has depths."""
    with _opened(path) as raster:
        for axis in (raster.x, raster.y):
            if len(axis) < 2 or not ((np.diff(axis) > 0).all() or (np.diff(axis) < 0).all()):
                raise InputError(
                    f"{path}: a grid needs at least 2 rows and 2 columns, each in order: check it"
                )
        crs = raster.crs or _likely_crs(path, raster, origin)
        if crs is None:
            levels = _part(raster, *[np.array([-reach_m, reach_m])] * 2)
        elif origin is None:
            raise InputError(
                f"{path}: it is on a map's coordinates: add the site's latitude_deg and longitude_deg to "
                "[array]"
            )
        else:
            levels = _resampled(path, raster, crs, origin, reach_m)
    at_origin_m = float(levels.depth_at(np.zeros(1), np.zeros(1))[0])
    return DepthGrid(
        levels.x_m, levels.y_m, as_depths_m(path, levels.depths_m, at_origin_m, raster.are_elevations)
    )


def _opened(path: Path) -> AbstractContextManager[Raster]:
    if is_netcdf(path):
        return netcdf_grid(path)
    with path.open("rb") as file:
        is_tiff = file.read(4) in TIFF_SIGNATURES
    return nullcontext(read_geotiff(path) if is_tiff else read_text_grid(path))


def _likely_crs(path: Path, raster: Raster, origin: Origin | None) -> str | None:
    """For a file that names none: whichever puts the site on it. None is the site's own metres."""
    may_be_degrees = (
        abs(raster.x).max() <= 361 and abs(raster.y).max() <= 91 and abs(np.diff(raster.x)).min() < 0.3
    )
    if origin and may_be_degrees and _covers(raster, *_on_map(path, raster, DEGREES, origin, 0.0, 0.0)):
        return DEGREES
    if _covers(raster, 0.0, 0.0):
        return None
    if may_be_degrees:
        return DEGREES
    if origin:
        zone = int((origin.longitude_deg + 180) % 360 // 6) + 1
        utm = f"EPSG:{(32600 if origin.latitude_deg >= 0 else 32700) + zone}"
        if _covers(raster, *_on_map(path, raster, utm, origin, 0.0, 0.0)):
            log.warning(
                "%s names no map, and is taken as UTM zone %d on WGS 84: a .prj file would say",
                path.name,
                zone,
            )
            return utm
    raise InputError(
        f"{path}: it does not cover x = y = 0: give it in metres from the site's origin. For a map's grid, "
        "add its .prj file, and the site's latitude_deg and longitude_deg"
    )


def _covers(raster: Raster, x: Reals | float, y: Reals | float) -> bool:
    return bool(raster.x.min() <= x <= raster.x.max() and raster.y.min() <= y <= raster.y.max())


def _on_map(
    path: Path, raster: Raster, crs: str, origin: Origin, x_m: Reals | float, y_m: Reals | float
) -> tuple[Reals, Reals]:
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    own = f"+proj=aeqd +lat_0={origin.latitude_deg} +lon_0={origin.longitude_deg} +datum=WGS84"
    try:
        x, y = Transformer.from_crs(own, crs, always_xy=True).transform(x_m, y_m)
    except ProjError:
        raise InputError(
            f"{path}: its map, {crs[:40]!r}, is not known: save it in degrees on WGS 84"
        ) from None
    if CRS(crs).is_geographic:  # whose longitudes may run from 0 to 360
        middle = (raster.x[0] + raster.x[-1]) / 2
        x = (x - middle + 180) % 360 - 180 + middle
    return np.asarray(x), np.asarray(y)


def _resampled(path: Path, raster: Raster, crs: str, origin: Origin, reach_m: float) -> DepthGrid:
    x, y = _on_map(path, raster, crs, origin, np.array([0.0, 1.0, 0.0]), np.array([0.0, 0.0, 1.0]))
    if not _covers(raster, x[0], y[0]):
        raise InputError(
            f"{path}: it runs from {raster.x.min():g} to {raster.x.max():g} east and {raster.y.min():g} to "
            f"{raster.y.max():g} north, and the site is at {x[0]:g}, {y[0]:g}: check the signs and their "
            "order"
        )
    cell_m = min(
        np.median(abs(np.diff(axis))) / math.hypot(*(at[1:] - at[0]))
        for axis, at in ((raster.x, x), (raster.y, y))
    )
    axis_m = np.linspace(
        -reach_m, reach_m, min(2 * math.ceil(_FINER * reach_m / cell_m) + 1, _MOST_CELLS_A_SIDE)
    )
    x, y = _on_map(path, raster, crs, origin, *np.meshgrid(axis_m, axis_m))
    return DepthGrid(axis_m, axis_m, _part(raster, x, y).depth_at(x, y))


def _part(raster: Raster, x: Reals, y: Reals) -> DepthGrid:
    """That which holds these places, on rising axes and in the file's own coordinates."""
    rows, columns = _around(raster.y, y), _around(raster.x, x)
    north, east = (slice(None, None, 1 if axis[1] > axis[0] else -1) for axis in (raster.y, raster.x))
    levels_m = without_gaps(raster.levels_m(rows, columns))[north, east]
    return DepthGrid(raster.x[columns][east], raster.y[rows][north], levels_m)


def _around(axis: Reals, at: Reals) -> slice:
    sign = 1 if axis[1] > axis[0] else -1
    first, last = np.searchsorted(sign * axis, sorted([sign * at.min(), sign * at.max()]))
    return slice(min(max(int(first) - 1, 0), len(axis) - 2), max(int(last) + 1, 2))
