"""Reads the ocean in an Acoustics Toolbox `.env` file. What is not modelled is refused by name."""

import re
import statistics
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hydrofix.errors import InputError
from hydrofix.formats.text import read_text
from hydrofix.formats.toolbox.curves import sampled_curve
from hydrofix.formats.toolbox.env_options import TOP_OPTION, read_bottom_option, read_top_option, relief_file
from hydrofix.formats.toolbox.fortran_input import ListReader, as_number
from hydrofix.formats.toolbox.range_files import profile_ranges_m, read_bty
from hydrofix.formats.toolbox.several_profiles import joined
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.media import HalfSpace, Layer, Speeds

_SAME_DEPTH_M = 1e-3  # Files give one interface twice, not always to the same digits.
_HEAVIEST_WATER = 1.1  # Times the first medium's density. The sea gains 5% at full depth, and mud is heavier.
_SAME_DENSITY, _SAME_LOSS = 0.01, 0.1  # Inside a medium, values this close are replaced by their mean.
_SLOWEST_M_S = 20  # Anything less is in km/s.
_DENSEST_G_CM3 = 100  # Anything more is in kg/m³.
_BELLHOP_RUN_TYPE = re.compile(r"""['"][RECSIAa]""")


@dataclass(frozen=True)
class EnvFile:
    ocean: Ocean
    frequency_hz: float


class _Row(NamedTuple):
    """The defaults are the toolbox's. After the first row, a value left out is that of the row before."""

    depth: float = 0.0
    speed: float = 1500.0
    shear_speed: float = 0.0
    density: float = 1.0
    loss: float = 0.0
    shear_loss: float = 0.0


def read_env(path: Path | str) -> EnvFile:
    """The file's ocean, with its phase-speed limits, and its frequency."""
    reader = ListReader(read_text(path), Path(path))
    reader.skip_line()
    first = _Parser(reader)
    oceans = [first.read()]
    while (lines := _lines_to_next_profile(reader)) is not None:
        for _ in range(lines):
            reader.skip_line()
        oceans.append(_Parser(reader).read())
    ocean, ranges_m = oceans[0], profile_ranges_m(reader.path, len(oceans)) if oceans[1:] else None
    bty = None if ranges_m else relief_file(reader, first.bathymetry_mark, "bathymetry", ".bty")
    transect = read_bty(bty) if bty else None
    try:
        if ranges_m:
            ocean = joined(oceans, ranges_m, first.frequency_hz)
        elif transect:
            ocean = ocean.column(float(transect.depth_at(np.zeros(1))[0]), 0.0)
            ocean = replace(ocean, bathymetry=transect if np.ptp(transect.depths_m) else None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return EnvFile(ocean, first.frequency_hz)


def _lines_to_next_profile(reader: ListReader) -> int | None:
    """Another profile shows by its frequency, number of media and top option, on lines in a row."""
    frequency = media = ""
    for line, (option, *_) in enumerate(reader.lines_ahead()):
        if as_number(frequency) and media.isdecimal() and TOP_OPTION.match(option):
            return line - 2
        frequency, media = media, option
    return None


class _Parser:
    """Reads one profile, from its frequency on."""

    def __init__(self, reader: ListReader) -> None:
        self._reader = reader
        self._row = _Row()
        self.bathymetry_mark = " "
        self.frequency_hz = frequency_hz = self._positive("frequency", *reader.numbers("frequency"))
        self._media = self._positive("number of media", *reader.numbers("number of media"))
        if not self._media.is_integer():
            raise reader.mistake(f"the number of media is {self._media:g}: give a whole number")
        self._option = read_top_option(reader, frequency_hz)
        self._power_law = ("loss exponent", "transition frequency") if self._option.loss_unit == "m" else ()

    def read(self) -> Ocean:
        layers: list[Layer] = []
        while len(layers) < self._media:
            layers.append(self._layer(layers[-1].bottom_m if layers else 0.0))
        basement = self._basement()
        limits_m_s = (0.0, None) if self._is_for_bellhop() else self._phase_speed_limits_m_s()
        heaviest_kg_m3 = _HEAVIEST_WATER * layers[0].density_kg_m3
        water = tuple(
            takewhile(lambda each: each.density_kg_m3 <= heaviest_kg_m3 and not each.shear_speed_m_s, layers)
        )
        if not water:
            raise InputError(
                f"{self._reader.path}: its first medium has shear, and ice is not modelled: start with the "
                "water"
            )
        return Ocean(water, tuple(layers[len(water) :]), basement, (), *limits_m_s)

    def _layer(self, top_m: float) -> Layer:
        names = ("mesh count", "roughness", "bottom depth", *self._power_law)
        _, roughness_m, bottom, *given = self._reader.numbers(*names)
        power_law = self._check_interface(roughness_m, given)
        bottom_m = self._positive("bottom depth", bottom)
        if bottom_m <= top_m:
            raise self._reader.mistake(f"the medium ends at {bottom_m:g} m: give a depth past {top_m:g} m")
        rows = self._profile(top_m, bottom_m)
        columns, kind = _Row(*np.array(rows).T), self._option.interpolation
        depths_m, speeds_m_s = np.array([columns.depth, columns.speed])
        with self._at_this_row():
            if kind in "SP":
                depths_m, speeds_m_s = sampled_curve(depths_m, speeds_m_s, monotone=kind == "P")
            losses = np.ravel(np.interp(depths_m, columns.depth, columns.loss)).tolist()
            db, absorption = self._option.loss(losses, speeds_m_s.tolist(), power_law)
            profile = tuple(zip(depths_m, speeds_m_s, strict=True))
            density_kg_m3 = 1000 * statistics.mean(row.density for row in rows)
            return Layer(
                bottom_m,
                profile,
                density_kg_m3,
                db,
                1.0,
                absorption,
                kind == "N",
                *self._shear(rows, power_law),
            )

    def _shear(self, rows: list[_Row], power_law: list[float]) -> tuple[Speeds, float]:
        """The speed, and the loss in decibels a wavelength."""
        if not any(row.shear_speed for row in rows):
            return 0.0, 0.0
        if min(row.shear_speed for row in rows) <= 0:
            raise InputError("a medium that is part fluid and part solid is not modelled: split it")
        db = [
            self._option.shear_db_per_wavelength(row.shear_loss, row.shear_speed, power_law) for row in rows
        ]
        if max(db) - min(db) > _SAME_LOSS * max(db):
            raise InputError(
                "a shear loss that varies inside a medium is not modelled: split it into even media"
            )
        return tuple((row.depth, row.shear_speed) for row in rows), statistics.mean(db)

    def _profile(self, top_m: float, bottom_m: float) -> list[_Row]:
        rows = [self._next_row()]
        if abs(rows[0].depth - top_m) > _SAME_DEPTH_M:
            raise self._reader.mistake(f"the profile starts at {rows[0].depth:g} m: start it at {top_m:g} m")
        while rows[-1].depth < bottom_m - _SAME_DEPTH_M or len(rows) == 1:
            if len(rows) > 1 and self._next_section_begins(bottom_m):
                raise self._reader.mistake(
                    f"the profile stops short, at {rows[-1].depth:g} m: add a row at {bottom_m:g} m"
                )
            row = self._next_row()
            if not rows[-1].depth < row.depth <= bottom_m + _SAME_DEPTH_M:
                raise self._reader.mistake(
                    f"the depth is {row.depth:g} m, after {rows[-1].depth:g} m: depths must increase, "
                    f"and end on the medium's bottom, {bottom_m:g} m"
                )
            if abs(row.density / rows[0].density - 1) > _SAME_DENSITY:
                raise self._reader.mistake(
                    "a density that varies inside a medium is not modelled: split it into even media"
                )
            rows.append(row)
        return rows

    def _basement(self) -> HalfSpace | None:
        names = ("roughness", *self._power_law)
        option, *values = self._reader.values("bottom option", *names)
        is_rigid, self.bathymetry_mark = read_bottom_option(self._reader, option)
        roughness_m, *given = map(self._reader.number, names, values)
        power_law = self._check_interface(roughness_m, given)
        if is_rigid:
            return None
        row = self._next_row()
        with self._at_this_row():
            loss = self._option.loss([row.loss], [row.speed], power_law)
            return HalfSpace(
                row.speed, 1000 * row.density, *loss, row.shear_speed, self._shear([row], power_law)[1]
            )

    def _next_section_begins(self, bottom_m: float) -> bool:
        """Whether the next line is the bottom option, or a medium's count, zero roughness and depth."""
        first, *others = next(self._reader.lines_ahead(), [""])
        roughness_m, depth_m, *_ = *map(as_number, others), None, None
        return first.strip("'\"")[:1].isalpha() or (roughness_m == 0 and (depth_m or 0) > bottom_m)

    def _next_row(self) -> _Row:
        given = self._reader.numbers(*(name.replace("_", " ") for name in _Row._fields))
        row = self._row = _Row(
            *(old if new is None else new for old, new in zip(self._row, given, strict=True))
        )
        if row.speed < _SLOWEST_M_S:
            raise self._reader.mistake(f"the speed is {row.speed:g}: give it in m/s")
        if not 0 < row.density <= _DENSEST_G_CM3:
            raise self._reader.mistake(f"the density is {row.density:g}: give it in g/cm3, where water is 1")
        if row.loss < 0:
            raise self._reader.mistake(f"the loss is {row.loss:g}: give 0 or more")
        return row

    def _check_interface(self, roughness_m: float | None, power_law: Sequence[float | None]) -> list[float]:
        if roughness_m:
            raise self._reader.mistake(
                f"the roughness is {roughness_m:g} m, and roughness is not modelled: set it to 0"
            )
        return [value or 0.0 for value in power_law]

    def _phase_speed_limits_m_s(self) -> tuple[float, float]:
        low, high = self._reader.numbers("lowest phase speed", "highest phase speed")
        if low is None or high is None or not 0 <= low < high:
            raise self._reader.mistake("give the lowest and then the highest phase speed, as in: 1400 2000")
        return low, high

    def _is_for_bellhop(self) -> bool:
        """Such a file has no phase speeds. It goes on with a lone count, and later names a run type."""
        lines = self._reader.lines_ahead()
        if sum(as_number(value) is not None for value in next(lines, [])[:2]) != 1:
            return False
        return any(_BELLHOP_RUN_TYPE.match(values[0]) for values in lines)

    def _positive(self, name: str, value: float | None) -> float:
        if value is None or value <= 0:
            raise self._reader.mistake(f"the {name} is missing or too small: give a number above 0")
        return value

    @contextmanager
    def _at_this_row(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._reader.mistake(str(error)) from None
