"""The Green's function: the pressure at receivers for point sources, with time factor exp(-iωt).

    ρ ∇·(∇G / ρ) + k² G = −δ(x − x_s),   G = 0 at the surface

This is (2.3) of Liu, Xu and Zou, and with inclusions their (3.2) to (3.13), written for pressure.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.guide import Guide
from hydrofix.propagation.source_density import densities_at, density_maps

if TYPE_CHECKING:
    from hydrofix.propagation.inclusions.scattering import Scattering
    from hydrofix.propagation.slopes.field import SlopeField


def near_field_radius_m(ocean: Ocean, frequency_hz: float) -> float:
    """The range beyond which the model is the sum of the propagating modes."""
    return Guide(ocean, frequency_hz).near_field_radius_m


class Green:
    """The field of an ocean at one frequency, for sources whose free field is exp(ikR)/(4πR).

    Over a rigid floor it is exact at all ranges. Over a half-space it is exact inside 0.2 water depths, and
    from 0.4 it is the sum of the modes, with the leaky ones unless the phase-speed limits cut them off. In
    an ocean that changes with range, it is from one-way coupled modes along each straight path.
    """

    def __init__(self, ocean: Ocean, frequency_hz: float) -> None:
        self.ocean = ocean
        self._guides = {exact: Guide(ocean, frequency_hz, exact=exact) for exact in (False, True)}
        self._scatterings: dict[bool, Scattering] = {}
        self._slope: SlopeField | None = None
        if ocean.is_range_dependent:
            from hydrofix.propagation.slopes import field

            self._slope = field.SlopeField(ocean, frequency_hz)

    def between(
        self, sources_m: ArrayLike, receivers_m: ArrayLike, *, scattered: bool = False, exact: bool = False
    ) -> Complexes:
        """Pressure `[source, receiver]` for points `[point, (x, y, depth)]`.

        `scattered` gives only what the inclusions add. `exact` leaves nothing out at any range, in a
        time that grows with range.
        """
        if exact and self._slope:
            raise InputError(
                "the wavenumber integral needs an ocean that does not change with range: leave out exact"
            )
        guide = self._slope or self._guides[exact]
        sources, receivers = checked_points(guide, sources_m), checked_points(guide, receivers_m)
        if scattered:
            require_inclusions(self.ocean)
        field: Complexes = (
            np.zeros((len(sources), len(receivers)), complex)
            if scattered
            else guide.field(sources, receivers)
        )
        if self.ocean.inclusions and field.size:
            field += self._scattered(exact, sources, receivers)
        field /= densities_at(*density_maps(self.ocean), self.ocean.as_at_origin(sources))[:, None]
        return field

    def _scattered(self, exact: bool, sources_m: Reals, receivers_m: Reals) -> Complexes:
        """Solves for the side with fewer points, unless one of those is inside an inclusion."""
        from hydrofix.propagation.inclusions.scattering import Scattering

        if exact not in self._scatterings:
            self._scatterings[exact] = Scattering(self._guides[exact])
        scattering = self._scatterings[exact]
        source_cost, receiver_cost = (
            (scattering.inside(side).any(), len(side)) for side in (sources_m, receivers_m)
        )
        if source_cost < receiver_cost:
            return scattering.excite(sources_m).at(receivers_m).T
        return scattering.excite(receivers_m).at(sources_m)


def checked_points(guide: "Guide | SlopeField", points_m: ArrayLike) -> Reals:
    points = np.atleast_2d(np.asarray(points_m, float))
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"points have the shape {points.shape}: give rows of (x, y, depth) in metres")
    guide.require_inside(points)
    return points


def require_inclusions(ocean: Ocean) -> None:
    if not ocean.inclusions:
        raise InputError("this ocean scatters nothing: add [[ocean.inclusions]], or ask for the total field")
