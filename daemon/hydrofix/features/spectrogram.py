"""Power spectra for people to look at."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hydrofix.arrays import Reals
from hydrofix.stream.messages import full_scale

# Lines from 0 Hz to the top of a picture: about one for each pixel.
ROWS = 256
# Room above the site's highest frequency, in which to see what else there is.
_HEADROOM = 1.5
# A faint tone is lost in the speckle of one spectrum.
_SEGMENTS_FOR_TONES = 3
_SEGMENTS_IN_CALL, _LINES_IN_BAND = 6, 16


class Spectrogram(NamedTuple):
    """`levels_db[column, row]` of one channel. NaN where there was no sound."""

    channel: int
    start_ns: int
    end_ns: int
    lens: "Lens"
    levels_db: Reals


class Lens(NamedTuple):
    """A picture has ROWS lines up to `top_hz`, and shows those from `bottom_hz`.

    A column is the mean over `column_s` of the spectra of segments that last `segment_s`.
    """

    bottom_hz: float
    top_hz: float
    segment_s: float
    column_s: float

    @classmethod
    def on_steady_sound(cls, highest_hz: float, sample_rate_hz: float, top_hz: float = 0) -> "Lens":
        top_hz = min(top_hz or _HEADROOM * highest_hz, sample_rate_hz / 2)
        return cls(0, top_hz, ROWS / top_hz, _SEGMENTS_FOR_TONES * ROWS / top_hz)

    @classmethod
    def on_events(
        cls, band_hz: tuple[float, float], duration_s: float, sample_rate_hz: float, top_hz: float = 0
    ) -> "Lens":
        """Segments short enough to show a call's shape, and long enough to part the band into lines."""
        (low_hz, high_hz), bottom_hz = band_hz, 0.0
        if not top_hz:
            room_hz = min(high_hz - low_hz, (_HEADROOM - 1) * high_hz)
            top_hz = high_hz + room_hz
            bottom_hz = low_hz - room_hz if room_hz < low_hz < sample_rate_hz / 2 else 0
        top_hz = min(top_hz, sample_rate_hz / 2)
        segment_s = min(
            max(duration_s / _SEGMENTS_IN_CALL, _LINES_IN_BAND / (high_hz - low_hz)), ROWS / top_hz
        )
        return cls(bottom_hz, top_hz, segment_s, segment_s)

    def step_ns(self, least_ns: int) -> int:
        """From one column to the next."""
        return max(math.ceil(1e9 * self.segment_s / 4), least_ns)

    def length(self, sample_rate_hz: float) -> int:
        """The fewest samples for a column."""
        return max(round(self.column_s * sample_rate_hz), 2)

    def column_db(self, trace: NDArray[Any], sample_rate_hz: float) -> Reals:
        """Rows past the Nyquist frequency are NaN."""
        lines = round(ROWS * sample_rate_hz / self.top_hz)
        segment = min(max(round(self.segment_s * sample_rate_hz), 2), lines)
        power = power_density(trace, segment, sample_rate_hz, lines)[:ROWS]
        levels_db = np.full(ROWS, np.nan)
        np.log10(power, out=levels_db[: len(power)], where=np.isfinite(power) & (power > 0))
        return np.asarray(10 * levels_db)


def power_density(trace: NDArray[Any], length: int, sample_rate_hz: float, lines: int = 0) -> Reals:
    """Welch's estimate, in full scale squared per hertz, at multiples of sample_rate_hz / (lines or length).

    It is the mean of 2 |FFT(w x)|² / (rate Σ w²) over segments x that overlap by half, with a Hann taper w.
    """
    segments = sliding_window_view(trace, length)[:: max(length // 2, 1)] / full_scale(trace.dtype)
    taper = np.hanning(length + 1)[:-1]
    with np.errstate(invalid="ignore", over="ignore"):
        spectra = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * taper, lines or length)
        return np.asarray(2 * (np.abs(spectra) ** 2).mean(axis=0) / (sample_rate_hz * (taper @ taper)))
