"""Casts in netCDF, classic or version 4, as Argo, CCHDO and instruments write them."""

import math
from pathlib import Path

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.formats.casts.makers.archives import BAD_FLAGS
from hydrofix.formats.casts.makers.rows import warn_of_others
from hydrofix.formats.netcdf import Variable, variables_of
from hydrofix.formats.tables.headings import (
    CONDUCTIVITY,
    DEPTH,
    PRESSURE,
    SALINITY,
    SPEED,
    TEMPERATURE,
    Quantity,
)
from hydrofix.formats.tables.table import Row, Table

# Far more than any cast, so that an ocean model's output is refused before it is read.
_MAX_VALUES = 20_000_000
_MAX_LEVELS = 1_000_000


def read_netcdf(path: Path) -> Table:
    """The first profile, with Argo's adjusted values where it has them, and without those flagged as bad."""
    with variables_of(path) as variables:
        named = {
            name: f"{title} [{variable.text('units')}]"
            for name, variable in variables.items()
            if (title := _title(name, variable)) and variable.shape and math.prod(variable.shape)
        }
        levels = [
            variables[name].shape
            for quantity in (PRESSURE, DEPTH)
            for name, heading in named.items()
            if quantity.is_named_by(heading) and math.prod(variables[name].shape) > 1
        ]
        if not levels:
            raise InputError(
                f"{path}: none of its variables {list(variables)[:20]} lists depths or pressures"
            )
        count = next(length for length in max(levels, key=math.prod)[::-1] if length > 1)
        named = {name: heading for name, heading in named.items() if count in variables[name].shape}
        shapes = [variables[name].shape for name in named]
        if count > _MAX_LEVELS or any(
            math.prod(each) > _MAX_VALUES or sum(np.greater(each, 1)) > 2 for each in shapes
        ):
            raise InputError(f"{path}: it holds a grid, not a cast: save one profile from it")
        warn_of_others(path, max(math.prod(shape) // count for shape in shapes))
        columns = [_best_profile(variables, name, count) for name in named]
    rows = [
        Row(level, [f"{value:.9g}" for value in row])
        for level, row in enumerate(zip(*columns, strict=True), 1)
    ]
    return Table(path, list(named.values()), rows, is_logged=True)


def _title(name: str, variable: Variable) -> str | None:
    """What to head it, if it is one of the quantities. A standard name overrules the variable's own."""
    quantities: tuple[Quantity, ...] = (DEPTH, PRESSURE, SPEED, TEMPERATURE, SALINITY, CONDUCTIVITY)
    title = variable.text("standard_name") or name
    is_wanted = any(quantity.is_named_by(title) for quantity in quantities)
    return title if is_wanted and "_adjusted" not in name.lower() else None


def _best_profile(variables: dict[str, Variable], name: str, count: int) -> Reals:
    for each in f"{name}_ADJUSTED", name:
        if each not in variables or variables[each].shape != variables[name].shape:
            continue
        values = _first_profile(variables[each].numbers(), count)
        for flags in (variables.get(each + ending) for ending in ("_QC", "_qc", "_quality_control")):
            if flags is not None and flags.shape == variables[each].shape:
                values[np.isin(_first_profile(flags.numbers(), count), BAD_FLAGS)] = np.nan
        if not np.isnan(values).all():
            break
    return values


def _first_profile(values: Reals, count: int) -> Reals:
    axis = max(axis for axis, length in enumerate(values.shape) if length == count)
    return np.array(np.moveaxis(values, axis, -1).reshape(-1, count)[0])
