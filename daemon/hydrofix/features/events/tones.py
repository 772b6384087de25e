"""Pings: bursts of one tone, at any frequency in the band, found by a bank of matched filters."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.features.events.background import Background, bins_in_band, frame_powers
from hydrofix.features.events.onset import AFTER, BEFORE, Onset
from hydrofix.features.events.picks import Pick
from hydrofix.features.events.settings import Band

FRAMES_A_SOUND = 4
# Real noise is not Gaussian, so no level makes one pick surer than this, in nats.
MOST_LIKENESS = 5.0
# Noise alone gives a channel a pick this often, in sound lengths, and at most this often in seconds.
_SOUNDS_A_FALSE_PICK, _SECONDS_A_FALSE_PICK = 100, 10
# A new sound is this much stronger than what its bin held a little over one length before.
_RISE = 4.0
# A tone stands this far over the median of the bins from 3 to 7 cells away. A sweep or a click does not.
_FLANKS, _PROMINENCE = np.r_[-14:-5, 6:15], 8.0
# The splash from a ping's two ends is weaker than this share of its peak.
_SPLASH_SHARE = 0.03
# A source at 4 m/s shifts its tone by this share either way.
_DOPPLER_SHARE = 0.003


class TonePeak(NamedTuple):
    middle: int
    cycles_a_sample: float
    level: float


class ToneBank:
    def __init__(self, band: Band) -> None:
        self._length = band.sound_samples
        self.hop = self._length // FRAMES_A_SOUND
        self._bins = fft.fftshift(np.arange(2 * self._length))[fft.fftshift(bins_in_band(band))]
        self.cycles_a_sample: Reals = fft.fftfreq(2 * self._length)[self._bins]
        # Overlapping frames and bins make about three tries for each independent one.
        apart_s = max(_SOUNDS_A_FALSE_PICK * band.duration_s, _SECONDS_A_FALSE_PICK)
        self.threshold = math.log(3 * band.width_hz * apart_s)

    def levels(self, samples: Complexes, background: Background) -> Reals:
        """`[channel, frame, bin]`, with a mean of 1 in noise."""
        powers = frame_powers(samples, self._length, self.hop)
        return np.asarray(powers[:, :, self._bins] / background.densities[:, None, self._bins])

    def peaks(self, levels: Reals) -> Iterator[TonePeak]:
        """Where a tone begins in one channel's `levels[frame, bin]`."""
        strongest = levels.max(axis=1)
        if strongest.max() <= self.threshold:
            return
        floors = _SPLASH_SHARE * ndimage.maximum_filter1d(strongest, 2 * FRAMES_A_SOUND + 1)
        frames = np.flatnonzero(strongest > np.maximum(floors, self.threshold))
        rows, bins = np.nonzero(levels[frames] > np.maximum(floors[frames, None], self.threshold))
        frames = frames[rows]
        here, near = levels[frames, bins], self._around(bins, np.arange(-2, 3))
        earlier = levels[np.maximum(frames - FRAMES_A_SOUND - 1, 0)[:, None], near].max(axis=1)
        is_new = (here >= levels[frames[:, None], near].max(axis=1)) & (here > _RISE * earlier)
        frames, bins, here = frames[is_new], bins[is_new], here[is_new]
        is_tone = self._is_tone(levels, frames, bins)
        taken: list[tuple[int, int]] = []
        for index in np.flatnonzero(is_tone)[np.argsort(-here[is_tone], kind="stable")]:
            frame, column = int(frames[index]), int(bins[index])
            if all(abs(frame - other) > FRAMES_A_SOUND or abs(column - at) > 6 for other, at in taken):
                taken.append((frame, column))
                cycles = self.cycles_a_sample[column] + peak_shift(levels[frame], column) / (2 * self._length)
                yield TonePeak(frame * self.hop + self._length // 2, float(cycles), float(here[index]))

    def is_tonal(self, levels: Reals, start: int, end: int) -> bool:
        """Whether the strongest thing between two samples of a channel is a tone."""
        rows = levels[max(start // self.hop - 2, 0) : max(end // self.hop - 1, 1)]
        frame, column = np.unravel_index([rows.argmax()], rows.shape)
        return bool(rows.max() > self.threshold and self._is_tone(rows, frame, column)[0])

    def _is_tone(self, levels: Reals, frames: Integers, bins: Integers) -> Reals:
        flanks = np.sort(levels[frames[:, None], self._around(bins, _FLANKS)], axis=1)
        return np.asarray(levels[frames, bins] > _PROMINENCE * flanks[:, len(_FLANKS) // 2 - 1])

    def _around(self, bins: Integers, offsets: Integers) -> Integers:
        """Past an end of the band, the other side stands in."""
        wanted, count = bins[:, None] + offsets, len(self._bins)
        return np.where((wanted >= 0) & (wanted < count), wanted, bins[:, None] - offsets).clip(0, count - 1)


def onset_span(middle: int, sound_samples: int) -> slice:
    return slice(max(middle - round(BEFORE * sound_samples), 0), middle + round(AFTER * sound_samples))


def at_rest(samples: Complexes, cycles_a_sample: float, density: float) -> Complexes:
    """A tone moved to 0 Hz, in noise of unit density."""
    turns = np.exp(-2j * np.pi * cycles_a_sample * np.arange(samples.shape[-1])) / math.sqrt(density)
    return np.asarray(samples * turns.astype(np.complex64))


def are_alike(one_hz: float | None, other_hz: float | None, duration_s: float) -> bool:
    """Whether two picks could be of one source. Those that are no tones always could."""
    if one_hz is None or other_hz is None:
        return True
    return abs(one_hz - other_hz) <= 1 / duration_s + _DOPPLER_SHARE * one_hz


def peak_shift(values: Reals, index: int) -> float:
    """From the highest sample to the top of the parabola through it and its neighbours, in logarithms."""
    if not 0 < index < len(values) - 1:
        return 0.0
    before, top, after = (math.log(max(each, 1e-30)) for each in values[index - 1 : index + 2].tolist())
    bend = 2 * top - before - after
    return min(max((after - before) / (2 * bend), -0.5), 0.5) if bend > 0 else 0.0


def tone_pick(band: Band, channel: int, onset: Onset, cycles: float, level: float, likeness: float) -> Pick:
    tone_hz = band.carrier_hz + cycles * band.rate_hz
    return Pick(
        channel, onset.at / band.rate_hz, onset.sigma / band.rate_hz, level, tone_hz, likeness=likeness
    )
