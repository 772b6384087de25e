"""From a cast, as an instrument or a spreadsheet left it, to a sound-speed profile."""

import logging
from pathlib import Path

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.casts import seawater
from hydrofix.formats.tables.delimited import parse_delimited
from hydrofix.formats.tables.headings import (
    CONDUCTIVITY,
    DEPTH,
    PRESSURE,
    SALINITY,
    SPEED,
    TEMPERATURE,
    Quantity,
)
from hydrofix.formats.tables.seabird import is_seabird, parse_seabird
from hydrofix.formats.tables.table import Table
from hydrofix.formats.text import read_text
from hydrofix.formats.units import checked_speed

log = logging.getLogger(__name__)

_SEA_SPEEDS_M_S = (1380, 1680)
_SEA_SALINITIES_PSU = (30, 42)
# Where TEOS-10 holds, with a margin for a sensor's error.
_VALID = {TEMPERATURE.label: (-3, 45), SALINITY.label: (0, 45)}
_FILL_VALUES = (-99, -999, -9999, -99999, 99999)


def read_cast(path: Path) -> tuple[tuple[float, float], ...]:
    """`(depth_m, speed_m_s)` pairs by rising depth, with the mean speed at a depth that is repeated."""
    text = read_text(path)
    table = parse_seabird(text, path) if is_seabird(text) else parse_delimited(text, path)
    depths_m, speeds_m_s = _usable(table, *(_by_heading(table) if table.headings else _by_position(table)))
    leg = _downcast(depths_m)
    if leg.stop < len(depths_m):
        log.info("%s goes down and up again: using the way down", path)
    levels_m, level_of_row = np.unique(depths_m[leg], return_inverse=True)
    means_m_s = np.bincount(level_of_row, speeds_m_s[leg]) / np.bincount(level_of_row)
    return tuple(zip(levels_m.tolist(), means_m_s.tolist(), strict=True))


def _by_heading(table: Table) -> tuple[Reals, Reals]:
    def column(quantity: Quantity) -> Reals:
        return table.column(quantity, _FILL_VALUES)

    has_pressure_only = table.has(PRESSURE) and not table.has(DEPTH)
    depths_m = seawater.depths_m(column(PRESSURE)) if has_pressure_only else column(DEPTH)
    if table.has(SPEED):
        return depths_m, column(SPEED)
    if not (table.has(TEMPERATURE) and (table.has(SALINITY) or table.has(CONDUCTIVITY))):
        raise InputError(
            f"{table.path}: the columns {table.headings} give no sound speed: "
            f"head one {SPEED.label}, or two {TEMPERATURE.label} and {SALINITY.label}"
        )
    temperatures_c = column(TEMPERATURE)
    if table.has(SALINITY):
        salinities_psu = column(SALINITY)
    else:
        salinities_psu = seawater.salinities_psu(depths_m, temperatures_c, column(CONDUCTIVITY))
    return depths_m, _teos10_speeds(table, depths_m, temperatures_c, salinities_psu)


def _by_position(table: Table) -> tuple[Reals, Reals]:
    """Depth comes first, and the size of the other columns' values shows what they are."""
    columns = [table.column_at(index, _FILL_VALUES) for index in range(table.width)]
    speed_like = [index for index, column in enumerate(columns) if _mostly_within(column, _SEA_SPEEDS_M_S)]
    if table.width == 1:
        raise InputError(f"{table.path}: it has one column: give both {DEPTH.label} and {SPEED.label}")
    if table.width == 2:
        return (columns[1], columns[0]) if speed_like == [0] else (columns[0], columns[1])
    # Rows such as 10,5,1510,25 may be two numbers with decimal commas.
    is_in_doubt = _is_row_number(columns) or (table.width % 2 == 0 and not np.any(np.mod(columns, 1)))
    if len(speed_like) == 1 and speed_like != [0] and not is_in_doubt:
        return columns[0], columns[speed_like[0]]
    salinity_like = [_mostly_within(column, _SEA_SALINITIES_PSU) for column in columns[1:]]
    if salinity_like == [False, True]:
        return columns[0], _teos10_speeds(table, *columns)
    raise InputError(
        f"{table.path}: cannot tell which of its {table.width} columns are depth and sound speed: add a line "
        f"of headings such as {DEPTH.label} and {SPEED.label}, and write numbers with a decimal point"
    )


def _is_row_number(columns: list[Reals]) -> bool:
    """Whether the first column only counts the rows, ahead of another that rises as depth would."""
    both_rise = np.all(np.diff(columns[0]) == 1) and np.all(np.diff(columns[1]) > 0)
    return bool(both_rise) and not _mostly_within(columns[1], _SEA_SPEEDS_M_S)


def _mostly_within(values: Reals, bounds: tuple[float, float]) -> bool:
    return bool(np.mean((bounds[0] <= values) & (values <= bounds[1])) > 0.75)


def _teos10_speeds(table: Table, depths_m: Reals, temperatures_c: Reals, salinities_psu: Reals) -> Reals:
    for (label, (low, high)), values in zip(_VALID.items(), (temperatures_c, salinities_psu), strict=True):
        for index in np.flatnonzero((values < low) | (values > high))[:1]:
            raise InputError(
                f"{table.path}, line {table.rows[index].line}: {values[index]:g} is no {label} of sea "
                f"water, which lies from {low} to {high}: check the column and its unit"
            )
    return seawater.speeds_m_s(depths_m, temperatures_c, salinities_psu)


def _usable(table: Table, depths_m: Reals, speeds_m_s: Reals) -> tuple[Reals, Reals]:
    """Rows that have both values and were taken under water."""
    if not np.any(depths_m > 0):
        depths_m = np.abs(depths_m)  # These are heights, negative below the surface.
    usable = (depths_m >= 0) & ~np.isnan(speeds_m_s)
    if not usable.any():
        raise InputError(f"{table.path}: no row has both a depth and a sound speed: check its columns")
    if not usable.all():
        log.warning(
            "%s: left out %d rows that lack a value or lie above the surface, the first on line %d",
            *(table.path, np.sum(~usable), table.rows[int(np.argmin(usable))].line),
        )
    for index in np.flatnonzero(usable):
        try:
            checked_speed(float(speeds_m_s[index]))
        except ValueError as error:
            raise InputError(f"{table.path}, line {table.rows[index].line}: {error}") from None
    return depths_m[usable], speeds_m_s[usable]


def _downcast(depths_m: Reals) -> slice:
    """The way down if the cast returns, since the way up is measured in the instrument's wake."""
    deepest = int(np.argmax(depths_m))
    down, up = depths_m[: deepest + 1], depths_m[deepest:]
    returns = np.ptp(down) > 0.9 * np.ptp(depths_m) and _sinks(down) and _sinks(up[::-1])
    return slice(0, deepest + 1 if returns else len(depths_m))


def _sinks(depths_m: Reals) -> bool:
    """Whether depth grows along the rows, but for a soak at the start and the ship's heave."""
    return len(depths_m) > 2 and bool(np.sum(np.abs(np.diff(depths_m))) < 2 * np.ptp(depths_m))
