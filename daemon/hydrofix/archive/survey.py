"""The pipeline over an archive. Workers read and search; what depends on order stays in this process."""

import logging
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from hydrofix.archive.chunks import Chunk, Failure, read_chunk
from hydrofix.archive.overview import Overview
from hydrofix.archive.reading import ArchiveReader
from hydrofix.archive.workers import OrderedMap, open_workers
from hydrofix.features.window import SpectraWindow
from hydrofix.formats.estimate import Estimate
from hydrofix.formats.site import Site
from hydrofix.inversion.calibration import Calibration
from hydrofix.locate.detection.result import WindowResult
from hydrofix.locate.surface import Surface
from hydrofix.pipeline import Pipeline

log = logging.getLogger(__name__)

# A cluster's workers may have several threads each, which would all build the same tables.
_WORKER_LOCK = threading.Lock()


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
        self._reader = ArchiveReader(site, self._fail, sample_rate_hz, start_ns)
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
        """One for each window, in order, whoever does the work. `advance` is told of progress in files."""
        chunks = self._reader.chunks(paths)
        if self._overview:
            chunks = map(self._overview.add, chunks)
        # A wrong recording is reported before any time goes into tables.
        if (first := next(chunks, None)) is None:
            return
        # As in the daemon and on workers: BLAS threads would fight the kernels', and change the rounding.
        with (
            threadpool_limits(1),
            closing(Pipeline(self._site)) as pipeline,
            open_workers(workers, scheduler) as in_order,
        ):
            for warning in pipeline.warnings:
                log.warning("%s", warning)
            batches = self._calibrated(pipeline, in_order, chain([first], chunks), advance)
            for jobs, results in in_order(_Finder(self._site, pipeline), batches):
                for job, result in zip(jobs, results, strict=True):
                    yield self._conclude(pipeline, job, result)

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


class _Finder:
    """Searches with this process's pipeline. A copy sent to a worker uses the worker's own."""

    def __init__(self, site: Site, pipeline: Pipeline | None = None) -> None:
        self._site, self._pipeline = site, pipeline

    def __reduce__(self) -> tuple[type["_Finder"], tuple[Site]]:
        return _Finder, (self._site,)

    def __call__(self, jobs: list[Job]) -> list[WindowResult | None]:
        with _WORKER_LOCK:
            pipeline = self._pipeline or _worker_pipeline(self._site)
            return [pipeline.find(*job) for job in jobs]


@lru_cache(maxsize=1)
def _worker_pipeline(site: Site) -> Pipeline:
    return Pipeline(site)
