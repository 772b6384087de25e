"""Power spectra for people to look at."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hydrofix.arrays import Reals

# Lines from 0 Hz to the top of a picture: about one for each pixel.
ROWS = 256
# Room above the site's highest frequency, in which to see what else there is.
_HEADROOM = 1.5


class Spectrogram(NamedTuple):
    """`levels_db[column, row]` of one channel, from 0 Hz to `top_hz`. NaN where there was no sound."""

    channel: int
    start_ns: int
    end_ns: int
    top_hz: float
    levels_db: Reals


def full_scale(dtype: np.dtype[Any]) -> float:
    return float(np.iinfo(dtype).max + 1) if dtype.kind == "i" else 1.0


def usual_top_hz(highest_hz: float, sample_rate_hz: float) -> float:
    return min(_HEADROOM * highest_hz, sample_rate_hz / 2)


def segment_length(top_hz: float, sample_rate_hz: float) -> int:
    """The samples whose spectrum has a line for each row."""
    return round(ROWS * sample_rate_hz / top_hz)


def power_density(trace: NDArray[Any], length: int, sample_rate_hz: float) -> Reals:
    """Welch's estimate, in full scale squared per hertz, at multiples of sample_rate_hz / length.

    It is the mean of 2 |FFT(w x)|² / (rate Σ w²) over segments x that overlap by half, with a Hann taper w.
    """
    segments = sliding_window_view(trace, length)[:: max(length // 2, 1)] / full_scale(trace.dtype)
    taper = np.hanning(length + 1)[:-1]
    with np.errstate(invalid="ignore", over="ignore"):
        spectra = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * taper)
        return np.asarray(2 * (np.abs(spectra) ** 2).mean(axis=0) / (sample_rate_hz * (taper @ taper)))


def column_db(trace: NDArray[Any], top_hz: float, sample_rate_hz: float) -> Reals:
    """One column of a spectrogram, from at least a segment's samples. Rows past the Nyquist are NaN."""
    power = power_density(trace, segment_length(top_hz, sample_rate_hz), sample_rate_hz)[:ROWS]
    levels_db = np.full(ROWS, np.nan)
    np.log10(power, out=levels_db[: len(power)], where=np.isfinite(power) & (power > 0))
    return np.asarray(10 * levels_db)
