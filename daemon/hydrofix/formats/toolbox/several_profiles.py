"""Joins the profiles of one `.env` file, each a flat ocean, into an ocean that changes with range."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydrofix.errors import InputError
from hydrofix.ocean.bathymetry import Transect
from hydrofix.ocean.environment import Ocean, Profile
from hydrofix.ocean.loss import DB_PER_NEPER
from hydrofix.ocean.media import Layer

# Sound that has lost this much, down through a sediment and back, no longer tells how thick it is.
_HIDDEN_DB = 20.0


def joined(oceans: Sequence[Ocean], ranges_m: Sequence[float], frequency_hz: float) -> Ocean:
    first, waters = oceans[0], [_one_layer(ocean.water) for ocean in oceans]
    for number, ocean in enumerate(oceans[1:], 2):
        if not np.allclose(_seabed(ocean, first, frequency_hz), _seabed(first, first, frequency_hz)):
            raise InputError(
                f"profile {number} has another seabed than the first, and a seabed whose speeds or layers "
                "change with range is not modelled: give every profile the same"
            )
    depths_m = [ocean.water_depth_m for ocean in oceans]
    return replace(
        first,
        water=(waters[0],),
        bathymetry=Transect(tuple(zip(ranges_m, depths_m, strict=True))) if np.ptp(depths_m) else None,
        profiles=tuple(map(Profile, ranges_m, _continued(waters))),
    )


def _one_layer(water: Sequence[Layer]) -> Layer:
    """A step in speed is spread over a millimetre."""
    if len({replace(layer, bottom_m=1.0, speed_m_s=1.0) for layer in water}) > 1:
        raise InputError(
            "with several profiles, water of several densities or losses is not modelled: give it one"
        )
    pairs: list[tuple[float, float]] = []
    for layer in water:
        for depth_m, speed_m_s in zip(*layer.profile, strict=True):
            pairs.append((max(depth_m, pairs[-1][0] + 1e-3) if pairs else depth_m, speed_m_s))
    return replace(water[-1], speed_m_s=tuple(pairs))


def _continued(waters: Sequence[Layer]) -> list[tuple[tuple[float, float], ...]]:
    """Under its own seabed, each profile goes on as the deeper of its neighbours does."""
    continued = []
    for index, water in enumerate(waters):
        deeper = max(waters[max(index - 1, 0) : index + 2], key=lambda layer: layer.bottom_m)
        depths_m = np.append(water.profile[0], deeper.profile[0][deeper.profile[0] > water.profile[0][-1]])
        beyond_m_s = deeper.speed_at(np.maximum(depths_m, water.bottom_m)) - deeper.speed_at(water.bottom_m)
        continued.append(tuple(zip(depths_m, water.speed_at(depths_m) + beyond_m_s, strict=True)))
    return continued


def _seabed(ocean: Ocean, first: Ocean, frequency_hz: float) -> np.ndarray:
    """Wavenumbers and densities at depths under the seabed, as far down as sound comes back from."""
    under_m = np.linspace(0.001, 1.1, 97) * (first.layers[-1].bottom_m - first.water_depth_m + 1)
    nepers = (
        2
        * np.cumsum(first.wavenumber_at(first.water_depth_m + under_m, frequency_hz).imag)
        * (under_m[1] - under_m[0])
    )
    depths_m = ocean.water_depth_m + under_m[DB_PER_NEPER * (nepers - nepers[0]) < _HIDDEN_DB]
    return np.concatenate(
        [ocean.wavenumber_at(depths_m, frequency_hz), ocean.density_at(depths_m), [ocean.basement is None]]
    )
