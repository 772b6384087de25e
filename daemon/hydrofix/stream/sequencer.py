"""Puts one sender's frames back in the order in which they were sent."""

from collections import deque

from hydrofix.stream.clocks import MAX_GAP_NS
from hydrofix.stream.faults import SenderReport
from hydrofix.stream.messages import Frame

# One or two old frames in a row are common as duplicates, however long they are.
_OLD_FRAMES_FOR_RESTART = 3
# Bounds what tiny frames can make us hold.
_MAX_HELD_FRAMES = 4096
_HOLES_REMEMBERED = 64
# A first frame with a higher seq did not overtake frame 0: we have joined a feed under way.
_MAX_OVERTAKING_SEQ = 8


class Sequencer:
    """Frames behind a hole are held until it is filled, or until they span more than `lateness_ns`."""

    def __init__(self, lateness_ns: int, report: SenderReport) -> None:
        self._lateness_ns = lateness_ns
        self._report = report
        self._next_seq = 0
        self._end_ns: int | None = None
        self._early: dict[int, Frame] = {}
        self._early_ns = 0
        self._old: list[Frame] = []
        self._old_ns = 0
        self._holes: deque[tuple[range, range]] = deque(maxlen=_HOLES_REMEMBERED)
        self.held_bytes = 0
        self.last_was_new = False

    def add(self, frame: Frame, *, opens_replay: bool = False) -> list[Frame]:
        """The frames that are now in order."""
        if self._end_ns is None and not self._early and frame.seq > _MAX_OVERTAKING_SEQ:
            self._next_seq = frame.seq
        is_behind = frame.seq < self._next_seq
        is_later = self._end_ns is not None and frame.time_ns > self._end_ns - frame.duration_ns / 2
        self.last_was_new = not is_behind or is_later or opens_replay
        if not self.last_was_new:
            return self._add_old(frame)
        self.drop_old()
        if is_behind:
            return self._restart([frame])
        if frame.seq == self._next_seq or (not self._early and self._joins_on(frame)):
            self._drop_stragglers(frame)
            if self._early:
                self._report("reordered", 1)
            return [self._pass(frame), *self._pass_early()]
        return self._add_early(frame)

    def flush(self) -> list[Frame]:
        """Stop waiting for whatever is missing."""
        frames = []
        while self._early:
            frames += self._skip_hole()
        return frames

    def _joins_on(self, frame: Frame) -> bool:
        """Whether no sample is missing, whatever `seq` says."""
        return self._end_ns is not None and abs(frame.time_ns - self._end_ns) < frame.sample_period_ns / 2

    def _pass(self, frame: Frame) -> Frame:
        self._next_seq, self._end_ns = frame.seq + 1, frame.end_ns
        return frame

    def _add_early(self, frame: Frame) -> list[Frame]:
        if frame.seq in self._early:
            self._report("duplicate", 1)
            return []
        self._early[frame.seq] = frame
        self._early_ns += frame.duration_ns
        self.held_bytes += frame.samples.nbytes
        frames = []
        while self._is_enough(len(self._early), self._early_ns, 2):
            frames += self._skip_hole()
        return frames

    def _is_enough(self, count: int, span_ns: int, least_count: int) -> bool:
        return count > _MAX_HELD_FRAMES or (count >= least_count and span_ns > self._lateness_ns)

    def _drop_stragglers(self, in_order: Frame) -> None:
        """A held frame that is older than the one in order is from before a restart."""
        for seq in [seq for seq, held in self._early.items() if held.end_ns <= in_order.time_ns]:
            self._release(seq)
            self._report("late", 1)

    def _release(self, seq: int) -> Frame:
        frame = self._early.pop(seq)
        self._early_ns -= frame.duration_ns
        self.held_bytes -= frame.samples.nbytes
        return frame

    def _pass_early(self) -> list[Frame]:
        frames = []
        while self._early:
            seq = self._next_seq if self._next_seq in self._early else min(self._early)
            if seq != self._next_seq and not self._joins_on(self._early[seq]):
                break
            frames.append(self._pass(self._release(seq)))
        return frames

    def _skip_hole(self) -> list[Frame]:
        first = self._early[min(self._early)]
        if self._end_ns is not None:
            self._report("lost", first.seq - self._next_seq)
            times_ns = range(self._end_ns - first.duration_ns // 2, first.time_ns)
            # A hole of any size could swallow all that a restarted sender goes on to send.
            if first.seq - self._next_seq <= _MAX_HELD_FRAMES and first.time_ns - self._end_ns <= MAX_GAP_NS:
                self._holes.append((range(self._next_seq, first.seq), times_ns))
        self._next_seq = first.seq
        return self._pass_early()

    def _add_old(self, frame: Frame) -> list[Frame]:
        """An old frame is late or a duplicate, unless so many follow it that the sender began again."""
        if any(frame.seq in seqs and frame.time_ns in times_ns for seqs, times_ns in self._holes):
            self._report("late", 1)
            return []
        self._old.append(frame)
        self._old_ns += frame.duration_ns
        self.held_bytes += frame.samples.nbytes
        if not self._is_enough(len(self._old), self._old_ns, _OLD_FRAMES_FOR_RESTART):
            return []
        seqs = {old.seq for old in self._old}
        if len(seqs) >= _OLD_FRAMES_FOR_RESTART and max(seqs) - min(seqs) < 2 * len(seqs):
            return self._restart(self._take_old())
        self.drop_old()
        return []

    def _take_old(self) -> list[Frame]:
        old, self._old, self._old_ns = self._old, [], 0
        self.held_bytes -= sum(frame.samples.nbytes for frame in old)
        return old

    def drop_old(self) -> None:
        """The old frames in hand were duplicates, and no restart."""
        if self._old:
            self._report("duplicate", len(self._take_old()))

    def _restart(self, first_frames: list[Frame]) -> list[Frame]:
        frames = self.flush()
        self._report("restart", 1)
        self._holes.clear()
        self._next_seq = min(frame.seq for frame in first_frames)
        for frame in sorted(first_frames, key=lambda frame: frame.seq):
            frames += self.add(frame)
        return frames
