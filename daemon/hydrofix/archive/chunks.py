"""A stretch of an archive that any process can turn into windows, by the builder that the daemon uses."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeVar

from hydrofix.errors import InputError
from hydrofix.features.builder import WindowBuilder
from hydrofix.features.window import SpectraWindow
from hydrofix.formats.recordings import SampledRecording
from hydrofix.formats.site import Site
from hydrofix.stream.messages import NS_PER_S, Frame, Spectrum

SENDER = "recording"

Window = TypeVar("Window")


class Failure(NamedTuple):
    """Why some or all of a file could not be used."""

    path: Path
    text: str


class Piece(NamedTuple):
    """Some samples of a file, the time of the first of them, and the channels of the array that they fill."""

    recording: SampledRecording
    samples: range
    time_ns: int
    channels: range

    @property
    def path(self) -> Path:
        return self.recording.path

    @property
    def sender(self) -> str:
        return f"{SENDER} {self.channels.start}"

    def messages(self, first_seq: int, sender_count: int) -> Iterator[Frame]:
        recording, step = self.recording, max(self.recording.block_length // sender_count, 1)
        for seq, first in enumerate(self.samples[::step], first_seq):
            yield Frame(
                sender=self.sender,
                seq=seq,
                time_ns=self.time_ns
                + round((first - self.samples.start) * NS_PER_S / recording.sample_rate_hz),
                sample_rate_hz=recording.sample_rate_hz,
                channels=tuple(self.channels),
                samples=recording.read(first, min(step, self.samples.stop - first)),
            )


class SpectraPiece(NamedTuple):
    """Some windows of a file of spectra, which must be read from its start and so comes already read."""

    path: Path
    spectra: tuple[Spectrum, ...]

    @property
    def sender(self) -> str:
        return SENDER

    def messages(self, first_seq: int, sender_count: int) -> Iterator[Spectrum]:
        return iter(self.spectra)


@dataclass(frozen=True)
class Chunk:
    """The windows that begin at `starts_ns`, and the pieces of files that they are made from.

    Each recorder's pieces stand together, in order. `share` is how many files' work they are.
    """

    starts_ns: range
    pieces: tuple[Piece | SpectraPiece, ...]
    share: float


def read_chunk(site: Site, chunk: Chunk) -> tuple[list[SpectraWindow], Failure | None]:
    """The windows, up to any damage in a file."""
    builder = WindowBuilder[SpectraWindow](site.signal, site.wiring, origin_ns=chunk.starts_ns.start)
    windows, failure = feed_chunk(chunk, builder.add)
    return [window for window in windows + builder.flush() if window.start_ns in chunk.starts_ns], failure


def feed_chunk(
    chunk: Chunk, add: Callable[[Frame | Spectrum], Iterable[Window]]
) -> tuple[list[Window], Failure | None]:
    """What `add` makes of the messages, which come in order of time, with each recorder as a sender."""
    senders = [list(pieces) for _, pieces in groupby(chunk.pieces, lambda piece: piece.sender)]
    failures: list[Failure] = []

    def sent(pieces: list[Piece | SpectraPiece]) -> Iterator[tuple[Path, Frame | Spectrum]]:
        seq = 0
        for piece in pieces:
            try:
                for message in piece.messages(seq, len(senders)):
                    yield piece.path, message
                    seq += 1
            except InputError as error:
                failures.append(Failure(piece.path, str(error)))
                return

    windows: list[Window] = []
    for path, message in heapq.merge(*map(sent, senders), key=lambda each: each[1].time_ns):
        try:
            windows += add(message)
        except InputError as error:
            return windows, Failure(path, f"{path}: {error}")
    return windows, next(iter(failures), None)
