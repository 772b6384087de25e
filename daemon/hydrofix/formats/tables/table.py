"""A table whose cells become numbers only when a column is asked for, so that others may hold text."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.tables.headings import Quantity
from hydrofix.formats.tables.numbers import parse_number

NO_VALUE = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Rows of equal width. `headings` is empty if there are none, `decimal_mark` None if it is in doubt.

    `is_logged` if an instrument wrote it: a garbled cell is then a missing value, not a slip to be mended.
    """

    path: Path
    headings: list[str]
    rows: list[Row]
    decimal_mark: str | None = "."
    is_logged: bool = False
    has_title: bool = False

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def has(self, quantity: Quantity) -> bool:
        return any(map(quantity.is_named_by, self.headings))

    def index_of(self, quantity: Quantity) -> int:
        named = [index for index, heading in enumerate(self.headings) if quantity.is_named_by(heading)]
        if len(named) != 1:
            raise InputError(
                f"{self.path}: {len(named) or 'none'} of the columns {self.headings} could be "
                f"{quantity.label}: give that heading to one column, and to one only"
            )
        return named[0]

    def column(self, quantity: Quantity) -> Reals:
        """The column with this length's heading, in metres. An empty cell is NaN."""
        index = self.index_of(quantity)
        quantity.warn_of_unknown_unit(self.headings[index], self.path)
        return self.converted(quantity, index)

    def converted(self, quantity: Quantity, index: int, fill_values: tuple[float, ...] = ()) -> Reals:
        """A column in our unit, from the one in its heading. A fill value is NaN."""
        offset, scale = quantity.conversion(self.headings[index])
        return (self.column_at(index, fill_values) + offset) * scale

    def column_at(self, index: int, fill_values: tuple[float, ...] = ()) -> Reals:
        values = np.array([self._number(row.cells[index], row.line) for row in self.rows])
        return np.where(np.isin(values, fill_values), np.nan, values)

    def decimal_mark_of(self, cell: str, line: int) -> str:
        if self.decimal_mark is None and "," in cell and not self.is_logged:
            raise InputError(
                f"{self.path}, line {line}: the comma in {cell!r} could mark decimals or thousands: "
                "write numbers with a decimal point and no grouping"
            )
        return self.decimal_mark or "."

    def _number(self, cell: str, line: int) -> float:
        if cell.lower() in NO_VALUE:
            return math.nan
        number = parse_number(cell, self.decimal_mark_of(cell, line))
        # No length, speed or count comes near this, and sums of larger numbers could overflow.
        if number is None or abs(number) > 1e100:
            if self.is_logged:
                return math.nan
            raise InputError(
                f"{self.path}, line {line}: {cell[:40]!r} is not a number like the others, such as "
                f"12{self.decimal_mark or '.'}5: correct it, or start the line with # to leave it out"
            )
        return number
