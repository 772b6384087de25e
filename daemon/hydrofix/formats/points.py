"""Tables of positions: points at which to give a field, and the hydrophones of an array."""

from pathlib import Path

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.tables.delimited import parse_delimited
from hydrofix.formats.tables.headings import CHANNEL, DEPTH, Quantity, X, Y
from hydrofix.formats.tables.table import Table
from hydrofix.formats.text import read_text


def read_points(path: Path | str) -> Reals:
    """`[point, (x, y, depth)]` from the columns `x_m`, `y_m` and `depth_m`, or three with no headings."""
    return _columns(parse_delimited(read_text(path), Path(path)), (X, Y, DEPTH))


def read_hydrophones(path: Path, *, vertical: bool = False) -> Reals:
    """`[channel, (x, y, depth)]`, in the order of a `channel` column, or else in that of the rows."""
    table = parse_delimited(read_text(path), path)
    positions_m = _columns(table, (DEPTH,) if vertical else (X, Y, DEPTH))
    if vertical:
        if any(table.has(axis) and table.column(axis).any() for axis in (X, Y)):
            raise InputError(f"{path}: its x_m or y_m is not 0 throughout: name the file under positions_m")
        positions_m = np.pad(positions_m, ((0, 0), (2, 0)))
    if not table.has(CHANNEL):
        return positions_m
    channels = table.column(CHANNEL)
    if not _counts_up(np.sort(channels)):
        raise InputError(f"{path}: the channel column skips or repeats a number: give each channel one row")
    return positions_m[np.argsort(channels)]


def _columns(table: Table, quantities: tuple[Quantity, ...]) -> Reals:
    labels = ", ".join(quantity.label for quantity in quantities)
    extra = table.width - len(quantities)
    if table.headings:
        values = np.column_stack([table.column(quantity) for quantity in quantities])
    elif extra == 0 or (extra == 1 and _counts_up(table.column_at(0)) and table.column_at(0)[0] in (0, 1)):
        values = np.column_stack([table.column_at(index) for index in range(extra, table.width)])
    else:
        raise InputError(
            f"{table.path}: cannot tell which of its {table.width} columns are {labels}: "
            "add a line with those headings, and write numbers with a decimal point"
        )
    for row, row_values in zip(table.rows, values, strict=True):
        if np.isnan(row_values).any():
            raise InputError(f"{table.path}, line {row.line}: a value is missing: give all of {labels}")
    return values


def _counts_up(values: Reals) -> bool:
    return bool(np.all(np.diff(values) == 1))
