"""Judges each channel by one window alone, so that no result depends on the windows before."""

from collections.abc import Mapping

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.stream.signal import ChannelFault, SpectraWindow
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
    levels_db = _levels_db(spectra)
    faults: dict[int, ChannelFault] = dict(known_faults)
    faults |= dict.fromkeys(np.flatnonzero(~np.isfinite(spectra).all(axis=(0, 1))).tolist(), "non_finite")
    faults |= dict.fromkeys(wiring.ignored, "ignored")
    for channel in np.flatnonzero(np.isnan(levels_db)).tolist():
        faults.setdefault(channel, "dead")
    faults |= _level_faults({c: db for c, db in enumerate(levels_db.tolist()) if c not in faults})
    spectra[:, :, list(faults)] = 0
    spectra[:, :, list(wiring.inverted)] *= -1
    faults = dict(sorted(faults.items()))
    return SpectraWindow(start_ns, end_ns, tones_hz, spectra, levels_db, faults, _shortfall(faults, wiring))


def empty_window(
    start_ns: int, end_ns: int, tones_hz: tuple[float, ...], wiring: Wiring, shortfall: str
) -> SpectraWindow:
    count = wiring.channel_count
    faults: dict[int, ChannelFault] = {
        c: "ignored" if c in wiring.ignored else "missing" for c in range(count)
    }
    spectra = np.zeros((0, len(tones_hz), count), np.complex64)
    return SpectraWindow(start_ns, end_ns, tones_hz, spectra, np.full(count, np.nan), faults, shortfall)


def _levels_db(spectra: Complexes) -> Reals:
    """Power summed over the tones, re a full-scale cosine. NaN where there is none to state."""
    with np.errstate(all="ignore"):
        power = (np.square(spectra.real, dtype=float) + np.square(spectra.imag, dtype=float)).sum(axis=(0, 1))
        levels_db = 10 * np.log10(power / len(spectra))
    return np.where(np.isfinite(levels_db), levels_db, np.nan)


def _level_faults(levels_db: dict[int, float]) -> dict[int, ChannelFault]:
    ranked = sorted(levels_db, key=levels_db.__getitem__)
    if len(ranked) <= _MIN_CHANNELS:
        return {}
    middle = len(ranked) // 2
    median_db = levels_db[ranked[middle]]
    faults: dict[int, ChannelFault] = {
        channel: "dead"
        for channel in ranked[:middle]
        if levels_db[channel] < median_db - _DEAD_BELOW_MEDIAN_DB
    }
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
