"""Measures a sender's true sample rate, from how its timestamps part from its count of samples.

A straight line is fitted by least squares to the last n stamps, for n = 3, 4, 6, 8, 12 and so on. A long line
averages jitter away, and a short one follows a clock that has changed. The line chosen is the longest whose
present time lies inside the confidence intervals of all shorter lines.
"""

import math
from array import array
from typing import NamedTuple

import numpy as np

# Stamps that passed through a double's seconds since 1970 are this rough.
ROUNDING_NS = 1000
# Stamps may have been rounded to as much as this, which no averaging shows.
_COARSEST_STAMP_NS = 1_000_000
# Twenty times a cheap crystal's error. More is a wrong sample_rate_hz, or no clock at all.
_MAX_STRETCH = 2e-3
_SPANS = np.unique(np.outer([3, 4], 2 ** np.arange(11)))
# Noise passes for a slope once in exp(5² / 2) fits. Three stamps need only lie on a line to 0.1%.
_SIGMAS, _MAX_SIGMAS = 5.0, 1000.0
_MAX_FRAMES_BETWEEN_FITS = 16


class Line(NamedTuple):
    """The last frame began `offset_ns` after its stamp, and a sample lasts 1 + `stretch` stated periods."""

    offset_ns: int
    stretch: float


class SampleClock:
    """For one run of samples whose count is unbroken."""

    def __init__(self, first_stamp_ns: int) -> None:
        self._first_stamp_ns = first_stamp_ns
        self._step_ns = _COARSEST_STAMP_NS
        self._counted_ns, self._ahead_ns = array("d", [0]), array("d", [0])
        self._frames_since_fit = 0

    def note(self, counted_ns: float, stamp_ns: int) -> None:
        """`counted_ns` is the time from the first stamp by the stated rate."""
        elapsed_ns = stamp_ns - self._first_stamp_ns
        self._step_ns = math.gcd(self._step_ns, elapsed_ns)
        self._counted_ns.append(counted_ns)
        self._ahead_ns.append(elapsed_ns - counted_ns)
        self._frames_since_fit += 1
        if len(self._counted_ns) > 1.25 * _SPANS[-1]:
            del self._counted_ns[: -_SPANS[-1]], self._ahead_ns[: -_SPANS[-1]]

    def line(self, stretch_in_use: float) -> Line | None:
        """None unless a fit is due, and rules out the stated rate or the one in use."""
        count = len(self._counted_ns)
        if count < _SPANS[0] or self._frames_since_fit < min(count // 8, _MAX_FRAMES_BETWEEN_FITS):
            return None
        self._frames_since_fit = 0
        x, y = (np.array(values)[::-1] - values[-1] for values in (self._counted_ns, self._ahead_ns))
        y -= stretch_in_use * x  # keeps the sums of squares small
        n = np.append(_SPANS[count > _SPANS], count)
        mean_x, mean_y, xx, xy, yy = np.cumsum([x, y, x * x, x * y, y * y], axis=1)[:, n - 1] / n
        xx, xy, yy = xx - mean_x**2, xy - mean_x * mean_y, yy - mean_y**2
        slopes = xy / xx
        offsets_ns = mean_y - slopes * mean_x
        # Student's t has the tail (1 + t² / ν)^(−ν / 2).
        sigmas = np.minimum(np.sqrt((n - 2) * np.expm1(_SIGMAS**2 / (n - 2))), _MAX_SIGMAS)
        noise_ns = sigmas * np.sqrt(np.maximum(yy - slopes * xy, 0) / (n - 2))
        step_ns = max(self._step_ns, ROUNDING_NS)
        margins_ns = noise_ns * np.sqrt(1 + mean_x**2 / xx) + step_ns
        earliest_ns = np.maximum.accumulate(offsets_ns - margins_ns)
        latest_ns = np.minimum.accumulate(offsets_ns + margins_ns)
        best = np.cumprod((earliest_ns <= offsets_ns) & (offsets_ns <= latest_ns)).sum() - 1
        stretch = float(stretch_in_use + slopes[best])
        doubt = noise_ns[best] / math.sqrt(xx[best]) + 2 * step_ns / -x[n[best] - 1]
        if max(abs(stretch), abs(slopes[best])) <= doubt or abs(stretch) > _MAX_STRETCH:
            return None
        return Line(round(offsets_ns[best]), stretch)
