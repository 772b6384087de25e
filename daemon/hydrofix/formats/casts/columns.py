"""Which of a cast's columns give depth and sound speed. Whatever has to be guessed is told."""

import logging
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Flags, Reals
from hydrofix.errors import InputError
from hydrofix.formats.casts import seawater
from hydrofix.formats.casts.unheaded import FILL_VALUES, guessed_headings
from hydrofix.formats.tables.headings import (
    CONDUCTIVITY,
    DEPTH,
    PRESSURE,
    SALINITY,
    SPEED,
    TEMPERATURE,
    Quantity,
)
from hydrofix.formats.tables.table import Table

log = logging.getLogger(__name__)

# Formulas differ by under 1 m/s, and a probe's sensors by little more.
_SENSORS_AGREE_M_S = 5.0
_AIR_DBAR = (9.5, 10.8)
_ABSOLUTE = re.compile(r"abs|psia", re.IGNORECASE)
_CALCULATED = re.compile(r"calc|derived", re.IGNORECASE)


class Column(NamedTuple):
    name: str
    values: Reals

    @property
    def is_empty(self) -> bool:
        """Programs fill the column of a sensor that is not fitted with zeros."""
        return not np.nan_to_num(self.values).any()


class Measurements(NamedTuple):
    """A value for each row, and the columns that they came from. NaN is missing or impossible."""

    depths_m: Reals
    speeds_m_s: Reals
    source: str


def measurements_of(table: Table, salinity_psu: float | None) -> Measurements:
    if not table.headings:
        table = replace(table, headings=guessed_headings(table))
    depth, measured = _depth(table), _column(table, SPEED)
    depths_m = depth.values if np.any(depth.values > 0) else np.abs(depth.values)  # Else they are heights.
    is_measured = measured is not None and bool(seawater.is_water(depths_m, measured.values).any())
    # Columns that serve only as a check need not be tidy.
    tidy = replace(table, is_logged=True) if is_measured else table
    temperature = _column(tidy, TEMPERATURE)
    salinity = _salinity(tidy, depths_m, temperature, is_needed=not is_measured)
    if salinity_psu is not None:
        is_assumed = measured is None or not is_measured or _CALCULATED.search(measured.name)
        if temperature and not temperature.is_empty and (not salinity or salinity.is_empty) and is_assumed:
            salinity = Column(f"a salinity of {salinity_psu:g}", np.full(len(depths_m), salinity_psu))
            measured, is_measured = None, False
        else:
            log.warning("%s: salinity_psu is not used: it is for a cast of temperature alone", table.path)
    is_usable = np.ones(len(depths_m), bool)
    if table.is_logged and temperature and not temperature.is_empty:
        is_usable &= ~seawater.is_too_warm(depths_m, temperature.values)
    if table.is_logged and salinity:
        is_usable &= ~_is_dry(depths_m, salinity.values)

    if measured and (is_measured or not (temperature and salinity and not temperature.is_empty)):
        speed = measured
        if is_measured and temperature and not temperature.is_empty:
            _compare(table, depths_m, measured, temperature, salinity)
    elif temperature and salinity:
        speed = _calculated(table, depths_m, temperature, salinity)
        if measured and not np.isnan(measured.values).all():
            log.warning("%s: %r holds no speed of water: using %s", table.path, measured.name, speed.name)
    else:
        raise InputError(
            f"{table.path}: the columns {table.headings} give no sound speed: head one {SPEED.label}, or two "
            f"{TEMPERATURE.label} and {SALINITY.label}. For temperature alone, give the layer a salinity_psu"
        )
    return Measurements(depths_m, np.where(is_usable, speed.values, np.nan), f"{depth.name} and {speed.name}")


def _column(table: Table, quantity: Quantity) -> Column | None:
    """Of several, one that holds values and is measured. An instrument lists its main sensor first."""
    indices = [index for index, heading in enumerate(table.headings) if quantity.is_named_by(heading)]
    if not indices:
        return None

    def read(table: Table, index: int) -> Column:
        return Column(table.headings[index], table.converted(quantity, index, FILL_VALUES))

    def flaws(index: int) -> tuple[bool, ...]:
        column = read(replace(table, is_logged=True), index)
        return (
            column.is_empty,
            quantity is SPEED and not seawater.is_water(np.zeros(1), column.values).any(),
            quantity is DEPTH and _span(column.values) == 0,
            quantity is PRESSURE and "sea" not in column.name.lower(),
            _CALCULATED.search(column.name) is not None,
        )

    if len(indices) > 1:
        all_flaws = list(map(flaws, indices))
        indices = [index for index, each in zip(indices, all_flaws, strict=True) if each == min(all_flaws)]
    if len(indices) > 1 and not table.is_logged:
        table.index_of(quantity)  # Refuses the choice.
    return read(table, indices[0])


def _depth(table: Table) -> Column:
    depth = _column(table, DEPTH)
    pressure = _column(replace(table, is_logged=True) if depth else table, PRESSURE)
    if depth:
        DEPTH.warn_of_unknown_unit(depth.name, table.path)
    if pressure is None:
        if depth is None:
            raise InputError(
                f"{table.path}: none of the columns {table.headings} is depth or pressure: "
                f"head one {DEPTH.label} or {PRESSURE.label}"
            )
        return depth
    if DEPTH.states_unit(pressure.name) and not PRESSURE.states_unit(pressure.name):
        pressed = Column(pressure.name, pressure.values * DEPTH.conversion(pressure.name)[1])
    else:
        pressed = Column(
            pressure.name, seawater.depths_m(pressure.values - (0 if depth else _air_dbar(table, pressure)))
        )
    span_m = _span(pressed.values)
    if depth is None or (span_m and _span(depth.values) == 0):
        if depth and not depth.is_empty:
            log.warning("%s: %r never changes: taking depths from %r", table.path, depth.name, pressed.name)
        if not DEPTH.states_unit(pressure.name):
            PRESSURE.warn_of_unknown_unit(pressure.name, table.path)
        return pressed
    # Fresh water and salt differ by 3%.
    if span_m and abs(_span(depth.values) - span_m) > 1 + 0.1 * span_m:
        log.warning(
            "%s: %r spans %.4g m, but %r spans %.4g m: using the first. Check their units",
            *(table.path, depth.name, _span(depth.values), pressed.name, span_m),
        )
    return depth


def _air_dbar(table: Table, pressure: Column) -> float:
    """What a gauge that was not zeroed reads on deck, where the sensors of the water read nothing."""
    for quantity in SPEED, CONDUCTIVITY, SALINITY:
        column = _column(replace(table, is_logged=True), quantity)
        if column and np.any(column.values > 1) and np.any(dry := np.abs(column.values) < 0.1):
            air_dbar = float(np.median(pressure.values[dry]))
            if _AIR_DBAR[0] < air_dbar < _AIR_DBAR[1] and not np.any(pressure.values < _AIR_DBAR[0]):
                log.warning(
                    "%s: %r reads %.4g dbar in air: taking that off", table.path, pressure.name, air_dbar
                )
                return air_dbar
    return 10.1325 if _ABSOLUTE.search(pressure.name) else 0.0


def _salinity(table: Table, depths_m: Reals, temperature: Column | None, *, is_needed: bool) -> Column | None:
    salinity = _column(table, SALINITY)
    if (salinity and not salinity.is_empty) or temperature is None:
        return salinity
    conductivity = _column(table, CONDUCTIVITY)
    if conductivity is None or conductivity.is_empty:
        return salinity
    if not CONDUCTIVITY.states_unit(conductivity.name):
        if not is_needed:
            return None
        log.warning(
            "%s: taking %r as mS/cm: if it is S/m, say so in its heading", table.path, conductivity.name
        )
    values = seawater.salinities_psu(depths_m, temperature.values, np.maximum(conductivity.values, 0))
    return Column(conductivity.name, np.where(conductivity.values <= 0, 0.0, values))


def _is_dry(depths_m: Reals, salinities_psu: Reals) -> Flags:
    """A cell that is out of the sea reads as fresh water."""
    is_salt = np.mean(salinities_psu[depths_m >= 1] > 5) > 0.5 if np.any(depths_m >= 1) else False
    return np.asarray(is_salt & (depths_m < 1) & (salinities_psu < 0.5))


def _calculated(table: Table, depths_m: Reals, temperature: Column, salinity: Column) -> Column:
    for quantity, (_, values), (low, high) in (
        (TEMPERATURE, temperature, seawater.TEMPERATURES_C),
        (SALINITY, salinity, seawater.SALINITIES_PSU),
    ):
        wrong = np.flatnonzero((values < low) | (values > high))
        if len(wrong) > np.sum(~np.isnan(values)) / 2:
            raise InputError(
                f"{table.path}, line {table.rows[wrong[0]].line}: {values[wrong[0]]:g} is no "
                f"{quantity.label} of sea water, which lies from {low} to {high}: check its column and unit"
            )
    if temperature.is_empty and salinity.is_empty:
        raise InputError(f"{table.path}: {temperature.name!r} and {salinity.name!r} hold no values")
    if salinity.is_empty and not np.isnan(salinity.values).all():
        log.warning(
            "%s: %r is 0 throughout: if this is the sea, give a salinity_psu", table.path, salinity.name
        )
    speeds_m_s = seawater.speeds_m_s(depths_m, temperature.values, salinity.values)
    return Column(f"TEOS-10 on {temperature.name} with {salinity.name}", speeds_m_s)


def _compare(
    table: Table, depths_m: Reals, measured: Column, temperature: Column, salinity: Column | None
) -> None:
    """With no salinity, the speed must still lie between fresh water's and the saltiest sea's."""
    known = (
        (salinity.values,) * 2
        if salinity and not salinity.is_empty
        else np.array(seawater.SALINITIES_PSU)[:, None]
    )
    least_m_s, most_m_s = (seawater.speeds_m_s(depths_m, temperature.values, each) for each in known)
    errors_m_s = np.abs(measured.values - np.clip(measured.values, least_m_s, most_m_s))
    if np.sum(errors_m_s > _SENSORS_AGREE_M_S) > np.sum(errors_m_s <= _SENSORS_AGREE_M_S):
        log.warning(
            "%s: using %r, which is %.0f m/s from what its other columns allow: check the sensors",
            *(table.path, measured.name, np.nanmedian(errors_m_s)),
        )


def _span(values: Reals) -> float:
    known = values[~np.isnan(values)]
    return float(np.ptp(known)) if len(known) else 0.0
