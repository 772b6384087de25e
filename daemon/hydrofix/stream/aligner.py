"""Aligns the frames of several senders on one grid of windows."""

import math
from functools import partial
from typing import Any, Generic

from hydrofix import limits
from hydrofix.stream.blocks import earliest_start_ns, snapshot_length
from hydrofix.stream.clocks import MAX_GAP_NS, channels_of, leading_clock, make_room
from hydrofix.stream.faults import FaultListener, RefusedError
from hydrofix.stream.feature import Feature, Window
from hydrofix.stream.messages import Frame
from hydrofix.stream.sender_buffer import SenderBuffer
from hydrofix.stream.timeline import Placed
from hydrofix.stream.wiring import Wiring

_MIN_SNAPSHOT_SAMPLES = 4


class FrameAligner(Generic[Window]):
    """A window waits for a sender for as long as that sender is still heard, however far behind it is.

    The grid starts, and starts again after a leap in time, on the clock that most channels keep.
    """

    def __init__(
        self,
        feature: Feature[Any, Window],
        wiring: Wiring,
        origin_ns: int | None,
        lateness_s: float,
        on_fault: FaultListener,
    ) -> None:
        self._grid = feature.grid.from_origin(origin_ns or 0)
        self._feature = feature
        self._wanted = wiring.wanted
        self._keeps_origin = origin_ns is not None
        self._lateness_s = lateness_s
        self._on_fault = on_fault
        self.senders: dict[tuple[str, tuple[int, ...]], SenderBuffer] = {}
        self.has_started = False
        self._next_ns = 0
        self._held_bytes = 0
        self._reservation = limits.Reservation()

    @property
    def next_span_ns(self) -> tuple[int, int]:
        """The start and end of the window that is due next."""
        return self._next_ns, self._next_ns + self._grid.window_ns

    def add(self, frame: Frame, now_s: float) -> list[Window]:
        was_silent = not any(sender.is_present for sender in self.senders.values())
        sender = self._buffer_for(frame)
        held_bytes, reached_ns = sender.held_bytes, sender.reached_ns
        sender.hear(frame, now_s)
        if was_silent and sender.is_present:
            # After a silence, the senders that are not yet back get their time to return.
            for other in self.senders.values():
                if set(other.channels).isdisjoint(sender.channels):
                    other.heard_s, other.is_present = now_s, True
        sender.advance(self._grid, self._next_ns, now_s)
        self._held_bytes += sender.held_bytes - held_bytes
        if self._held_bytes > limits.MAX_WAITING_BYTES:
            return self.flush(now_s)
        # Most frames concern no other sender, and with many senders it pays not to look.
        if sender.waiting or reached_ns < self.next_span_ns[1] <= sender.reached_ns:
            return self._proceed(now_s, is_patient=True)
        return []

    def tick(self, now_s: float) -> list[Window]:
        for sender in self.senders.values():
            sender.tick(now_s)
        return self._proceed(now_s, is_patient=True)

    def flush(self, now_s: float) -> list[Window]:
        for sender in self.senders.values():
            sender.stop_waiting()
        return self._proceed(now_s, is_patient=False)

    def _buffer_for(self, frame: Frame) -> SenderBuffer:
        """Refuses a frame before anything is allocated for it."""
        key = frame.sender, frame.channels
        sender = self.senders.get(key)
        size_bytes = self._buffer_bytes(frame)

        def room_bytes() -> float:
            others = (each.buffer_bytes for each in self.senders.values() if each is not sender)
            shared_bytes = limits.ALLOWED_SNAPSHOT_BYTES + max(self._reservation.room_bytes, 0)
            return min(limits.MAX_SNAPSHOT_BYTES, shared_bytes) - sum(others)

        if sender is not None and sender.buffer_bytes == size_bytes:
            return sender
        make_room(self.senders, key, lambda: size_bytes <= room_bytes())
        if size_bytes > room_bytes():
            raise RefusedError(
                "too_large",
                f"a snapshot of its samples would take {size_bytes / 2**20:.0f} MiB, and there is room for "
                f"{room_bytes() / 2**20:.0f}: lower the rate, or snapshot_s, to "
                f"{math.floor(1000 * room_bytes() / size_bytes) / 10:g}% of what it is",
            )
        if sender is None:
            report = partial(self._on_fault, frame.sender)
            sender = SenderBuffer(frame.channels, self._feature, self._lateness_s, report)
            sender.reached_ns = self._next_ns
            self.senders = dict(sorted([*self.senders.items(), (key, sender)], key=lambda item: item[0]))
        sender.buffer_bytes = size_bytes
        total_bytes = sum(each.buffer_bytes for each in self.senders.values())
        self._reservation.size_bytes = max(total_bytes - limits.ALLOWED_SNAPSHOT_BYTES, 0)
        return sender

    def _buffer_bytes(self, frame: Frame) -> int:
        length = snapshot_length(self._grid, frame)
        if frame.sample_rate_hz <= 2 * self._feature.highest_hz or length < _MIN_SNAPSHOT_SAMPLES:
            raise RefusedError(
                "sample_rate",
                f"a sample rate of {frame.sample_rate_hz:g} Hz is too low for the site, "
                f"which listens up to {self._feature.highest_hz:g} Hz",
            )
        # Judging or transforming one channel takes as much as six channels of float32.
        return length * (len(frame.channels) * frame.samples.itemsize + 24)

    def _proceed(self, now_s: float, *, is_patient: bool) -> list[Window]:
        """Give the windows that are complete, and decide on the senders adrift, until nothing changes."""
        windows = []
        while True:
            for sender in self.senders.values():
                sender.advance(self._grid, self._next_ns, now_s)
            adrift = [sender for sender in self.senders.values() if sender.is_adrift and sender.waiting]
            if self.has_started and [sender for sender in adrift if self._rejoin(sender)]:
                continue
            windows += self._complete_windows(is_patient=is_patient)
            if not adrift:
                break
            is_overdue = not is_patient or any(self._has_waited_enough(sender, now_s) for sender in adrift)
            if self._should_start(adrift, is_overdue=is_overdue):
                windows += self._complete_windows(is_patient=False)
                self._start(adrift, now_s)
            elif not is_overdue or not [sender for sender in adrift if self._give_way(sender)]:
                break
        self._held_bytes = sum(sender.held_bytes for sender in self.senders.values())
        return windows

    def _steady(self) -> list[SenderBuffer]:
        return [sender for sender in self.senders.values() if sender.is_present and not sender.is_adrift]

    def _is_near(self, placed: Placed, behind_ns: int = 0) -> bool:
        lead_ns = max((sender.reached_ns for sender in self._steady()), default=self._next_ns)
        return placed.end_ns > self._next_ns - behind_ns and placed.start_ns <= lead_ns + MAX_GAP_NS

    def _rejoin(self, sender: SenderBuffer) -> bool:
        """Take back a sender whose time has come to agree with the feed's."""
        steady = self._steady()
        if steady and self._is_near(sender.waiting[-1]):
            while not self._is_near(sender.waiting[0]):
                sender.drop_first()
        first = sender.waiting[0]
        # A replay in one long frame also reaches the feed's time, but has earlier windows to give again.
        begins_again = not steady and first.start_ns < self._next_ns - self._grid.window_ns
        if is_near := self._is_near(first) and not begins_again:
            sender.join(self._grid)
        return is_near

    def _give_way(self, sender: SenderBuffer) -> bool:
        """An outvoted sender joins if it is only a little behind, and otherwise loses its frames."""
        while sender.waiting and not self._is_near(sender.waiting[0], MAX_GAP_NS):
            sender.drop_first()
        if is_near := bool(sender.waiting):
            sender.join(self._grid)
        return is_near

    def _has_waited_enough(self, sender: SenderBuffer, now_s: float) -> bool:
        """Senders that have not been heard since may have ended, and must not outvote their successor."""
        since_s, steady = sender.adrift_since_s, self._steady()
        if since_s is None or not sender.is_overdue(since_s, now_s):
            return False
        return not steady or any(each.heard_s > since_s for each in steady)

    def _leaders(self, adrift: list[SenderBuffer]) -> list[SenderBuffer]:
        return leading_clock({sender: sender.waiting[0].start_ns for sender in adrift}, self._next_ns)

    def _should_start(self, adrift: list[SenderBuffer], *, is_overdue: bool) -> bool:
        if not (steady := self._steady()):
            return is_overdue or self._wanted <= channels_of(adrift)
        return is_overdue and len(channels_of(self._leaders(adrift))) > len(channels_of(steady))

    def _start(self, adrift: list[SenderBuffer], now_s: float) -> None:
        leaders = self._leaders(adrift)
        first = min((sender.waiting[0] for sender in leaders), key=lambda placed: placed.start_ns)
        if self._keeps_origin:
            self._next_ns = self._grid.first_window_from(earliest_start_ns(first))
        else:
            self._grid, self._next_ns = self._grid.from_origin(first.start_ns), first.start_ns
        self.has_started, self._keeps_origin = True, False
        for sender in self.senders.values():
            sender.parts.clear()
            sender.reached_ns, sender.adrift_since_s = self._next_ns, None
            sender.cast_adrift(now_s)
        for sender in leaders:
            sender.join(self._grid)

    def _complete_windows(self, *, is_patient: bool) -> list[Window]:
        windows = []
        while self.has_started and self._is_complete(self.next_span_ns[1], is_patient=is_patient):
            parts = [(sender.channels, sender.parts) for sender in self.senders.values()]
            windows.append(self._feature.join(self._next_ns, parts))
            self._next_ns += self._grid.hop_ns
            for sender in self.senders.values():
                sender.forget_before(self._next_ns)
        return windows

    def _is_complete(self, end_ns: int, *, is_patient: bool) -> bool:
        done = channels_of(sender for sender in self.senders.values() if sender.reached_ns >= end_ns)
        return bool(done) and (not is_patient or channels_of(self._steady()) & self._wanted <= done)
