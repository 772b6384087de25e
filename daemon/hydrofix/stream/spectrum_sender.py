"""What one sender's `spectrum` messages show of their order, their pace and their faults."""

import zlib
from collections import deque

import numpy as np

from hydrofix import limits
from hydrofix.stream.faults import SenderReport
from hydrofix.stream.messages import NS_PER_S, Spectrum

_MESSAGES_REMEMBERED = 64
# Beyond this, the time between two windows is a break and not the sender's pace.
_SLOWEST_PACE_S = limits.MAX_WINDOW_S


class SpectrumSender:
    """It is present from each new message until the next is `lateness_s` overdue."""

    def __init__(self, first: Spectrum, pace_s: float, lateness_s: float, report: SenderReport) -> None:
        self.last = first
        self.pace_s = pace_s
        self.heard_s = 0.0
        self.is_present = False
        self.report = report
        self._lateness_s = lateness_s
        self._first_seq = first.seq
        self._digests: deque[tuple[int, int, int]] = deque(maxlen=_MESSAGES_REMEMBERED)

    def hear(self, part: Spectrum, now_s: float) -> bool:
        """Whether the message is new."""
        digest = part.seq, part.time_ns, zlib.crc32(np.ascontiguousarray(part.spectra).data)
        if not self.is_present or self._begins_again(part, now_s):
            self._digests.clear()
        elif digest in self._digests or self._is_overtaken(part):
            self.report("duplicate" if digest in self._digests else "late", 1)
            return False
        self._note_step(part)
        self._digests.append(digest)
        self.last, self.heard_s, self.is_present = part, now_s, True
        return True

    def tick(self, now_s: float) -> None:
        if self.is_present and now_s - self.heard_s > self._lateness_s + self.pace_s:
            self.is_present = False
            self.report("stall", 1)

    def _begins_again(self, part: Spectrum, now_s: float) -> bool:
        """A second replay repeats the first one's very bytes, but a duplicate comes hard on its original."""
        is_prompt = self.last.seq <= part.seq + 1 and now_s - self.heard_s <= self._lateness_s
        return part.seq == self._first_seq and not is_prompt

    def _is_overtaken(self, part: Spectrum) -> bool:
        # A seq that is nearer to zero than to the last one is from a restart.
        return self.last.seq / 2 <= part.seq < self.last.seq and part.time_ns < self.last.time_ns

    def _note_step(self, part: Spectrum) -> None:
        last = self.last
        if part.seq < last.seq:
            self._first_seq = part.seq
            self.report("restart", 1)
        elif part.seq > last.seq + 1:
            self.report("lost", part.seq - last.seq - 1)
        elif 0 <= (step_s := (part.time_ns - last.time_ns) / NS_PER_S) <= _SLOWEST_PACE_S:
            self.pace_s = step_s or self.pace_s
        else:
            self.report("clock_step", 1)
