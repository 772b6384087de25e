"""What a seabed with solids in it does to the fluid above, at any complex horizontal wavenumber ξ.

In an even solid the field is four waves, P and S, each going down or up as exp(∓γz). Their displacement
(ia, w) and traction (iτ, σ) on a level plane are, with χ = 2ξ² − k_s² and s = ∓1:

    P:  a = ξ,     w = sγ_p,   τ = 2μξ sγ_p,   σ = μχ
    S:  a = sγ_s,  w = ξ,      τ = μχ,         σ = 2μξ sγ_s

The impedance Z, with (τ, σ) = Z (a, w), is carried up from the bottom through each layer's reflection matrix.
Only decaying exponentials appear, so it is stable through any thickness.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes
from hydrofix.ocean.environment import Ocean

# A gradient is cut into even slices, across each of which the phase differs by this much from its true value.
_SLICE_RADIANS = 1e-3


class _Slice(NamedTuple):
    thickness_m: float
    density_kg_m3: float
    wavenumber_per_m: complex
    shear_wavenumber_per_m: complex  # 0 in a fluid


def seabed_flux(ocean: Ocean, frequency_hz: float, xi: Complexes) -> Complexes:
    """−P′/ρ on top of the first solid, where P is 1."""
    omega2 = (2 * math.pi * frequency_hz) ** 2
    impedance: Complexes | None = None  # a rigid floor
    for each in _slices_upward(ocean, frequency_hz):
        cross = _solid_impedance if each.shear_wavenumber_per_m else _fluid_impedance
        impedance = cross(each, omega2, xi, impedance)
    return omega2 * _compliance(impedance, xi)


def _slices_upward(ocean: Ocean, frequency_hz: float) -> Iterator[_Slice]:
    if base := ocean.basement:
        shear = base.shear_wavenumber_per_m(frequency_hz) if base.shear_speed_m_s else 0j
        yield _Slice(math.inf, base.density_kg_m3, base.wavenumber_per_m(frequency_hz), shear)
    for index in range(len(ocean.layers) - 1, len(ocean.fluid_layers) - 1, -1):
        layer, top_m = ocean.layers[index], ocean.layers[index - 1].bottom_m
        waves = [layer.wavenumber_at, *([layer.shear_wavenumber_at] if layer.shear_speed_m_s else [])]
        probes_m = np.linspace(top_m, layer.bottom_m, 65)
        change_per_m = max(abs(np.diff(wave(probes_m, frequency_hz))).sum() for wave in waves)
        count = math.ceil(math.sqrt(change_per_m * (layer.bottom_m - top_m) / _SLICE_RADIANS)) or 1
        thickness_m = (layer.bottom_m - top_m) / count
        for middle_m in layer.bottom_m - (np.arange(count) + 0.5) * thickness_m:
            wavenumbers = [*(complex(wave(middle_m, frequency_hz)) for wave in waves), 0j]
            yield _Slice(thickness_m, layer.density_kg_m3, *wavenumbers[:2])


def _compliance(impedance: Complexes | None, xi: Complexes) -> Complexes:
    """w/σ where there is no shear stress."""
    if impedance is None:
        return np.zeros_like(xi)
    sliding = impedance[:, 0, 0]
    relief = impedance[:, 1, 0] * impedance[:, 0, 1] / np.where(sliding == 0, 1, sliding)
    return np.asarray(1 / (impedance[:, 1, 1] - relief))


def _fluid_impedance(fluid: _Slice, omega2: float, xi: Complexes, below: Complexes | None) -> Complexes:
    gamma = np.sqrt(xi**2 - fluid.wavenumber_per_m**2)
    own = gamma / (fluid.density_kg_m3 * omega2)
    compliance, under = own, _compliance(below, xi)
    if math.isfinite(fluid.thickness_m):
        tanh = np.tanh(gamma * fluid.thickness_m)
        compliance = own * (under + own * tanh) / (own + under * tanh)
    impedance = np.zeros((len(xi), 2, 2), complex)
    impedance[:, 1, 1] = 1 / compliance
    return impedance


def _solid_impedance(solid: _Slice, omega2: float, xi: Complexes, below: Complexes | None) -> Complexes:
    mu = solid.density_kg_m3 * omega2 / solid.shear_wavenumber_per_m**2
    p, s = (np.sqrt(xi**2 - each**2) for each in solid[2:])
    chi = 2 * xi**2 - solid.shear_wavenumber_per_m**2

    def waves(sign: int) -> tuple[Complexes, Complexes]:
        motion = np.array([[xi, sign * s], [sign * p, xi]])
        traction = mu * np.array([[2 * xi * sign * p, chi], [chi, 2 * xi * sign * s]])
        return np.moveaxis(motion, 2, 0), np.moveaxis(traction, 2, 0)

    (motion, traction), (motion_up, traction_up) = waves(-1), waves(1)
    if math.isfinite(solid.thickness_m):
        if below is None:
            reflection = -np.linalg.solve(motion_up, motion)
        else:
            reflection = -np.linalg.solve(traction_up - below @ motion_up, traction - below @ motion)
        decay = np.exp(-np.column_stack([p, s]) * solid.thickness_m)
        reflection = reflection * decay[:, :, None] * decay[:, None, :]
        motion, traction = motion + motion_up @ reflection, traction + traction_up @ reflection
    return np.asarray(traction @ np.linalg.inv(motion))
