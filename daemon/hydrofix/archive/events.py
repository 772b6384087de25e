"""Events in an archive. Each chunk is heard with enough sound around it that no event is cut."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import groupby

import numpy as np

from hydrofix.archive.chunks import Chunk, Failure, Piece
from hydrofix.archive.cutting import Chunker, Run
from hydrofix.archive.reading import ArchiveReader
from hydrofix.errors import InputError
from hydrofix.features.events.baseband import BandWindow, Baseband, Part
from hydrofix.features.events.settings import Band
from hydrofix.formats.recordings import SpectraRecording
from hydrofix.formats.recordings.kinds import Samples
from hydrofix.formats.site import Site
from hydrofix.locate.arrival_times.listener import Listener
from hydrofix.locate.arrival_times.result import EventResult
from hydrofix.stream.messages import NS_PER_S

# A chunk is this many times as long as the sound around it, which is heard twice.
_CHUNK_MARGINS = 6
# Echoes of an event just before the sound that is heard could pass for events.
_ECHOES_S = 5.0


class EventReader(ArchiveReader):
    """`listener` says how much sound a chunk needs around it."""

    def __init__(
        self,
        site: Site,
        listener: Listener | None,
        on_failure: Callable[[Failure], None],
        sample_rate_hz: float | None = None,
        start_ns: int | None = None,
    ) -> None:
        super().__init__(site, on_failure, sample_rate_hz, start_ns)
        self._listener = listener

    @cached_property
    def _chunker(self) -> Chunker:
        assert self._listener is not None, "a site with no band refuses every recording"
        return _EventChunker(self._listener)

    def _spectra_chunks(self, reel: object, recording: SpectraRecording, start_ns: int) -> Iterator[Chunk]:
        return iter(())


class _EventChunker(Chunker):
    """Recorders may come and go within a chunk, since a channel that heard nothing is normal."""

    def __init__(self, listener: Listener) -> None:
        super().__init__()
        self._hop_ns = listener.band.hop_ns
        self._before_ns, self._after_ns = _margins_ns(listener)
        self._done_ns: dict[Run, int] = {}

    def chunks(self, known_ns: float) -> Iterator[Chunk]:
        while starts := [
            at for run in self.runs if (at := self._done_ns.get(run, run.start_ns)) < run.end_ns
        ]:
            start_ns, length_ns = min(starts), _CHUNK_MARGINS * (self._before_ns + self._after_ns)
            if start_ns + length_ns + self._after_ns > known_ns:
                return
            runs = [run for run in self.runs if run.start_ns < start_ns + length_ns + self._after_ns]
            owned_ns = range(start_ns, start_ns + length_ns, self._hop_ns)
            span_ns = start_ns - self._before_ns, owned_ns.stop + self._after_ns
            pieces = [piece for run in runs for piece in run.pieces(*span_ns)]
            left_ns = max(run.end_ns for run in self.runs) - start_ns
            share = self.unreported_files * min(length_ns / left_ns, 1)
            self.unreported_files -= share
            yield Chunk(owned_ns, tuple(sorted(pieces, key=lambda piece: piece.channels.start)), share)
            for run in runs:
                if run.start_ns < owned_ns.stop:
                    self._done_ns[run] = max(owned_ns.stop, self._done_ns.get(run, run.start_ns))
                    run.use_up_to(self._done_ns[run] - self._before_ns)
            self.runs[:] = [run for run in self.runs if run.is_open or run.files]
            self._done_ns = {run: self._done_ns[run] for run in self.runs if run in self._done_ns}


def hear_chunk(site: Site, listener: Listener, chunk: Chunk) -> tuple[list[EventResult], Failure | None]:
    """An event on a chunk's edge may be given by both chunks: see `without_repeats`."""
    failures: list[Failure] = []
    results = [
        each
        for window in _band_windows(site, listener.band, chunk, failures)
        for each in listener.hear(window)
    ]
    results += listener.flush()
    slack_ns = round(listener.delay_s * NS_PER_S)
    owned = chunk.starts_ns

    def is_ours(result: EventResult) -> bool:
        if result.arrivals_ns:
            return owned.start - slack_ns <= result.start_ns < owned.stop
        return owned.start < result.end_ns <= owned.stop

    return sorted(filter(is_ours, results), key=lambda result: result.start_ns), next(iter(failures), None)


def without_repeats(chunks: Iterable[list[EventResult]], duration_s: float) -> Iterator[EventResult]:
    earlier: list[EventResult] = []
    for results in chunks:
        last_ns = max((each.end_ns for each in earlier), default=0)
        for result in results:
            edge = earlier if result.start_ns <= last_ns else ()
            if not any(result.repeats(each, duration_s / 2 * NS_PER_S) for each in edge):
                yield result
        earlier = results


def _margins_ns(listener: Listener) -> tuple[int, int]:
    hop_ns = listener.band.hop_ns
    spans_s = listener.memory_s + listener.delay_s + _ECHOES_S, listener.delay_s
    before_ns, after_ns = (math.ceil(span_s * NS_PER_S / hop_ns) * hop_ns for span_s in spans_s)
    return before_ns, after_ns


def _band_windows(site: Site, band: Band, chunk: Chunk, failures: list[Failure]) -> Iterator[BandWindow]:
    feature = Baseband(band, site.wiring)
    stretches = _stretches([piece for piece in chunk.pieces if isinstance(piece, Piece)])
    parts = (_parts(feature, each, chunk.starts_ns.start, failures) for each in stretches)
    for start_ns, found in groupby(heapq.merge(*parts, key=lambda each: each[0]), lambda each: each[0]):
        senders: dict[tuple[int, ...], Part] = {}
        for _, channels, (values, flat, spoilt) in found:
            # A recorder may stop and start again within one hop.
            if channels in senders:
                values = np.where(senders[channels][0] == 0, values, senders[channels][0])
            senders[channels] = values, flat, spoilt
        yield feature.join(start_ns, [(channels, {start_ns: part}) for channels, part in senders.items()])


def _stretches(pieces: list[Piece]) -> list[list[Piece]]:
    """Pieces whose samples run on from each other."""
    stretches: list[list[Piece]] = []
    for piece in pieces:
        last, rate_hz = stretches[-1][-1] if stretches else piece, piece.recording.sample_rate_hz
        gap = (piece.time_ns - last.time_ns) * rate_hz / NS_PER_S - len(last.samples)
        if (last.channels, last.recording.sample_rate_hz) != (piece.channels, rate_hz) or abs(gap) > 0.01:
            stretches.append([])
        stretches[-1].append(piece)
    return stretches


def _parts(
    feature: Baseband, pieces: list[Piece], origin_ns: int, failures: list[Failure]
) -> Iterator[tuple[int, tuple[int, ...], Part]]:
    """Of one stretch, up to any damage in a file."""
    first, reading = pieces[0], pieces[0]

    def reads() -> Iterator[Samples]:
        nonlocal reading
        for reading in pieces:
            yield from (frame.samples for frame in reading.messages(0, 1))

    total, rate_hz = sum(len(piece.samples) for piece in pieces), first.recording.sample_rate_hz
    try:
        for start_ns, part in feature.parts_of(reads(), total, rate_hz, first.time_ns, origin_ns):
            yield start_ns, tuple(first.channels), part
    except InputError as error:
        failures.append(Failure(reading.path, str(error)))
