"""How loss enters the model: as the complex speed c − iαc²/ω, with α in nepers a metre."""

import math
from dataclasses import dataclass

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.ocean import checks

DB_PER_NEPER = 20 / math.log(10)


@dataclass(frozen=True)
class FrancoisGarrison:
    """The absorption of sea water, after Francois and Garrison: boric acid, magnesium sulphate and viscosity.

    α = A₁ f₁ f² / (f₁² + f²) + A₂ P₂ f₂ f² / (f₂² + f²) + A₃ P₃ f², in dB/km for f in kHz
    """

    temperature_c: float = 10.0
    salinity_psu: float = 35.0
    ph: float = 8.0
    depth_m: float = 0.0

    def __post_init__(self) -> None:
        checks.store(self, checks.finite, "temperature_c")
        checks.store(self, checks.not_negative, "salinity_psu", "ph", "depth_m")
        if not (-5 <= self.temperature_c <= 50 and self.salinity_psu <= 60 and self.ph <= 14):
            raise InputError(
                "give the temperature in °C, the salinity in parts per thousand, and then the pH"
            )

    def db_per_m_at(self, frequency_hz: float) -> float:
        t, s, z, khz = self.temperature_c, self.salinity_psu, self.depth_m, frequency_hz / 1000

        def relaxation(at_khz: float) -> float:
            return at_khz * khz**2 / (at_khz**2 + khz**2)

        speed_m_s = 1412 + 3.21 * t + 1.19 * s + 0.0167 * z
        boric = 8.86 / speed_m_s * math.pow(10, 0.78 * self.ph - 5)
        boric *= relaxation(2.8 * math.sqrt(s / 35) * math.pow(10, 4 - 1245 / (t + 273)))
        magnesium = 21.44 * s / speed_m_s * (1 + 0.025 * t) * (1 - 1.37e-4 * z + 6.2e-9 * z**2)
        magnesium *= relaxation(8.17 * math.pow(10, 8 - 1990 / (t + 273)) / (1 + 0.0018 * (s - 35)))
        if t < 20:
            viscous = 4.937e-4 - 2.59e-5 * t + 9.11e-7 * t**2 - 1.5e-8 * t**3
        else:
            viscous = 3.964e-4 - 1.146e-5 * t + 1.45e-7 * t**2 - 6.5e-10 * t**3
        return (boric + magnesium + viscous * (1 - 3.83e-5 * z + 4.9e-10 * z**2) * khz**2) / 1000


@dataclass(frozen=True)
class Absorption:
    """Loss that is not a fixed number of decibels a wavelength.

    `db_per_m` holds at `reference_hz`: one value, or one for each point of the speed profile. It grows
    as frequency to the `exponent`, and in proportion to frequency past `linear_above_hz`. `thorp` or
    `francois_garrison` adds the absorption of sea water.
    """

    db_per_m: tuple[float, ...] = (0.0,)
    reference_hz: float = 1000.0
    exponent: float = 1.0
    linear_above_hz: float | None = None
    thorp: bool = False
    francois_garrison: FrancoisGarrison | None = None

    def __post_init__(self) -> None:
        checks.store(self, _losses, "db_per_m")
        checks.store(self, checks.positive, "reference_hz")
        checks.store(self, checks.not_negative, "exponent")
        checks.store(self, checks.positive_or_none, "linear_above_hz")

    @property
    def is_in_proportion(self) -> bool:
        """To frequency, so that the complex speed is the same at every tone."""
        return self.exponent == 1 and not self.thorp and not self.francois_garrison

    def db_per_m_at(self, frequency_hz: float) -> Reals:
        knee_hz = min(frequency_hz, self.linear_above_hz or math.inf)
        growth = math.pow(knee_hz / self.reference_hz, self.exponent) * frequency_hz / knee_hz
        seawater_db_per_m = _thorp_db_per_m(frequency_hz) if self.thorp else 0.0
        if self.francois_garrison:
            seawater_db_per_m += self.francois_garrison.db_per_m_at(frequency_hz)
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
