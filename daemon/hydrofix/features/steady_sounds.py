"""Finds the steady tones and narrow bands in a sound, for a user who must choose some."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrofix.arrays import Reals
from hydrofix.features.spectrogram import power_density

# The background is the median of this many lines. A tone takes four of them, so a comb of tones may be close.
_BACKGROUND_LINES = 41
_FALSE_TONES = 0.01
# However long the average, a smaller bump may be the background's own shape.
_LEAST_EXCESS_DB = 3.0
# The taper spreads an offset, and any slow swell, over the first lines.
_FIRST_LINE = 4
# Half a hertz parts the tones of a ship, and longer segments would smear one that is under way.
_SEGMENT_S, _LONGEST_SEGMENT = 2, 2**17
_LEAST_AVERAGES = 3
# A band is twice as wide as a tone or more, and ten times as loud as a background that is far wider still.
_LEAST_BAND_LINES, _BAND_BACKGROUND_LINES, _BAND_EXCESS = 9, 321, 10


class Tone(NamedTuple):
    frequency_hz: float
    excess_db: float


class LoudBand(NamedTuple):
    low_hz: float
    high_hz: float
    excess_db: float


class SteadySounds(NamedTuple):
    """The clearest of each come first."""

    tones: list[Tone]
    bands: list[LoudBand]


def steady_sounds(traces: NDArray[Any], sample_rate_hz: float) -> SteadySounds | None:
    """In `traces[channel, sample]`, or None if they are too short to tell."""
    length = min(round(_SEGMENT_S * sample_rate_hz), _LONGEST_SEGMENT)
    # Segments that overlap by half are all but independent under a Hann taper.
    averages = 2 * traces.shape[1] // length - 1
    if averages < _LEAST_AVERAGES or length < 2 * _BACKGROUND_LINES:
        return None
    densities = [power_density(trace, length, sample_rate_hz) for trace in traces]
    densities = [each for each in densities if np.isfinite(each).all() and each[1:].min() > 0]
    if not densities:
        return SteadySounds([], [])
    spacing_hz = sample_rate_hz / length
    return SteadySounds(_tones(densities, spacing_hz, averages), _bands(densities, spacing_hz))


def _over_background(densities: Sequence[Reals], lines: int) -> Reals:
    """The median over channels, so that a hum on a few of them counts for nothing."""
    from scipy.ndimage import median_filter

    ratios = [
        density / median_filter(density, min(lines, len(density)), mode="mirror") for density in densities
    ]
    return np.asarray(np.maximum(np.median(ratios, axis=0), 1e-12))


def _bands(densities: Sequence[Reals], spacing_hz: float) -> list[LoudBand]:
    """Its edges are where it has half the least excess, in decibels."""
    from scipy.ndimage import find_objects, label, median_filter

    ratio = _over_background(densities, _BAND_BACKGROUND_LINES)
    smooth, bands = median_filter(ratio, _LEAST_BAND_LINES), []
    for (lines,) in find_objects(label(smooth > math.sqrt(_BAND_EXCESS))[0]):
        peak = smooth[lines].max()
        # Neither the sea's own rise toward the lowest frequencies, nor the skirts of a loud tone.
        is_band = lines.start > 2 * _LEAST_BAND_LINES and ratio[lines].max() < _BAND_EXCESS * peak
        if is_band and peak > _BAND_EXCESS and lines.stop - lines.start >= _LEAST_BAND_LINES:
            bands.append(
                LoudBand(lines.start * spacing_hz, (lines.stop - 1) * spacing_hz, 10 * math.log10(peak))
            )
    return sorted(bands, key=lambda band: -band.excess_db)


def _tones(densities: Sequence[Reals], spacing_hz: float, averages: int) -> list[Tone]:
    """From each channel's power spectrum, a mean of `averages` independent ones.

    A line of noise over its background is gamma-distributed with that shape, which sets the threshold.
    """
    from scipy.ndimage import maximum_filter1d
    from scipy.special import gammainccinv

    ratio = _over_background(densities, _BACKGROUND_LINES)
    # The background's own scatter, as a median of so many lines, lowers the shape.
    shape = averages / (1 + np.pi / _BACKGROUND_LINES * 2)
    by_chance = gammainccinv(shape, _FALSE_TONES / len(ratio)) / gammainccinv(shape, 0.5)
    is_peak = (ratio == maximum_filter1d(ratio, 5)) & (ratio > max(by_chance, 10 ** (_LEAST_EXCESS_DB / 10)))
    tones = []
    for line in _FIRST_LINE + np.flatnonzero(is_peak[_FIRST_LINE:-2]):
        below, peak, above = 10 * np.log10(ratio[line - 1 : line + 2])
        offset = (above - below) / (2 * (2 * peak - below - above) or 1)
        tones.append(Tone(float((line + offset) * spacing_hz), float(peak)))
    return sorted(tones, key=lambda tone: -tone.excess_db)
