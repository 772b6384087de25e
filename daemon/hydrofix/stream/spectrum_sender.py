"""What one sender's `spectrum` messages show of their order, their pace and their faults."""

import zlib
from collections import deque

import numpy as np

from hydrofix import limits
from hydrofix.stream.clocks import Peer
from hydrofix.stream.faults import SenderReport
from hydrofix.stream.messages import NS_PER_S, Spectrum

_MESSAGES_REMEMBERED = 64
# Beyond this, the time between two windows is a break and not the sender's pace.
_SLOWEST_PACE_S = limits.MAX_WINDOW_S


class SpectrumSender(Peer):
    def __init__(self, first: Spectrum, pace_s: float, lateness_s: float, report: SenderReport) -> None:
        super().__init__(first.channels, lateness_s, report)
        self.last = first
        self.pace_s = pace_s
        self._digests: deque[tuple[int, int, int]] = deque(maxlen=_MESSAGES_REMEMBERED)

    def hear(self, part: Spectrum, now_s: float) -> bool:
        """Whether the message is new."""
        digest = part.seq, part.time_ns, zlib.crc32(np.ascontiguousarray(part.spectra).data)
        # Each message is a whole window, so there is no waiting to see whether the rest of a replay follows.
        is_rewound = part.seq <= self._first_seq and self.last.seq > part.seq + 1
        if self._opens_replay(part.seq, now_s) or is_rewound or not self.is_present:
            self._digests.clear()
        elif digest in self._digests or self._is_overtaken(part):
            self.report("duplicate" if digest in self._digests else "late", 1)
            return False
        self._note_step(part)
        self._digests.append(digest)
        self.last, self.channels, self.heard_s, self.is_present = part, part.channels, now_s, True
        return True

    def _is_overtaken(self, part: Spectrum) -> bool:
        # A seq that is nearer to zero than to the last one is from a restart.
        return self.last.seq / 2 <= part.seq < self.last.seq and part.time_ns < self.last.time_ns

    def _note_step(self, part: Spectrum) -> None:
        last = self.last
        if part.seq < last.seq:
            self.report("restart", 1)
        elif part.seq > last.seq + 1:
            self.report("lost", part.seq - last.seq - 1)
        elif 0 <= (step_s := (part.time_ns - last.time_ns) / NS_PER_S) <= _SLOWEST_PACE_S:
            self.pace_s = step_s or self.pace_s
        else:
            self.report("clock_step", 1)
