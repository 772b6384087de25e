"""Gathers the `spectrum` messages that several senders make of one window."""

from collections import deque
from dataclasses import dataclass, field
from functools import partial

from hydrofix import limits
from hydrofix.stream.clocks import MAX_GAP_NS, channels_of, leading_clock, make_room
from hydrofix.stream.faults import FaultListener
from hydrofix.stream.messages import NS_PER_S, Spectrum
from hydrofix.stream.signal import Signal
from hydrofix.stream.spectrum_sender import SpectrumSender
from hydrofix.stream.wiring import Wiring

# Senders may round one window's time differently.
_SAME_TIME_NS = 1_000_000
_SHORT_WINDOWS_REMEMBERED = 64
_MAX_OPEN_WINDOWS = 4096


@dataclass
class _OpenWindow:
    time_ns: int
    opened_s: float
    parts: list[Spectrum] = field(default_factory=list)
    channels: set[int] = field(default_factory=set)


class SpectrumMerger:
    """A window closes once it has every channel, or once no sender that could add one is still due.

    Where senders' clocks disagree, the windows are those of the clock that most channels keep.
    """

    def __init__(self, signal: Signal, wiring: Wiring, lateness_s: float, on_fault: FaultListener) -> None:
        self._signal = signal
        self._wiring = wiring
        self._lateness_s = lateness_s
        self._on_fault = on_fault
        self.senders: dict[str, SpectrumSender] = {}
        self._open: list[_OpenWindow] = []
        self._open_bytes = 0
        self._closed_short: deque[tuple[int, set[int]]] = deque(maxlen=_SHORT_WINDOWS_REMEMBERED)
        self._first_heard_s = 0.0
        self.next_span_ns = (0, 0)

    def add(self, part: Spectrum, now_s: float) -> list[list[Spectrum]]:
        if not any(sender.is_present for sender in self.senders.values()):
            self._first_heard_s = now_s
        if not (sender := self.senders.get(part.sender)):
            make_room(self.senders, part.sender)
            report = partial(self._on_fault, part.sender)
            sender = SpectrumSender(part, self._signal.hop_s or 0.0, self._lateness_s, report)
            self.senders[part.sender] = sender
        has_gone_back = part.time_ns < sender.last.time_ns
        if sender.hear(part, now_s):
            if has_gone_back:
                self._closed_short.clear()
            self._place(part, now_s)
        return self.tick(now_s)

    def tick(self, now_s: float) -> list[list[Spectrum]]:
        for sender in self.senders.values():
            sender.tick(now_s)
        windows = []
        while self._open and self._is_ready(self._open[0], now_s):
            windows += self._close()
        return windows

    def flush(self) -> list[list[Spectrum]]:
        return [window for _ in range(len(self._open)) for window in self._close()]

    def _place(self, part: Spectrum, now_s: float) -> None:
        def suits(time_ns: int, channels: set[int]) -> bool:
            return abs(time_ns - part.time_ns) <= _SAME_TIME_NS and channels.isdisjoint(part.channels)

        window = next((each for each in self._open if suits(each.time_ns, each.channels)), None)
        if window is None:
            if any(suits(*closed) for closed in self._closed_short):
                self._on_fault(part.sender, "late", 1)
                return
            # Windows on one clock are kept in order of time. Those on another must not hold them up.
            later = (
                at for at, each in enumerate(self._open) if 0 < each.time_ns - part.time_ns <= MAX_GAP_NS
            )
            window = _OpenWindow(part.time_ns, now_s)
            self._open.insert(next(later, len(self._open)), window)
        window.parts.append(part)
        window.channels.update(part.channels)
        self._open_bytes += part.spectra.nbytes

    def _is_ready(self, window: _OpenWindow, now_s: float) -> bool:
        is_crowded = self._open_bytes > limits.MAX_WAITING_BYTES or len(self._open) > _MAX_OPEN_WINDOWS
        if is_crowded or self._wiring.wanted <= window.channels:
            return True
        absent = self._absent_from(window)
        if now_s - (window.opened_s if absent else self._first_heard_s) <= self._lateness_s:
            return False
        return not any(
            each.last.time_ns < window.time_ns and _keeps_time(each, window.time_ns) for each in absent
        )

    def _absent_from(self, window: _OpenWindow) -> list[SpectrumSender]:
        """The senders that are still heard, and have channels that the window lacks."""
        lacking = self._wiring.wanted - window.channels
        senders = self.senders.values()
        return [each for each in senders if each.is_present and not lacking.isdisjoint(each.channels)]

    def _is_outvoted(self, window: _OpenWindow) -> bool:
        """Whether more channels keep another clock, or as many keep that of the windows so far."""
        rivals = [each for each in self._absent_from(window) if not _keeps_time(each, window.time_ns)]
        if rivals:
            # One that has only run ahead, as in a fast replay, has left parts in the windows that follow.
            following = (each for each in self._open if abs(each.time_ns - window.time_ns) <= MAX_GAP_NS)
            in_step = set().union(*(each.channels for each in following))
            rivals = [each for each in rivals if in_step.isdisjoint(each.channels)]
        if not rivals:
            return False
        leaders = leading_clock({each: each.last.time_ns for each in rivals}, self.next_span_ns[0])
        lead = len(channels_of(leaders)) - len(window.channels)
        return lead > 0 or (lead == 0 and _keeps_time(leaders[0], self.next_span_ns[0]))

    def _close(self) -> list[list[Spectrum]]:
        """The first open window, unless its clock is outvoted."""
        closing = self._open.pop(0)
        self._open_bytes -= sum(part.spectra.nbytes for part in closing.parts)
        if self._is_outvoted(closing):
            for part in closing.parts:
                self._on_fault(part.sender, "out_of_step", 1)
            return []
        if not self._wiring.wanted <= closing.channels:
            self._closed_short.append((closing.time_ns, closing.channels))
        start_ns = min(part.time_ns for part in closing.parts)
        start_ns += round((self._signal.hop_s or self._signal.window_s or 0) * NS_PER_S)
        self.next_span_ns = start_ns, start_ns + round((self._signal.window_s or 0) * NS_PER_S)
        return [closing.parts]


def _keeps_time(sender: SpectrumSender, time_ns: int) -> bool:
    return abs(sender.last.time_ns - time_ns) <= MAX_GAP_NS + sender.pace_s * NS_PER_S
