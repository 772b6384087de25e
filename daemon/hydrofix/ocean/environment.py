"""An ocean: layers under a free surface, how they change with range, and known inclusions.

Values are checked, and stored as floats and tuples, so equal oceans hash and print alike.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.arrays import Complexes, Flags, Integers, Reals
from hydrofix.errors import InputError
from hydrofix.ocean import checks
from hydrofix.ocean.bathymetry import DepthGrid, Transect
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.ocean.media import HalfSpace, Layer, Speeds, as_arrays


@dataclass(frozen=True)
class Profile:
    """The water's speed at one distance along the transect's line, given as for a layer."""

    distance_m: float
    speed_m_s: Speeds

    def __post_init__(self) -> None:
        checks.store(self, checks.finite, "distance_m")
        checks.store(self, checks.profile, "speed_m_s")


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

    @property
    def corners_m(self) -> Reals:
        """`[(low, high), (x, y, depth)]`."""
        return np.array([self.x_m, self.y_m, self.depth_m], float).T


@dataclass(frozen=True)
class Ocean:
    """Water over sediment, each top down, over a half-space or, if `basement` is None, a rigid floor.

    A depth on an interface belongs to the layer above it.

    The layers are those at x = y = 0. `bathymetry` and `profiles` say how much deeper and faster the water
    is elsewhere than there, so a change to the layers holds everywhere, as a tide does. Sediment follows the
    seabed. Distances run from x = y = 0 on `transect_bearing_deg`.
    """

    water: tuple[Layer, ...]
    sediment: tuple[Layer, ...] = ()
    basement: HalfSpace | None = None
    inclusions: tuple[Inclusion, ...] = ()
    min_phase_speed_m_s: float = 0.0
    max_phase_speed_m_s: float | None = None
    bathymetry: Transect | DepthGrid | None = None
    profiles: tuple[Profile, ...] = ()
    transect_bearing_deg: float = 0.0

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
        if any(layer.shear_speed_m_s for layer in self.water):
            raise InputError("water has no shear speed: put a solid among the sediment")
        if self.is_solid and any(box.depth_m[1] > self.floor_m for box in self.inclusions):
            raise InputError(f"an inclusion reaches into the solid at {self.floor_m:g} m: keep it above")
        checks.store(self, checks.tuple_of(Profile), "profiles")
        if self.is_range_dependent:
            self._require_change_is_modelled()

    def _require_change_is_modelled(self) -> None:
        checks.require_rising("the profiles' distance_m", [each.distance_m for each in self.profiles])
        for is_there, what in (
            (self.is_solid, "shear"),
            (self.inclusions, "an inclusion"),
            (len(self.profiles) > 1 and len(self.water) > 1, "profiles with more than one layer of water"),
            (len(self.profiles) > 1 and isinstance(self.bathymetry, DepthGrid), "profiles with a grid"),
        ):
            if is_there:
                raise InputError(
                    f"in an ocean that changes with range, {what} cannot be modelled: remove one"
                )

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.water + self.sediment

    @property
    def water_depth_m(self) -> float:
        return self.water[-1].bottom_m

    @property
    def is_solid(self) -> bool:
        """Whether any of the seabed carries shear."""
        return any(medium.shear_speed_m_s for medium in (*self.sediment, self.basement) if medium)

    @property
    def fluid_layers(self) -> tuple[Layer, ...]:
        """Those above any solid, in which sources and hydrophones may be."""
        return tuple(takewhile(lambda layer: not layer.shear_speed_m_s, self.layers))

    @property
    def floor_m(self) -> float:
        """Where the fluid ends at x = y = 0, on a solid or a rigid floor. It is infinite if it never does."""
        return math.inf if self.basement and not self.is_solid else self.fluid_layers[-1].bottom_m

    @property
    def is_range_dependent(self) -> bool:
        return self.bathymetry is not None or len(self.profiles) > 1

    @property
    def deepest_water_m(self) -> float:
        if self.bathymetry is None:
            return self.water_depth_m
        return float(np.nanmax(self.bathymetry.depths_m)) + self._tide_m

    @property
    def deepest_bottom_m(self) -> float:
        return self.fluid_layers[-1].bottom_m + (self.deepest_water_m - self.water_depth_m)

    def distance_at(self, x_m: ArrayLike, y_m: ArrayLike) -> Reals:
        """How far along the transect's line."""
        bearing = math.radians(self.transect_bearing_deg)
        return np.asarray(np.multiply(x_m, math.sin(bearing)) + np.multiply(y_m, math.cos(bearing)))

    def water_depth_at(self, x_m: ArrayLike, y_m: ArrayLike) -> Reals:
        """It is 0 on land, and where a grid has no depth."""
        return np.asarray(np.fmax(self._charted_m(x_m, y_m) + self._tide_m, 0.0))

    def bottom_at(self, x_m: ArrayLike, y_m: ArrayLike) -> Reals:
        """The deepest that a source or a hydrophone may be: where the fluid layers end, and 0 on land."""
        water_m = self.water_depth_at(x_m, y_m)
        return np.where(water_m > 0, water_m - self.water_depth_m + self.fluid_layers[-1].bottom_m, 0.0)

    def holds(self, points_m: Reals) -> Flags:
        """Which of `[point, (x, y, depth)]` are neither on land nor under the fluid layers."""
        bottoms_m = self.bottom_at(points_m[:, 0], points_m[:, 1])
        return np.asarray((bottoms_m > 0) & (points_m[:, 2] <= bottoms_m + 1e-9))

    def as_at_origin(self, points_m: Reals) -> Reals:
        """The same points, with depths that are in the same layer at x = y = 0."""
        if self.bathymetry is None:
            return points_m
        depths_m, water_m = points_m[:, 2], self.water_depth_at(points_m[:, 0], points_m[:, 1])
        under_m = np.where(
            depths_m <= water_m, np.minimum(depths_m - self.water_depth_m, 0), depths_m - water_m
        )
        return np.column_stack([points_m[:, :2], self.water_depth_m + under_m])

    def at(self, x_m: float, y_m: float) -> "Ocean":
        """The flat ocean that is everywhere as this one is here."""
        if not self.is_range_dependent:
            return self
        if not (depth_m := float(self.water_depth_at(x_m, y_m))):
            raise InputError(f"there is no water at x = {x_m:g} m, y = {y_m:g} m: it is land, or not charted")
        return self.column(depth_m, float(self.distance_at(x_m, y_m)))

    def flattened(self, reached_m: float) -> "Ocean":
        """A flat ocean as at x = y = 0, but with water down to this depth if there is any so deep."""
        if not self.is_range_dependent:
            return self
        return self.column(max(min(float(reached_m), self.deepest_water_m), self.water_depth_m), 0.0)

    def column(self, water_depth_m: float, distance_m: float) -> "Ocean":
        """A flat ocean of this depth, with the profile from this distance cut off at its seabed."""
        water = [layer for layer in self.water[:-1] if layer.bottom_m < water_depth_m]
        lowest = replace(self.water[len(water)], bottom_m=water_depth_m)
        if len(self.profiles) > 1:
            lowest = lowest._faster_by(self._profile_table[0], self.speed_change_m_s(distance_m))
        sediment = tuple(layer._shifted(water_depth_m - self.water_depth_m, 0.0) for layer in self.sediment)
        return replace(self, water=(*water, lowest), sediment=sediment, bathymetry=None, profiles=())

    def speed_change_m_s(self, distance_m: float) -> Reals:
        """From x = y = 0 to this distance, at each depth that any of the profiles gives."""
        shares = _shares(self.profiles, distance_m) - _shares(self.profiles, 0.0)
        return np.asarray(shares @ self._profile_table[1])

    def seen_by(self, hydrophones: Hydrophones) -> "Ocean":
        """A vertical array's sources are put at `(0, range, depth)`, so its transect is turned that way."""
        turns = hydrophones.is_vertical and self.transect_bearing_deg
        return replace(self, transect_bearing_deg=0.0) if turns else self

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

    @cached_property
    def _tide_m(self) -> float:
        return self.water_depth_m - float(self._charted_m(0.0, 0.0))

    @cached_property
    def _profile_table(self) -> tuple[Reals, Reals]:
        return _speed_table(self.profiles)

    def _charted_m(self, x_m: ArrayLike, y_m: ArrayLike) -> Reals:
        if isinstance(self.bathymetry, DepthGrid):
            return self.bathymetry.depth_at(np.asarray(x_m, float), np.asarray(y_m, float))
        distances_m = self.distance_at(x_m, y_m)
        return self.bathymetry.depth_at(distances_m) if self.bathymetry else np.zeros_like(distances_m)

    def _medium_at(self, depths_m: ArrayLike) -> Integers:
        bottoms_m = [layer.bottom_m for layer in self.layers]
        return np.searchsorted(bottoms_m, np.asarray(depths_m, dtype=float))

    def _from_each_medium(self, depths_m: ArrayLike, values: list[ArrayLike]) -> Complexes:
        medium = self._medium_at(depths_m)
        return np.select([medium == index for index in range(len(values))], values)


def speed_at_origin(profiles: Sequence[Profile]) -> Speeds:
    """Linear between the profiles on either side of x = y = 0, at each depth."""
    depths_m, speeds_m_s = _speed_table(profiles)
    return tuple(zip(depths_m.tolist(), (_shares(profiles, 0.0) @ speeds_m_s).tolist(), strict=True))


def _speed_table(profiles: Sequence[Profile]) -> tuple[Reals, Reals]:
    """Depths, and speeds `[profile, depth]`."""
    arrays = [as_arrays(each.speed_m_s, 0.0) for each in profiles]
    depths_m = np.unique(np.concatenate([depths_m for depths_m, _ in arrays]))
    return depths_m, np.array([np.interp(depths_m, *each) for each in arrays])


def _shares(profiles: Sequence[Profile], distance_m: float) -> Reals:
    indices = np.arange(len(profiles))
    at = np.interp(distance_m, [each.distance_m for each in profiles], indices)
    return np.asarray(np.maximum(1 - abs(indices - at), 0))
