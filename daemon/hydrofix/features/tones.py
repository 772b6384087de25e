"""Finds the steady tones in a sound, for a user who must choose some."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals

# The background is the median of this many lines. A tone takes four of them, so a comb of tones may be close.
_BACKGROUND_LINES = 41
_FALSE_TONES = 0.01
# However long the average, a smaller bump may be the background's own shape.
_LEAST_EXCESS_DB = 3.0
# The taper spreads an offset, and any slow swell, over the first lines.
_FIRST_LINE = 4


class Tone(NamedTuple):
    frequency_hz: float
    excess_db: float


def find_tones(densities: Sequence[Reals], spacing_hz: float, averages: int) -> list[Tone]:
    """From each channel's power spectrum, a mean of `averages` independent ones. The clearest comes first.

    A line of noise over its background is gamma-distributed with that shape, which sets the threshold.
    The median over channels is taken, so that a hum on a few of them is no tone.
    """
    from scipy.ndimage import maximum_filter1d, median_filter
    from scipy.special import gammainccinv

    ratios = []
    for density in densities:
        background = median_filter(density, _BACKGROUND_LINES, mode="mirror")
        if np.isfinite(density).all() and background.min() > 0:
            ratios.append(density / background)
    if not ratios:
        return []
    ratio = np.maximum(np.median(ratios, axis=0), 1e-12)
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
