"""Judges each channel by one window alone, so that no result depends on the windows before."""

import math
from collections.abc import Mapping

import numpy as np

from hydrofix.arrays import Complexes
from hydrofix.features.window import ChannelFault, SpectraWindow
from hydrofix.stream.wiring import Wiring

# Interference puts a working hydrophone this far below the median about once in 100,000 windows.
_DEAD_BELOW_MEDIAN_DB = 50.0
_LOUD_ABOVE_MEDIAN_DB = 25.0
# A near source makes the neighbours loud too. To stand this far above them all, a hydrophone must be
# ten times nearer to the source than any other.
_LOUD_ABOVE_THE_REST_DB = 20.0
_MIN_CHANNELS = 2


def judged_window(
    start_ns: int,
    end_ns: int,
    tones_hz: tuple[float, ...],
    spectra: Complexes,
    wiring: Wiring,
    known_faults: Mapping[int, ChannelFault],
) -> SpectraWindow:
    """Find the faults that levels show, and mend `spectra[snapshot, tone, channel]` in place."""
    faults: dict[int, ChannelFault] = dict(known_faults)
    parts = np.ascontiguousarray(spectra).view(spectra.real.dtype).reshape(-1, 2 * spectra.shape[2])
    # In double precision, so that no finite value overflows.
    squares = np.einsum("sc,sc->c", parts, parts, dtype=float)
    levels_db = [
        10 * math.log10(power / len(spectra)) if 0 < power < math.inf else math.nan
        for power in (squares[::2] + squares[1::2]).tolist()
    ]
    if math.isnan(sum(levels_db)):
        for channel in np.flatnonzero(np.isnan(levels_db)).tolist():
            is_silent = not squares[2 * channel : 2 * channel + 2].any()
            faults[channel] = faults.get(channel, "dead") if is_silent else "non_finite"
    faults |= dict.fromkeys(wiring.ignored, "ignored")
    # Most windows have no channel far enough from the others to need ranking.
    if faults or max(levels_db) - min(levels_db) > _LOUD_ABOVE_MEDIAN_DB:
        for group in wiring.groups or [range(len(levels_db))]:
            faults |= _level_faults({each: levels_db[each] for each in group if each not in faults})
    for channel in faults:
        spectra[:, :, channel] = 0
    for channel in wiring.inverted:
        spectra[:, :, channel] *= -1
    faults = dict(sorted(faults.items()))
    levels = np.array(levels_db)
    return SpectraWindow(start_ns, end_ns, tones_hz, spectra, levels, faults, _shortfall(faults, wiring))


def empty_window(
    start_ns: int, end_ns: int, tones_hz: tuple[float, ...], wiring: Wiring, shortfall: str
) -> SpectraWindow:
    count = wiring.channel_count
    faults: dict[int, ChannelFault] = dict.fromkeys(range(count), "missing")
    faults |= dict.fromkeys(wiring.ignored, "ignored")
    spectra = np.zeros((0, len(tones_hz), count), np.complex64)
    return SpectraWindow(start_ns, end_ns, tones_hz, spectra, np.full(count, np.nan), faults, shortfall)


def _level_faults(levels_db: dict[int, float]) -> dict[int, ChannelFault]:
    ranked = sorted(levels_db, key=levels_db.__getitem__)
    if len(ranked) <= _MIN_CHANNELS:
        return {}
    middle = len(ranked) // 2
    median_db = levels_db[ranked[middle]]
    dead = [channel for channel in ranked[:middle] if levels_db[channel] < median_db - _DEAD_BELOW_MEDIAN_DB]
    faults: dict[int, ChannelFault] = dict.fromkeys(dead, "dead")
    for rank in range(middle + 1, len(ranked)):
        level_db, below_db = levels_db[ranked[rank]], levels_db[ranked[rank - 1]]
        if level_db > max(median_db + _LOUD_ABOVE_MEDIAN_DB, below_db + _LOUD_ABOVE_THE_REST_DB):
            return faults | dict.fromkeys(ranked[rank:], "too_loud")
    return faults


def _shortfall(faults: Mapping[int, ChannelFault], wiring: Wiring) -> str | None:
    if wiring.channel_count - len(faults) >= _MIN_CHANNELS:
        return None
    kinds = list(faults.values())
    counts = ", ".join(f"{kinds.count(kind)} {kind}" for kind in sorted(set(kinds)))
    return f"fewer than two usable channels ({counts or 'the array has one'})"
