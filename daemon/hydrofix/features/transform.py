"""From one snapshot's samples to its values at the tones."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydrofix.arrays import Complexes
from hydrofix.stream.messages import full_scale

# Samples are converted and multiplied in blocks that stay in the processor's cache.
_BLOCK_SAMPLES = 1024
_FFT_CHANNELS = 16
# With fewer tones than this, a matrix product beats an FFT of the whole snapshot.
_TONES_FOR_FFT = 128
# A snapshot longer than this keeps no taper, and takes an FFT only where that needs little scratch.
_LONG_SAMPLES = 2**20


class Transform:
    """A Hann-tapered Fourier sum at exact frequencies. A full-scale cosine gives modulus 1."""

    def __init__(self, tones_hz: tuple[float, ...], sample_rate_hz: float, length: int) -> None:
        self._tones_hz = np.array(tones_hz)
        self._sample_rate_hz = sample_rate_hz
        self._length = length
        self._taper = self._taper_over(0, length) if length <= _LONG_SAMPLES else None
        bins = self._tones_hz * length / sample_rate_hz
        suits_fft = len(bins) >= _TONES_FOR_FFT and np.allclose(bins, np.rint(bins), rtol=0, atol=1e-6)
        suits_fft &= length <= _LONG_SAMPLES or pow(2 * 3 * 5 * 7, 64, length) == 0  # no larger prime factor
        self._bins = np.rint(bins).astype(int) if suits_fft else None
        if self._bins is None:
            waves = self._delay(np.arange(min(length, _BLOCK_SAMPLES)) / sample_rate_hz)
            self._basis = np.concatenate([waves.real, waves.imag]).astype(np.float32)

    def __call__(self, samples: NDArray[Any], delay_s: float) -> Complexes:
        """`[tone, channel]` from `samples[sample, channel]`, whose first comes `delay_s` after phase zero."""
        with np.errstate(invalid="ignore", over="ignore"):
            sums = self._by_product(samples) if self._bins is None else self._by_fft(samples)
            return (sums * (self._delay(delay_s) / full_scale(samples.dtype))).astype(np.complex64)

    def _delay(self, delays_s: Any) -> Complexes:
        turns: Complexes = np.exp(-2j * np.pi * self._tones_hz[:, None] * delays_s)
        return turns

    def _taper_over(self, first: int, end: int) -> NDArray[np.float32]:
        """As a column. The N values of sin² add up to N / 2."""
        sines = np.sin(np.pi * np.arange(first, end) / self._length)
        return np.asarray(4 / self._length * sines**2, np.float32)[:, None]

    def _tapered(self, samples: NDArray[Any], first: int = 0) -> NDArray[np.float32]:
        """For a snapshot's samples from its `first` on."""
        block = samples.astype(np.float32)
        if self._taper is not None:
            block *= self._taper[first : first + len(block)]
            return block
        for row in range(0, len(block), _LONG_SAMPLES):
            piece = block[row : row + _LONG_SAMPLES]
            piece *= self._taper_over(first + row, first + row + len(piece))
        return block

    def _by_product(self, samples: NDArray[Any]) -> Complexes:
        tone_count = len(self._tones_hz)
        sums = np.zeros((tone_count, samples.shape[1]), complex)
        for first in range(0, len(samples), _BLOCK_SAMPLES):
            block = self._tapered(samples[first : first + _BLOCK_SAMPLES], first)
            parts = self._basis[:, : len(block)] @ block
            sums += (parts[:tone_count] + 1j * parts[tone_count:]) * self._delay(first / self._sample_rate_hz)
        return sums

    def _by_fft(self, samples: NDArray[Any]) -> Complexes:
        width = min(max(_LONG_SAMPLES // len(samples), 1), _FFT_CHANNELS)
        groups = np.split(samples, range(width, samples.shape[1], width), axis=1)
        return np.hstack([np.fft.rfft(self._tapered(each), axis=0)[self._bins] for each in groups])


# Senders at one rate share one.
shared_transform = lru_cache(maxsize=8)(Transform)
