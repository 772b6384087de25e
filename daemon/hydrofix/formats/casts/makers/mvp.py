"""The Moving Vessel Profiler's `.m1` files. Its other forms are Kongsberg's and AML's."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hydrofix.formats.casts.makers.rows import Line, Maker, headed_table, section
from hydrofix.formats.tables.table import Table

_END = "<END_OF_HEADER>"
_SUMMARY_ROWS = 4


def _parse(lines: list[Line], path: Path) -> Table:
    """Summaries of the way down and of the way up may come first, under the same headings."""
    table = headed_table(section(lines, _END, path, end="Index:")[1:], path)
    for _ in "down", "up":
        if len(table.rows) > _SUMMARY_ROWS and _is_summary(replace(table, rows=table.rows[:_SUMMARY_ROWS])):
            table = replace(table, rows=table.rows[_SUMMARY_ROWS:])
    return table


def _is_summary(table: Table) -> bool:
    """The least, the most, the mean, and a deviation that is far smaller than any sound speed."""
    least, most, mean, deviation = np.array([table.column_at(index) for index in range(table.width)]).T
    return bool(not np.any((mean < least) | (mean > most)) and not np.any(deviation > (most - least) + 0.01))


MAKERS = (Maker("MVP M1", _END, _parse),)
