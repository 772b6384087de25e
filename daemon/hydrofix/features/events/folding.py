"""Gains on pings too weak to pick alone, by adding the power of the last few periods.

The tone and the true period are where the autocorrelation of the filter bank's output, summed over channels
and over multiples of the period, is highest.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, special

from hydrofix.arrays import Complexes, Reals
from hydrofix.features.events.background import Background
from hydrofix.features.events.onset import Onset, find_onset
from hydrofix.features.events.picks import Pick
from hydrofix.features.events.rolling_buffer import RollingBuffer
from hydrofix.features.events.settings import Band
from hydrofix.features.events.tones import (
    FRAMES_A_SOUND,
    MOST_LIKENESS,
    ToneBank,
    are_alike,
    at_rest,
    onset_span,
    peak_shift,
    tone_pick,
)

# More would gain little, and would smear a source or a hydrophone that drifts.
MOST_PERIODS, LEAST_PERIODS = 16, 4
# How far the true period may be from the nominal one.
PERIOD_SHARE = 0.15
# Noise stands this far out, at any tone and period, about once in 100,000 searches.
_RHYTHM_SIGMAS = 6.5
_FALSE_CHANCE = 1e-4
_LATEST_LOOKS = 3
# A ping this many times over the threshold is timed well enough alone.
_LOUD = 3
_PERIODS_A_RHYTHM = 4
_MOST_RHYTHM_VALUES = 2**24


class Rhythm(NamedTuple):
    column: float
    period_frames: float


def find_rhythm(levels: Reals, nominal_frames: float, frames_a_sound: float) -> Rhythm | None:
    """From `levels[channel, frame, bin]`."""
    count = levels.shape[1]
    series = levels - levels.mean(axis=1, keepdims=True)
    series /= series.std(axis=1, keepdims=True) + 1e-9
    length = fft.next_fast_len(2 * count, real=True)
    spectra = fft.rfft(series, length, axis=1)
    # Twice as many lags as frames, so that the nearest will do.
    lagged = fft.irfft(np.sum(spectra.real**2 + spectra.imag**2, axis=0), 2 * length, axis=0)
    multiples = np.arange(1, max(int(count / (nominal_frames * (1 + PERIOD_SHARE))), 1) + 1)
    reach = PERIOD_SHARE * nominal_frames
    periods = nominal_frames + np.arange(-reach, reach, frames_a_sound / (4 * len(multiples)))
    scores = lagged[np.rint(2 * np.outer(multiples, periods)).astype(int)].sum(axis=0)
    middle = np.median(scores[::7])
    sigma = 1.4826 * np.median(abs(scores[::7] - middle))
    row, column = map(int, np.unravel_index(np.argmax(scores), np.shape(scores)))
    excess = np.asarray(scores - middle)
    if not excess[row, column] > _RHYTHM_SIGMAS * sigma:
        return None
    period = np.interp(row + peak_shift(excess[:, column], row), np.arange(len(periods)), periods)
    return Rhythm(column + peak_shift(excess[row], column), float(period))


def folded_onsets(looks: Complexes, sound_samples: int, ceiling: float) -> Iterator[tuple[int, float, Onset]]:
    """The middle, level and onset of each ping in `looks[period, sample]`, at 0 Hz and the latest first.

    No one period counts for more than `ceiling`, and a ping that has stopped is not carried on.
    """
    hop = sound_samples // FRAMES_A_SOUND
    cells = looks[:, : looks.shape[1] // hop * hop].reshape(len(looks), -1, hop).sum(axis=2)
    sums = np.lib.stride_tricks.sliding_window_view(cells, FRAMES_A_SOUND, axis=1).sum(axis=2)
    levels = abs(sums) ** 2 / sound_samples
    means, latest = levels.mean(axis=0), levels[:_LATEST_LOOKS].mean(axis=0)
    is_ping = levels.clip(max=ceiling).mean(axis=0) > special.gammainccinv(len(looks), _FALSE_CHANCE) / len(
        looks
    )
    is_ping &= means >= ndimage.maximum_filter1d(means, 2 * FRAMES_A_SOUND + 1)
    is_ping &= (latest - 1 > 0.25 * (means - 1)) & (levels[0] > means / 4 - 2)
    for frame in np.flatnonzero(is_ping).tolist():
        middle = frame * hop + sound_samples // 2
        span = onset_span(middle, sound_samples)
        whole, *halves = (
            find_onset(each[:, span], sound_samples) for each in (looks, *np.array_split(looks, 2))
        )
        if whole and halves[0] and halves[1]:
            # A drift shows as a difference between the earlier pings and the later.
            drift2 = (halves[0].at - halves[1].at) ** 2 - halves[0].sigma ** 2 - halves[1].sigma ** 2
            onset = Onset(span.start + whole.at, math.sqrt(whole.sigma**2 + max(drift2, 0)))
            yield middle, float(means[frame] - 1), onset


def can_fold(band: Band, period_s: float | None, channels: int) -> bool:
    """Whether the period can be used. In a very wide band there are too many tones to try."""
    if period_s is None or not band.resolves_tones:
        return False
    return 4 * band.width_hz * period_s * MOST_PERIODS * channels <= _MOST_RHYTHM_VALUES


class Folder:
    """Keeps the last periods. On a channel where single pings are weak, picks from their sum stand in."""

    def __init__(self, band: Band, bank: ToneBank, period_s: float | None, channels: int, piece: int) -> None:
        self._band, self._bank, self._period = band, bank, (period_s or 0) * band.rate_hz
        kept = math.ceil(MOST_PERIODS * self._period * (1 + PERIOD_SHARE))
        self._samples = RollingBuffer(channels, kept + piece, np.complex64)
        self._frames = round(MOST_PERIODS * self._period / (2 * bank.hop))
        self._levels = RollingBuffer(channels, self._frames, np.float32, len(bank.cycles_a_sample))
        self._rhythm: Rhythm | None = None
        self._strong: list[Pick] = []

    def fold(
        self, singles: list[Pick], cleaned: Complexes, levels: Reals, owned: range, background: Background
    ) -> list[Pick]:
        band, bank, done = self._band, self._bank, self._samples.end
        self._samples.add(cleaned[:, owned.start : owned.stop])
        # A loud ping needs no help, and its ends splash into every bin at its own period.
        is_loud = ndimage.maximum_filter1d(levels.max(axis=2), FRAMES_A_SOUND + 1) > _LOUD * bank.threshold
        frames = slice(owned.start // bank.hop, owned.stop // bank.hop, 2)
        self._levels.add(np.where(is_loud[:, frames, None], 1, levels[:, frames].clip(max=bank.threshold)))
        self._strong = [pick for pick in self._strong if pick.time_s * band.rate_hz > done - 2 * self._period]
        self._strong += [pick for pick in singles if pick.level > _LOUD * bank.threshold]
        every = max(round(_PERIODS_A_RHYTHM * self._period / len(owned)), 1)
        if done >= LEAST_PERIODS * self._period and done // len(owned) % every == 0:
            past = self._levels.read(self._levels.start, self._levels.end)
            self._rhythm = find_rhythm(past, self._period / (2 * bank.hop), 2)
        if self._rhythm is None:
            return singles
        cycles = float(np.interp(self._rhythm.column, np.arange(levels.shape[2]), bank.cycles_a_sample))
        period, first = self._rhythm.period_frames * 2 * bank.hop, done - owned.start
        backs = np.arange(1, min(int(done / period) + 1, MOST_PERIODS))
        starts = (first - np.rint(period * backs).astype(int)).tolist()
        pieces = [cleaned, *(self._samples.read(start, start + cleaned.shape[1]) for start in starts)]
        tone_hz = band.carrier_hz + cycles * band.rate_hz
        strong = {pick.channel for pick in self._strong if are_alike(pick.tone_hz, tone_hz, band.duration_s)}
        folded = []
        for channel in sorted(set(range(len(cleaned))) - strong):
            looks = np.array([piece[channel] for piece in pieces])
            looks = at_rest(looks, cycles, background.density_at(channel, cycles))
            for middle, level, onset in folded_onsets(looks, band.sound_samples, bank.threshold):
                if middle in owned and not is_loud[channel, middle // bank.hop - FRAMES_A_SOUND // 2]:
                    onset = onset._replace(at=first + onset.at)
                    folded.append(
                        tone_pick(band, channel, onset, cycles, level, MOST_LIKENESS / 2)._replace(
                            periods=len(looks)
                        )
                    )
        return folded + singles

    @property
    def memory_s(self) -> float:
        return (MOST_PERIODS * (1 + PERIOD_SHARE) + _PERIODS_A_RHYTHM) * self._period / self._band.rate_hz
