"""The noise that sounds must stand out from, on each channel and at each frequency, and its removal."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from hydrofix.arrays import Complexes, Flags, Reals
from hydrofix.features.events.settings import Band

# Sounds may fill most of the time before they move this quantile much.
_QUANTILE = 0.25
_MOST_FRAMES = 128
# One bin's quantile is rough, so it is averaged with its neighbours' unless it stands this far over them.
_SMOOTHED_BINS, _LINE_RATIO = 33, 3.0
# In a recording with no noise, what is this far under the loudest frame counts as noise.
_FLOOR_SHARE = 1e-7
# Gaussian noise is this far over its median once in a few thousand samples.
_SPIKE_RATIO = 8.0
_LEAST_MEDIAN_SAMPLES, _MOST_MEDIAN_CELLS = 9, 31


class Background(NamedTuple):
    """`densities[channel, bin]`, once whitened, as the variance of white noise of that density.

    Bins are in the order of the FFT. `gains` level lines and slopes, and give the noise a power of 1.
    A channel that has been silent throughout has no gain, and an infinite density.
    """

    densities: Reals
    gains: Reals

    def density_at(self, channel: int, cycles_a_sample: float) -> float:
        return float(self.densities[channel, round(cycles_a_sample * self.densities.shape[1])])

    def whitened(self, samples: Complexes) -> Complexes:
        """The gains have no phase, so no sound is delayed. One sound's length at each end is spoilt."""
        if not np.ptp(self.gains, axis=1).any():
            return np.asarray(samples * self.gains[:, :1])
        length, half = fft.next_fast_len(samples.shape[1]), self.gains.shape[1] // 2
        taps = fft.fftshift(fft.ifft(self.gains), axes=1) * np.hanning(2 * half + 1)[:-1].astype(np.float32)
        filtered = fft.ifft(fft.fft(samples, length) * fft.fft(taps, length))
        return np.asarray(np.roll(filtered, -half, axis=1)[:, : samples.shape[1]])


def bins_in_band(band: Band) -> Flags:
    frequencies_hz = band.carrier_hz + fft.fftfreq(2 * band.sound_samples, 1 / band.rate_hz)
    return np.asarray((frequencies_hz >= band.low_hz) & (frequencies_hz <= band.high_hz))


def frame_powers(samples: Complexes, length: int, hop: int) -> Reals:
    """`[channel, frame, bin]` under a sine taper, with two bins to a cell. White noise gives its variance."""
    taper = (np.sin(np.pi * (np.arange(length) + 0.5) / length) * math.sqrt(2 / length)).astype(np.float32)
    spectra = fft.fft(sliding_window_view(samples, length, axis=1)[:, ::hop] * taper, 2 * length)
    return np.asarray(spectra.real**2 + spectra.imag**2)


def measure_background(samples: Complexes, band: Band) -> Background:
    length = band.sound_samples
    powers = frame_powers(samples, length, max(length // 2, samples.shape[1] // _MOST_FRAMES))
    inside = fft.fftshift(np.arange(2 * length))[fft.fftshift(bins_in_band(band))]
    densities, gains = np.full((2, len(samples), 2 * length), np.inf, np.float32)
    for channel, frames in enumerate(powers):
        frames = frames[frames.any(axis=1)]
        if not len(frames):
            gains[channel] = 0
            continue
        rank = int(_QUANTILE * len(frames))
        # What the value of this rank is expected to be, among exponential values of mean 1.
        expected = np.sum(1 / (len(frames) - np.arange(rank + 1)))
        density = np.partition(frames, rank, axis=0)[rank] / expected + _FLOOR_SHARE * frames.max()
        own = density[inside]
        usual = ndimage.median_filter(own, min(_SMOOTHED_BINS, len(own)))
        is_line = own > _LINE_RATIO * usual
        smooth = ndimage.uniform_filter1d(np.where(is_line, usual, own), _SMOOTHED_BINS)
        density[inside] = np.where(is_line, own, smooth)
        levelled = np.minimum(density, _LINE_RATIO * np.median(smooth))
        densities[channel] = levelled / levelled.mean()
        gains[channel] = np.sqrt(levelled / density / levelled.mean())
    return Background(densities, gains)


def without_spikes(samples: Complexes, band: Band) -> Complexes:
    """Turns down whatever is far shorter than a sound, such as a shrimp's snap, to the level around it.

    The level is a running median, which follows the sharp start of a longer sound.
    """
    if not band.resolves_tones:
        return samples
    span = max(band.sound_samples // 4, _LEAST_MEDIAN_SAMPLES)
    stride = math.ceil(span / _MOST_MEDIAN_CELLS)
    powers = ndimage.uniform_filter1d(samples.real**2 + samples.imag**2, 3).clip(0)
    medians = np.array([ndimage.median_filter(each[::stride], span // stride | 1) for each in powers])
    levels = ndimage.maximum_filter1d(medians, 5).repeat(stride, axis=1)[:, : powers.shape[1]]
    is_spike = powers > _SPIKE_RATIO * levels
    is_spike[:, 1:] |= is_spike[:, :-1].copy()
    is_spike[:, :-1] |= is_spike[:, 1:].copy()
    is_spike &= powers > levels
    cleaned = samples.copy()
    cleaned[is_spike] *= np.sqrt(levels[is_spike] / powers[is_spike])
    return cleaned
