"""How the water's sound-speed profile changes between casts: its thermocline moves, and its water warms."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.ocean.checks import CheckedPairs
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.media import Layer

_SLICES = 128
# Water whose speeds all lie this close together has no thermocline to speak of.
_MIXED_M_S = 0.5


class Thermocline(NamedTuple):
    depth_m: float
    thickness_m: float


def thermocline_of(ocean: Ocean) -> Thermocline | None:
    """The centre and spread of (dc/dz)². A layer of one gradient gives its own middle and thickness."""
    depths_m, speeds_m_s = _sampled(ocean.water)
    if np.ptp(speeds_m_s) < _MIXED_M_S:
        return None
    weights, middles_m = np.diff(speeds_m_s) ** 2, (depths_m[1:] + depths_m[:-1]) / 2
    centre_m = float(np.average(middles_m, weights=weights))
    variance_m2 = float(np.average((middles_m - centre_m) ** 2, weights=weights))
    return Thermocline(centre_m, math.sqrt(12 * variance_m2 + depths_m[1] ** 2))


def with_thermocline_moved(ocean: Ocean, down_m: float, widening_m: float) -> Ocean:
    """The whole profile sinks, and the thermocline's top and bottom each move out by about `widening_m` / 2.

    Narrowing slows as the thermocline gets thin, so that it never turns over.
    """
    thermocline = thermocline_of(ocean)
    if thermocline is None or not (down_m or widening_m):
        return ocean
    half_m = thermocline.thickness_m / 2
    outward_m = widening_m / 2 + math.hypot(widening_m / 2, half_m) - half_m

    def moved(depths_m: Reals) -> Reals:
        return np.asarray(
            depths_m + down_m + outward_m * ((depths_m - thermocline.depth_m) / half_m).clip(-1, 1)
        )

    water = []
    for index, layer in enumerate(ocean.water, start=1):
        speeds, layers_below = layer.speed_m_s, len(ocean.water) - index
        if isinstance(speeds, tuple):
            speeds = _pairs(moved(layer.profile[0]), layer.profile[1])
        # A layer that is pushed out of the water stays as a film.
        bottom_m = (
            max(float(moved(np.array(layer.bottom_m))), 0.01 * index) if layers_below else layer.bottom_m
        )
        bottom_m = min(bottom_m, ocean.water_depth_m - 0.01 * layers_below)
        water.append(replace(layer, bottom_m=bottom_m, speed_m_s=speeds))
    return replace(ocean, water=tuple(water))


def with_water_faster(ocean: Ocean, above_m_s: float, below_m_s: float) -> Ocean:
    """Faster by one amount at the surface and another at the seabed, and between as the profile goes."""
    if not (above_m_s or below_m_s):
        return ocean
    depths_m, speeds_m_s = _sampled(ocean.water)
    changes_m_s = np.concatenate([[0.0], np.cumsum(abs(np.diff(speeds_m_s)) + _MIXED_M_S / _SLICES)])
    added_m_s = above_m_s + (below_m_s - above_m_s) * changes_m_s / changes_m_s[-1]
    water, top_m = [], 0.0
    for layer in ocean.water:
        at_m, given_m_s = layer.profile
        if len(at_m) == 1:
            # Just inside, so that a jump at the interface is not counted to both layers.
            inset_m = min(depths_m[1], (layer.bottom_m - top_m) / 4)
            at_m = np.array([top_m + inset_m, layer.bottom_m - inset_m])
        faster_m_s = given_m_s + np.interp(at_m, depths_m, added_m_s) * layer.refractive_index
        water.append(replace(layer, speed_m_s=_pairs(at_m, faster_m_s)))
        top_m = layer.bottom_m
    return replace(ocean, water=tuple(water))


def _pairs(depths_m: Reals, speeds_m_s: Reals) -> tuple[tuple[float, float], ...]:
    pairs = zip(depths_m.tolist(), speeds_m_s.tolist(), strict=True)
    is_sound = speeds_m_s.min() > 0 and (np.diff(depths_m) > 0).all()
    return CheckedPairs(pairs) if is_sound else tuple(pairs)


@lru_cache(maxsize=8)
def _sampled(water: tuple[Layer, ...]) -> tuple[Reals, Reals]:
    depths_m = np.linspace(0, water[-1].bottom_m, _SLICES + 1)
    holders = np.searchsorted([layer.bottom_m for layer in water], depths_m)
    return depths_m, np.array([layer.speed_at(depths_m) for layer in water])[holders, range(_SLICES + 1)]
