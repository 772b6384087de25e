"""Goes through the band's samples in steps, and says where each channel heard something."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hydrofix.arrays import Complexes, Reals
from hydrofix.features.events import bursts
from hydrofix.features.events.background import Background, measure_background, without_spikes
from hydrofix.features.events.correlation import Template
from hydrofix.features.events.folding import Folder, can_fold
from hydrofix.features.events.onset import find_onsets
from hydrofix.features.events.picks import Burst, Pick
from hydrofix.features.events.rolling_buffer import RollingBuffer
from hydrofix.features.events.settings import Band
from hydrofix.features.events.tones import MOST_LIKENESS, ToneBank, at_rest, onset_span, tone_pick

# Each of these is the longer of so many seconds and so many sound lengths.
_STEP, _LEAST_BACKGROUND, _BACKGROUND = (0.5, 1), (1.0, 8), (4.0, 30)
_STEPS_A_BACKGROUND = 2
# What a step reads on each side of its own samples, in sound lengths.
_MARGIN = 3
# A template's matches are counted over this many sound lengths, to see how common they are.
_CONTEXT, _MOST_CONTEXT_SAMPLES = 50, 2**14


class Sounds(NamedTuple):
    tones: list[Pick]
    bursts: list[Burst]


class Picker:
    """Times are in seconds from the first sample. `reach_s` is the longest delay between two channels."""

    def __init__(self, band: Band, period_s: float | None, channels: int, reach_s: float) -> None:
        self.band, self._period_s, self._length = band, period_s, band.sound_samples
        self._bank = ToneBank(band)
        self._step = math.ceil(self._samples(_STEP) / self._length) * self._length
        self._margin = _MARGIN * self._length
        piece = self._step + 2 * self._margin + band.hop_samples
        self._raw = RollingBuffer(channels, self._samples(_BACKGROUND) + piece, np.complex64)
        self._context = min(_CONTEXT * self._length, _MOST_CONTEXT_SAMPLES)
        kept = 4 * math.ceil(reach_s * band.rate_hz) + self._context + 2 * piece
        self._whole = RollingBuffer(channels, kept, np.complex64)
        self._smooth = RollingBuffer(channels, kept, np.complex64)
        self._background: Background | None = None
        self._next_call = [0] * channels
        self._folder = (
            Folder(band, self._bank, period_s, channels, piece)
            if can_fold(band, period_s, channels)
            else None
        )
        self.done = 0
        # The most that it takes. Sounds of 0.5 ms to 1 s were measured at 2.8 to 5.3 times what is kept.
        self.memory_bytes = 6 * 8 * channels * (self.memory_s * band.rate_hz + piece + 2 * kept)

    @property
    def memory_s(self) -> float:
        """Samples further back than this change no pick."""
        return self._samples(_BACKGROUND) / self.band.rate_hz + (self._folder.memory_s if self._folder else 0)

    @property
    def delay_s(self) -> float:
        """A sound is picked no later than this after it began."""
        return (self._step + self._margin + self._length + self.band.hop_samples) / self.band.rate_hz

    def add(self, samples: Complexes) -> None:
        self._raw.add(samples)

    def steps(self, *, is_last: bool = False) -> Iterator[Sounds]:
        """Every step that the samples so far allow, or that they touch if no more will come."""
        needed = self._length if is_last else self._samples(_LEAST_BACKGROUND)
        while self._raw.end >= max(self.done + (1 if is_last else self._step + self._margin), needed):
            yield self._take_step()

    def matches(self, burst: Burst, spans_s: Reals, blur_s: float, apart_s: float) -> list[Pick]:
        """Where each channel has a burst's waveform, within so many seconds of it."""
        buffer, rate_hz = self._whole if burst.is_click else self._smooth, self.band.rate_hz
        pad = 1 if burst.is_click else self._length // 8
        start, end = burst.start - pad, burst.end + pad
        spans = np.ceil(spans_s * rate_hz).astype(int) + 1
        last = end + int(spans.max()) + 2
        first = min(start - int(spans.max()) - 2, max(last - self._context, buffer.start))
        template = Template(buffer.read(start, end)[burst.channel], self.band)
        return template.picks(
            buffer.read(first, last), (first + pad) / rate_hz, start - first, spans, blur_s, apart_s
        )

    def onset_shift_s(self, picks: list[Pick], *, is_click: bool) -> float:
        """From the times of some matches to when the sound begins, in the median of their powers."""
        buffer, length = self._whole if is_click else self._smooth, self._length
        starts = [(pick.channel, round(pick.time_s * self.band.rate_hz) - length) for pick in picks]
        powers = np.array([abs(buffer.read(at, at + 3 * length)[channel]) ** 2 for channel, at in starts])
        powers = ndimage.uniform_filter1d(powers, 1 if is_click else max(length // 8, 1)) - 1
        usual = np.median(
            powers / (powers[:, length : 2 * length].max(axis=1, keepdims=True).clip(1)), axis=0
        )
        # Back from its peak to the last quiet stretch.
        peak = length + int(usual[length : 2 * length].argmax())
        is_loud = ndimage.maximum_filter1d(
            usual > usual[peak] / 6, max(length // 8, 1), origin=(max(length // 8, 1) - 1) // 2
        )
        return (int(np.flatnonzero(np.r_[True, ~is_loud[:peak]])[-1]) - length) / self.band.rate_hz

    def _samples(self, longer_of: tuple[float, int]) -> int:
        return max(round(longer_of[0] * self.band.rate_hz), longer_of[1] * self._length)

    def _take_step(self) -> Sounds:
        first, end = self.done - self._margin, self.done + self._step + self._margin
        owned = range(self._margin, self._margin + self._step)
        if self._background is None or self.done // self._step % _STEPS_A_BACKGROUND == 0:
            last = min(max(end, self._samples(_LEAST_BACKGROUND)), self._raw.end)
            past = self._raw.read(max(last - self._samples(_BACKGROUND), 0), last)
            self._background = measure_background(past, self.band)
        background = self._background
        whole = background.whitened(self._raw.read(first, end))
        smooth = without_spikes(whole, self.band)
        spikes = abs(whole) ** 2 - abs(smooth) ** 2
        # A pinger is no click, and not listening for clicks keeps snaps out.
        whole = smooth if self._period_s else whole
        self._smooth.add(smooth[:, owned.start : owned.stop])
        self._whole.add(whole[:, owned.start : owned.stop])
        levels = self._bank.levels(smooth, background) if self.band.resolves_tones else None
        heard = Sounds([], [])
        for channel in range(len(whole)):
            if levels is not None:
                heard.tones.extend(
                    self._tones(channel, smooth[channel], spikes[channel], levels[channel], owned, background)
                )
            for start, stop, level, is_click in self._bursts(channel, whole, smooth, owned):
                is_tonal = levels is not None and self._bank.is_tonal(levels[channel], start, stop)
                heard.bursts.append(Burst(channel, first + start, first + stop, level, is_click, is_tonal))
        if self._folder and levels is not None:
            heard = heard._replace(tones=self._folder.fold(heard.tones, smooth, levels, owned, background))
        self.done += self._step
        return heard

    def _tones(
        self,
        channel: int,
        samples: Complexes,
        spikes: Reals,
        levels: Reals,
        owned: range,
        background: Background,
    ) -> Iterator[Pick]:
        for peak in self._bank.peaks(levels):
            # What is left of a great snap can look like a tone, as strong as the snap was in each bin.
            snap = (
                2
                * spikes[max(peak.middle - self._length, 0) : peak.middle + self._length].sum()
                / self._length
            )
            if peak.middle in owned and peak.level > snap:
                span = onset_span(peak.middle, self._length)
                density = background.density_at(channel, peak.cycles_a_sample)
                looks = at_rest(samples[None, span], peak.cycles_a_sample, density)
                first = span.start + self.done - owned.start
                likeness = min(peak.level - self._bank.threshold + 1, MOST_LIKENESS)
                for onset, share in find_onsets(looks[0], self._length):
                    onset = onset._replace(at=first + onset.at)
                    yield tone_pick(
                        self.band, channel, onset, peak.cycles_a_sample, share * peak.level, likeness
                    )

    def _bursts(
        self, channel: int, whole: Complexes, smooth: Complexes, owned: range
    ) -> Iterator[tuple[int, int, float, bool]]:
        lasting, first = abs(smooth[channel]) ** 2, self.done - owned.start
        powers = lasting if whole is smooth else abs(whole[channel]) ** 2
        free = range(max(owned.start, self._next_call[channel] - first), owned.stop)
        for start, end, level in bursts.calls(lasting, self._length, free):
            self._next_call[channel] = first + end
            # Otherwise it is only the tail of a click.
            if (
                3 * lasting[start - self._length // 4 : end].sum()
                > powers[start - self._length // 4 : end].sum()
            ):
                yield start, end, level, False
        if whole is not smooth:
            yield from (
                (*click, True) for click in bursts.clicks(powers, powers - lasting, self._length, owned)
            )
