"""The depth-separated wave equation with a point source, at any complex horizontal wavenumber ξ.

    (g′/ρ)′ + (k² − ξ²) g / ρ = −δ(z − z_s)

With u the solution that vanishes at the surface and v the one that fits the bottom, the depth-dependent
Green's function is g = u(shallower) v(deeper) / W, where the Wronskian W = (u′v − uv′)/ρ is the same at
every depth. These are (2.6) to (2.17) of Liu, Xu and Zou, whose φ₁ and φ₂ are u and v.
"""

import itertools
import math

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.modes.galerkin import INTERFACE_WAVE_SLOWNESS, slowest_m_s
from hydrofix.propagation.near_field.solid_seabed import seabed_flux

# Steps are exact in uniform fluid. In a gradient, this phase a step holds the field to about 1e-6.
_STEP_RADIANS = 0.75
_GAUSS_OFFSET = math.sqrt(3) / 6


class DepthEquation:
    """An ocean at one frequency, cut into steps for the fourth-order Magnus method."""

    def __init__(self, ocean: Ocean, frequency_hz: float) -> None:
        self.ocean = ocean
        self.frequency_hz = frequency_hz
        self.nodes_m = _nodes_m(ocean, frequency_hz)
        probes_m = np.concatenate([self.nodes_m, self.nodes_m + 1e-6])
        self.largest_wavenumber_per_m = float(abs(ocean.wavenumber_at(probes_m, frequency_hz)).max())
        # Every pole lies before this one.
        self.last_pole_per_m = self.largest_wavenumber_per_m
        if ocean.is_solid:
            shear_m_s = [ocean.basement.shear_speed_m_s] if ocean.basement else []
            slowest = min(filter(None, [*shear_m_s, *map(slowest_m_s, ocean.layers)]))
            self.last_pole_per_m = INTERFACE_WAVE_SLOWNESS * 2 * math.pi * frequency_hz / slowest

    def green(self, wavenumbers_per_m: Complexes, depths_m: Reals, other_depths_m: Reals) -> Complexes:
        """g `[pair, wavenumber]` between pairs of depths. In open water it is ρ exp(−γ|Δz|)/2γ."""
        nodes_m = np.unique(np.concatenate([self.nodes_m, depths_m, other_depths_m]))
        upper: Integers = np.searchsorted(nodes_m, np.minimum(depths_m, other_depths_m))
        lower: Integers = np.searchsorted(nodes_m, np.maximum(depths_m, other_depths_m))
        (a, b, c, d), exponents = self._steps(nodes_m, wavenumbers_per_m)
        u = _march(a, b, c, d, 0.0, 1.0)
        v = _march(d[::-1], b[::-1], c[::-1], a[::-1], 1.0, self._bottom_flux(wavenumbers_per_m))[::-1]
        growth = np.concatenate([np.zeros_like(exponents[:1]), np.cumsum(exponents, axis=0)])
        return np.asarray(u[upper] * v[lower] * np.exp(growth[upper] - growth[lower]) / v[0])

    def _steps(self, nodes_m: Reals, wavenumbers_per_m: Complexes) -> tuple[list[Complexes], Complexes]:
        """Each step's matrix on (P, P′/ρ), `[step, wavenumber]`, with its growth exp(θ) set apart."""
        size_m = np.diff(nodes_m)[:, None]
        middle_m = nodes_m[:-1, None] + size_m / 2
        density = self.ocean.density_at(middle_m)
        above, below = (
            self.ocean.wavenumber_at(middle_m + side * _GAUSS_OFFSET * size_m, self.frequency_hz) ** 2
            for side in (-1, 1)
        )
        skew = _GAUSS_OFFSET / 2 * size_m**2 * (below - above)
        gamma_squared = wavenumbers_per_m**2 - (above + below) / 2
        theta = np.sqrt(skew**2 + size_m**2 * gamma_squared)
        half_decay = np.expm1(-2 * theta) / 2
        cosh, sinhc = 1 + half_decay, -half_decay / theta
        matrix = [
            cosh + skew * sinhc,
            density * size_m * sinhc,
            size_m / density * gamma_squared * sinhc,
            cosh - skew * sinhc,
        ]
        return matrix, theta

    def _bottom_flux(self, wavenumbers_per_m: Complexes) -> Complexes | float:
        """−P′/ρ at the last node, where P is 1."""
        if self.ocean.is_solid:
            return seabed_flux(self.ocean, self.frequency_hz, wavenumbers_per_m)
        basement = self.ocean.basement
        if basement is None:
            return 0.0
        gamma: Complexes = np.sqrt(wavenumbers_per_m**2 - basement.wavenumber_per_m(self.frequency_hz) ** 2)
        return gamma / basement.density_kg_m3


def _march(
    a: Complexes, b: Complexes, c: Complexes, d: Complexes, first: float, flux: Complexes | float
) -> Complexes:
    pressure = np.full((len(a) + 1, a.shape[1]), first, complex)
    for step in range(len(a)):
        pressure[step + 1] = a[step] * pressure[step] + b[step] * flux
        flux = c[step] * pressure[step] + d[step] * flux
    return pressure


def _nodes_m(ocean: Ocean, frequency_hz: float) -> Reals:
    nodes_m = [0.0]
    for layer in ocean.fluid_layers:
        inside_m = [depth_m for depth_m in layer.profile[0] if nodes_m[-1] < depth_m < layer.bottom_m]
        corners_m = [nodes_m[-1], *inside_m, layer.bottom_m]
        corners = zip(corners_m, layer.wavenumber_at(corners_m, frequency_hz), strict=True)
        for (top_m, top_k), (bottom_m, bottom_k) in itertools.pairwise(corners):
            radians = (bottom_m - top_m) * max(abs(top_k), abs(bottom_k))
            steps = 1 if top_k == bottom_k else math.ceil(radians / _STEP_RADIANS) + 1
            nodes_m.extend(np.linspace(top_m, bottom_m, steps + 1)[1:])
    return np.array(nodes_m)
