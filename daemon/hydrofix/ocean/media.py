"""What the sea and its bed are made of: layers, and the half-space under them."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.ocean import checks
from hydrofix.ocean.loss import Absorption, complex_speeds_m_s

Speeds = float | tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Layer:
    """A layer, from the bottom of the one above down to `bottom_m`.

    `speed_m_s` is a number, or `(depth_m, speed_m_s)` pairs with depths from the sea surface: linear
    between them and constant past the ends. The pairs may reach beyond the layer. With
    `linear_in_slowness_squared` it is 1/c² that is linear. `absorption` adds to the attenuation.
    A shear speed, given in the same way, makes it a solid.
    """

    bottom_m: float
    speed_m_s: Speeds
    density_kg_m3: float = 1000.0
    attenuation_db_per_wavelength: float = 0.0
    refractive_index: float = 1.0
    absorption: Absorption | None = None
    linear_in_slowness_squared: bool = False
    shear_speed_m_s: Speeds = 0.0
    shear_attenuation_db_per_wavelength: float = 0.0

    def __post_init__(self) -> None:
        checks.store(self, checks.positive, "bottom_m", "density_kg_m3", "refractive_index")
        checks.store(self, checks.not_negative, "attenuation_db_per_wavelength")
        checks.store(self, checks.profile, "speed_m_s")
        _require_absorption_fits(self.absorption, len(self.profile[0]))
        checks.store(self, checks.shear_profile, "shear_speed_m_s")
        checks.store(self, checks.not_negative, "shear_attenuation_db_per_wavelength")
        if self.shear_speed_m_s:
            depths_m = np.union1d(self.profile[0], self.shear_profile[0])
            _require_stable(self.speed_at(depths_m), np.interp(depths_m, *self.shear_profile))

    @cached_property
    def profile(self) -> tuple[Reals, Reals]:
        """The depths and speeds as given. A constant speed is one point."""
        return as_arrays(self.speed_m_s, self.bottom_m)

    @cached_property
    def shear_profile(self) -> tuple[Reals, Reals]:
        return as_arrays(self.shear_speed_m_s, self.bottom_m)

    def speed_at(self, depths_m: ArrayLike) -> Reals:
        """The sound speed, with the refractive index folded in."""
        return self._interpolate(self.profile[1], depths_m).real

    def wavenumber_at(self, depths_m: ArrayLike, frequency_hz: float) -> Complexes:
        """The wavenumber in 1/m. Loss is its positive imaginary part."""
        speeds_m_s = complex_speeds_m_s(
            self.profile[1], self.attenuation_db_per_wavelength, self.absorption, frequency_hz
        )
        return 2 * math.pi * frequency_hz / self._interpolate(speeds_m_s, depths_m)

    def shear_wavenumber_at(self, depths_m: ArrayLike, frequency_hz: float) -> Complexes:
        speeds_m_s = np.interp(np.asarray(depths_m, dtype=float), *self.shear_profile)
        return _shear_wavenumbers(speeds_m_s, self.shear_attenuation_db_per_wavelength, frequency_hz)

    def _interpolate(self, speeds_m_s: Reals | Complexes, depths_m: ArrayLike) -> Complexes:
        at_m = np.asarray(depths_m, dtype=float)
        if self.linear_in_slowness_squared:
            slowness2 = np.interp(at_m, self.profile[0], (self.refractive_index / speeds_m_s) ** 2)
            return np.asarray(1 / np.sqrt(slowness2), dtype=complex)
        return np.asarray(np.interp(at_m, self.profile[0], speeds_m_s / self.refractive_index), dtype=complex)

    def _shifted(self, down_m: float, faster_m_s: float) -> "Layer":
        def moved(given: Speeds, added_m_s: float) -> Speeds:
            if isinstance(given, tuple):
                return tuple((depth + down_m, speed + added_m_s) for depth, speed in given)
            return given + added_m_s

        return replace(
            self,
            bottom_m=self.bottom_m + down_m,
            speed_m_s=moved(self.speed_m_s, faster_m_s),
            shear_speed_m_s=moved(self.shear_speed_m_s, 0.0),
        )

    def _faster_by(self, depths_m: Reals, added_m_s: Reals) -> "Layer":
        at_m = np.union1d(depths_m, self.profile[0])
        speeds_m_s = self.speed_at(at_m) * self.refractive_index + np.interp(at_m, depths_m, added_m_s)
        absorption = self.absorption
        if absorption and len(absorption.db_per_m) > 1:
            db_per_m = np.interp(at_m, self.profile[0], absorption.db_per_m)
            absorption = replace(absorption, db_per_m=tuple(db_per_m.tolist()))
        pairs = tuple(zip(at_m.tolist(), speeds_m_s.tolist(), strict=True))
        return replace(self, speed_m_s=pairs, absorption=absorption)


@dataclass(frozen=True)
class HalfSpace:
    """A basement that goes down for ever. A shear speed makes it a solid."""

    speed_m_s: float
    density_kg_m3: float
    attenuation_db_per_wavelength: float = 0.0
    absorption: Absorption | None = None
    shear_speed_m_s: float = 0.0
    shear_attenuation_db_per_wavelength: float = 0.0

    def __post_init__(self) -> None:
        checks.store(self, checks.positive, "speed_m_s", "density_kg_m3")
        checks.store(self, checks.not_negative, "shear_speed_m_s", "shear_attenuation_db_per_wavelength")
        _require_stable(self.speed_m_s, self.shear_speed_m_s)
        checks.store(self, checks.not_negative, "attenuation_db_per_wavelength")
        _require_absorption_fits(self.absorption, 1)

    def down_to(self, bottom_m: float) -> Layer:
        return Layer(bottom_m, **{each.name: getattr(self, each.name) for each in fields(self)})

    def wavenumber_per_m(self, frequency_hz: float) -> complex:
        """Loss is its positive imaginary part."""
        (speed_m_s,) = complex_speeds_m_s(
            np.array([self.speed_m_s]), self.attenuation_db_per_wavelength, self.absorption, frequency_hz
        )
        return complex(2 * math.pi * frequency_hz / speed_m_s)

    def shear_wavenumber_per_m(self, frequency_hz: float) -> complex:
        speed_m_s = np.array(self.shear_speed_m_s)
        return complex(_shear_wavenumbers(speed_m_s, self.shear_attenuation_db_per_wavelength, frequency_hz))


def _require_absorption_fits(absorption: Absorption | None, speed_count: int) -> None:
    if absorption is not None and len(absorption.db_per_m) not in (1, speed_count):
        raise InputError("absorption.db_per_m needs one value, or one for each point of speed_m_s")


def _require_stable(speeds_m_s: ArrayLike, shear_speeds_m_s: ArrayLike) -> None:
    if np.any(4 * np.square(shear_speeds_m_s) >= 3 * np.square(speeds_m_s)):
        raise InputError("shear_speed_m_s must be under 0.866 of speed_m_s, as it is in every solid")


def as_arrays(speeds: Speeds, any_depth_m: float) -> tuple[Reals, Reals]:
    depths_m, speeds_m_s = np.array(
        speeds if isinstance(speeds, tuple) else ((any_depth_m, speeds),)
    ).T.copy()
    return depths_m, speeds_m_s


def _shear_wavenumbers(speeds_m_s: Reals, db_per_wavelength: float, frequency_hz: float) -> Complexes:
    return 2 * math.pi * frequency_hz / complex_speeds_m_s(speeds_m_s, db_per_wavelength, None, frequency_hz)
