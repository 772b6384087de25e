"""Headings for a cast that has none that are known."""

import logging

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.casts import seawater
from hydrofix.formats.tables.headings import DEPTH, SALINITY, SPEED, TEMPERATURE, Quantity
from hydrofix.formats.tables.table import Table

log = logging.getLogger(__name__)

FILL_VALUES = (-99, -999, -9999, -99999, 99999, -9.99, -99.9, -99.99, -999.9, -999.99)
_SEA_SALINITIES_PSU = (30, 42)
_FORMULAS_AGREE_M_S = 1.0


def guessed_headings(table: Table) -> list[str]:
    """Depth comes first, and the size of the other columns' values shows what they are."""
    columns = [table.column_at(index, FILL_VALUES) for index in range(table.width)]
    meanings = _meanings(table, columns)
    headings = [
        f"{meanings[index].label} (column {index + 1})" if index in meanings else f"column {index + 1}"
        for index in range(table.width)
    ]
    is_plain = table.width == 2 and SPEED in meanings.values() and not table.has_title
    is_proven = table.width > 3 and any(
        np.all(np.abs(seawater.speeds_m_s(*columns[:3]) - column) < _FORMULAS_AGREE_M_S)
        for column in columns[3:]
    )
    if not is_plain and not is_proven:
        taken = " and ".join(headings[index] for index in meanings)
        log.warning("%s: no heading is known, so taking %s: head the columns to be sure", table.path, taken)
    return headings


def _meanings(table: Table, columns: list[Reals]) -> dict[int, Quantity]:
    speed_like = [index for index, column in enumerate(columns) if _is_speed_like(column)]
    if table.width == 1:
        raise InputError(f"{table.path}: it has one column: give both {DEPTH.label} and {SPEED.label}")
    if table.width == 2:
        if speed_like == [0]:
            return {1: DEPTH, 0: SPEED}
        is_in_km_s = _is_speed_like(1000 * columns[1])
        is_temperature = seawater.within(columns[1], seawater.TEMPERATURES_C).mean() > 0.75 and not is_in_km_s
        return {0: DEPTH, 1: TEMPERATURE if is_temperature else SPEED}
    # Rows such as 10,5,1510,25 may be two numbers with decimal commas.
    is_in_doubt = _is_row_number(columns) or (table.width % 2 == 0 and not np.any(np.mod(columns, 1)))
    if len(speed_like) == 1 and speed_like != [0] and not is_in_doubt:
        return {0: DEPTH, speed_like[0]: SPEED}
    if [seawater.within(column, _SEA_SALINITIES_PSU).mean() > 0.75 for column in columns[1:]] == [
        False,
        True,
    ]:
        return {0: DEPTH, 1: TEMPERATURE, 2: SALINITY}
    raise InputError(
        f"{table.path}: cannot tell which of its {table.width} columns are depth and sound speed: add a line "
        f"of headings such as {DEPTH.label} and {SPEED.label}, and write numbers with a decimal point"
    )


def _is_row_number(columns: list[Reals]) -> bool:
    """Whether the first column only counts the rows, ahead of another that rises as depth would."""
    both_rise = np.all(np.diff(columns[0]) == 1) and np.all(np.diff(columns[1]) > 0)
    return bool(both_rise) and not _is_speed_like(columns[1])


def _is_speed_like(values: Reals) -> bool:
    return bool(seawater.within(values, (1380, 1680)).mean() > 0.75)
