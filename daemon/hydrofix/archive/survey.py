"""The pipeline over an archive. Workers read and search; what depends on order stays in this process."""

import heapq
import logging
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from threadpoolctl import threadpool_limits

from hydrofix.archive.chunks import Chunk, Failure, read_chunk
from hydrofix.archive.overview import Overview
from hydrofix.archive.reading import ArchiveReader
from hydrofix.archive.workers import OrderedMap, open_workers
from hydrofix.errors import InputError
from hydrofix.features.window import SpectraWindow
from hydrofix.formats.arrival_times import SUFFIXES as ARRIVAL_SUFFIXES
from hydrofix.formats.arrival_times import read_arrivals
from hydrofix.formats.estimate import Estimate
from hydrofix.formats.site import Site
from hydrofix.inversion.calibration import Calibration
from hydrofix.locate.detection.result import WindowResult
from hydrofix.locate.surface import Surface
from hydrofix.pipeline import Pipeline
from hydrofix.stream.messages import Arrivals

if TYPE_CHECKING:
    from hydrofix.locate.arrival_times.result import EventResult

log = logging.getLogger(__name__)

# A cluster's workers may have several threads each, which would all build the same tables.
_WORKER_LOCK = threading.Lock()
_ARRIVALS_A_TASK = 64


class Job(NamedTuple):
    window: SpectraWindow
    calibration: Calibration


class Survey:
    """One run over an archive. A file that cannot be used is told to `report`, and the rest goes on.

    `surface()` is that of the last window that had a source, or else of the last that could be searched.
    """

    def __init__(
        self,
        site: Site,
        report: Callable[[str], None],
        *,
        sample_rate_hz: float | None = None,
        start_ns: int | None = None,
        overview: Overview | None = None,
    ) -> None:
        self.failed: set[Path] = set()
        self._site = site
        self._report = report
        self._overview = overview
        self._clock = sample_rate_hz, start_ns
        self.surface: Callable[[], Surface | None] = lambda: None
        self._has_found = False

    def estimates(
        self,
        paths: Iterable[Path],
        *,
        workers: int = 1,
        scheduler: str | None = None,
        advance: Callable[[float], None] = lambda files: None,
    ) -> Generator[Estimate, None, None]:
        """One for each window and event, in order, whoever does the work.

        `advance` is told of progress in files.
        """
        site, paths = self._site, list(paths)
        tables = [path for path in paths if path.suffix.lower() in ARRIVAL_SUFFIXES]
        paths = [path for path in paths if path not in tables] if tables else paths
        arrivals = self._read_arrivals(tables, advance)
        chunks = ArchiveReader(site, self._fail, *self._clock).chunks(paths if site.has_windows else [])
        chunks = map(self._overview.add, chunks) if self._overview else chunks
        # A wrong recording is reported before any time goes into tables.
        first = list(islice(chunks, 1)) if paths and site.has_windows else []
        may_hold_events = site.events and any(path.absolute() not in self.failed for path in paths)
        if not (first or arrivals or may_hold_events):
            return
        # As in the daemon and on workers: BLAS threads would fight the kernels', and change the rounding.
        with (
            threadpool_limits(1),
            closing(Pipeline(self._site)) as pipeline,
            open_workers(workers, scheduler) as in_order,
        ):
            for warning in pipeline.warnings:
                log.warning("%s", warning)
            batches = self._calibrated(pipeline, in_order, chain(first, chunks) if first else [], advance)
            found = in_order(_Finder(site, pipeline), batches)
            streams: list[Iterator[tuple[int, Callable[[], Estimate]]]] = [
                (
                    (job.window.start_ns, partial(self._conclude, pipeline, job, result))
                    for jobs, results in found
                    for job, result in zip(jobs, results, strict=True)
                )
            ]
            if events := pipeline.events:
                heard = self._heard(pipeline, in_order, paths, (lambda _: None) if first else advance)
                some = [
                    arrivals[at : at + _ARRIVALS_A_TASK] for at in range(0, len(arrivals), _ARRIVALS_A_TASK)
                ]
                given = (each for _, batch in in_order(_Placer(site, pipeline), some) for each in batch)
                streams += [
                    ((each.start_ns, partial(events.conclude, each)) for each in results)
                    for results in (heard, given)
                ]
            for _, conclude in heapq.merge(*streams, key=lambda each: each[0]):
                yield conclude()

    def _read_arrivals(self, paths: list[Path], advance: Callable[[float], None]) -> list[Arrivals]:
        arrivals = []
        for path in paths:
            try:
                if self._site.events is None:
                    raise InputError(
                        f"{path}: to locate from arrival times, add an [events] table to the site"
                    )
                arrivals += read_arrivals(path, len(self._site.hydrophones), self._clock[1] or 0)
            except InputError as error:
                self._fail(Failure(path.absolute(), str(error)))
            advance(1)
        return sorted(arrivals, key=lambda each: min(each.times_ns))

    def _heard(
        self, pipeline: Pipeline, in_order: OrderedMap, paths: list[Path], advance: Callable[[float], None]
    ) -> Iterator["EventResult"]:
        """The events in recordings. A quiet time is told only if it has a trouble, or is all there is."""
        from hydrofix.archive.events import EventReader, without_repeats

        site, listener = self._site, pipeline.events.finder.listener() if pipeline.events else None
        if not paths or (site.has_windows and listener is None):
            return
        chunks = EventReader(site, listener, self._fail, *self._clock).chunks(paths)
        chunks = map(self._overview.add, chunks) if self._overview else chunks

        def results() -> Iterator[list["EventResult"]]:
            for chunk, (heard, failure) in in_order(_Hearer(site, pipeline), chunks):
                if failure:
                    self._fail(failure)
                yield heard
                advance(chunk.share)

        quiet, has_told = None, site.has_windows
        for result in without_repeats(results(), listener.band.duration_s if listener else 0):
            if result.heard or (result.shortfall and not site.has_windows):
                has_told = True
                yield result
            else:
                quiet = replace(quiet or result, end_ns=result.end_ns)
        if quiet and not has_told:
            yield quiet

    def _calibrated(
        self,
        pipeline: Pipeline,
        in_order: OrderedMap,
        chunks: Iterable[Chunk],
        advance: Callable[[float], None],
    ) -> Iterator[list[Job]]:
        for chunk, (windows, failure) in in_order(partial(read_chunk, self._site), chunks):
            if failure:
                self._fail(failure)
            yield [Job(window, pipeline.calibrate(window)) for window in windows]
            advance(chunk.share)

    def _conclude(self, pipeline: Pipeline, job: Job, result: WindowResult | None) -> Estimate:
        estimate = pipeline.conclude(*job, result)
        if estimate.sources or (result is not None and not self._has_found):
            self.surface, self._has_found = partial(pipeline.surface, *job), bool(estimate.sources)
        return estimate

    def _fail(self, failure: Failure) -> None:
        if failure.path not in self.failed:
            self.failed.add(failure.path)
            self._report(failure.text)


class _Task:
    """Works with this process's pipeline. A copy sent to a worker uses the worker's own."""

    def __init__(self, site: Site, pipeline: Pipeline | None = None) -> None:
        self._site, self._pipeline = site, pipeline

    def __reduce__(self) -> tuple[type["_Task"], tuple[Site]]:
        return type(self), (self._site,)

    @contextmanager
    def _working(self) -> Iterator[Pipeline]:
        with _WORKER_LOCK:
            yield self._pipeline or _worker_pipeline(self._site)


class _Finder(_Task):
    def __call__(self, jobs: list[Job]) -> list[WindowResult | None]:
        with self._working() as pipeline:
            return [pipeline.find(*job) for job in jobs]


class _Hearer(_Task):
    def __call__(self, chunk: Chunk) -> tuple[list["EventResult"], Failure | None]:
        from hydrofix.archive.events import hear_chunk

        with self._working() as pipeline:
            listener = pipeline.events.finder.listener() if pipeline.events else None
            return hear_chunk(self._site, listener, chunk) if listener else ([], None)


class _Placer(_Task):
    def __call__(self, batch: list[Arrivals]) -> list["EventResult"]:
        with self._working() as pipeline:
            return [pipeline.events.finder.locate(each) for each in batch] if pipeline.events else []


@lru_cache(maxsize=1)
def _worker_pipeline(site: Site) -> Pipeline:
    return Pipeline(site)
