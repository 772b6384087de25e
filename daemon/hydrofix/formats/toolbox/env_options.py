"""The option letters of an Acoustics Toolbox `.env` file: what each means, and which are refused."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hydrofix.errors import InputError
from hydrofix.formats.toolbox.fortran_input import ListReader
from hydrofix.ocean.loss import DB_PER_NEPER, Absorption, FrancoisGarrison

log = logging.getLogger(__name__)

TOP_OPTION = re.compile(r"""['"]?[CNPSAQH][VARFWP][NFMmWQL]""")

_BOUNDARIES = {
    "V": "a vacuum",
    "R": "a rigid boundary",
    "A": "a half-space",
    "F": "a reflection table",
    "W": "writing a reflection table",
    "P": "a precalculated reflection table",
    "G": "a grain size",
    **dict.fromkeys("SHTI", "Twersky roughness"),
}
# For each position: the letters that are modelled, and the names of the others.
_CHOICES = {
    "interpolation": (
        "CNPS",
        {
            "A": "an analytic profile",
            **dict.fromkeys("QH", "several profiles, from an .ssp file"),
        },
    ),
    "surface": ("V", _BOUNDARIES),
    "loss unit": ("NFMmWQL", {}),
    "volume loss": (" TF", {"B": "biological absorption"}),
    "bottom": ("AR", _BOUNDARIES),
}


@dataclass(frozen=True)
class TopOption:
    interpolation: str
    loss_unit: str
    seawater: Absorption | None
    frequency_hz: float

    def loss(
        self, values: Sequence[float], speeds_m_s: Sequence[float], power_law: Sequence[float]
    ) -> tuple[float, Absorption | None]:
        """A medium's decibels a wavelength and its other absorption, from the loss in each of its rows."""
        seawater = self.seawater
        if not any(values):
            return 0.0, seawater
        exponent, linear_above_hz = 1.0, None
        match self.loss_unit:
            case "N":
                db_per_m, exponent = [value * DB_PER_NEPER for value in values], 0.0
            case "M":
                db_per_m, exponent = list(values), 0.0
            case "F":
                db_per_m = [value * self.frequency_hz / 1000 for value in values]
            case "m":
                db_per_m, (exponent, linear_above_hz) = list(values), power_law
            case _:
                db = [self._db_per_wavelength(value) for value in values]
                if len(set(db)) == 1:
                    return db[0], seawater
                db_per_m = [loss * self.frequency_hz / c for loss, c in zip(db, speeds_m_s, strict=True)]
        seawater = seawater or Absorption()
        law = (self.frequency_hz, exponent, linear_above_hz)
        return 0.0, Absorption(tuple(db_per_m), *law, seawater.thorp, seawater.francois_garrison)

    def shear_db_per_wavelength(self, value: float, speed_m_s: float, power_law: Sequence[float]) -> float:
        """As it is at the file's own frequency."""
        db, absorption = replace(self, seawater=None).loss([value], [speed_m_s], power_law)
        return db + (
            float(absorption.db_per_m_at(self.frequency_hz)[0]) * speed_m_s / self.frequency_hz
            if absorption
            else 0.0
        )

    def _db_per_wavelength(self, value: float) -> float:
        if self.loss_unit == "Q":
            return math.pi * DB_PER_NEPER / value if value else 0.0
        return 2 * math.pi * DB_PER_NEPER * value if self.loss_unit == "L" else value


def read_top_option(reader: ListReader, frequency_hz: float) -> TopOption:
    letters = (reader.values("top option")[0] or "").ljust(5)
    for position, letter in zip(
        ("interpolation", "surface", "loss unit", "volume loss"), letters, strict=False
    ):
        _require_modelled(reader, position, letter)
    if altimetry := relief_file(reader, letters[4], "altimetry", ".ati"):
        raise reader.mistake(
            f"{letters[4]!r} asks for the altimetry in {altimetry.name}, and a surface that is not flat is "
            f"not modelled: remove the {letters[4]!r} to take it as flat"
        )
    return TopOption(letters[0], letters[2], _seawater(reader, letters[3]), frequency_hz)


def read_bottom_option(reader: ListReader, option: str | None) -> tuple[bool, str]:
    """Whether it is rigid, and the letter that may ask for bathymetry."""
    letters = (option or "").ljust(2)
    _require_modelled(reader, "bottom", letters[0])
    return letters[0] == "R", letters[1]


def _seawater(reader: ListReader, letter: str) -> Absorption | None:
    if letter != "F":
        return Absorption(thorp=True) if letter == "T" else None
    values = reader.numbers("temperature", "salinity", "pH", "mean depth")
    try:
        return Absorption(
            francois_garrison=FrancoisGarrison(*(math.nan if each is None else each for each in values))
        )
    except InputError:
        raise reader.mistake(
            "Francois-Garrison loss needs a line with the temperature in °C, the salinity, the pH and a depth"
        ) from None


def _require_modelled(reader: ListReader, position: str, letter: str) -> None:
    modelled, others = _CHOICES[position]
    if letter not in modelled:
        fault = f"asks for {others[letter]}, which is not modelled" if letter in others else "is unknown"
        choices = " or ".join(map(repr, modelled))
        raise reader.mistake(f"the {position} option {letter!r} {fault}: use {choices}")


def relief_file(reader: ListReader, mark: str, name: str, suffix: str) -> Path | None:
    """KRAKEN passes over this mark, so its files often carry one with no file behind it."""
    if mark not in "*~":
        return None
    if (relief := reader.path.with_suffix(suffix)).exists():
        return relief
    log.warning("%s: %r asks for %s, but there is no %s: it is flat", reader.path, mark, name, relief.name)
    return None
