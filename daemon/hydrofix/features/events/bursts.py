"""Sounds of any waveform, found by their energy: calls that last about the stated time, and clicks."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, special

from hydrofix.arrays import Reals
from hydrofix.features.events.settings import OVERSAMPLING

_FALSE_CHANCE = 1e-6
# The background is itself known only to about a tenth, and real noise swells.
_MARGIN = 1.25
# A click ends where it has fallen to this share of its peak, or to twice the noise.
_TAIL_SHARE = 0.01
_MOST_CLICKS = 16
_CLICK_SAMPLES = 2 * OVERSAMPLING


def _threshold(samples: int) -> float:
    """For the mean power of so many samples of unit noise."""
    independent = max(samples / OVERSAMPLING, 1)
    return _MARGIN * float(special.gammainccinv(independent, _FALSE_CHANCE)) / independent


def calls(powers: Reals, length: int, owned: range) -> Iterator[tuple[int, int, float]]:
    """The start, end and level of each that starts among the `owned` samples, at least a length apart."""
    ahead = ndimage.uniform_filter1d(powers, length, origin=-(length // 2))
    if not owned or ahead[owned.start : owned.stop].max() <= _threshold(length):
        return
    half_way = (1 + ndimage.maximum_filter1d(ahead, length, origin=-(length // 2))) / 2
    here = ndimage.uniform_filter1d(powers, max(length // 8, 1))
    starts = np.flatnonzero((ahead > np.maximum(half_way, _threshold(length))) & (here > half_way))
    start = owned.start
    while (index := starts.searchsorted(start)) < len(starts) and starts[index] < owned.stop:
        start = int(starts[index])
        yield start, start + length, float(ahead[start] - 1) * length / OVERSAMPLING
        start += length


def clicks(powers: Reals, spikes: Reals, length: int, owned: range) -> Iterator[tuple[int, int, float]]:
    """The same for the loudest few that peak there. `spikes` is the part of `powers` that is short."""
    peaks = ndimage.uniform_filter1d(spikes, _CLICK_SAMPLES)
    loud = owned.start + np.flatnonzero(peaks[owned.start : owned.stop] > _threshold(_CLICK_SAMPLES))
    if not len(loud):
        return
    loud = loud[peaks[loud] >= ndimage.maximum_filter1d(peaks, length + 1)[loud]]
    for peak in loud[np.argsort(-peaks[loud], kind="stable")[:_MOST_CLICKS]].tolist():
        first = peak - length // 2
        around = ndimage.uniform_filter1d(powers[first : peak + length], _CLICK_SAMPLES)
        is_quiet = around < max(_TAIL_SHARE * peaks[peak], 2)
        is_quiet[[0, -1]] = True
        quiet = first + np.flatnonzero(is_quiet)
        start, end = int(quiet[quiet < peak][-1]), int(quiet[quiet > peak][0])
        yield start, end, float(np.sum(powers[start:end] - 1)) / OVERSAMPLING
