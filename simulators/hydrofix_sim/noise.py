"""Ambient noise at the hydrophones: white, or made by the wind at the surface.

Surface noise follows Kuperman and Ingenito (JASA 67, 1980). A sheet of uncorrelated sources at
depth z′ excites each mode m, of wavenumber κ + iα, with a power that its loss α limits:

    C(i, j) ∝ Σ |ψm(z′)|² / (κm αm) · ψm(zi) ψm*(zj) · J0(κm Rij)

where Rij is the horizontal distance between hydrophones i and j.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.special import j0

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.modes.solver import solve_modes

NoiseKind = Literal["white", "surface"]

# Breaking waves sound from the top metre. Any depth well under a wavelength gives the same dipoles.
_SHEET_DEPTH_M = 0.5
# An endless sheet over a lossless ocean would be endlessly loud. A storm is about this wide.
_SHEET_RADIUS_M = 50_000.0
# The hydrophones' own noise, 20 dB under the sea's.
_WHITE_SHARE = 0.01
# Knudsen's slope for wind noise, 5 dB an octave.
_POWER_LAW = -5 / 3


class Noise:
    """Gaussian noise whose power, averaged over the hydrophones, is 1 at the lowest tone.

    `mixing[tone, channel, channel]` turns a row of independent values into one with the noise's coherence,
    in the measured convention, and keeps its power. It is None for white noise.
    """

    def __init__(self, kind: NoiseKind, ocean: Ocean, receivers_m: Reals, tones_hz: Sequence[float]) -> None:
        self.tones_hz = np.asarray(tones_hz, dtype=float)
        self.channels = len(receivers_m)
        self.mixing: Complexes | None = None
        if kind == "surface":
            coherences = [surface_coherence(ocean, receivers_m, tone_hz) for tone_hz in tones_hz]
            # Rows multiply from the left, which gives the conjugate of the model's coherence.
            self.mixing = np.linalg.cholesky(coherences).conj().swapaxes(1, 2).astype(np.complex64)

    def amplitudes(self, frequencies_hz: Reals) -> Reals:
        """The colour of the noise. Under the lowest tone it is flat, so that its power is finite."""
        if self.mixing is None:
            return np.ones_like(frequencies_hz)
        ratios: Reals = np.maximum(frequencies_hz / self.tones_hz.min(), 1)
        return ratios ** (_POWER_LAW / 2)

    def spectra(self, rng: np.random.Generator, snapshots: int) -> Complexes:
        """Independent snapshots, as `[snapshot, tone, channel]`."""
        values = complex_normal(rng, (len(self.tones_hz), snapshots, self.channels))
        if self.mixing is not None:
            values = values @ self.mixing
            values *= self.amplitudes(self.tones_hz)[:, None, None]
        return np.ascontiguousarray(values.swapaxes(0, 1))


def surface_coherence(ocean: Ocean, receivers_m: Reals, frequency_hz: float) -> Complexes:
    """The covariance `[channel, channel]` in the model's convention, with a mean diagonal of 1."""
    white = np.eye(len(receivers_m), dtype=complex)
    modes = solve_modes(ocean, frequency_hz)
    wavenumbers_per_m = modes.wavenumbers_per_m
    if not len(wavenumbers_per_m):
        return white
    losses_per_m = np.abs(wavenumbers_per_m.imag) + 1 / (2 * _SHEET_RADIUS_M)
    excitations = np.abs(modes.shapes(np.array([_SHEET_DEPTH_M]))[0]) ** 2
    powers = excitations / (wavenumbers_per_m.real * losses_per_m)
    apart_m = np.linalg.norm(receivers_m[:, None, :2] - receivers_m[None, :, :2], axis=2)
    sea = np.zeros_like(white)
    shapes = modes.shapes(receivers_m[:, 2]).T
    for power, shape, wavenumber_per_m in zip(powers, shapes, wavenumbers_per_m.real, strict=True):
        sea += power * np.outer(shape, shape.conj()) * j0(wavenumber_per_m * apart_m)
    coherence: Complexes = (1 - _WHITE_SHARE) * sea / sea.diagonal().real.mean() + _WHITE_SHARE * white
    return coherence


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Independent complex64 values of power 1."""
    pairs = rng.standard_normal((*shape, 2), dtype=np.float32)
    pairs *= np.sqrt(0.5)
    return pairs.view(np.complex64)[..., 0]
