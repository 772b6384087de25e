"""The seabed along one line, from a table or from the Acoustics Toolbox's `.bty` file."""

from pathlib import Path

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.charts.levels import LEVEL, as_depths_m, levels_of, without_gaps
from hydrofix.formats.tables.delimited import parse_delimited
from hydrofix.formats.tables.headings import Quantity, X
from hydrofix.formats.text import read_text
from hydrofix.formats.toolbox.range_files import read_bty
from hydrofix.ocean.bathymetry import Transect

_DISTANCE = Quantity(
    "distance_m", "(along(track|line)?)?(distance|dist|range)|r|x|chainage|offset", X.scale_of_unit
)
# No seabed falls this steeply along a whole transect. One whose distances are in km seems to.
_STEEPEST = 5.0


def read_transect(path: Path) -> Transect:
    if path.suffix.lower() == ".bty":
        return read_bty(path)
    table = parse_delimited(read_text(path), path, (_DISTANCE, LEVEL))
    if not table.headings and table.width != 2:
        raise InputError(f"{path}: it has {table.width} columns: head two of them distance_m and depth_m")
    levels_m, are_elevations = levels_of(table, 1)
    points_m = np.column_stack(
        [table.column(_DISTANCE) if table.headings else table.column_at(0), without_gaps(levels_m)]
    )
    if (gaps := np.isnan(points_m).any(axis=1)).any():
        raise InputError(
            f"{path}, line {table.rows[gaps.argmax()].line}: a value is missing: give it, or remove the line"
        )
    at_origin_m = float(np.interp(0.0, *points_m[points_m[:, 0].argsort()].T))
    points_m[:, 1] = as_depths_m(path, points_m[:, 1], at_origin_m, are_elevations)
    try:
        return transect_of(points_m)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def transect_of(points_m: Reals) -> Transect:
    """From `[point, (distance, depth)]` in any order."""
    distances_m, depths_m = np.unique(points_m, axis=0).T
    if (twice := np.diff(distances_m) == 0).any():
        raise InputError(
            f"there are two depths at {distances_m[twice.argmax()]:g} m: for a step, set them a little apart"
        )
    if np.interp(0.0, distances_m, depths_m) <= 0:
        raise InputError(
            "distance 0 is on land: give depths as positive numbers, with the origin in the water"
        )
    if len(depths_m) > 2 and np.ptp(depths_m) > _STEEPEST * np.ptp(distances_m):
        raise InputError(
            f"the depth changes by {np.ptp(depths_m):g} m in {np.ptp(distances_m):g} m: give distances in "
            "metres, not km"
        )
    return Transect(tuple(zip(distances_m.tolist(), depths_m.tolist(), strict=True)))
