"""The latest frames, kept as they came. All the work of joining them is left to whoever reads."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrofix.stream.messages import NS_PER_S, Frame

# What Python spends on keeping one frame, beside its samples.
_OVERHEAD_BYTES = 600
# A busy host stamps a frame up to a scheduler's time slice late. A larger jump is a gap.
_JITTER_NS = 20_000_000
# Timestamps that lie this near a line, in samples, are exact, and its slope is the true rate.
_EXACT_SAMPLES = 0.25
# Frames on either side of a span, by which the timestamps of those inside are judged.
_CONTEXT_NS = NS_PER_S


class Take(NamedTuple):
    """An unbroken run of one sender's frames. `period_ns` is the true time between samples."""

    frames: Sequence[Frame]
    start_ns: int
    period_ns: float

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(sum(len(frame.samples) for frame in self.frames) * self.period_ns)

    def samples(self, channel: int) -> NDArray[Any]:
        column = self.frames[0].channels.index(channel)
        return np.concatenate([frame.samples[:, column] for frame in self.frames])


class Tape:
    """Holds `keep_s` of every channel, or as much of it as fits in `max_bytes`."""

    def __init__(self, channel_count: int, keep_s: float, max_bytes: int) -> None:
        self.channel_count, self.keep_s = channel_count, keep_s
        self._max_bytes = max_bytes
        self._lock = threading.Lock()
        self._frames: deque[Frame] = deque()
        self._bytes = self._channel_ns = 0
        self.heard_s: float | None = None

    def add(self, frame: Frame) -> None:
        with self._lock:
            self._frames.append(frame)
            self._count(frame, 1)
            while len(self._frames) > 1 and (
                self._bytes > self._max_bytes
                or self._channel_ns > self.keep_s * NS_PER_S * self.channel_count
            ):
                self._count(self._frames.popleft(), -1)
        self.heard_s = time.monotonic()

    def latest(self, channel: int | None = None) -> Frame | None:
        """The last frame to come, of all or of those that hold a channel."""
        with self._lock:
            wanted = (each for each in reversed(self._frames) if channel is None or channel in each.channels)
            return next(wanted, None)

    def takes(self, start_ns: int, end_ns: int, channel: int | None = None) -> list[Take]:
        """Those that reach into a span. Where two overlap, as after a replay, the later to come is later."""
        with self._lock:
            frames = list(self._frames)
        senders: dict[object, dict[int, Frame]] = defaultdict(dict)
        arrivals = {}
        for arrival, frame in enumerate(frames):
            is_near = frame.time_ns < end_ns + _CONTEXT_NS and frame.end_ns > start_ns - _CONTEXT_NS
            if is_near and (channel is None or channel in frame.channels):
                senders[frame.sender, frame.channels, frame.sample_rate_hz, frame.samples.dtype][
                    frame.seq
                ] = frame
                arrivals[frame] = arrival
        takes = [take for by_seq in senders.values() for run in _runs(by_seq) for take in _timed(run)]
        takes.sort(key=lambda take: arrivals[take.frames[-1]])
        return [take for take in takes if take.start_ns < end_ns and take.end_ns > start_ns]

    def _count(self, frame: Frame, sign: int) -> None:
        self._bytes += sign * (frame.samples.nbytes + _OVERHEAD_BYTES)
        self._channel_ns += sign * frame.duration_ns * len(frame.channels)


def _runs(by_seq: dict[int, Frame]) -> Iterator[list[Frame]]:
    run: list[Frame] = []
    for seq in sorted(by_seq):
        if run and seq != run[-1].seq + 1:
            yield run
            run = []
        run.append(by_seq[seq])
    yield run


def _timed(run: list[Frame]) -> Iterator[Take]:
    """Splits a run where its clock steps, and fits each part's start and rate to its timestamps."""
    first, period_ns = run[0], run[0].sample_period_ns
    counts = np.cumsum([0, *(len(frame.samples) for frame in run[:-1])])
    errors_ns = np.array([frame.time_ns - first.time_ns for frame in run], float) - counts * period_ns
    steps = 1 + np.flatnonzero(np.abs(np.diff(errors_ns)) > max(_JITTER_NS, period_ns))
    for part in np.split(np.arange(len(run)), steps):
        since, errors = counts[part] - counts[part[0]], errors_ns[part]
        slope_ns = (errors[-1] - errors[0]) / max(since[-1], 1)
        is_exact = len(part) > 2 and np.ptp(errors - slope_ns * since) < _EXACT_SAMPLES * period_ns
        error_ns, slope_ns = (errors[0], slope_ns) if is_exact else (np.median(errors), 0)
        start_ns = first.time_ns + round(counts[part[0]] * period_ns + error_ns)
        yield Take(run[part[0] : part[-1] + 1], start_ns, period_ns + float(slope_ns))
