"""How loss enters the model: as the complex speed c − iαc²/ω, with α in nepers a metre."""

import math
from dataclasses import dataclass

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean import checks

DB_PER_NEPER = 20 / math.log(10)


@dataclass(frozen=True)
class Absorption:
    """Loss that is not a fixed number of decibels a wavelength.

    `db_per_m` holds at `reference_hz`: one value, or one for each point of the speed profile. It grows
    as frequency to the `exponent`, and in proportion to frequency past `linear_above_hz`. `thorp` adds
    the absorption of sea water.
    """

    db_per_m: tuple[float, ...] = (0.0,)
    reference_hz: float = 1000.0
    exponent: float = 1.0
    linear_above_hz: float | None = None
    thorp: bool = False

    def __post_init__(self) -> None:
        checks.store(self, _losses, "db_per_m")
        checks.store(self, checks.positive, "reference_hz")
        checks.store(self, checks.not_negative, "exponent")
        checks.store(self, checks.positive_or_none, "linear_above_hz")

    def db_per_m_at(self, frequency_hz: float) -> Reals:
        knee_hz = min(frequency_hz, self.linear_above_hz or math.inf)
        growth = math.pow(knee_hz / self.reference_hz, self.exponent) * frequency_hz / knee_hz
        seawater_db_per_m = _thorp_db_per_m(frequency_hz) if self.thorp else 0.0
        return np.asarray(np.multiply(self.db_per_m, growth) + seawater_db_per_m)


def complex_speeds_m_s(
    speeds_m_s: Reals, db_per_wavelength: float, absorption: Absorption | None, frequency_hz: float
) -> Complexes:
    absorbed_db = absorption.db_per_m_at(frequency_hz) * speeds_m_s / frequency_hz if absorption else 0.0
    nepers_per_radian = (db_per_wavelength + absorbed_db) / (2 * math.pi * DB_PER_NEPER)
    return np.asarray(speeds_m_s * (1 - 1j * nepers_per_radian))


def transmission_loss_db(pressure: Complexes) -> Reals:
    """Against the free field 1 m from the source. It is infinite where there is no sound."""
    with np.errstate(divide="ignore"):
        return np.asarray(-20 * np.log10(4 * math.pi * abs(pressure)))


def _thorp_db_per_m(frequency_hz: float) -> float:
    """Thorp's formula in the form that the Acoustics Toolbox uses, in dB/km for f in kHz.

    α = 0.0033 + 0.11 f² / (1 + f²) + 44 f² / (4100 + f²) + 0.0003 f²
    """
    khz2 = (frequency_hz / 1000) ** 2
    return (3.3e-3 + 0.11 * khz2 / (1 + khz2) + 44 * khz2 / (4100 + khz2) + 3e-4 * khz2) / 1000


def _losses(name: str, values: object) -> tuple[float, ...]:
    return tuple(checks.not_negative(name, value) for value in np.ravel(np.array(values, dtype=object)))
