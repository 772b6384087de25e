"""When windows and their snapshots begin."""

import math
from dataclasses import dataclass, replace
from typing import Self

from hydrofix.stream.faults import RefusedError
from hydrofix.stream.messages import NS_PER_S
from hydrofix.stream.signal import Signal


@dataclass(frozen=True)
class Grid:
    """A window begins at `origin_ns` and every `hop_ns` from it. Its snapshots overlap by half."""

    window_ns: int
    snapshot_ns: int
    hop_ns: int
    origin_ns: int = 0

    @classmethod
    def of(cls, signal: Signal) -> Self:
        if signal.window_s is None or signal.snapshot_s is None:
            raise RefusedError(
                "no_timing", "to take samples, the site needs window_s and snapshot_s in [signal]"
            )
        spans_s = signal.window_s, signal.snapshot_s, signal.hop_s or signal.window_s
        return cls(*(round(span_s * NS_PER_S) for span_s in spans_s))

    @property
    def snapshots_held(self) -> int:
        """The most that wait at once. Windows that overlap share them only where their starts agree."""
        starts_ns = self.snapshot_starts_ns(0)
        phases = starts_ns.step // math.gcd(starts_ns.step, self.hop_ns)
        return len(starts_ns) * min(phases, math.ceil(self.window_ns / self.hop_ns))

    def from_origin(self, origin_ns: int) -> Self:
        return replace(self, origin_ns=origin_ns)

    def first_window_from(self, time_ns: int) -> int:
        """The start of the first window that begins at or after a time."""
        return time_ns + (self.origin_ns - time_ns) % self.hop_ns

    def snapshot_starts_ns(self, window_start_ns: int) -> range:
        step_ns = self.snapshot_ns // 2
        # Rounding to nanoseconds must not cost a window its last snapshot.
        count = int((self.window_ns - self.snapshot_ns) / step_ns + 1e-3) + 1
        return range(window_start_ns, window_start_ns + count * step_ns, step_ns)

    def first_snapshot_from(self, time_ns: int) -> int:
        """The start of the first snapshot, of any window, that begins at or after a time."""
        first_ns = self.first_window_from(time_ns)
        for window_start_ns in range(first_ns - self.hop_ns, time_ns - self.window_ns, -self.hop_ns):
            starts_ns = self.snapshot_starts_ns(window_start_ns)
            if starts_ns[-1] >= time_ns:
                first_ns = min(first_ns, time_ns + (window_start_ns - time_ns) % starts_ns.step)
        return first_ns
