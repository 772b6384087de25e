"""The feature that matched-field processing takes from samples: snapshots of the spectrum at the tones."""

from collections.abc import Mapping, Sequence

import numpy as np

from hydrofix.arrays import Complexes, Flags
from hydrofix.features.health import empty_window, judged_window
from hydrofix.features.transform import shared_transform
from hydrofix.features.waveform import flat_and_clipped
from hydrofix.features.window import ChannelFault, SpectraWindow
from hydrofix.stream.blocks import Block
from hydrofix.stream.grid import Grid
from hydrofix.stream.signal import Signal
from hydrofix.stream.wiring import Wiring

# A tone is then at most half this far from its bin, which under a Hann taper costs 0.2% and no phase.
_RATE_STEP_BINS = 0.1

# Over one sender's channels: the values `[channel, tone]`, which are flat, and which are clipped.
Snapshot = tuple[Complexes, Flags, Flags]
Senders = Sequence[tuple[tuple[int, ...], Mapping[int, Snapshot]]]


class Snapshots:
    def __init__(self, signal: Signal, wiring: Wiring) -> None:
        self.grid = Grid.of(signal)
        self.highest_hz = max(signal.tones_hz)
        self.part_bytes = 8 * len(signal.tones_hz)
        self._tones_hz = signal.tones_hz
        self._wiring = wiring

    def take(self, block: Block) -> Snapshot:
        """Senders share a transform at a rate near their own, whose times are true at the taper's middle."""
        length, stated_hz = len(block.samples), block.stated_rate_hz
        step_hz = _RATE_STEP_BINS * stated_hz**2 / (self.highest_hz * length)
        rate_hz = stated_hz + step_hz * round((block.sample_rate_hz - stated_hz) / step_hz)
        delay_s = block.delay_s + length / 2 * (1 / block.sample_rate_hz - 1 / rate_hz)
        values = shared_transform(self._tones_hz, rate_hz, length)(block.samples, delay_s)
        return values.T, *flat_and_clipped(block.samples)

    def join(self, start_ns: int, senders: Senders) -> SpectraWindow:
        """A gap costs the snapshots that it touches. Where that would leave none, it costs the channels."""
        tones_hz, wiring = self._tones_hz, self._wiring
        starts_ns, end_ns = self.grid.snapshot_starts_ns(start_ns), start_ns + self.grid.window_ns
        spectra = np.zeros((len(starts_ns), len(tones_hz), wiring.channel_count), np.complex64)
        present, flat, clipped = np.zeros((3, len(starts_ns), wiring.channel_count), bool)
        for channels, snapshots in senders:
            if rows := [row for row, each_ns in enumerate(starts_ns) if each_ns in snapshots]:
                cells = np.ix_(rows, channels)
                found = zip(*(snapshots[starts_ns[row]] for row in rows), strict=True)
                spectra.transpose(0, 2, 1)[cells], flat[cells], clipped[cells] = found
                present[cells] = True
        kept = _shared_snapshots(present[:, sorted(wiring.wanted)])
        if not kept.any():
            return empty_window(
                start_ns, end_ns, tones_hz, wiring, "a gap in the feed touches every snapshot"
            )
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
    findings: dict[ChannelFault, Flags | np.bool_] = {
        "clipped": clipped.any(axis=0),
        "dead": flat.all(axis=0) | flat[others_hear].any(axis=0),
        "missing": ~present.all(axis=0),
    }
    return {channel: fault for fault, found in findings.items() for channel in np.flatnonzero(found).tolist()}
