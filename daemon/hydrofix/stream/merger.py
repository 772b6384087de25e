"""Gathers the `spectrum` messages that several senders make of one window."""

import zlib
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from hydrofix import limits
from hydrofix.stream.faults import FaultListener, RefusedError
from hydrofix.stream.messages import NS_PER_S, Spectrum
from hydrofix.stream.signal import Signal, SpectraWindow
from hydrofix.stream.spectra import tones_in_use, window_from_parts
from hydrofix.stream.wiring import Wiring

# Senders may round one window's time differently.
_SAME_TIME_NS = 1_000_000
_MESSAGES_REMEMBERED = 64
_MAX_OPEN_WINDOWS = 4096
# Beyond this, the time between two windows is a break and not the sender's pace.
_SLOWEST_PACE_S = limits.MAX_WINDOW_S


@dataclass
class _Sender:
    last: Spectrum
    heard_s: float
    pace_s: float
    digests: deque[tuple[int, int, int]] = field(default_factory=lambda: deque(maxlen=_MESSAGES_REMEMBERED))


@dataclass
class _OpenWindow:
    time_ns: int
    parts: list[Spectrum] = field(default_factory=list)
    channels: set[int] = field(default_factory=set)


class SpectrumMerger:
    """A window closes once it has every channel, or once no sender that could add one is still due."""

    def __init__(self, signal: Signal, wiring: Wiring, lateness_s: float, on_fault: FaultListener) -> None:
        self._signal = signal
        self._wiring = wiring
        self._lateness_s = lateness_s
        self._on_fault = on_fault
        self._senders: dict[str, _Sender] = {}
        self._open: list[_OpenWindow] = []
        self._open_bytes = 0
        self._closed_short: deque[tuple[int, set[int]]] = deque(maxlen=_MESSAGES_REMEMBERED)
        self._first_heard_s = 0.0
        self.next_span_ns = (0, 0)

    @property
    def tones_hz(self) -> tuple[float, ...]:
        return self._signal.tones_hz

    @property
    def quiet_from_s(self) -> float | None:
        """When the last sender's next message was due."""
        return max((sender.heard_s + sender.pace_s for sender in self._senders.values()), default=None)

    def add(self, part: Spectrum, now_s: float) -> list[SpectraWindow]:
        tones_hz = tones_in_use(self._signal, part.tones_hz)
        if 8 * len(part.spectra) * len(tones_hz) * self._wiring.channel_count > limits.MAX_MESSAGE_BYTES:
            raise RefusedError("too_large", f"{len(part.spectra)} snapshots are too many for one window")
        if self._is_new(part, now_s):
            self._signal = replace(self._signal, tones_hz=tones_hz)
            self._place(part, now_s)
        return self.tick(now_s)

    def tick(self, now_s: float) -> list[SpectraWindow]:
        windows = []
        while self._open and self._is_ready(self._open[0], now_s):
            windows.append(self._close())
        return windows

    def flush(self, now_s: float) -> list[SpectraWindow]:
        return [self._close() for _ in range(len(self._open))]

    def _is_new(self, part: Spectrum, now_s: float) -> bool:
        sender = self._senders.get(part.sender) or self._admit(part, now_s)
        last = sender.last
        digest = part.seq, part.time_ns, zlib.crc32(np.ascontiguousarray(part.spectra).data)
        # A seq that is nearer to zero than to the last one is from a restart.
        is_overtaken = last.seq / 2 <= part.seq < last.seq and part.time_ns < last.time_ns
        if not self._is_due(sender, now_s):
            sender.digests.clear()
        elif digest in sender.digests or is_overtaken:
            self._on_fault(part.sender, "duplicate" if digest in sender.digests else "late", 1)
            return False
        self._note_step(sender, part)
        sender.digests.append(digest)
        sender.last, sender.heard_s = part, now_s
        return True

    def _admit(self, part: Spectrum, now_s: float) -> _Sender:
        due = {name: sender for name, sender in self._senders.items() if self._is_due(sender, now_s)}
        if len(due) >= limits.MAX_SENDERS:
            raise RefusedError("too_many_senders", f"the limit is {limits.MAX_SENDERS} senders at once")
        if not due:
            self._first_heard_s = now_s
        self._senders = due | {part.sender: _Sender(part, now_s, self._signal.hop_s or 0.0)}
        return self._senders[part.sender]

    def _note_step(self, sender: _Sender, part: Spectrum) -> None:
        last = sender.last
        if part.seq < last.seq:
            self._on_fault(part.sender, "restart", 1)
        elif part.seq > last.seq + 1:
            self._on_fault(part.sender, "lost", part.seq - last.seq - 1)
        elif 0 <= (step_s := (part.time_ns - last.time_ns) / NS_PER_S) <= _SLOWEST_PACE_S:
            sender.pace_s = step_s or sender.pace_s
        else:
            self._on_fault(part.sender, "clock_step", 1)

    def _place(self, part: Spectrum, now_s: float) -> None:
        def is_now(time_ns: int) -> bool:
            return abs(time_ns - part.time_ns) <= _SAME_TIME_NS

        fitting = (
            each for each in self._open if is_now(each.time_ns) and each.channels.isdisjoint(part.channels)
        )
        window = next(fitting, None)
        if window is None:
            if any(is_now(ns) and channels.isdisjoint(part.channels) for ns, channels in self._closed_short):
                self._on_fault(part.sender, "late", 1)
                return
            window = _OpenWindow(part.time_ns)
            self._open.append(window)
            self._open.sort(key=lambda each: each.time_ns)
        window.parts.append(part)
        window.channels.update(part.channels)
        self._open_bytes += part.spectra.nbytes

    def _is_due(self, sender: _Sender, now_s: float) -> bool:
        return now_s - sender.heard_s <= self._lateness_s + sender.pace_s

    def _is_ready(self, window: _OpenWindow, now_s: float) -> bool:
        lacking = self._wiring.wanted - window.channels
        if not lacking or self._open_bytes > limits.MAX_WAITING_BYTES or len(self._open) > _MAX_OPEN_WINDOWS:
            return True
        if now_s - self._first_heard_s <= self._lateness_s:
            return False
        return not any(
            self._is_due(sender, now_s)
            for sender in self._senders.values()
            if sender.last.time_ns < window.time_ns and not lacking.isdisjoint(sender.last.channels)
        )

    def _close(self) -> SpectraWindow:
        closing = self._open.pop(0)
        self._open_bytes -= sum(part.spectra.nbytes for part in closing.parts)
        if not self._wiring.wanted <= closing.channels:
            self._closed_short.append((closing.time_ns, closing.channels))
        window = window_from_parts(closing.parts, self.tones_hz, self._signal, self._wiring)
        hop_ns = round((self._signal.hop_s or self._signal.window_s or 0) * NS_PER_S)
        self.next_span_ns = window.start_ns + hop_ns, window.end_ns + hop_ns
        return window
