"""The Green's function: the pressure at receivers for point sources, with time factor exp(-iωt)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hankel1

from hydrofix.arrays import Complexes
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.modes import solve_modes

_PAIRS_AT_ONCE = 8192


def near_field_radius_m(ocean: Ocean, frequency_hz: float) -> float:
    """The range beyond which the model is the sum of the propagating modes."""
    return 0.4 * ocean.water_depth_m


class Green:
    """The field of an ocean at one frequency, for sources whose free field is exp(ikR)/(4πR)."""

    def __init__(self, ocean: Ocean, frequency_hz: float) -> None:
        self.ocean = ocean
        self.modes = solve_modes(ocean, frequency_hz)

    def between(self, sources_m: ArrayLike, receivers_m: ArrayLike, *, scattered: bool = False) -> Complexes:
        """Pressure `[source, receiver]` for points `[point, (x, y, depth)]`."""
        sources, receivers = np.atleast_2d(sources_m).astype(float), np.atleast_2d(receivers_m).astype(float)
        ranges_m = np.linalg.norm(sources[:, None, :2] - receivers[None, :, :2], axis=2)
        at_sources, at_receivers = self.modes.shapes(sources[:, 2]), self.modes.shapes(receivers[:, 2])
        field = np.zeros(ranges_m.shape, complex)
        for start in range(0, ranges_m.size, _PAIRS_AT_ONCE):
            pairs = np.arange(start, min(start + _PAIRS_AT_ONCE, ranges_m.size))
            source, receiver = np.unravel_index(pairs, ranges_m.shape)
            distinct_m, which = np.unique(ranges_m[source, receiver], return_inverse=True)
            spreading = hankel1(0, np.outer(distinct_m, self.modes.wavenumbers_per_m))[which]
            field[source, receiver] = (at_sources[source] * at_receivers[receiver] * spreading).sum(axis=1)
        return 0.25j * field / self.ocean.density_at(sources[:, 2])[:, None]
