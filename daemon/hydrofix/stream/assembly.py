"""Puts several senders' snapshots together as one window."""

from collections.abc import Iterable

import numpy as np

from hydrofix.arrays import Flags
from hydrofix.stream.grid import Grid
from hydrofix.stream.health import empty_window, judged_window
from hydrofix.stream.lane import Lane
from hydrofix.stream.signal import ChannelFault, SpectraWindow
from hydrofix.stream.wiring import Wiring


def assemble(
    start_ns: int, grid: Grid, lanes: Iterable[Lane], tones_hz: tuple[float, ...], wiring: Wiring
) -> SpectraWindow:
    """A gap costs the snapshots that it touches. Where that would leave none, it costs the channels."""
    starts_ns, end_ns = grid.snapshot_starts_ns(start_ns), start_ns + grid.window_ns
    spectra = np.zeros((len(starts_ns), len(tones_hz), wiring.channel_count), np.complex64)
    present, flat, clipped = np.zeros((3, len(starts_ns), wiring.channel_count), bool)
    for lane in lanes:
        rows = [row for row, each_ns in enumerate(starts_ns) if each_ns in lane.snapshots]
        if rows:
            values, lane_flat, lane_clipped = zip(
                *(lane.snapshots[starts_ns[row]] for row in rows), strict=True
            )
            cells = np.ix_(rows, lane.channels)
            spectra.transpose(0, 2, 1)[cells] = np.array(values).transpose(0, 2, 1)
            present[cells], flat[cells], clipped[cells] = True, lane_flat, lane_clipped
    kept = _shared_snapshots(present[:, sorted(wiring.wanted)])
    if not kept.any():
        return empty_window(start_ns, end_ns, tones_hz, wiring, "a gap in the feed touches every snapshot")
    faults = _sample_faults(present[kept], flat[kept], clipped[kept])
    return judged_window(start_ns, end_ns, tones_hz, spectra[kept], wiring, faults)


def _shared_snapshots(present: Flags) -> Flags:
    """The snapshots that the channels have in common, heeding the fullest channels first."""
    if present.size and present.all():
        return present[:, 0]
    kept = np.asarray(present.any(axis=1))
    patterns, counts = np.unique(present.T, axis=0, return_counts=True)
    for pattern in patterns[np.argsort(-counts * patterns.sum(axis=1), kind="stable")]:
        if (kept & pattern).any():
            kept &= pattern
    return kept


def _sample_faults(present: Flags, flat: Flags, clipped: Flags) -> dict[int, ChannelFault]:
    # A snapshot that is flat on most channels is silence, and no sign of a fault.
    others_hear = 2 * flat.sum(axis=1) < present.sum(axis=1)
    results: dict[ChannelFault, Flags | np.bool_] = {
        "clipped": clipped.any(axis=0),
        "dead": flat.all(axis=0) | flat[others_hear].any(axis=0),
        "missing": ~present.all(axis=0),
    }
    return {channel: fault for fault, found in results.items() for channel in np.flatnonzero(found).tolist()}
