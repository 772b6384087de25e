"""The spatial coherence of the noise that wind makes at the surface.

It follows Kuperman and Ingenito (JASA 67, 1980). A sheet of uncorrelated sources at depth z′ excites each
mode m, of wavenumber κ + iα, with a power that its loss α limits:

    C(i, j) ∝ Σ |ψm(z′)|² / (κm αm) · ψm(zi) ψm*(zj) · J0(κm Rij)

where Rij is the horizontal distance between hydrophones i and j.
"""

import numpy as np
from scipy.special import j0

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.modes.solver import solve_modes

# Breaking waves sound from the top metre. Any depth well under a wavelength gives the same dipoles.
_SHEET_DEPTH_M = 0.5
# An endless sheet over a lossless ocean would be endlessly loud. A storm is about this wide.
_SHEET_RADIUS_M = 50_000.0
# The hydrophones' own noise, 20 dB under the sea's.
_WHITE_SHARE = 0.01


def surface_coherence(ocean: Ocean, receivers_m: Reals, frequency_hz: float) -> Complexes:
    """The covariance `[channel, channel]` in the model's convention, with a mean diagonal of 1."""
    white = np.eye(len(receivers_m), dtype=complex)
    modes = solve_modes(ocean, frequency_hz)
    wavenumbers_per_m = modes.wavenumbers_per_m
    if not len(wavenumbers_per_m):
        return white
    shapes = modes.shapes(np.append(receivers_m[:, 2], _SHEET_DEPTH_M))
    losses_per_m = np.abs(wavenumbers_per_m.imag) + 1 / (2 * _SHEET_RADIUS_M)
    powers = np.abs(shapes[-1]) ** 2 / (wavenumbers_per_m.real * losses_per_m)
    apart_m = np.linalg.norm(receivers_m[:, None, :2] - receivers_m[None, :, :2], axis=2)
    lags_m, lag_of_pair = np.unique(apart_m.round(3), return_inverse=True)
    sea = np.zeros_like(white)
    for power, shape, wavenumber_per_m in zip(powers, shapes[:-1].T, wavenumbers_per_m.real, strict=True):
        sea += power * np.outer(shape, shape.conj()) * j0(wavenumber_per_m * lags_m)[lag_of_pair]
    return np.asarray((1 - _WHITE_SHARE) * sea / (sea.diagonal().real.mean() or 1) + _WHITE_SHARE * white)
