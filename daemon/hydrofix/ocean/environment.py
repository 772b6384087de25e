"""A range-independent ocean: fluid layers under a free surface, and known inclusions."""

from collections.abc import Callable
from dataclasses import dataclass

from hydrofix.arrays import Complexes, Reals


@dataclass(frozen=True)
class Layer:
    """A fluid layer, from the bottom of the one above down to `bottom_m`.

    `speed_m_s` is a number, or `(depth_m, speed_m_s)` pairs with depths from the sea surface: linear
    between them and constant past the ends. The pairs may reach beyond the layer.
    """

    bottom_m: float
    speed_m_s: float | tuple[tuple[float, float], ...]
    density_kg_m3: float = 1000.0
    attenuation_db_per_wavelength: float = 0.0
    refractive_index: float = 1.0


@dataclass(frozen=True)
class HalfSpace:
    """A fluid basement that goes down for ever."""

    speed_m_s: float
    density_kg_m3: float
    attenuation_db_per_wavelength: float = 0.0


@dataclass(frozen=True)
class Inclusion:
    """A box of another fluid. A speed or density left as None is that of the layer around it.

    `refractive_index` may be a function of positions `[point, (x, y, depth)]`.
    """

    x_m: tuple[float, float]
    y_m: tuple[float, float]
    depth_m: tuple[float, float]
    speed_m_s: float | None = None
    refractive_index: float | Callable[[Reals], Reals | Complexes] = 1.0
    density_kg_m3: float | None = None


@dataclass(frozen=True)
class Ocean:
    """Water over sediment, each top down, over a half-space or, if `basement` is None, a rigid floor."""

    water: tuple[Layer, ...]
    sediment: tuple[Layer, ...] = ()
    basement: HalfSpace | None = None
    inclusions: tuple[Inclusion, ...] = ()
    min_phase_speed_m_s: float = 0.0
    max_phase_speed_m_s: float | None = None

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.water + self.sediment

    @property
    def water_depth_m(self) -> float:
        return self.water[-1].bottom_m
