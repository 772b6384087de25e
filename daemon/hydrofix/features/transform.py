"""From one snapshot's samples to its values at the tones."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydrofix.arrays import Complexes

# Samples are converted and multiplied in blocks that stay in the processor's cache.
_BLOCK_SAMPLES = 1024
_FFT_CHANNELS = 16
# With fewer tones than this, a matrix product beats an FFT of the whole snapshot.
_TONES_FOR_FFT = 128


class Transform:
    """A Hann-tapered Fourier sum at exact frequencies. A full-scale cosine gives modulus 1."""

    def __init__(self, tones_hz: tuple[float, ...], sample_rate_hz: float, length: int) -> None:
        self._tones_hz = np.array(tones_hz)
        self._sample_rate_hz = sample_rate_hz
        taper = np.sin(np.pi * np.arange(length) / length) ** 2
        self._taper = (2 * taper / taper.sum()).astype(np.float32)[:, None]
        bins = self._tones_hz * length / sample_rate_hz
        suits_fft = len(bins) >= _TONES_FOR_FFT and np.allclose(bins, np.rint(bins), rtol=0, atol=1e-6)
        self._bins = np.rint(bins).astype(int) if suits_fft else None
        if self._bins is None:
            waves = self._delay(np.arange(min(length, _BLOCK_SAMPLES)) / sample_rate_hz)
            self._basis = np.concatenate([waves.real, waves.imag]).astype(np.float32)

    def __call__(self, samples: NDArray[Any], delay_s: float) -> Complexes:
        """`[tone, channel]` from `samples[sample, channel]`, whose first comes `delay_s` after phase zero."""
        with np.errstate(invalid="ignore", over="ignore"):
            sums = self._by_product(samples) if self._bins is None else self._by_fft(samples)
            full_scale = 2.0 ** (8 * samples.itemsize - 1) if samples.dtype.kind == "i" else 1.0
            return (sums * (self._delay(delay_s) / full_scale)).astype(np.complex64)

    def _delay(self, delays_s: Any) -> Complexes:
        turns: Complexes = np.exp(-2j * np.pi * self._tones_hz[:, None] * delays_s)
        return turns

    def _tapered(self, samples: NDArray[Any], rows: slice = slice(None)) -> NDArray[np.float32]:
        block = samples[rows].astype(np.float32)
        block *= self._taper[rows]
        return block

    def _by_product(self, samples: NDArray[Any]) -> Complexes:
        tone_count = len(self._tones_hz)
        sums = np.zeros((tone_count, samples.shape[1]), complex)
        for first in range(0, len(samples), _BLOCK_SAMPLES):
            block = self._tapered(samples, slice(first, first + _BLOCK_SAMPLES))
            parts = self._basis[:, : len(block)] @ block
            sums += (parts[:tone_count] + 1j * parts[tone_count:]) * self._delay(first / self._sample_rate_hz)
        return sums

    def _by_fft(self, samples: NDArray[Any]) -> Complexes:
        groups = np.split(samples, range(_FFT_CHANNELS, samples.shape[1], _FFT_CHANNELS), axis=1)
        return np.hstack([np.fft.rfft(self._tapered(each), axis=0)[self._bins] for each in groups])


# Senders at one rate share one.
shared_transform = lru_cache(maxsize=8)(Transform)
