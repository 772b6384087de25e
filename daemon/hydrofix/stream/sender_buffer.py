"""One sender's frames, and the parts taken from them, until their windows are complete."""

from collections import deque
from typing import Any

from hydrofix.stream.blocks import BlockCutter
from hydrofix.stream.clocks import MAX_GAP_NS, Peer
from hydrofix.stream.faults import SenderReport
from hydrofix.stream.feature import Feature
from hydrofix.stream.grid import Grid
from hydrofix.stream.messages import NS_PER_S, Frame
from hydrofix.stream.sequencer import Sequencer
from hydrofix.stream.timeline import Placed, Timeline

# A live sender is quiet for as long as its frames are. A longer frame than this is from a replay.
_LONGEST_LIVE_FRAME_S = 10.0
# What Python spends on keeping one frame or part, beside its numbers.
_OVERHEAD_BYTES = 600


class SenderBuffer(Peer):
    """A sender is adrift while its clock is not known to be the feed's, and its frames then wait."""

    def __init__(
        self, channels: tuple[int, ...], feature: Feature[Any, Any], lateness_s: float, report: SenderReport
    ) -> None:
        super().__init__(channels, lateness_s, report)
        self.waiting: deque[Placed] = deque()
        self.parts: dict[int, Any] = {}
        self.adrift_since_s: float | None = None
        self.reached_ns = 0
        self.buffer_bytes = 0
        self._feature = feature
        self._part_bytes = feature.part_bytes * len(channels) + _OVERHEAD_BYTES
        self._sequencer = Sequencer(round(lateness_s * NS_PER_S), report)
        self._timeline = Timeline(report)
        self._cutter: BlockCutter | None = None
        self._waiting_bytes = 0

    @property
    def is_adrift(self) -> bool:
        return self._cutter is None

    @property
    def clock_error_ppm(self) -> float:
        """How much faster it samples than it states."""
        return 1e6 / (1 + self._timeline.stretch) - 1e6

    @property
    def held_bytes(self) -> int:
        return self._sequencer.held_bytes + self._waiting_bytes + len(self.parts) * self._part_bytes

    def hear(self, frame: Frame, now_s: float) -> None:
        in_order = self._sequencer.add(frame, opens_replay=self._opens_replay(frame.seq, now_s))
        if in_order or self._sequencer.last_was_new:
            self.heard_s, self.is_present = now_s, True
            self.pace_s = min(frame.duration_ns / NS_PER_S, _LONGEST_LIVE_FRAME_S)
        for each in in_order:
            self._queue(self._timeline.add(each), now_s)

    def tick(self, now_s: float) -> None:
        if self.is_overdue(self._any_message_s, now_s):
            self._sequencer.drop_old()
        if self.is_present and self.is_overdue(self.heard_s, now_s):
            self.stop_waiting()
        super().tick(now_s)

    def stop_waiting(self) -> None:
        """Give up on frames that are missing."""
        for frame in self._sequencer.flush():
            self._queue(self._timeline.add(frame), self.heard_s)
        self._queue(self._timeline.flush(), self.heard_s)

    def join(self, grid: Grid) -> None:
        """Take the first waiting frame's time as the feed's."""
        self.adrift_since_s = None
        self._cut(grid, self._take(), is_first=True)

    def advance(self, grid: Grid, next_window_ns: int, now_s: float) -> None:
        """Cut the waiting frames, as far as a leap in time."""
        while self.waiting and not self.is_adrift:
            placed = self.waiting[0]
            is_gap = -placed.frame.sample_period_ns <= placed.start_ns - self.reached_ns <= MAX_GAP_NS
            if not (placed.joins or is_gap) or placed.end_ns < next_window_ns - MAX_GAP_NS:
                self.cast_adrift(now_s)
                return
            if placed.end_ns <= next_window_ns - grid.hop_ns:
                self.report("late", 1)
            self._cut(grid, self._take(), is_first=not placed.joins)

    def cast_adrift(self, now_s: float) -> None:
        self._cutter = None
        if self.waiting and self.adrift_since_s is None:
            self.adrift_since_s = now_s

    def drop_first(self) -> None:
        self._take()
        self.report("out_of_step", 1)

    def forget_before(self, time_ns: int) -> None:
        while self.parts and (first_ns := next(iter(self.parts))) < time_ns:
            del self.parts[first_ns]

    def _queue(self, placed_frames: list[Placed], now_s: float) -> None:
        for placed in placed_frames:
            self.waiting.append(placed)
            self._waiting_bytes += placed.frame.samples.nbytes + _OVERHEAD_BYTES
        if self.is_adrift:
            self.cast_adrift(now_s)

    def _take(self) -> Placed:
        placed = self.waiting.popleft()
        self._waiting_bytes -= placed.frame.samples.nbytes + _OVERHEAD_BYTES
        return placed

    def _cut(self, grid: Grid, placed: Placed, *, is_first: bool) -> None:
        if is_first or self._cutter is None:
            self._cutter = None  # so that two buffers are never held
            self._cutter = BlockCutter(grid, placed)
        for block in self._cutter.cut(placed):
            self.parts.setdefault(block.start_ns, self._feature.take(block))
        self.reached_ns = self._cutter.reached_ns
