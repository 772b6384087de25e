"""Faults that show in a snapshot's samples and not in its spectrum: flat lines and flat tops."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydrofix.arrays import Flags

# A first look at this many samples clears nearly every healthy channel.
_SCREEN_SAMPLES = 1024
# A converter with nothing on its input still flickers by a count either way.
_FLICKER_COUNTS = 2
# Less clipping than this leaves the spectrum as good as whole.
_CLIPPED_SHARE = 0.01
_MIN_CLIPPED_SAMPLES = 8
# Values this close, as a share of the whole swing, count as one level.
_LEVEL_WIDTH = 1e-4
# A clean sine spends up to 2.4 times as long on its top level as on the next one.
_PILE_UP = 4
# A clean sine with four samples a cycle has half of them on its peaks.
_SQUARE_SHARE = 0.6


def flat_and_clipped(samples: NDArray[Any]) -> tuple[Flags, Flags]:
    """Two flags for each channel of `samples[sample, channel]`."""
    screen = samples[:: max(1, len(samples) // _SCREEN_SAMPLES)]
    at_extremes = ((screen == screen.max(axis=0)) | (screen == screen.min(axis=0))).sum(
        axis=0, dtype=np.int16
    )
    flat, clipped = np.zeros((2, samples.shape[1]), bool)
    for channel in np.flatnonzero(at_extremes > max(2, _CLIPPED_SHARE / 2 * len(screen))):
        with np.errstate(invalid="ignore"):
            trace = samples[:, channel].astype(float)
            flat[channel] = np.ptp(trace) <= (_FLICKER_COUNTS if samples.dtype.kind == "i" else 0)
            clipped[channel] = not flat[channel] and _is_clipped(trace)
    return flat, clipped


def _is_clipped(trace: NDArray[np.float64]) -> bool:
    """Samples pile up on the highest or lowest level, wherever the rail may be."""
    width = _LEVEL_WIDTH * np.ptp(trace)
    top, bottom = trace >= trace.max() - width, trace <= trace.min() + width
    inner = trace[~(top | bottom)]
    if len(inner) < (1 - _SQUARE_SHARE) * len(trace):
        return any((rail[2:] & rail[1:-1] & rail[:-2]).any() for rail in (top, bottom))
    next_levels = (
        np.count_nonzero(inner >= inner.max() - width),
        np.count_nonzero(inner <= inner.min() + width),
    )
    piled = sum(
        rail.sum()
        for rail, on_next in zip((top, bottom), next_levels, strict=True)
        if rail.sum() > _PILE_UP * on_next
    )
    return bool(piled >= max(_MIN_CLIPPED_SAMPLES, _CLIPPED_SHARE * len(trace)))
