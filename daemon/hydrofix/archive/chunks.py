"""A stretch of an archive that any process can turn into windows, by the builder that the daemon uses."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hydrofix.errors import InputError
from hydrofix.features.builder import WindowBuilder
from hydrofix.features.window import SpectraWindow
from hydrofix.formats.recordings import SampledRecording
from hydrofix.formats.site import Site
from hydrofix.stream.faults import RefusedError
from hydrofix.stream.messages import NS_PER_S, Frame, Spectrum

SENDER = "recording"


class Failure(NamedTuple):
    """Why some or all of a file could not be used."""

    path: Path
    text: str


class Piece(NamedTuple):
    """Some samples of a file, and the time of the first of them."""

    recording: SampledRecording
    samples: range
    time_ns: int

    @property
    def path(self) -> Path:
        return self.recording.path

    def messages(self, first_seq: int) -> Iterator[Frame]:
        recording, step = self.recording, self.recording.block_length
        for seq, first in enumerate(self.samples[::step], first_seq):
            yield Frame(
                sender=SENDER,
                seq=seq,
                time_ns=self.time_ns
                + round((first - self.samples.start) * NS_PER_S / recording.sample_rate_hz),
                sample_rate_hz=recording.sample_rate_hz,
                channels=tuple(range(recording.channel_count)),
                samples=recording.read(first, min(step, self.samples.stop - first)),
            )


class SpectraPiece(NamedTuple):
    """Some windows of a file of spectra, which must be read from its start and so comes already read."""

    path: Path
    spectra: tuple[Spectrum, ...]

    def messages(self, first_seq: int) -> Iterator[Spectrum]:
        return iter(self.spectra)


@dataclass(frozen=True)
class Chunk:
    """The windows that begin at `starts_ns`, and the pieces of files that they are made from.

    `share` is how much of one file's work they are.
    """

    starts_ns: range
    pieces: tuple[Piece | SpectraPiece, ...]
    share: float


def read_chunk(site: Site, chunk: Chunk) -> tuple[list[SpectraWindow], Failure | None]:
    """The windows, up to any damage in a file."""
    builder = WindowBuilder(site.signal, site.wiring, origin_ns=chunk.starts_ns.start)
    windows, failure, seq = [], None, 0
    for piece in chunk.pieces:
        try:
            for message in piece.messages(seq):
                windows += builder.add(message)
                seq += 1
        except InputError as error:
            failure = Failure(
                piece.path, f"{piece.path}: {error}" if isinstance(error, RefusedError) else str(error)
            )
            break
    return [window for window in windows + builder.flush() if window.start_ns in chunk.starts_ns], failure
