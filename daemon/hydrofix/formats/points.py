"""Tables of points, in metres."""

from pathlib import Path

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.tables.delimited import parse_delimited
from hydrofix.formats.tables.headings import DEPTH, Quantity, X, Y
from hydrofix.formats.tables.table import Table
from hydrofix.formats.text import read_text


def read_points(path: Path | str) -> Reals:
    """`[point, (x, y, depth)]` from the columns `x_m`, `y_m` and `depth_m`, or three with no headings."""
    return whole_columns(parse_delimited(read_text(path), Path(path)), (X, Y, DEPTH))


def whole_columns(table: Table, quantities: tuple[Quantity, ...]) -> Reals:
    """`[row, quantity]`. With no headings, these must be all the columns, after any that counts the rows."""
    labels = ", ".join(quantity.label for quantity in quantities)
    extra = table.width - len(quantities)
    if table.headings:
        values = np.column_stack([table.column(quantity) for quantity in quantities])
    elif extra == 0 or (extra == 1 and counts_up(table.column_at(0)) and table.column_at(0)[0] in (0, 1)):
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


def counts_up(values: Reals) -> bool:
    return bool(np.all(np.diff(values) == 1))
