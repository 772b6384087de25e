"""Times a sound of unknown waveform, with one channel's copy of it as the matched filter for the others.

With the correlation ρ, and the template's time-bandwidth product N, a delay is good to

    σ = √((1 − ρ²) / (2ρ² N)) / (2πβ)

where β is the spread of its spectrum: about its centre, or about 0 Hz if the carrier's phase can be used.
"""

import math

import numpy as np
from scipy import fft, ndimage

from hydrofix.arrays import Complexes, Reals
from hydrofix.features.events.picks import PEER_SHARE, Pick
from hydrofix.features.events.settings import OVERSAMPLING, Band
from hydrofix.features.events.tones import peak_shift

# Unrelated sounds give ρ² N about 1, and this once in 150. A click has an N too small for that test.
_LEAST_MATCH, _CLICK_MATCH = 5.0, 0.6
_MOST_NOTCHED = 3
_LEAST_LEVEL = 10.0
# A peak under this share of a neighbour is its sidelobe or its echo. A larger N has lower sidelobes.
_SIDELOBE_SHARES = 0.03, 0.2
# The carrier's nearest cycle is the right one if the envelope's peak is good to this share of a cycle.
_CYCLE_SHARE = 0.2
_MOST_LIKENESS = 8.0
_MOST_PICKS = 12


class Template:
    """`samples` are whitened, and begin at the time that is picked for them."""

    def __init__(self, samples: Complexes, band: Band) -> None:
        self._samples, self._band = samples, band
        powers = abs(samples).astype(float) ** 2
        self._energy = float(powers.sum()) + 1e-30
        spectrum = abs(fft.fft(samples, 2 * len(samples))).astype(float) ** 2 + 1e-30
        smooth = ndimage.uniform_filter1d(powers, max(len(samples) // 16, 1)) + 1e-30
        # Multipath cuts notches in a wide spectrum, which leave it as hard to match by chance as before.
        notchless = ndimage.uniform_filter1d(spectrum, max(len(spectrum) // 16, 1), mode="wrap")
        width = min(_share_filled(notchless), _MOST_NOTCHED * _share_filled(spectrum))
        self._cells = _share_filled(smooth) * len(smooth) * width
        # Noise fills the whole band, and would make the sound seem wider than it is.
        weights = (spectrum - 3 * OVERSAMPLING * len(samples)).clip(0) + 1e-9 * spectrum
        frequencies_hz = fft.fftfreq(len(spectrum), 1 / band.rate_hz)
        centre_hz = float(np.average(frequencies_hz, weights=weights))
        spread_hz = math.sqrt(np.average((frequencies_hz - centre_hz) ** 2, weights=weights))
        self._centre_hz = band.carrier_hz + centre_hz
        self._spread_hz = max(spread_hz, band.rate_hz / (2 * np.pi * len(samples)))

    def picks(
        self, heard: Complexes, first_s: float, own: int, spans: Reals, blur_s: float, apart_s: float
    ) -> list[Pick]:
        """Its matches in `heard[channel, sample]`, which begins at `first_s` and holds it at sample `own`.

        Only those within `spans[channel]` samples of that are wanted, and the rest show how common they are.
        Paths that arrive within `blur_s` of each other give one pick, at their centre. Of peaks within
        `apart_s`, which no position could tell apart, the highest stands for all.
        """
        band, count = self._band, len(self._samples)
        length, lags = fft.next_fast_len(heard.shape[1]), heard.shape[1] - count + 1
        products = fft.ifft(fft.fft(heard, length) * fft.fft(self._samples, length).conj())[:, :lags]
        levels = (products.real**2 + products.imag**2) / self._energy
        sums = np.cumsum(np.pad(abs(heard) ** 2, ((0, 0), (1, 0))), axis=1, dtype=float)
        matches = (levels / (sums[:, count:] - sums[:, :lags] + 1e-9)).clip(max=0.999)
        is_match = matches > min(_LEAST_MATCH / self._cells, _CLICK_MATCH)
        is_match &= levels > _LEAST_LEVEL * OVERSAMPLING
        blur, sidelobe = int(blur_s * band.rate_hz), np.clip(2 / self._cells, *_SIDELOBE_SHARES)
        picks = []
        for channel, span in enumerate(spans.tolist()):
            if not is_match[channel, max(own - span, 0) : own + span + 1].any():
                continue
            level = levels[channel]
            peaks = _separate(
                np.flatnonzero(is_match[channel]),
                level,
                max(2 * blur, int(apart_s * band.rate_hz), OVERSAMPLING),
            )
            wanted = peaks[abs(peaks - own) <= span]
            for peak in wanted[np.argsort(-level[wanted], kind="stable")[:_MOST_PICKS]].tolist():
                if level[peak] < sidelobe * level[max(peak - count, 0) : peak + count].max():
                    continue
                match = float(matches[channel, peak])
                at, sigma_s = self._timed(products[channel], level, peak, own, match, blur)
                peers = peaks[level[peaks] >= PEER_SHARE * level[peak]]
                near = np.count_nonzero(abs(peers - peak) <= 2 * band.sound_samples) - 1
                rate_hz = band.rate_hz * max(len(peers) / lags, near / (4 * band.sound_samples))
                likeness = min(max(-0.7 * (self._cells - 4) * math.log1p(-match) - 2, 0), _MOST_LIKENESS)
                time_s = first_s + at / band.rate_hz
                picks.append(
                    Pick(channel, time_s, sigma_s, float(level[peak]) / OVERSAMPLING, None, rate_hz, likeness)
                )
        return picks

    def _timed(
        self, products: Complexes, levels: Reals, peak: int, own: int, match: float, blur: int
    ) -> tuple[float, float]:
        """A peak's place in samples, and its error in seconds."""
        rate_hz, turns = self._band.rate_hz, math.sqrt((1 - match) / (2 * match * self._cells)) / (2 * np.pi)
        sigma_s = turns / self._spread_hz
        if blur:
            around = np.arange(max(peak - 2 * blur, 0), min(peak + 2 * blur + 1, len(levels)))
            return float(
                np.average(around, weights=(levels[around].astype(float) - levels[peak] / 10).clip(0))
            ), sigma_s
        at = peak + peak_shift(levels, peak)
        if sigma_s * self._centre_hz > _CYCLE_SHARE or self._spread_hz < _CYCLE_SHARE / 2 * self._centre_hz:
            return at, sigma_s
        carried = self._band.carrier_hz * (peak - own) / rate_hz
        cycles = (
            float(np.angle(products[peak])) / (2 * np.pi) + carried + self._centre_hz * (at - peak) / rate_hz
        )
        at -= ((cycles + 0.5) % 1 - 0.5) / self._centre_hz * rate_hz
        return at, turns / self._centre_hz


def _share_filled(powers: Reals) -> float:
    return float(powers.mean() ** 2 / np.mean(powers**2))


def _separate(indices: np.ndarray, levels: Reals, reach: int) -> np.ndarray:
    """Those of the `indices` that are the highest within `reach`."""
    is_top = levels[indices] >= np.maximum(
        levels[indices - 1], levels[np.minimum(indices + 1, len(levels) - 1)]
    )
    tops = indices[is_top | (indices == 0)]
    if not len(tops):
        return np.asarray(tops)
    edges = np.column_stack([(tops - reach).clip(0), (tops + reach + 1).clip(max=len(levels) - 1)]).ravel()
    return np.asarray(tops[levels[tops] >= np.maximum.reduceat(levels, edges)[::2]])
