"""Ambient noise at the hydrophones: white, or made by the wind at the surface."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.surface_noise import surface_coherence

NoiseKind = Literal["white", "surface"]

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


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Independent complex64 values of power 1."""
    pairs = rng.standard_normal((*shape, 2), dtype=np.float32)
    pairs *= np.sqrt(0.5)
    return pairs.view(np.complex64)[..., 0]
