"""Grids saved as text: ESRI ASCII, and soundings as x, y and z."""

import math
import re
from pathlib import Path

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.errors import InputError
from hydrofix.formats.charts.levels import LEVEL, levels_of, without_gaps
from hydrofix.formats.charts.raster import DEGREES, Raster
from hydrofix.formats.tables.delimited import parse_delimited
from hydrofix.formats.tables.headings import LATITUDE, LONGITUDE, X, Y
from hydrofix.formats.text import read_text

_ESRI_KEY = re.compile(
    r"\s*(n(?:cols|rows)|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)[ \t]+(\S+)", re.IGNORECASE
)
# Soundings that fill this share of their rows and columns are a grid with gaps. Fewer are scattered.
_LEAST_FILLED = 0.2
_MOST_CELLS_A_SIDE = 1500


def read_text_grid(path: Path) -> Raster:
    text, sidecar = read_text(path), path.with_suffix(".prj")
    raster = _esri(text, path) if _ESRI_KEY.match(text) else _soundings(text, path)
    return raster._replace(crs=read_text(sidecar)) if raster.crs is None and sidecar.exists() else raster


def _esri(text: str, path: Path) -> Raster:
    heading, end = {}, 0
    try:
        while line := _ESRI_KEY.match(text, end):
            heading[line[1].lower()], end = float(line[2].replace(",", ".")), line.end()
        values = np.array(text[end:].replace(",", ".").split(), float)
        shape = int(heading["nrows"]), int(heading["ncols"])
        if values.size != shape[0] * shape[1] or min(shape) < 1:
            raise InputError(
                f"{path}: it has {values.size} values, for {shape[0]} rows of {shape[1]}: copy or save it "
                "again"
            )
        x, y = _esri_axis(heading, "x", shape[1]), _esri_axis(heading, "y", shape[0])
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path}: its heading lacks {error}: add that line") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: a value is not a number ({str(error)[:80]}): correct it") from None
    levels_m = np.where(values == heading.get("nodata_value"), np.nan, values).reshape(shape)
    return Raster(x, y[::-1], lambda rows, columns: levels_m[rows, columns])


def _esri_axis(heading: dict[str, float], name: str, count: int) -> Reals:
    step = heading.get(f"d{name}") or heading["cellsize"]
    first = (
        heading[f"{name}llcenter"] if f"{name}llcenter" in heading else heading[f"{name}llcorner"] + step / 2
    )
    return np.asarray(first + step * np.arange(count))


def _soundings(text: str, path: Path) -> Raster:
    table = parse_delimited(text, path, (X, Y, LONGITUDE, LATITUDE, LEVEL))
    if not table.headings and table.width != 3:
        raise InputError(
            f"{path}: it has {table.width} columns: head three of them x_m, y_m and depth_m, or use "
            "longitude and latitude"
        )
    in_degrees = table.has(LONGITUDE) and not table.has(X)
    names = (LONGITUDE, LATITUDE) if in_degrees else (X, Y)
    places = [
        table.column(name) if table.headings else table.column_at(axis) for axis, name in enumerate(names)
    ]
    levels_m, are_elevations = levels_of(table, 2)
    if (lost := np.isnan(places).any(axis=0)).any():
        raise InputError(
            f"{path}, line {table.rows[lost.argmax()].line}: a position is missing: give it, or remove the "
            "line"
        )
    (x, column_of), (y, row_of) = (np.unique(each, return_inverse=True) for each in places)
    if len(levels_m) >= _LEAST_FILLED * len(x) * len(y):
        grid_m = _cell_means((len(y), len(x)), row_of * len(x) + column_of, without_gaps(levels_m))
    else:
        x, y, grid_m = _gridded(path, np.column_stack(places), without_gaps(levels_m))
    return Raster(
        x, y, lambda rows, columns: grid_m[rows, columns], DEGREES if in_degrees else None, are_elevations
    )


@np.errstate(invalid="ignore")
def _cell_means(shape: tuple[int, int], cell_of: Integers, levels_m: Reals) -> Reals:
    """A place may be sounded twice. One that has no sounding is NaN."""
    known = ~np.isnan(levels_m)
    sums_m, counts = (np.bincount(cell_of[known], each, math.prod(shape)) for each in (levels_m[known], None))
    return np.reshape(sums_m / counts, shape)


def _gridded(path: Path, places: Reals, levels_m: Reals) -> tuple[Reals, Reals, Reals]:
    """Linear over triangles between scattered soundings."""
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    known, count = ~np.isnan(levels_m), int(np.clip(2 * np.sqrt(len(places)), 100, _MOST_CELLS_A_SIDE))
    x, y = np.linspace(places.min(axis=0), places.max(axis=0), count).T
    try:
        return x, y, griddata(places[known], levels_m[known], (x, y[:, None]), rescale=True)
    except (QhullError, ValueError):
        raise InputError(f"{path}: its soundings lie on one line: give them as transect_m") from None
