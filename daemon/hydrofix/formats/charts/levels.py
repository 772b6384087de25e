"""Tells depths from elevations. A site's origin is in the water, which settles what a file leaves unsaid."""

import logging
import math
from pathlib import Path

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.tables.headings import DEPTH, HEIGHT, SEABED_DEPTH, Quantity, X
from hydrofix.formats.tables.table import Table

log = logging.getLogger(__name__)

# Deeper than any trench and higher than any mountain: such a value marks a gap.
_GAP_BEYOND_M = 12_000
LEVEL = Quantity(
    "depth_m",
    f"{DEPTH.spellings}|{SEABED_DEPTH.spellings}|{HEIGHT.spellings}|bathy(metry)?|topo(graphy)?|soundings?",
    X.scale_of_unit,
)


def levels_of(table: Table, column: int) -> tuple[Reals, bool]:
    """From this column if there are no headings; and whether they are said to be elevations."""
    if not table.headings:
        return table.column_at(column), False
    return table.column(LEVEL), HEIGHT.is_named_by(table.headings[table.index_of(LEVEL)])


def without_gaps(levels_m: Reals) -> Reals:
    return np.where((abs(levels_m) < _GAP_BEYOND_M) & (abs(levels_m) != 9999), levels_m, np.nan)


def as_depths_m(path: Path, levels_m: Reals, at_origin_m: float, are_elevations: bool) -> Reals:
    if math.isnan(at_origin_m):
        raise InputError(f"{path}: it has a gap at the site's origin, x = y = 0: fill it, or move the origin")
    if not at_origin_m or (are_elevations and at_origin_m > 0):
        raise InputError(
            f"{path}: the site's origin, x = y = 0, is on land: put it in the water, by the array"
        )
    depths_m, kind = (levels_m, "depths") if at_origin_m > 0 else (-levels_m, "elevations")
    log.info("%s: %s, with %.1f m of water at x = y = 0", path.name, kind, abs(at_origin_m))
    if not are_elevations and (depths_m < 0).sum() > (depths_m > 0).sum():
        log.warning(
            "%s is taken to hold %s, so that the site's origin is in the water. That makes most of it land: "
            "check the origin",
            *(path.name, kind),
        )
    return depths_m
