"""From a cast, as an instrument or a spreadsheet left it, to a sound-speed profile."""

import logging
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrofix.arrays import Flags, Reals
from hydrofix.errors import InputError
from hydrofix.formats.casts import seawater
from hydrofix.formats.casts.columns import measurements_of
from hydrofix.formats.casts.legs import first_descent
from hydrofix.formats.casts.makers import maker_of
from hydrofix.formats.casts.netcdf import read_netcdf
from hydrofix.formats.netcdf import is_netcdf
from hydrofix.formats.tables.delimited import parse_delimited
from hydrofix.formats.tables.table import Table
from hydrofix.formats.text import read_text
from hydrofix.formats.units import checked_speed

log = logging.getLogger(__name__)

Profile = tuple[tuple[float, float], ...]

_DEEPEST_M = 12_000
# No layer a few metres thick differs by so much from the water on both sides of it.
_SPIKE_M_S, _SPIKE_ROWS, _SPIKE_SPAN_M = 10.0, 5, 10.0
# A cast falls short if it leaves this share of the water unmeasured, within these bounds.
_SHORT_SHARE, _SHORT_BELOW_M, _SHORT_ABOVE_M = 0.15, (3, 200), (10, 30)


def read_cast(path: Path, salinity_psu: float | None = None) -> Profile:
    """`(depth_m, speed_m_s)` pairs by rising depth, with the mean speed at a depth that is repeated.

    `salinity_psu` is for a cast of temperature alone. The log says what was read, and what was left out.
    """
    kind, table = _table_of(path)
    depths_m, speeds_m_s, source = measurements_of(table, salinity_psu)
    usable = _usable(table, depths_m, speeds_m_s)
    rows = np.flatnonzero(usable)[first_descent(depths_m[usable], path)]
    levels_m, level_of_row = np.unique(depths_m[rows], return_inverse=True)
    if len(levels_m) == 1 and len(rows) > 2:
        raise InputError(
            f"{path}: all {len(rows)} rows are at {levels_m[0]:g} m, which may be the seabed's depth: "
            "give the depth or pressure of each row"
        )
    means_m_s = np.bincount(level_of_row, speeds_m_s[rows]) / np.bincount(level_of_row)
    log.info(
        "%s: %s, %d depths from %.5g to %.5g m, with speeds from %.1f to %.1f m/s, by %s",
        *(path, kind, len(levels_m), levels_m[0], levels_m[-1], means_m_s.min(), means_m_s.max(), source),
    )
    return tuple(zip(levels_m.tolist(), means_m_s.tolist(), strict=True))


def warn_if_short(name: str, profile: Profile, top_m: float, bottom_m: float) -> None:
    """Past its ends a cast's speed is held, which the sea does not do."""
    (first_m, _), (last_m, last_m_s) = profile[0], profile[-1]
    if bottom_m - last_m > np.clip(_SHORT_SHARE * bottom_m, *_SHORT_BELOW_M):
        log.warning(
            "%s stops at %.5g m, well short of the water's %.5g m: its last speed, %.1f m/s, is held below "
            "that, which can misplace sources. Use a deeper cast, or add rows",
            *(name, last_m, bottom_m, last_m_s),
        )
    if first_m - top_m > np.clip(_SHORT_SHARE * bottom_m, *_SHORT_ABOVE_M):
        log.warning("%s begins at %.5g m: its first speed is held above that. Add rows", name, first_m)


def _table_of(path: Path) -> tuple[str, Table]:
    if is_netcdf(path):
        return "netCDF", read_netcdf(path)
    text = read_text(path)
    maker = maker_of(text)
    return (maker.name, maker.read(text, path)) if maker else ("a table", parse_delimited(text, path))


def _usable(table: Table, depths_m: Reals, speeds_m_s: Reals) -> Flags:
    """Rows that have both values, and were taken under water by a sensor that worked."""
    whole = seawater.within(depths_m, (0, _DEEPEST_M)) & ~np.isnan(speeds_m_s)
    if not whole.any():
        raise InputError(f"{table.path}: no row has both a depth and a sound speed: check its columns")
    water = whole & seawater.is_water(depths_m, speeds_m_s)
    if not water.any() or not (table.is_logged or np.sum(water) >= np.sum(whole & (depths_m > 1)) / 2):
        water = _of_another_fluid(table, whole, speeds_m_s)
    smooth = water.copy()
    smooth[water] = ~_is_spike(depths_m[water], speeds_m_s[water])
    for left_out, why in (
        (~whole, "that lack a good value or lie above the surface"),
        (whole & ~water, "whose speed no water has"),
        (water & ~smooth, "that are spikes"),
    ):
        if left_out.any():
            first = table.rows[int(np.argmax(left_out))]
            log.warning(
                "%s: left out %d rows of %d %s, the first on line %d",
                *(table.path, np.sum(left_out), len(left_out), why, first.line),
            )
    return smooth


def _of_another_fluid(table: Table, whole: Flags, speeds_m_s: Reals) -> Flags:
    """A typed table may describe a tank or a model. An instrument that reads so is broken."""
    for index in np.flatnonzero(whole):
        try:
            checked_speed(float(speeds_m_s[index]))
        except ValueError as error:
            raise InputError(f"{table.path}, line {table.rows[index].line}: {error}") from None
    fault = f"no sea water has speeds from {speeds_m_s[whole].min():g} to {speeds_m_s[whole].max():g} m/s"
    if table.is_logged:
        raise InputError(f"{table.path}: {fault}: check the instrument's sensors and calibration")
    log.warning("%s: %s: taking them as written", table.path, fault)
    return whole


def _is_spike(depths_m: Reals, speeds_m_s: Reals) -> Flags:
    """Far from the median of the rows around it. A step, however sharp, is not."""
    near_m, near_m_s = (
        sliding_window_view(np.pad(values, _SPIKE_ROWS // 2, "edge"), _SPIKE_ROWS)
        for values in (depths_m, speeds_m_s)
    )
    is_far = np.abs(speeds_m_s - np.median(near_m_s, axis=1)) > _SPIKE_M_S
    return np.asarray(is_far & (np.ptp(near_m, axis=1) < _SPIKE_SPAN_M))
