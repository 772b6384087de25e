"""Aligns the frames of several senders on one grid of windows."""

from functools import partial

from hydrofix import limits
from hydrofix.stream.assembly import assemble
from hydrofix.stream.faults import FaultListener, RefusedError
from hydrofix.stream.grid import Grid
from hydrofix.stream.lane import Lane
from hydrofix.stream.messages import Frame
from hydrofix.stream.signal import Signal, SpectraWindow
from hydrofix.stream.snapshots import earliest_start_ns, snapshot_length
from hydrofix.stream.timeline import MAX_GAP_NS, Placed
from hydrofix.stream.wiring import Wiring

_MIN_SNAPSHOT_SAMPLES = 4


class FrameAligner:
    """A window waits for a sender for as long as that sender is still heard, however far behind it is.

    The grid starts, and starts again after a leap in time, on the clock that most channels keep.
    """

    def __init__(
        self,
        signal: Signal,
        wiring: Wiring,
        origin_ns: int | None,
        lateness_s: float,
        on_fault: FaultListener,
    ) -> None:
        self._grid = Grid.of(signal, origin_ns or 0)
        self._tones_hz = signal.tones_hz
        self._wiring = wiring
        self._wanted = wiring.wanted
        self._keeps_origin = origin_ns is not None
        self._lateness_s = lateness_s
        self._on_fault = on_fault
        self._lanes: dict[tuple[str, tuple[int, ...]], Lane] = {}
        self.has_started = False
        self._next_ns = 0
        self._held_bytes = 0

    @property
    def next_span_ns(self) -> tuple[int, int]:
        """The start and end of the window that is due next."""
        return self._next_ns, self._next_ns + self._grid.window_ns

    @property
    def quiet_from_s(self) -> float | None:
        """When the last sender's next frame was due."""
        return max((lane.heard_s + lane.frame_s for lane in self._lanes.values()), default=None)

    def add(self, frame: Frame, now_s: float) -> list[SpectraWindow]:
        was_silent = not any(lane.is_present for lane in self._lanes.values())
        lane = self._lane_for(frame)
        held_bytes, reached_ns = lane.held_bytes, lane.reached_ns
        lane.hear(frame, now_s)
        if was_silent and lane.is_present:
            self._expect_the_others(lane, now_s)
        lane.advance(self._grid, self._next_ns, now_s)
        self._held_bytes += lane.held_bytes - held_bytes
        if self._held_bytes > limits.MAX_WAITING_BYTES:
            return self.flush(now_s)
        # Most frames concern no other lane, and with many senders it pays not to look.
        if lane.waiting or reached_ns < self.next_span_ns[1] <= lane.reached_ns:
            return self._proceed(now_s, is_patient=True)
        return []

    def tick(self, now_s: float) -> list[SpectraWindow]:
        for lane in self._lanes.values():
            lane.tick(now_s)
        return self._proceed(now_s, is_patient=True)

    def flush(self, now_s: float) -> list[SpectraWindow]:
        for lane in self._lanes.values():
            lane.stop_waiting()
        return self._proceed(now_s, is_patient=False)

    def _lane_for(self, frame: Frame) -> Lane:
        """Refuses a frame before anything is allocated for it."""
        key = frame.sender, frame.channels
        lane = self._lanes.get(key)
        size_bytes = self._buffer_bytes(frame)
        if lane is None or lane.buffer_bytes != size_bytes:
            self._make_room(lane, size_bytes)
        if lane is None:
            lane = Lane(
                frame.channels, self._tones_hz, self._lateness_s, partial(self._on_fault, frame.sender)
            )
            lane.reached_ns = self._next_ns
            self._lanes = dict(sorted([*self._lanes.items(), (key, lane)], key=lambda item: item[0]))
        lane.buffer_bytes = size_bytes
        return lane

    def _buffer_bytes(self, frame: Frame) -> int:
        length = snapshot_length(self._grid, frame)
        if frame.sample_rate_hz <= 2 * max(self._tones_hz) or length < _MIN_SNAPSHOT_SAMPLES:
            raise RefusedError(
                "sample_rate",
                f"a sample rate of {frame.sample_rate_hz:g} Hz is too low for the site's [signal], "
                f"whose tones reach {max(self._tones_hz):g} Hz",
            )
        # The taper and its making take as much as six channels of float32.
        return length * (len(frame.channels) * frame.samples.itemsize + 24)

    def _make_room(self, lane: Lane | None, size_bytes: int) -> None:
        def refusal() -> RefusedError | None:
            others = [each for each in self._lanes.values() if each is not lane]
            if len(others) >= limits.MAX_SENDERS:
                return RefusedError("too_many_senders", f"the limit is {limits.MAX_SENDERS} senders at once")
            if size_bytes + sum(each.buffer_bytes for each in others) > limits.MAX_SNAPSHOT_BYTES:
                limit = f"{limits.MAX_SNAPSHOT_BYTES // 2**20} MiB"
                return RefusedError(
                    "too_large", f"a snapshot would pass {limit}: lower the rate or snapshot_s"
                )
            return None

        if refusal():
            self._lanes = {key: each for key, each in self._lanes.items() if each.is_present or each is lane}
        if error := refusal():
            raise error

    def _expect_the_others(self, first: Lane, now_s: float) -> None:
        """After a silence, the senders that are not yet back get their time to return."""
        for lane in self._lanes.values():
            if set(lane.channels).isdisjoint(first.channels):
                lane.heard_s, lane.is_present = now_s, True

    def _proceed(self, now_s: float, *, is_patient: bool) -> list[SpectraWindow]:
        windows = self._settle(now_s, is_patient=is_patient)
        self._held_bytes = sum(lane.held_bytes for lane in self._lanes.values())
        return windows

    def _settle(self, now_s: float, *, is_patient: bool) -> list[SpectraWindow]:
        """Give the windows that are complete, and decide on the lanes adrift, until nothing changes."""
        windows = []
        while True:
            for lane in self._lanes.values():
                lane.advance(self._grid, self._next_ns, now_s)
            adrift = [lane for lane in self._lanes.values() if lane.is_adrift and lane.waiting]
            if self.has_started and [lane for lane in adrift if self._rejoin(lane)]:
                continue
            windows += self._complete_windows(is_patient=is_patient)
            if not adrift:
                return windows
            is_overdue = not is_patient or any(self._has_waited_enough(lane, now_s) for lane in adrift)
            if self._should_start(adrift, is_overdue=is_overdue):
                windows += self._complete_windows(is_patient=False)
                self._start(adrift, now_s)
            elif not is_overdue or not [lane for lane in adrift if self._give_way(lane)]:
                return windows

    def _steady(self) -> list[Lane]:
        return [lane for lane in self._lanes.values() if lane.is_present and not lane.is_adrift]

    def _is_near(self, placed: Placed, behind_ns: int = 0) -> bool:
        lead_ns = max((lane.reached_ns for lane in self._steady()), default=self._next_ns)
        return placed.end_ns > self._next_ns - behind_ns and placed.start_ns <= lead_ns + MAX_GAP_NS

    def _rejoin(self, lane: Lane) -> bool:
        """Take back a lane whose time has come to agree with the feed's."""
        steady = self._steady()
        if steady and self._is_near(lane.waiting[-1]):
            while not self._is_near(lane.waiting[0]):
                lane.drop_first()
        first = lane.waiting[0]
        # A replay in one long frame also reaches the feed's time, but has earlier windows to give again.
        begins_again = not steady and first.start_ns < self._next_ns - self._grid.window_ns
        if is_near := self._is_near(first) and not begins_again:
            lane.join(self._grid)
        return is_near

    def _give_way(self, lane: Lane) -> bool:
        """An outvoted lane joins if it is only a little behind, and otherwise loses its frames."""
        while lane.waiting and not self._is_near(lane.waiting[0], MAX_GAP_NS):
            lane.drop_first()
        if is_near := bool(lane.waiting):
            lane.join(self._grid)
        return is_near

    def _has_waited_enough(self, lane: Lane, now_s: float) -> bool:
        """Senders that have not been heard since may have ended, and must not outvote their successor."""
        since_s, steady = lane.adrift_since_s, self._steady()
        if since_s is None or not lane.is_overdue(since_s, now_s):
            return False
        return not steady or any(each.heard_s > since_s for each in steady)

    def _should_start(self, adrift: list[Lane], *, is_overdue: bool) -> bool:
        if not (steady := self._steady()):
            return is_overdue or self._wanted <= _channels(adrift)
        return is_overdue and len(_channels(_on_one_clock(adrift))) > len(_channels(steady))

    def _start(self, adrift: list[Lane], now_s: float) -> None:
        leaders = _on_one_clock(adrift)
        first = min((lane.waiting[0] for lane in leaders), key=lambda placed: placed.start_ns)
        if self._keeps_origin:
            self._next_ns = self._grid.first_window_from(earliest_start_ns(first))
        else:
            self._grid = self._grid.from_origin(first.start_ns)
            self._next_ns = first.start_ns
        self.has_started, self._keeps_origin = True, False
        for lane in self._lanes.values():
            lane.snapshots.clear()
            lane.reached_ns, lane.adrift_since_s = self._next_ns, None
            lane.cast_adrift(now_s)
        for lane in leaders:
            lane.join(self._grid)

    def _complete_windows(self, *, is_patient: bool) -> list[SpectraWindow]:
        windows = []
        while self.has_started and self._is_complete(self.next_span_ns[1], is_patient=is_patient):
            windows.append(
                assemble(self._next_ns, self._grid, self._lanes.values(), self._tones_hz, self._wiring)
            )
            self._next_ns += self._grid.hop_ns
            for lane in self._lanes.values():
                lane.forget_before(self._next_ns)
        return windows

    def _is_complete(self, end_ns: int, *, is_patient: bool) -> bool:
        done = [lane for lane in self._lanes.values() if lane.reached_ns >= end_ns]
        if not done or not is_patient:
            return bool(done)
        behind = [lane for lane in self._steady() if lane.reached_ns < end_ns]
        return not behind or _channels(behind) & self._wanted <= _channels(done)


def _channels(lanes: list[Lane]) -> set[int]:
    return set().union(*(lane.channels for lane in lanes))


def _on_one_clock(adrift: list[Lane]) -> list[Lane]:
    """The lanes whose waiting frames begin at about one time, and which have the most channels."""
    starts_ns = {lane: lane.waiting[0].start_ns for lane in adrift}
    groups = (
        [lane for lane in adrift if 0 <= starts_ns[lane] - first_ns <= MAX_GAP_NS]
        for first_ns in sorted(set(starts_ns.values()))
    )
    return max(groups, key=lambda group: len(_channels(group)))
