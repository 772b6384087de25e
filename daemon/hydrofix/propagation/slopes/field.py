"""The field between any points of an ocean that changes with range.

    ρG = exp(iπ/4) / √(8πr) · Σ_m b_m(r) ψ_m(z; r) / k_m(r)^¼,   b_m(0) = ψ_m(z_s; 0) / k_m(0)^¼

Each path is straight, with no sideways refraction and no backscatter. Close in, the seabed is taken as flat
at its depth halfway along the path, and the field is the wavenumber integral.
"""

import math

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.errors import InputError
from hydrofix.ocean import checks
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.guide import Guide, describe
from hydrofix.propagation.modes.model import FAR_FIELD
from hydrofix.propagation.near_field.table_kernels import fade
from hydrofix.propagation.shortfall import near_radius_m
from hydrofix.propagation.slopes.coupled import Aperture, coupled_modes
from hydrofix.propagation.slopes.local_modes import LocalModes
from hydrofix.propagation.slopes.march import Launch, marched
from hydrofix.propagation.slopes.places import Radials, Span, places_and_depths_m

# The flat field is blended into the coupled modes between these multiples of `near_radius_m`.
_BLEND = (1.0, 1.5)
# Close pairs whose seabeds differ by less than this share one flat ocean.
_SAME_DEPTH_WAVELENGTHS = 0.01
_POINTS_AT_ONCE, _CHANNELS_AT_ONCE = 4096, 64


class SlopeField:
    """One frequency. It keeps the local modes of the places that its paths have crossed so far."""

    def __init__(self, ocean: Ocean, frequency_hz: float) -> None:
        self.ocean, self.frequency_hz = ocean, checks.positive("frequency_hz", frequency_hz)
        self._aperture = Aperture(ocean, frequency_hz)
        self._known: tuple[Span, float, LocalModes] | None = None

    def require_inside(self, points_m: Reals) -> None:
        outside = ~np.isfinite(points_m).all(axis=1) | (points_m[:, 2] < 0)
        if not outside.any():
            bottoms_m = self.ocean.bottom_at(points_m[:, 0], points_m[:, 1])
            outside = (bottoms_m == 0) | ((points_m[:, 2] > bottoms_m + 1e-9) & (self.ocean.basement is None))
        if outside.any():
            raise InputError(
                f"the point {describe(points_m[outside][0])} is not in the ocean: give finite coordinates "
                "that are not on land, off the chart, above the surface or under a rigid floor"
            )

    def field(self, points_m: Reals, others_m: Reals) -> Complexes:
        """ρG `[point, other]`, marched from the side whose points stand on fewer spots."""
        (spots_m, spot_of), (other_spots_m, _) = _spots(points_m), _spots(others_m)
        if (len(spots_m), len(points_m)) > (len(other_spots_m), len(others_m)):
            return self.field(others_m, points_m).T
        field = np.zeros((len(points_m), len(others_m)), complex)
        for spot, spot_m in enumerate(spots_m):
            own = np.flatnonzero(spot_of == spot)
            for rows in np.array_split(own, math.ceil(len(own) / _CHANNELS_AT_ONCE)):
                field[rows] = self._from_spot(spot_m, points_m[rows], others_m)
        return field

    def _from_spot(self, spot_m: Reals, points_m: Reals, others_m: Reals) -> Complexes:
        radius_m = near_radius_m(self.ocean, self.frequency_hz, float(self.ocean.water_depth_at(*spot_m)))
        near_share = fade(np.hypot(*(others_m[:, :2] - spot_m).T), *np.multiply(_BLEND, radius_m))
        near, far = near_share > 0, near_share < 1
        field = np.zeros((len(points_m), len(others_m)), complex)
        if near.any():
            field[:, near] = near_share[near] * self._close_in(points_m, others_m[near])
        if far.any():
            field[:, far] += (1 - near_share[far]) * self._coupled(points_m, others_m[far])
        return field

    def _close_in(self, points_m: Reals, others_m: Reals) -> Complexes:
        ocean, middles_m = self.ocean, (points_m[0] + others_m).T[:2] / 2
        wavelength_m = ocean.shortest_wavelength_m(self.frequency_hz)
        depths_m = ocean.water_depth_at(*middles_m)
        field = np.zeros((len(points_m), len(others_m)), complex)
        kinds = np.ceil(depths_m / (_SAME_DEPTH_WAVELENGTHS * wavelength_m))
        for kind in np.unique(kinds[kinds > 0]):
            own = kinds == kind
            column = ocean.column(depths_m[own].mean(), ocean.distance_at(*middles_m[:, own]).mean())
            lowest_m = [np.inf, np.inf, column.floor_m]
            ends_m = np.minimum(points_m, lowest_m), np.minimum(others_m[own], lowest_m)
            field[:, own] = Guide(column, self.frequency_hz, exact=True).field(*ends_m)
        return field

    def _coupled(self, points_m: Reals, others_m: Reals) -> Complexes:
        east_m, north_m = (others_m[:, :2] - points_m[0, :2]).T
        ranges_m, all_m = np.hypot(east_m, north_m), np.vstack([points_m, others_m])
        bearings, radial_of = np.unique(np.arctan2(east_m, north_m).round(7), return_inverse=True)
        survey = Radials.fan(self.ocean, points_m[0], bearings, np.linspace(0, ranges_m.max(), 257))
        places, water_m = places_and_depths_m(self.ocean, all_m[:, 0], all_m[:, 1])
        under_m = max((all_m[:, 2] - self.ocean.bottom_at(all_m[:, 0], all_m[:, 1])).max(), 0.0)
        local, count = self._local_modes(Span.of(survey), under_m), len(points_m)
        starts = local.shapes(places[:count], water_m[:count], points_m[:, 2])
        starts *= self._aperture.taper(local.wavenumbers_per_m(places[0]))
        field = np.empty((count, len(others_m)), complex)
        for first in range(0, len(others_m), _POINTS_AT_ONCE):
            own = np.argsort(ranges_m)[first : first + _POINTS_AT_ONCE]
            shapes = local.shapes(places[count + own], water_m[count + own], others_m[own, 2])
            for radial in np.unique(radial_of[own]):
                on = radial_of[own] == radial
                distinct_m, column_of = np.unique(ranges_m[own[on]], return_inverse=True)
                amplitudes = self._amplitudes(local, points_m[0], bearings[radial], starts, distinct_m)
                field[:, own[on]] = np.einsum("pcm,pm->cp", amplitudes[column_of], shapes[on])
        return field

    def _amplitudes(
        self, local: LocalModes, start_m: Reals, bearing: float, starts: Reals, ranges_m: Reals
    ) -> Complexes:
        """`[range, channel, mode]` along one radial, with the spreading."""
        before = (ranges_m / local.step_m).astype(int)
        steps, halves_m = np.union1d(before, before + 1), np.arange(2 * before.max() + 3) * local.step_m / 2
        # The last step overshoots, and must not meet a shore that the path itself does not.
        radials = Radials.fan(self.ocean, start_m, np.array([bearing]), halves_m)
        radials.are_wet[:, halves_m > ranges_m.max()] = radials.are_wet[:, 2 * before.max(), None]
        launch = Launch(radials, starts[None], self._aperture.least_wavenumbers_per_m(halves_m))
        stop, share = steps.searchsorted(before), (ranges_m / local.step_m - before)[:, None, None]
        envelopes, turns_per_m = (
            each[0, stop] * (1 - share) + each[0, stop + 1] * share for each in marched(local, launch, steps)
        )
        at_m = ranges_m[:, None, None]
        phases = np.exp(2j * math.pi * (turns_per_m + local.carrier_turns_per_m) * at_m)
        return np.asarray(FAR_FIELD * envelopes * phases / np.sqrt(at_m))

    def _local_modes(self, span: Span, under_m: float) -> LocalModes:
        low, high = float(span.lows[-1]), float(span.highs[-1])
        if self._known:
            known, known_under_m, local = self._known
            if known.lows[0] <= low and high <= known.highs[0] and under_m <= known_under_m:
                return local
            # A moving source would otherwise ask for a little more every time.
            extra = (high - low) / 2
            low = max(low - extra, min(low / 2, 2 * low)) if low < known.lows[0] else float(known.lows[0])
            high = high + extra if high > known.highs[0] else float(known.highs[0])
            under_m = max(under_m, known_under_m)
        span = Span.between(low, high, span.slope)
        self._known = (
            span,
            under_m,
            coupled_modes(self.ocean, self.frequency_hz, span, self._aperture, under_m),
        )
        return self._known[2]


def _spots(points_m: Reals) -> tuple[Reals, Integers]:
    spots_m, spot_of = np.unique(points_m[:, :2], axis=0, return_inverse=True)
    return spots_m, spot_of.ravel()
