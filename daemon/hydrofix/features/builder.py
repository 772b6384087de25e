"""Messages in, windows of spectra out."""

import math
from dataclasses import replace
from typing import Any, Generic

from hydrofix import limits
from hydrofix.features.health import empty_window
from hydrofix.features.snapshots import Snapshots
from hydrofix.features.spectra import tones_in_use, window_from_parts
from hydrofix.features.window import SpectraWindow
from hydrofix.stream.aligner import FrameAligner
from hydrofix.stream.faults import FaultListener, FeedFault, RefusedError
from hydrofix.stream.feature import Feature, Window
from hydrofix.stream.merger import SpectrumMerger
from hydrofix.stream.messages import Frame, Spectrum
from hydrofix.stream.signal import Signal
from hydrofix.stream.wiring import Wiring

# Room for a few TCP retransmissions, and short beside the time that a source takes to move.
LATENESS_S = 2.0
# Longer, so that a sender is first waited for and only then reported.
SILENCE_S = 5.0
# A feed that steps its clock, and has a wild timestamp or two besides, still makes windows.
_TIME_FAULTS_FOR_NOTICE = 8


class WindowBuilder(Generic[Window]):
    """Gives each window as soon as it is complete.

    It reads no clock. A live caller passes its own as `now_s` and calls `tick` often, so that a sender
    that has stopped is noticed. A caller with a file passes none, and ends with `flush`.

    Windows begin at the first sample or, given `origin_ns`, at whole hops from that time. They hold
    spectra, unless another `feature` is to be taken from the samples.
    """

    def __init__(
        self,
        signal: Signal,
        wiring: Wiring,
        *,
        feature: Feature[Any, Window] | None = None,
        origin_ns: int | None = None,
        lateness_s: float = LATENESS_S,
        silence_s: float = SILENCE_S,
        on_fault: FaultListener = lambda *_: None,
    ) -> None:
        self._signal = signal
        self._wiring = wiring
        self._feature = feature
        self._silence_s = silence_s
        self._on_fault = on_fault
        self._origin_ns = origin_ns
        self._lateness_s = lateness_s
        self._aligner: FrameAligner[SpectraWindow | Window] | None = None
        self._merger = SpectrumMerger(signal, wiring, lateness_s, on_fault)
        self._latest: FrameAligner[SpectraWindow | Window] | SpectrumMerger = self._merger
        self._now_s = 0.0
        self._silence_told_s = -math.inf
        self._time_faults = 0
        self._mistimed_from_s = 0.0

    @property
    def next_start_ns(self) -> int | None:
        """When the next window of samples begins, once the grid has started."""
        return self._aligner.next_span_ns[0] if self._aligner and self._aligner.has_started else None

    @property
    def clock_errors_ppm(self) -> dict[int, float]:
        """How much faster than it states each present sender of frames samples, by its lowest channel."""
        senders = self._aligner.senders.values() if self._aligner else ()
        return {min(each.channels): each.clock_error_ppm for each in senders if each.is_present}

    def add(self, message: Frame | Spectrum, now_s: float = 0.0) -> list[SpectraWindow | Window]:
        """The windows that this message completes. Raises RefusedError if it does not suit the site."""
        self._wiring.require_known(message.channels)
        self._now_s = now_s
        if isinstance(message, Spectrum):
            tones_hz = tones_in_use(self._signal, message.tones_hz)
            count = len(message.spectra)
            if 8 * count * len(tones_hz) * self._wiring.channel_count > limits.MAX_MESSAGE_BYTES:
                raise RefusedError("too_large", f"{count} snapshots are too many for one window")
            merged = self._merger.add(message, now_s)
            if tones_hz != self._signal.tones_hz:
                self._signal = replace(self._signal, tones_hz=tones_hz)
            self._latest = self._merger
            return self._given([], merged)
        self._aligner = self._aligner or FrameAligner(
            self._feature or Snapshots(self._signal, self._wiring),
            self._wiring,
            self._origin_ns,
            self._lateness_s,
            self._note_fault,
        )
        windows = self._aligner.add(message, now_s) if len(message.samples) else []
        self._latest = self._aligner
        return self._given(windows, [])

    def tick(self, now_s: float) -> list[SpectraWindow | Window]:
        """The windows that have waited long enough for what they lack."""
        self._now_s = now_s
        return self._given(self._aligner.tick(now_s) if self._aligner else [], self._merger.tick(now_s))

    def flush(self) -> list[SpectraWindow | Window]:
        """Every window that some sender has reached the end of."""
        return self._given(self._aligner.flush(self._now_s) if self._aligner else [], self._merger.flush())

    def silence(self, now_s: float) -> SpectraWindow | None:
        """Every `silence_s` while a feed that has begun gives nothing, a stand-in for the next window."""
        if now_s - self._silence_told_s < self._silence_s or not (reason := self._why_no_window(now_s)):
            return None
        self._silence_told_s = now_s
        return empty_window(*self._latest.next_span_ns, self._signal.tones_hz, self._wiring, reason)

    def _why_no_window(self, now_s: float) -> str | None:
        quiet_from_s = max(
            (each.heard_s + each.pace_s for each in self._latest.senders.values()), default=math.inf
        )
        if now_s - quiet_from_s >= self._silence_s:
            self._time_faults = 0
            return f"the feed has been silent for {now_s - quiet_from_s:.0f} s"
        if self._time_faults >= _TIME_FAULTS_FOR_NOTICE and now_s - self._mistimed_from_s >= self._silence_s:
            self._time_faults = 0
            return "the frames do not follow each other in time: check time_ns and sample_rate_hz"
        return None

    def _note_fault(self, sender: str, fault: FeedFault, count: int) -> None:
        if fault in ("wild_timestamp", "clock_step"):
            if not self._time_faults:
                self._mistimed_from_s = self._now_s
            self._time_faults += count
        self._on_fault(sender, fault, count)

    def _given(
        self, windows: list[SpectraWindow | Window], merged: list[list[Spectrum]]
    ) -> list[SpectraWindow | Window]:
        if windows:
            self._time_faults = 0
        return windows + [window_from_parts(parts, self._signal, self._wiring) for parts in merged]
