"""Decides when each of one sender's frames was sampled, given timestamps that may jitter, step or lie."""

from collections import deque
from typing import NamedTuple

from hydrofix.stream.clocks import MAX_GAP_NS
from hydrofix.stream.faults import SenderReport
from hydrofix.stream.messages import Frame
from hydrofix.stream.sample_clock import ROUNDING_NS, SampleClock

# Timestamps rounded to a millisecond are always taken as they were meant.
_MIN_JITTER_NS = 1_500_000
# A busy host stamps a frame up to a scheduler's time slice late.
_MAX_JITTER_NS = 20_000_000
# The jitter allowed, as a multiple of the worst that the sender has shown lately.
_JITTER_MARGIN = 8
_FRAMES_TO_KNOW_JITTER = 4
# Jitter leaves this many timestamps on one side once in 30,000 times; drift always does.
_FRAMES_TO_KNOW_DRIFT = 16


class Placed(NamedTuple):
    """A frame and the time of its first sample. It `joins` if it follows the one before with no break.

    `period_ns` is the measured time from one sample to the next.
    """

    frame: Frame
    start_ns: int
    period_ns: float
    joins: bool

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(len(self.frame.samples) * self.period_ns)


class Timeline:
    """Counts samples from an anchor. A frame stamped off that count waits for the next to judge it.

    A sample lasts 1 + `stretch` times as long as the sender states.
    """

    def __init__(self, report: SenderReport) -> None:
        self.stretch = 0.0
        self._report = report
        self._last: Frame | None = None
        self._suspect: Frame | None = None
        self._anchor_ns = 0
        self._count = self._count_at_anchor = 0
        self._clock = SampleClock(0)
        self._errors_ns: deque[int] = deque(maxlen=_FRAMES_TO_KNOW_DRIFT)

    def add(self, frame: Frame) -> list[Placed]:
        """Take the next frame in the sender's order."""
        placed = self._judge_suspect(frame)
        last = self._last
        if last is None:
            return [self._begin(frame)]
        if not _same_format(last, frame):
            self._report("rate_change", 1)
            self.stretch = 0.0
            return [*placed, self._begin(frame)]
        error_ns = frame.time_ns - self._time_after(last)
        lost_frames = frame.seq - last.seq - 1
        expected_ns = self._time_after(last, lost_frames * len(last.samples))
        is_next = lost_frames == 0 and self._fits(frame, expected_ns)
        if is_next or abs(error_ns) < frame.sample_period_ns / 2:
            self._follow_clock(frame, error_ns)
            return [*placed, self._place(frame)]
        # If the lost frames were as long as the last, the count is better than the stamp.
        if lost_frames > 0 and abs(frame.time_ns - expected_ns) <= max(ROUNDING_NS, self._jitter_ns()):
            self._count += lost_frames * len(last.samples)
            return [*placed, self._place(frame, joins=False)]
        self._suspect = frame
        return placed

    def flush(self) -> list[Placed]:
        """Judge a waiting frame alone."""
        suspect, last, self._suspect = self._suspect, self._last, None
        if suspect is None or last is None:
            return []
        if suspect.seq == last.seq + 1 and not 0 < suspect.time_ns - last.end_ns <= MAX_GAP_NS:
            self._report("wild_timestamp", 1)
            return []
        return [self._believe(last, suspect)]

    def _judge_suspect(self, witness: Frame) -> list[Placed]:
        suspect, last = self._suspect, self._last
        if suspect is None or last is None:
            return []
        if not _same_format(suspect, witness):
            return self.flush()
        self._suspect = None
        is_between = last.seq + 1 == suspect.seq == witness.seq - 1
        if is_between and self._fits(witness, self._time_after(last, len(suspect.samples))):
            self._report("wild_timestamp", 1)
            return [self._place(suspect)]
        if self._fits(witness, suspect.end_ns) or last.time_ns < suspect.time_ns < witness.time_ns:
            return [self._believe(last, suspect)]
        self._report("wild_timestamp", 1)
        return []

    def _believe(self, last: Frame, frame: Frame) -> Placed:
        if frame.seq == last.seq + 1 or (frame.seq > last.seq and frame.time_ns < last.time_ns):
            self._report("clock_step", 1)
        return self._begin(frame)

    def _fits(self, frame: Frame, expected_ns: int) -> bool:
        jitter_ns = _MAX_JITTER_NS if len(self._errors_ns) < _FRAMES_TO_KNOW_JITTER else self._jitter_ns()
        return abs(frame.time_ns - expected_ns) <= max(_MIN_JITTER_NS, frame.sample_period_ns / 2, jitter_ns)

    def _jitter_ns(self) -> int:
        return min(_MAX_JITTER_NS, _JITTER_MARGIN * max(map(abs, self._errors_ns), default=0))

    def _follow_clock(self, frame: Frame, error_ns: int) -> None:
        """Take the measured rate. Until there is one, move the anchor by what all recent stamps agree on."""
        errors_ns = self._errors_ns
        errors_ns.append(error_ns)
        self._clock.note(self._count * frame.sample_period_ns, frame.time_ns)
        if abs(error_ns) <= ROUNDING_NS:
            return
        shift_ns = max(min(errors_ns), 0) + min(max(errors_ns), 0)
        if line := self._clock.line(self.stretch):
            shift_ns, self.stretch = error_ns + line.offset_ns, line.stretch
        elif self.stretch or len(errors_ns) < _FRAMES_TO_KNOW_DRIFT or abs(shift_ns) <= ROUNDING_NS:
            return
        self._anchor_ns, self._count_at_anchor = frame.time_ns - error_ns + shift_ns, self._count
        self._errors_ns = deque((each - shift_ns for each in errors_ns), errors_ns.maxlen)

    def _time_after(self, last: Frame, more_samples: int = 0) -> int:
        count = self._count - self._count_at_anchor + more_samples
        return self._anchor_ns + round(count * last.sample_period_ns * (1 + self.stretch))

    def _begin(self, frame: Frame) -> Placed:
        self._anchor_ns, self._count, self._count_at_anchor = frame.time_ns, 0, 0
        self._clock = SampleClock(frame.time_ns)
        return self._place(frame, joins=False)

    def _place(self, frame: Frame, *, joins: bool = True) -> Placed:
        placed = Placed(frame, self._time_after(frame), frame.sample_period_ns * (1 + self.stretch), joins)
        self._last = frame
        self._count += len(frame.samples)
        return placed


def _same_format(one: Frame, other: Frame) -> bool:
    return one.sample_rate_hz == other.sample_rate_hz and one.samples.dtype == other.samples.dtype
