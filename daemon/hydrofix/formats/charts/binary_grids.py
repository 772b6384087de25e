"""Grids saved as netCDF, as GEBCO's and ETOPO's are, and as GeoTIFF."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.charts.levels import LEVEL
from hydrofix.formats.charts.raster import DEGREES, Raster
from hydrofix.formats.netcdf import Variable, variables_of
from hydrofix.formats.tables.headings import HEIGHT, LATITUDE, LONGITUDE, Quantity, X, Y

TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_MOST_TIFF_BYTES = 2**31
# GeoTIFF's codes: a model in degrees, a pixel that is a point, a system of the user's own, and GDAL's gap.
_GEOGRAPHIC, _PIXEL_IS_POINT, _USER_DEFINED, _NO_DATA_TAG = 2, 2, 32767, 42113
# EPSG's codes for the metre, the foot, the US survey foot and the fathom.
_METRE = 9001
_METRES_IN_CODE = {_METRE: 1.0, 9002: 0.3048, 9003: 1200 / 3937, 9014: 1.8288}


@contextmanager
def netcdf_grid(path: Path) -> Iterator[Raster]:
    with variables_of(path) as variables:
        (x_name, x), (y_name, y) = _axis(path, variables, LONGITUDE, X), _axis(path, variables, LATITUDE, Y)
        shape = (*y.shape, *x.shape)
        grids = {name: each for name, each in variables.items() if each.shape in (shape, shape[::-1])}
        names = [name for name in grids if LEVEL.is_named_by(name)] or list(grids)
        if len(names) != 1:
            raise InputError(
                f"{path}: {len(names) or 'none'} of its variables could be the seabed: keep one, named "
                "elevation or depth"
            )
        levels = grids[names[0]]
        is_turned = levels.shape != shape or levels.dimensions[:1] == (x_name,)
        in_degrees = LONGITUDE.is_named_by(x_name) or x.text("units").startswith("degree")
        systems = (each.text(key) for each in variables.values() for key in ("crs_wkt", "spatial_ref"))

        x_scale, y_scale = (
            1.0 if in_degrees else _metres_in(path, *axis) for axis in ((x_name, x), (y_name, y))
        )
        scale = _metres_in(path, names[0], levels)

        def levels_m(rows: slice, columns: slice) -> Reals:
            part = levels.stored[columns, rows].T if is_turned else levels.stored[rows, columns]
            return levels._replace(stored=part).numbers() * scale

        said = levels.text("positive") == "up" or levels.text("standard_name").startswith("height")
        yield Raster(
            x.numbers() * x_scale,
            y.numbers() * y_scale,
            levels_m,
            DEGREES if in_degrees else next(filter(None, systems), None),
            said or HEIGHT.is_named_by(names[0]),
        )


def _axis(path: Path, variables: dict[str, Variable], *quantities: Quantity) -> tuple[str, Variable]:
    for quantity in quantities:
        for name, variable in variables.items():
            if len(variable.shape) == 1 and quantity.is_named_by(name):
                return name, variable
    raise InputError(
        f"{path}: it has no axis named {quantities[0].label} or {quantities[1].label[0]}: save it as a "
        "regular grid"
    )


def _metres_in(path: Path, name: str, variable: Variable) -> float:
    heading = f"{name} [{variable.text('units')}]"
    LEVEL.warn_of_unknown_unit(heading, path)
    return LEVEL.conversion(heading)[1]


def read_geotiff(path: Path) -> Raster:
    import tifffile

    try:
        with tifffile.TiffFile(path) as file:
            page, keys = file.pages.first, file.geotiff_metadata or {}
            tags = {tag.code: tag.value for tag in page.tags}
            if page.nbytes > _MOST_TIFF_BYTES:
                raise InputError(
                    f"{path}: it holds {page.nbytes / 2**30:.1f} GiB: cut out the part around the site"
                )
            if page.samplesperpixel > 2:
                raise InputError(f"{path}: it is a picture in colours: use a grid of depths or elevations")
            values = np.take(page.asarray(), 0, page.axes.index("S")) if "S" in page.axes else page.asarray()
        x, y = _tiff_axes(path, tags, values.shape, keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT)
        gap = float(tags.get(_NO_DATA_TAG, "nan"))
        unit = int(keys.get("VerticalUnitsGeoKey") or _METRE)
    except InputError:
        raise
    except Exception as error:  # A damaged TIFF fails in many ways.
        raise InputError(f"{path}: it is damaged or cut short ({error}): copy or save it again") from None

    if unit not in _METRES_IN_CODE:
        raise InputError(f"{path}: the unit of its values, EPSG:{unit}, is not known: save them in metres")

    def levels_m(rows: slice, columns: slice) -> Reals:
        part = values[rows, columns].astype(float)
        return np.where(part == gap, np.nan, part * _METRES_IN_CODE[unit])

    code = int(keys.get("ProjectedCSTypeGeoKey", _USER_DEFINED))
    projected = None if code == _USER_DEFINED else f"EPSG:{code}"
    return Raster(x, y, levels_m, DEGREES if keys.get("GTModelTypeGeoKey") == _GEOGRAPHIC else projected)


def _tiff_axes(
    path: Path, tags: dict[int, Any], shape: tuple[int, ...], are_points: bool
) -> tuple[Reals, Reals]:
    scale, tie, matrix = tags.get(33550), tags.get(33922), tags.get(34264)
    rows, columns = (np.arange(count) + (0.0 if are_points else 0.5) for count in shape)
    if scale and tie:
        return tie[3] + (columns - tie[0]) * scale[0], tie[4] - (rows - tie[1]) * scale[1]
    if matrix and not (matrix[1] or matrix[4]):
        return matrix[3] + columns * matrix[0], matrix[7] + rows * matrix[5]
    raise InputError(f"{path}: it is rotated, or does not say where it lies: save it as a north-up GeoTIFF")
