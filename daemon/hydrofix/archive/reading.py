"""Opens an archive's files one by one, checks them against the site, and gives each its place in time."""

import logging
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from hydrofix.archive.chunks import Chunk, Failure, read_chunk
from hydrofix.archive.cutting import Run, spectra_chunks
from hydrofix.errors import InputError
from hydrofix.features.spectra import tones_in_use
from hydrofix.features.window import SpectraWindow
from hydrofix.formats.recordings import Recording, SampledRecording, SpectraRecording, open_recording
from hydrofix.formats.site import Site
from hydrofix.stream.messages import NS_PER_S

log = logging.getLogger(__name__)


class ArchiveReader:
    """Takes files in the order given. One that has no start time follows the file before it.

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
        self._end_ns: int | None = None
        self._run: Run | None = None

    def chunks(self, paths: Iterable[Path]) -> Iterator[Chunk]:
        for path in paths:
            try:
                recording = open_recording(path.absolute(), self._sample_rate_hz)
                require_suits(self._site, recording)
                if isinstance(recording, SampledRecording):
                    yield from self._sampled_chunks(recording)
                else:
                    yield from self._spectra_chunks(recording)
            except InputError as error:
                self._end_run()
                self._on_failure(Failure(path.absolute(), str(error)))
        self._end_run()

    def _sampled_chunks(self, recording: SampledRecording) -> Iterator[Chunk]:
        start_ns, rate_hz = self._start_of(recording), recording.sample_rate_hz
        is_dated = recording.start_ns is not None or self._given_start_ns is not None
        if self._run is None or not is_dated or not self._run.is_continued_by(start_ns, rate_hz):
            self._end_run()
            self._run = Run(self._site, start_ns, rate_hz)
        yield from self._run.add(recording)
        self._end_ns = self._run.end_ns

    def _spectra_chunks(self, recording: SpectraRecording) -> Iterator[Chunk]:
        self._end_run()
        start_ns, hop_ns = self._start_of(recording), self._site.signal.assumed_hop_ns
        self._end_ns = start_ns + recording.length * hop_ns
        yield from spectra_chunks(recording, range(start_ns, self._end_ns, hop_ns))

    def _start_of(self, recording: Recording) -> int:
        if self._end_ns is None and self._given_start_ns is not None:
            if recording.start_ns is not None:
                self._shift_ns = self._given_start_ns - recording.start_ns
            return self._given_start_ns
        if recording.start_ns is None:
            if self._end_ns is None:
                log.info("%s states no start time, so times count from 1970", recording.path)
            return self._end_ns or 0
        start_ns = recording.start_ns + self._shift_ns
        if self._end_ns is not None and start_ns < self._end_ns - NS_PER_S:
            log.warning(
                "%s starts before the previous file ends: list files in order of time", recording.path
            )
        return start_ns

    def _end_run(self) -> None:
        run, self._run = self._run, None
        for file in run.unused if run else ():
            text = (
                f"{file.path}: its {file.length / file.sample_rate_hz:g} s are too short for one window of "
                f"{self._site.signal.window_s:g} s: give a longer recording, or shorten signal.window_s"
            )
            self._on_failure(Failure(file.path, text))


def require_suits(site: Site, recording: Recording) -> None:
    """Refuse a recording from which the site could make no window."""
    path, signal = recording.path, site.signal
    if recording.channel_count != len(site.hydrophones):
        raise InputError(
            f"{path}: it has {recording.channel_count} channels, and the site's [array] has "
            f"{len(site.hydrophones)}: list a hydrophone for each channel, and name spares in ignore_channels"
        )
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
    """The windows of one recording, just as the daemon would make them. Any fault raises InputError."""
    failures: list[Failure] = []
    for chunk in ArchiveReader(site, failures.append, sample_rate_hz).chunks([Path(path)]):
        windows, failure = read_chunk(site, chunk)
        yield from windows
        if failure:
            raise InputError(failure.text)
    if failures:
        raise InputError(failures[0].text)
