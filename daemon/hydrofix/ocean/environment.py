"""A range-independent ocean: fluid layers under a free surface, and known inclusions.

Values are checked, and stored as floats and tuples, so equal oceans hash and print alike.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.errors import InputError
from hydrofix.ocean import checks
from hydrofix.ocean.loss import Absorption, complex_speeds_m_s


@dataclass(frozen=True)
class Layer:
    """A fluid layer, from the bottom of the one above down to `bottom_m`.

    `speed_m_s` is a number, or `(depth_m, speed_m_s)` pairs with depths from the sea surface: linear
    between them and constant past the ends. The pairs may reach beyond the layer. With
    `linear_in_slowness_squared` it is 1/c² that is linear. `absorption` adds to the attenuation.
    """

    bottom_m: float
    speed_m_s: float | tuple[tuple[float, float], ...]
    density_kg_m3: float = 1000.0
    attenuation_db_per_wavelength: float = 0.0
    refractive_index: float = 1.0
    absorption: Absorption | None = None
    linear_in_slowness_squared: bool = False

    def __post_init__(self) -> None:
        checks.store(self, checks.positive, "bottom_m", "density_kg_m3", "refractive_index")
        checks.store(self, checks.not_negative, "attenuation_db_per_wavelength")
        checks.store(self, checks.profile, "speed_m_s")
        _require_absorption_fits(self.absorption, len(self.profile[0]))

    @cached_property
    def profile(self) -> tuple[Reals, Reals]:
        """The depths and speeds as given. A constant speed is one point."""
        pairs = self.speed_m_s if isinstance(self.speed_m_s, tuple) else ((self.bottom_m, self.speed_m_s),)
        depths_m, speeds_m_s = np.array(pairs).T.copy()
        return depths_m, speeds_m_s

    def speed_at(self, depths_m: ArrayLike) -> Reals:
        """The sound speed, with the refractive index folded in."""
        return self._interpolate(self.profile[1], depths_m).real

    def wavenumber_at(self, depths_m: ArrayLike, frequency_hz: float) -> Complexes:
        """The wavenumber in 1/m. Loss is its positive imaginary part."""
        speeds_m_s = complex_speeds_m_s(
            self.profile[1], self.attenuation_db_per_wavelength, self.absorption, frequency_hz
        )
        return 2 * math.pi * frequency_hz / self._interpolate(speeds_m_s, depths_m)

    def _interpolate(self, speeds_m_s: Reals | Complexes, depths_m: ArrayLike) -> Complexes:
        at_m = np.asarray(depths_m, dtype=float)
        if self.linear_in_slowness_squared:
            slowness2 = np.interp(at_m, self.profile[0], (self.refractive_index / speeds_m_s) ** 2)
            return np.asarray(1 / np.sqrt(slowness2), dtype=complex)
        return np.asarray(np.interp(at_m, self.profile[0], speeds_m_s / self.refractive_index), dtype=complex)

    def _shifted(self, down_m: float, faster_m_s: float) -> "Layer":
        given = self.speed_m_s
        return replace(
            self,
            bottom_m=self.bottom_m + down_m,
            speed_m_s=tuple((depth + down_m, speed + faster_m_s) for depth, speed in given)
            if isinstance(given, tuple)
            else given + faster_m_s,
        )


@dataclass(frozen=True)
class HalfSpace:
    """A fluid basement that goes down for ever."""

    speed_m_s: float
    density_kg_m3: float
    attenuation_db_per_wavelength: float = 0.0
    absorption: Absorption | None = None

    def __post_init__(self) -> None:
        checks.store(self, checks.positive, "speed_m_s", "density_kg_m3")
        checks.store(self, checks.not_negative, "attenuation_db_per_wavelength")
        _require_absorption_fits(self.absorption, 1)

    def wavenumber_per_m(self, frequency_hz: float) -> complex:
        """Loss is its positive imaginary part."""
        (speed_m_s,) = complex_speeds_m_s(
            np.array([self.speed_m_s]), self.attenuation_db_per_wavelength, self.absorption, frequency_hz
        )
        return complex(2 * math.pi * frequency_hz / speed_m_s)


@dataclass(frozen=True)
class Inclusion:
    """A box of another fluid. A speed or density left as None is that of the layer around it.

    `refractive_index` may be a function of positions `[point, (x, y, depth)]`. `mesh_m` is the side
    of its cells, which otherwise follows from the wavelength.
    """

    x_m: tuple[float, float]
    y_m: tuple[float, float]
    depth_m: tuple[float, float]
    speed_m_s: float | None = None
    refractive_index: float | Callable[[Reals], Reals | Complexes] = 1.0
    density_kg_m3: float | None = None
    mesh_m: float | None = None

    def __post_init__(self) -> None:
        checks.store(self, checks.interval, "x_m", "y_m", "depth_m")
        checks.store(self, checks.positive_or_none, "speed_m_s", "density_kg_m3", "mesh_m")
        if not callable(self.refractive_index):
            checks.store(self, checks.positive, "refractive_index")
        if self.depth_m[0] < 0:
            raise InputError(f"an inclusion's depth_m is {self.depth_m}: keep it under the surface, at 0")


@dataclass(frozen=True)
class Ocean:
    """Water over sediment, each top down, over a half-space or, if `basement` is None, a rigid floor.

    A depth on an interface belongs to the layer above it.
    """

    water: tuple[Layer, ...]
    sediment: tuple[Layer, ...] = ()
    basement: HalfSpace | None = None
    inclusions: tuple[Inclusion, ...] = ()
    min_phase_speed_m_s: float = 0.0
    max_phase_speed_m_s: float | None = None

    def __post_init__(self) -> None:
        checks.store(self, checks.tuple_of(Layer), "water", "sediment")
        checks.store(self, checks.tuple_of(Inclusion), "inclusions")
        checks.store(self, checks.not_negative, "min_phase_speed_m_s")
        checks.store(self, checks.positive_or_none, "max_phase_speed_m_s")
        if not self.water:
            raise InputError("an ocean needs at least one layer of water")
        if not isinstance(self.basement, HalfSpace | None):
            raise InputError(f"basement is {self.basement!r}: give a HalfSpace, or None for a rigid floor")
        checks.require_rising("the layers' bottom_m", [layer.bottom_m for layer in self.layers])
        if self.min_phase_speed_m_s >= (self.max_phase_speed_m_s or math.inf):
            raise InputError("max_phase_speed_m_s must be above min_phase_speed_m_s")

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.water + self.sediment

    @property
    def water_depth_m(self) -> float:
        return self.water[-1].bottom_m

    def density_at(self, depths_m: ArrayLike) -> Reals:
        media = (*self.layers, self.basement or self.layers[-1])
        return np.array([medium.density_kg_m3 for medium in media])[self._medium_at(depths_m)]

    def speed_at(self, depths_m: ArrayLike) -> Reals:
        """The sound speed, with the refractive index folded in."""
        speeds_m_s = [layer.speed_at(depths_m) for layer in self.layers]
        below_m_s = self.basement.speed_m_s if self.basement else speeds_m_s[-1]
        return self._from_each_medium(depths_m, [*speeds_m_s, below_m_s]).real

    def wavenumber_at(self, depths_m: ArrayLike, frequency_hz: float) -> Complexes:
        """The wavenumber in 1/m. Loss is its positive imaginary part."""
        wavenumbers = [layer.wavenumber_at(depths_m, frequency_hz) for layer in self.layers]
        below = self.basement.wavenumber_per_m(frequency_hz) if self.basement else wavenumbers[-1]
        return self._from_each_medium(depths_m, [*wavenumbers, below])

    def shortest_wavelength_m(self, frequency_hz: float) -> float:
        """In the water."""
        return float(self.speed_at(np.linspace(0, self.water_depth_m, 64)).min() / frequency_hz)

    def adjusted(self, water_depth_m: float = 0.0, sediment_speed_m_s: float = 0.0) -> "Ocean":
        """This ocean with offsets added.

        The seabed moves and carries the sediment. The speed goes to every sediment layer, or to the
        half-space where there is no sediment.
        """
        deepest_water = replace(self.water[-1], bottom_m=self.water_depth_m + water_depth_m)
        sediment = tuple(layer._shifted(water_depth_m, sediment_speed_m_s) for layer in self.sediment)
        basement = self.basement
        if basement and not sediment:
            basement = replace(basement, speed_m_s=basement.speed_m_s + sediment_speed_m_s)
        return replace(self, water=(*self.water[:-1], deepest_water), sediment=sediment, basement=basement)

    def _medium_at(self, depths_m: ArrayLike) -> Integers:
        bottoms_m = [layer.bottom_m for layer in self.layers]
        return np.searchsorted(bottoms_m, np.asarray(depths_m, dtype=float))

    def _from_each_medium(self, depths_m: ArrayLike, values: list[ArrayLike]) -> Complexes:
        medium = self._medium_at(depths_m)
        return np.select([medium == index for index in range(len(values))], values)


def _require_absorption_fits(absorption: Absorption | None, speed_count: int) -> None:
    if absorption is not None and len(absorption.db_per_m) not in (1, speed_count):
        raise InputError("absorption.db_per_m needs one value, or one for each point of speed_m_s")
