"""The stream stage as a whole: messages in, windows of spectra out."""

from functools import partial

from hydrofix.stream.aligner import FrameAligner
from hydrofix.stream.faults import FaultListener, FeedFault
from hydrofix.stream.health import empty_window
from hydrofix.stream.merger import SpectrumMerger
from hydrofix.stream.messages import Frame, Spectrum
from hydrofix.stream.signal import Signal, SpectraWindow
from hydrofix.stream.wiring import Wiring

# Room for a few TCP retransmissions, and short beside the time that a source takes to move.
LATENESS_S = 2.0
# Longer, so that a sender is first waited for and only then reported.
SILENCE_S = 5.0


def _ignore(sender: str, fault: FeedFault, count: int) -> None:
    pass


class WindowBuilder:
    """Gives each window as soon as it is complete.

    It reads no clock. A live caller passes its own as `now_s` and calls `tick` often, so that a sender
    that has stopped is noticed. A caller with a file passes none, and ends with `flush`.

    Windows begin at the first sample or, given `origin_ns`, at whole hops from that time.
    """

    def __init__(
        self,
        signal: Signal,
        wiring: Wiring,
        *,
        origin_ns: int | None = None,
        lateness_s: float = LATENESS_S,
        silence_s: float = SILENCE_S,
        on_fault: FaultListener = _ignore,
    ) -> None:
        self._wiring = wiring
        self._silence_s = silence_s
        self._new_aligner = partial(FrameAligner, signal, wiring, origin_ns, lateness_s, on_fault)
        self._aligner: FrameAligner | None = None
        self._merger = SpectrumMerger(signal, wiring, lateness_s, on_fault)
        self._latest: FrameAligner | SpectrumMerger = self._merger
        self._now_s = 0.0
        self._silence_told_s = float("-inf")

    @property
    def next_start_ns(self) -> int | None:
        """When the next window of samples begins, once the grid has started."""
        return self._aligner.next_span_ns[0] if self._aligner and self._aligner.has_started else None

    def add(self, message: Frame | Spectrum, now_s: float = 0.0) -> list[SpectraWindow]:
        """The windows that this message completes. Raises RefusedError if it does not suit the site."""
        self._wiring.require_known(message.channels)
        self._now_s = now_s
        if isinstance(message, Spectrum):
            windows = self._merger.add(message, now_s)
            self._latest = self._merger
            return windows
        self._aligner = self._aligner or self._new_aligner()
        windows = self._aligner.add(message, now_s) if len(message.samples) else []
        self._latest = self._aligner
        return windows

    def tick(self, now_s: float) -> list[SpectraWindow]:
        """The windows that have waited long enough for what they lack."""
        self._now_s = now_s
        return [window for stage in self._stages() for window in stage.tick(now_s)]

    def flush(self) -> list[SpectraWindow]:
        """Every window that some sender has reached the end of."""
        return [window for stage in self._stages() for window in stage.flush(self._now_s)]

    def silence(self, now_s: float) -> SpectraWindow | None:
        """Every `silence_s` while a feed that has begun is silent, an empty stand-in for the next window."""
        quiet_from_s = self._latest.quiet_from_s
        if quiet_from_s is None or now_s - max(quiet_from_s, self._silence_told_s) < self._silence_s:
            return None
        self._silence_told_s = now_s
        reason = f"the feed has been silent for {now_s - quiet_from_s:.0f} s"
        return empty_window(*self._latest.next_span_ns, self._merger.tones_hz, self._wiring, reason)

    def _stages(self) -> list[FrameAligner | SpectrumMerger]:
        return [self._merger] if self._aligner is None else [self._aligner, self._merger]
