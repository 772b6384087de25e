"""Cuts recordings into chunks. The cuts depend on the files alone, never on who will read them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import islice

from hydrofix.archive.chunks import SENDER, Chunk, Piece, SpectraPiece
from hydrofix.formats.recordings import SampledRecording, SpectraRecording
from hydrofix.stream.grid import Grid
from hydrofix.stream.messages import NS_PER_S, Spectrum

# Enough windows to outweigh the few milliseconds that a task costs on a cluster, in a small message.
_MAX_WINDOWS = 32
_MAX_SPECTRA_VALUES = 2**19


class Run:
    """One recorder's files that follow each other with no gap, so that a window may span two of them."""

    def __init__(self, channels: range, start_ns: int, first: SampledRecording) -> None:
        self.channels = channels
        self.start_ns = start_ns
        self.sample_rate_hz = first.sample_rate_hz
        self.is_start_rounded = first.is_start_rounded
        self.is_open = True
        self.is_used = False
        self._length = 0
        self._files: list[tuple[int, SampledRecording]] = []

    @property
    def end_ns(self) -> int:
        return self._time_of(self._length)

    @property
    def files(self) -> list[SampledRecording]:
        return [file for _, file in self._files]

    def add(self, recording: SampledRecording) -> None:
        self._files.append((self._length, recording))
        self._length += recording.length

    def pieces(self, from_ns: int, to_ns: int) -> Iterator[Piece]:
        low, high = math.floor(self._sample_at(from_ns)), math.ceil(self._sample_at(to_ns))
        for first, file in self._files:
            if samples := range(max(low - first, 0), min(high - first, file.length)):
                yield Piece(file, samples, self._time_of(first + samples.start), self.channels)

    def use_up_to(self, time_ns: int) -> None:
        needed = math.floor(self._sample_at(time_ns))
        self._files = [(first, file) for first, file in self._files if first + file.length > needed]
        self.is_used = True

    def _time_of(self, sample: int) -> int:
        return self.start_ns + round(sample * NS_PER_S / self.sample_rate_hz)

    def _sample_at(self, time_ns: int) -> float:
        return (time_ns - self.start_ns) * self.sample_rate_hz / NS_PER_S


class Chunker(ABC):
    """The reader adds `runs` and the count of their files, and each chunk takes its share of that count."""

    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.unreported_files = 0.0

    @abstractmethod
    def chunks(self, known_ns: float) -> Iterator[Chunk]:
        """The chunks that are settled, once every run that begins before `known_ns` has been added."""


class WindowChunker(Chunker):
    """Lays windows over the runs of all recorders. A window takes the runs that span the whole of it.

    So within a chunk no recorder comes or goes. After a time when none ran, the windows begin afresh.
    """

    def __init__(self, grid: Grid, chunk_length: int, on_unused: Callable[[Run], None]) -> None:
        super().__init__()
        self._grid = grid
        self._chunk_length = chunk_length
        self._on_unused = on_unused
        self._next_ns: int | None = None

    def chunks(self, known_ns: float) -> Iterator[Chunk]:
        while (first_ns := self._first_start_ns(known_ns)) is not None:
            spanning = [run for run in self.runs if run.start_ns <= first_ns]
            end_ns = min(known_ns, *(run.end_ns for run in spanning))
            joins_ns = (run.start_ns for run in self.runs if run.start_ns > first_ns)
            stop_ns = min([self._last_start_ns(int(end_ns)) + 1, *joins_ns])
            if not (starts_ns := range(first_ns, stop_ns, self._grid.hop_ns)):
                return
            files, self.unreported_files = self.unreported_files, 0.0
            for index in range(0, len(starts_ns), self._chunk_length):
                some_ns = starts_ns[index : index + self._chunk_length]
                span_ns = some_ns[0], some_ns[-1] + self._grid.window_ns
                pieces = tuple(piece for run in spanning for piece in run.pieces(*span_ns))
                yield Chunk(some_ns, pieces, files * len(some_ns) / len(starts_ns))
            self._next_ns = starts_ns[-1] + self._grid.hop_ns
            for run in spanning:
                run.use_up_to(self._next_ns)

    def _first_start_ns(self, known_ns: float) -> int | None:
        """Where the next window begins, once the runs that can span no more have been let go."""
        while True:
            for run in [run for run in self.runs if self._is_spent(run)]:
                self.runs.remove(run)
                if not run.is_used:
                    self._on_unused(run)
            if self._next_ns is not None and any(run.start_ns <= self._next_ns for run in self.runs):
                return self._next_ns
            self._next_ns = None
            # Recorders that wake within a window of each other all get into the first one.
            soon_ns = min((run.start_ns for run in self.runs), default=math.inf) + self._grid.window_ns - 1
            if not self.runs or soon_ns > known_ns:
                return None
            self._next_ns = max(run.start_ns for run in self.runs if run.start_ns < soon_ns)

    def _is_spent(self, run: Run) -> bool:
        from_ns = run.start_ns if self._next_ns is None else max(run.start_ns, self._next_ns)
        return not run.is_open and self._last_start_ns(run.end_ns) < from_ns

    def _last_start_ns(self, end_ns: int) -> int:
        # One nanosecond more, lest rounding cost the last window.
        return end_ns - self._grid.window_ns + 1


def spectra_chunks(recording: SpectraRecording, starts_ns: range) -> Iterator[Chunk]:
    """`starts_ns` holds the start of each of the file's windows."""
    channels = tuple(range(recording.channel_count))
    messages = (
        Spectrum(
            sender=SENDER,
            seq=seq,
            time_ns=starts_ns[seq],
            channels=channels,
            tones_hz=recording.tones_hz,
            spectra=spectra,
        )
        for seq, spectra in enumerate(recording.windows())
    )
    for first in messages:
        batch = (first, *islice(messages, chunk_length(first.spectra.size) - 1))
        some_ns = starts_ns[first.seq : first.seq + len(batch)]
        yield Chunk(some_ns, (SpectraPiece(recording.path, batch),), len(some_ns) / len(starts_ns))


def chunk_length(values_in_window: int) -> int:
    return min(max(_MAX_SPECTRA_VALUES // max(values_in_window, 1), 1), _MAX_WINDOWS)
