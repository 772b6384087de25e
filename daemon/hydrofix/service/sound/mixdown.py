"""Every sender's samples of one span, on one clock, as a single recorder would have taken them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrofix.service.sound.tape import Take
from hydrofix.stream.messages import NS_PER_S, full_scale

# Samples this near the grid, in periods, are copied: at most two degrees of phase, at the Nyquist frequency.
_ON_GRID = 0.01


class Sound(NamedTuple):
    """`samples[sample, channel]`, with zeros where nothing came."""

    start_ns: int
    sample_rate_hz: int
    samples: NDArray[Any]


def mix_down(takes: list[Take], start_ns: int, end_ns: int, channel_count: int) -> Sound:
    """As much of the span as the takes cover, at the fastest sender's rate in whole hertz, as WAV needs.

    Samples that fall on that grid keep their values and their type. Others are interpolated by quintic
    splines, so that the phase between senders holds.
    """
    lead = max(takes, key=lambda take: (take.frames[0].sample_rate_hz, take.end_ns - take.start_ns))
    rate_hz = round(lead.frames[0].sample_rate_hz)
    period_ns = NS_PER_S / rate_hz
    start_ns = max(start_ns, min(take.start_ns for take in takes))
    end_ns = min(end_ns, max(take.end_ns for take in takes))
    start_ns = lead.start_ns + round(math.ceil((start_ns - lead.start_ns) / period_ns - _ON_GRID) * period_ns)
    types = {take.frames[0].samples.dtype for take in takes}
    length = max(math.ceil((end_ns - start_ns) / period_ns - _ON_GRID), 0)
    samples = np.zeros((length, channel_count), types.pop() if len(types) == 1 else np.float32)
    for take in takes:
        positions = (start_ns - take.start_ns + np.arange(length) * period_ns) / take.period_ns
        last = sum(len(frame.samples) for frame in take.frames) - 1
        rows = np.flatnonzero((positions > -_ON_GRID) & (positions < last + _ON_GRID))
        for channel in take.frames[0].channels:
            if channel < channel_count:
                samples[rows, channel] = _values_at(take.samples(channel), positions[rows], samples.dtype)
    return Sound(start_ns, rate_hz, samples)


def _values_at(trace: NDArray[Any], positions: NDArray[np.float64], dtype: np.dtype[Any]) -> NDArray[Any]:
    scale, nearest = full_scale(dtype) / full_scale(trace.dtype), np.rint(positions)
    if np.abs(positions - nearest).max(initial=0) <= _ON_GRID:
        return np.asarray(trace[nearest.astype(int)] * scale)
    from scipy.ndimage import map_coordinates

    values = scale * map_coordinates(np.nan_to_num(trace), [positions], float, order=5, mode="mirror")
    limit = full_scale(dtype)
    return np.asarray(np.rint(values).clip(-limit, limit - 1) if dtype.kind == "i" else values)
