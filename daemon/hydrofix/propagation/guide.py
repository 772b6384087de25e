"""The field of the layers alone: the wavenumber integral near a source, and the mode sum beyond.

    ρG = (i/4) Σ_m ψ_m(z_s) ψ_m(z) H0⁽¹⁾(k_m r)

is the residue series (2.19) of Liu, Xu and Zou. This and the modules built on it work in ρG, the
Green's function times the density at the source, which stays the same when source and receiver change
places.
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import hankel1

from hydrofix.arrays import Complexes, Flags, Reals
from hydrofix.errors import InputError
from hydrofix.ocean import checks
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.modes.complete import has_leaky_modes, is_above_cut_off, modes_beyond
from hydrofix.propagation.modes.solver import Modes, solve_modes
from hydrofix.propagation.near_field.depth_equation import DepthEquation
from hydrofix.propagation.near_field.table_kernels import EVERYWHERE_M, fade
from hydrofix.propagation.near_field.wavenumber_integral import exact_pairs

# Over a half-space, the integral is blended into the sum of the modes between these many water depths.
_BLEND_WATER_DEPTHS = (0.2, 0.4)
# What that sum may leave out of the field.
_LEFT_OUT = 1e-4
# Inside this many wavelengths, the steep modes need more than the Hankel function's far-field form.
_NEAR_WAVELENGTHS = 1.5
# A mode that has decayed by this much is not worth its Hankel function.
_GONE_NEPERS = 30.0
# Over a rigid floor, the blend runs while the slowest mode left out decays from exp(−10) to exp(−12).
_BLEND_DECAYS = (10.0, 12.0)
# With this many in the sum, the integral is needed to half a depth or so, even close to a mode's cut-off.
_EVANESCENT_MODES = 8
# A wavenumber times the guide's depth under this is zero but for rounding.
_AT_CUT_OFF = 1e-3
# Closer than this, two points are one.
_COINCIDENT_M = 1e-6
_TERMS_AT_ONCE = 500_000


class Guide:
    """An ocean without its inclusions, at one frequency. With `exact`, no part of the field is left out."""

    def __init__(self, ocean: Ocean, frequency_hz: float, *, exact: bool = False) -> None:
        self.ocean = ocean
        self.frequency_hz = checks.positive("frequency_hz", frequency_hz)
        self._asked_for_exact = exact
        self.floor_m = ocean.floor_m

    @cached_property
    def equation(self) -> DepthEquation:
        return DepthEquation(self.ocean, self.frequency_hz)

    @cached_property
    def modes(self) -> Modes:
        inner_m = _BLEND_WATER_DEPTHS[0] * self.ocean.water_depth_m
        return self._complete_modes or modes_beyond(self.ocean, self.frequency_hz, inner_m, _LEFT_OUT)

    @cached_property
    def has_leaky_modes(self) -> bool:
        return has_leaky_modes(self.ocean, self.frequency_hz)

    @cached_property
    def blend_m(self) -> tuple[float, float]:
        """The ranges inside which the field is the integral, and beyond which it is the sum of `modes`."""
        if self._complete_modes:
            inner, outer = np.divide(_BLEND_DECAYS, self._complete_modes.wavenumbers_per_m[-1].imag)
        elif self._asked_for_exact:
            return EVERYWHERE_M
        else:
            inner, outer = np.multiply(_BLEND_WATER_DEPTHS, self.ocean.water_depth_m)
        return float(inner), float(outer)

    @property
    def is_exact(self) -> bool:
        """Whether the field is the integral at all ranges."""
        return self._asked_for_exact or self._complete_modes is not None

    @property
    def near_field_radius_m(self) -> float:
        if not self._complete_modes:
            leaks = self.has_leaky_modes and is_above_cut_off(self.ocean, self.frequency_hz)
            wavelengths = _NEAR_WAVELENGTHS if leaks else 0.0
            return max(self.blend_m[1], wavelengths * self.ocean.shortest_wavelength_m(self.frequency_hz))
        slowest_decay_per_m = self._complete_modes.wavenumbers_per_m[-_EVANESCENT_MODES].imag
        return _BLEND_DECAYS[1] / float(slowest_decay_per_m)

    def require_inside(self, points_m: Reals) -> None:
        """Refuse points that are not in the fluid."""
        depths_m = points_m[:, 2]
        outside = ~np.isfinite(points_m).all(axis=1) | (depths_m < 0) | (depths_m > self.floor_m)
        if outside.any():
            floor = "top of the solid" if self.ocean.is_solid else "rigid floor"
            bounds = (
                "0 or more" if math.isinf(self.floor_m) else f"from 0 to the {floor} at {self.floor_m:g} m"
            )
            raise InputError(
                f"the point {describe(points_m[outside][0])} is not in the ocean: "
                f"give finite coordinates, with a depth {bounds}"
            )

    def field(self, points_m: Reals, others_m: Reals, core_m: float = 0.0) -> Complexes:
        """ρG `[point, other]`. A core is added to every range in quadrature, which keeps the field finite."""
        offsets_m = points_m[:, None] - others_m
        ranges_m = np.sqrt(offsets_m[..., 0] ** 2 + offsets_m[..., 1] ** 2 + core_m**2)
        _require_apart(points_m, np.hypot(ranges_m, offsets_m[..., 2]) < _COINCIDENT_M)
        near_share = fade(ranges_m, *self.blend_m)
        if self.has_leaky_modes:  # whose shapes end with the layers
            near_share[np.maximum(points_m[:, 2:], others_m[:, 2]) > self.ocean.layers[-1].bottom_m] = 1
        near, far = near_share > 0, near_share < 1
        field = np.zeros(ranges_m.shape, complex)
        if near.any():
            point, other = np.nonzero(near)
            exact = exact_pairs(self.equation, ranges_m[near], points_m[point, 2], others_m[other, 2])
            field[near] = near_share[near] * exact
        if far.any():
            point, other = np.nonzero(far)
            field[far] += (1 - near_share[far]) * self._mode_sum(
                ranges_m[far], points_m[point, 2], others_m[other, 2]
            )
        return field

    def _mode_sum(self, ranges_m: Reals, depths_m: Reals, other_depths_m: Reals) -> Complexes:
        distinct_depths_m, which = np.unique(np.concatenate([depths_m, other_depths_m]), return_inverse=True)
        shapes, wavenumbers = self.modes.shapes(distinct_depths_m), self.modes.wavenumbers_per_m
        first, second = which.reshape(2, -1)
        field = np.empty(len(ranges_m), complex)
        by_range = np.argsort(ranges_m)
        for pairs in np.array_split(by_range, 1 + len(by_range) * len(self.modes) // _TERMS_AT_ONCE):
            distinct_m, which_range = np.unique(ranges_m[pairs], return_inverse=True)
            left = (wavenumbers.imag - wavenumbers.imag.min(initial=np.inf)) * distinct_m[0] < _GONE_NEPERS
            spreading, own = hankel1(0, np.outer(distinct_m, wavenumbers[left]))[which_range], shapes[:, left]
            field[pairs] = (own[first[pairs]] * own[second[pairs]] * spreading).sum(axis=1)
        return 0.25j * field

    @cached_property
    def _complete_modes(self) -> Modes | None:
        """Over a rigid floor, if the phase-speed limits cut none off: all modes, and some evanescent ones."""
        ocean = self.ocean
        if ocean.basement or ocean.is_solid or self._limit_surely_cuts():
            return None
        modes = solve_modes(ocean, self.frequency_hz, evanescent=_EVANESCENT_MODES)
        if abs(modes.wavenumbers_per_m).min() * self.floor_m < _AT_CUT_OFF:
            raise InputError(
                f"{self.frequency_hz:g} Hz is just the cut-off of a mode, where a lossless guide over a "
                "rigid floor resonates without bound: change the tone or the depth by a hair"
            )
        speeds_m_s = 2 * math.pi * self.frequency_hz / modes.wavenumbers_per_m[:-_EVANESCENT_MODES].real
        kept = (speeds_m_s >= ocean.min_phase_speed_m_s) & (
            speeds_m_s <= (ocean.max_phase_speed_m_s or math.inf)
        )
        return modes if kept.all() else None

    def _limit_surely_cuts(self) -> bool:
        """Spares solving for every mode: whether those past the upper limit span several half-cycles."""
        limit_per_m = 2 * math.pi * self.frequency_hz / (self.ocean.max_phase_speed_m_s or math.inf)
        radians = limit_per_m**2 * self.ocean.water_depth_m / (2 * self.equation.largest_wavenumber_per_m)
        return radians > math.pi * (len(self.ocean.layers) + 1)


def describe(point_m: Reals) -> str:
    return "({:g}, {:g}, {:g})".format(*point_m)


def _require_apart(points_m: Reals, coincide: Flags) -> None:
    if coincide.any():
        raise InputError(
            f"a source and a receiver are both at {describe(points_m[coincide.any(axis=1)][0])}, "
            "where the field is infinite: move one of them"
        )
