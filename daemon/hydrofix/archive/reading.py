"""Opens an archive's files one by one, checks them against the site, and gives each its place in time."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

from hydrofix.archive.chunks import Chunk, Failure, read_chunk
from hydrofix.archive.cutting import Chunker, Run, WindowChunker, chunk_length, spectra_chunks
from hydrofix.archive.recorders import Recorder, recorders_of
from hydrofix.errors import InputError
from hydrofix.features.spectra import tones_in_use
from hydrofix.features.window import SpectraWindow
from hydrofix.formats.recordings import (
    Recording,
    SampledRecording,
    SpectraRecording,
    list_recordings,
    open_recording,
)
from hydrofix.formats.site import Site
from hydrofix.stream.grid import Grid
from hydrofix.stream.messages import NS_PER_S

log = logging.getLogger(__name__)

# File names and tags give times to a millisecond at best.
_JOIN_TOLERANCE_NS = 1_000_000


class _Reel:
    """How far one recorder's files have been read. `waiting` is opened, and not yet placed in time."""

    def __init__(self, channels: range, recordings: Iterator[tuple[Recording, float] | Failure]) -> None:
        self.channels = channels
        self.end_ns: int | None = None
        self.run: Run | None = None
        self.failures: list[Failure] = []
        self._recordings = recordings
        self.open_next()

    def open_next(self) -> None:
        self.waiting: tuple[Recording, float] | None = None
        for opened in self._recordings:
            if not isinstance(opened, Failure):
                self.waiting = opened
                return
            self.failures.append(opened)
            self.close_run()

    @property
    def known_ns(self) -> float:
        return math.inf if self.waiting is None else -math.inf if self.end_ns is None else self.end_ns

    def close_run(self) -> None:
        if self.run:
            self.run.is_open, self.run = False, None


class ArchiveReader:
    """Takes each recorder's files in the order given. One that has no start time follows the one before it.

    `start_ns` sets the first file's start. Later files that state a start move by as much as the first
    did, and those that state none are then taken to join.
    """

    def __init__(
        self,
        site: Site,
        on_failure: Callable[[Failure], None],
        sample_rate_hz: float | None = None,
        start_ns: int | None = None,
    ) -> None:
        self._site = site
        self._on_failure = on_failure
        self._sample_rate_hz = sample_rate_hz
        self._given_start_ns = start_ns
        self._shift_ns = 0
        self._first_start_ns = 0

    def chunks(self, paths: Iterable[Path]) -> Iterator[Chunk]:
        recorders = recorders_of(self._site, list(paths), self._sample_rate_hz)
        reels = [_Reel(recorder.channels, self._recordings(recorder)) for recorder in recorders]
        for reel in reels:
            self._report_failures(reel)
        self._set_clock([reel.waiting[0] for reel in reels if reel.waiting])
        has_samples = False
        # The recorder that is furthest behind goes next, so that few files are open in the chunker at once.
        while (reel := min(reels, key=lambda reel: reel.known_ns)).waiting:
            recording, share = reel.waiting
            start_ns = self._start_of(recording, reel)
            if isinstance(recording, SampledRecording):
                has_samples = True
                self._add(reel, recording, start_ns, share)
                yield from self._chunker.chunks(min(each.known_ns for each in reels))
            else:
                yield from self._spectra_chunks(reel, recording, start_ns)
            reel.open_next()
            if reel.waiting is None or not self._continues(reel, reel.waiting[0]):
                reel.close_run()
                if has_samples:
                    yield from self._chunker.chunks(min(each.known_ns for each in reels))
            self._report_failures(reel)

    def _report_failures(self, reel: _Reel) -> None:
        while reel.failures:
            self._on_failure(reel.failures.pop(0))

    @cached_property
    def _chunker(self) -> Chunker:
        grid, signal = Grid.of(self._site.signal), self._site.signal
        values = len(grid.snapshot_starts_ns(0)) * len(signal.tones_hz) * len(self._site.hydrophones)
        return WindowChunker(grid, chunk_length(values), self._report_unused)

    def _recordings(self, recorder: Recorder) -> Iterator[tuple[Recording, float] | Failure]:
        """Each unbroken stretch with its share of a file, or why the file cannot be used."""
        for path in map(Path.absolute, recorder.paths):
            try:
                recording = open_recording(path, self._sample_rate_hz)
                require_suits(self._site, recording, recorder)
            except InputError as error:
                yield Failure(path, str(error))
                continue
            stretches = (
                list(recording.stretches()) if isinstance(recording, SampledRecording) else [recording]
            )
            yield from ((stretch, 1 / len(stretches)) for stretch in stretches)

    def _set_clock(self, firsts: list[Recording]) -> None:
        stated_ns = [first.start_ns for first in firsts if first.start_ns is not None]
        if self._given_start_ns is not None and stated_ns:
            self._shift_ns = self._given_start_ns - min(stated_ns)
        for first in firsts:
            if first.start_ns is None and len(firsts) > 1:
                log.warning(
                    "%s states no start time: taking it to begin with the other recorders", first.path
                )
            elif first.start_ns is None and self._given_start_ns is None:
                log.info("%s states no start time, so times count from 1970", first.path)
        earliest_ns = min(stated_ns, default=0)
        self._first_start_ns = earliest_ns if self._given_start_ns is None else self._given_start_ns

    def _start_of(self, recording: Recording, reel: _Reel) -> int:
        if recording.start_ns is None:
            return self._first_start_ns if reel.end_ns is None else reel.end_ns
        start_ns = recording.start_ns + self._shift_ns
        if reel.end_ns is not None and start_ns < reel.end_ns - NS_PER_S:
            log.warning(
                "%s starts before the previous file ends: list files in order of time", recording.path
            )
        return start_ns

    def _continues(self, reel: _Reel, recording: Recording) -> bool:
        run = reel.run
        if (
            not run
            or isinstance(recording, SpectraRecording)
            or recording.sample_rate_hz != run.sample_rate_hz
        ):
            return False
        if recording.start_ns is None:
            return self._given_start_ns is not None
        gap_ns = recording.start_ns + self._shift_ns - run.end_ns
        if abs(gap_ns) <= _JOIN_TOLERANCE_NS or not (recording.is_start_rounded or run.is_start_rounded):
            return abs(gap_ns) <= _JOIN_TOLERANCE_NS
        # A recorder cannot overlap itself, so that is rounding. A gap may be real, and to close a real one
        # would put this recorder out of step with any others.
        return -NS_PER_S < gap_ns < (0 if self._site.recorders[1:] else NS_PER_S)

    def _add(self, reel: _Reel, recording: SampledRecording, start_ns: int, share: float) -> None:
        if reel.run is None:
            reel.run = Run(reel.channels, start_ns, recording)
            self._chunker.runs.append(reel.run)
        reel.run.add(recording)
        reel.end_ns = reel.run.end_ns
        self._chunker.unreported_files += share

    def _spectra_chunks(self, reel: _Reel, recording: SpectraRecording, start_ns: int) -> Iterator[Chunk]:
        hop_ns = self._site.signal.assumed_hop_ns
        reel.end_ns = start_ns + recording.length * hop_ns
        try:
            yield from spectra_chunks(recording, range(start_ns, reel.end_ns, hop_ns))
        except InputError as error:
            self._on_failure(Failure(recording.path, str(error)))

    def _report_unused(self, run: Run) -> None:
        for file in run.files:
            text = (
                f"{file.path}: its {file.length / file.sample_rate_hz:g} s are too short for one window of "
                f"{self._site.signal.window_s:g} s: give a longer recording, or shorten signal.window_s"
            )
            if self._site.events and self._site.events.band:  # It may be the clip of an event.
                log.warning("%s", text)
            else:
                self._on_failure(Failure(file.path, text))


def require_suits(site: Site, recording: Recording, recorder: Recorder | None = None) -> None:
    """Refuse a recording from which the site could make no window. With no recorder, it is the array's."""
    path, signal = recording.path, site.signal
    if recorder and recorder.pattern is not None:
        if isinstance(recording, SpectraRecording):
            raise InputError(f"{path}: it holds spectra, and array.recorders is for samples: remove that key")
        if recording.channel_count != len(recorder.channels):
            raise InputError(
                f"{path}: it has {recording.channel_count} channels, and the first file of "
                f"{recorder.pattern} has {len(recorder.channels)}: check that pattern in array.recorders"
            )
    elif recording.channel_count != len(site.hydrophones):
        raise InputError(
            f"{path}: it has {recording.channel_count} channels, and the site's [array] has "
            f"{len(site.hydrophones)}: list a hydrophone for each channel, and name spares in "
            "ignore_channels. Where each recorder writes its own files, list them as array.recorders"
        )
    band_hz = site.events.band_hz if site.events else None
    if not site.has_windows and (band_hz is None or isinstance(recording, SpectraRecording)):
        raise InputError(
            f"{path}: the site's [events] takes tables of arrival times and, with band_hz and duration_s, "
            "samples. Spectra need a [signal]"
        )
    if band_hz and isinstance(recording, SampledRecording) and band_hz[1] >= recording.sample_rate_hz / 2:
        raise InputError(
            f"{path}: its sample rate of {recording.sample_rate_hz:g} Hz holds only sound below "
            f"{recording.sample_rate_hz / 2:g} Hz, and events.band_hz reaches {band_hz[1]:g} Hz: lower it"
        )
    if not site.has_windows:
        return
    if isinstance(recording, SpectraRecording):
        try:
            tones_in_use(signal, recording.tones_hz)
        except InputError as error:
            raise InputError(f"{path}: {error}: list its tones there") from None
        return
    if signal.window_s is None:
        raise InputError(f"{path}: it holds samples: add window_s and snapshot_s to the site's [signal]")
    if max(signal.tones_hz) >= recording.sample_rate_hz / 2:
        raise InputError(
            f"{path}: its sample rate of {recording.sample_rate_hz:g} Hz holds only tones below the Nyquist "
            f"frequency of {recording.sample_rate_hz / 2:g} Hz, and the site's [signal] reaches "
            f"{max(signal.tones_hz):g} Hz: check the sample rate, or listen for lower tones"
        )


def recording_windows(
    site: Site, path: Path | str, sample_rate_hz: float | None = None
) -> Iterator[SpectraWindow]:
    """The windows of a recording or a folder, as the daemon would make them. Any fault raises InputError."""
    failures: list[Failure] = []
    reader = ArchiveReader(site, failures.append, sample_rate_hz)
    for chunk in reader.chunks(list_recordings([Path(path)])):
        windows, failure = read_chunk(site, chunk)
        yield from windows
        if failure:
            raise InputError(failure.text)
    if failures:
        raise InputError(failures[0].text)
