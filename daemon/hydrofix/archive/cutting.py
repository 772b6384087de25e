"""Cuts recordings into chunks. The cuts depend on the files alone, never on who will read them."""

import math
from collections.abc import Iterator
from itertools import islice

from hydrofix.archive.chunks import SENDER, Chunk, Piece, SpectraPiece
from hydrofix.formats.recordings import SampledRecording, SpectraRecording
from hydrofix.formats.site import Site
from hydrofix.stream.grid import Grid
from hydrofix.stream.messages import NS_PER_S, Spectrum

# Enough windows to outweigh the few milliseconds that a task costs on a cluster, in a small message.
_MAX_WINDOWS = 32
_MAX_SPECTRA_VALUES = 2**19
# File names and tags give times to a millisecond at best.
_JOIN_TOLERANCE_NS = 1_000_000


class Run:
    """Files that follow each other with no gap, so that a window may span two of them."""

    def __init__(self, site: Site, start_ns: int, sample_rate_hz: float) -> None:
        self._grid = Grid.of(site.signal)
        self._start_ns = self._next_window_ns = start_ns
        self._rate_hz = sample_rate_hz
        self._length = 0
        self._files: list[tuple[int, SampledRecording]] = []
        snapshot_count = len(self._grid.snapshot_starts_ns(0))
        self._chunk_length = _chunk_length(snapshot_count * len(site.signal.tones_hz) * len(site.hydrophones))

    @property
    def end_ns(self) -> int:
        return self._time_of(self._length)

    @property
    def unused(self) -> list[SampledRecording]:
        """Its files, if together they are too short for one window."""
        return [file for _, file in self._files] if self._next_window_ns == self._start_ns else []

    def is_continued_by(self, start_ns: int, sample_rate_hz: float) -> bool:
        return sample_rate_hz == self._rate_hz and abs(start_ns - self.end_ns) <= _JOIN_TOLERANCE_NS

    def add(self, recording: SampledRecording) -> Iterator[Chunk]:
        """The chunks of the windows that this file completes."""
        self._files.append((self._length, recording))
        self._length += recording.length
        # One nanosecond more, lest rounding cost the last window.
        starts_ns = range(self._next_window_ns, self.end_ns - self._grid.window_ns + 2, self._grid.hop_ns)
        for index in range(0, len(starts_ns), self._chunk_length):
            some_ns = starts_ns[index : index + self._chunk_length]
            yield Chunk(some_ns, tuple(self._pieces(some_ns)), len(some_ns) / len(starts_ns))
        if starts_ns:
            self._next_window_ns = starts_ns[-1] + self._grid.hop_ns
            needed = math.floor(self._sample_at(self._next_window_ns))
            self._files = [(first, file) for first, file in self._files if first + file.length > needed]

    def _pieces(self, starts_ns: range) -> Iterator[Piece]:
        low = math.floor(self._sample_at(starts_ns[0]))
        high = math.ceil(self._sample_at(starts_ns[-1] + self._grid.window_ns))
        for first, file in self._files:
            if samples := range(max(low - first, 0), min(high - first, file.length)):
                yield Piece(file, samples, self._time_of(first + samples.start))

    def _time_of(self, sample: int) -> int:
        return self._start_ns + round(sample * NS_PER_S / self._rate_hz)

    def _sample_at(self, time_ns: int) -> float:
        return (time_ns - self._start_ns) * self._rate_hz / NS_PER_S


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
        batch = (first, *islice(messages, _chunk_length(first.spectra.size) - 1))
        some_ns = starts_ns[first.seq : first.seq + len(batch)]
        yield Chunk(some_ns, (SpectraPiece(recording.path, batch),), len(some_ns) / len(starts_ns))


def _chunk_length(values_in_window: int) -> int:
    return min(max(_MAX_SPECTRA_VALUES // max(values_in_window, 1), 1), _MAX_WINDOWS)
