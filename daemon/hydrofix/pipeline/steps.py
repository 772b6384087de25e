"""The pipeline's three steps: calibrate, find, conclude."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from hydrofix.features.window import SpectraWindow
from hydrofix.formats.estimate import Estimate, Status
from hydrofix.formats.site import Site
from hydrofix.inversion.calibration import Calibration
from hydrofix.inversion.calibrator import Calibrator
from hydrofix.locate.detection.result import WindowResult
from hydrofix.locate.locator import Locator
from hydrofix.locate.search.cutoff import CutoffLevel
from hydrofix.locate.surface import Surface, draw_surface
from hydrofix.pipeline.basis import basis_of
from hydrofix.pipeline.reporting import Reporter, channels_by_fault
from hydrofix.pipeline.review import Review
from hydrofix.pipeline.site_tables import SiteTables, calibration_problem, grouped, model_warnings
from hydrofix.pipeline.zoning import in_zones
from hydrofix.rehearsal import compiling_ahead
from hydrofix.tracking.tracker import Tracker
from hydrofix.tracking.zones import Occupancy

if TYPE_CHECKING:
    from hydrofix.features.events.baseband import BandWindow
    from hydrofix.locate.arrival_times.result import EventResult
    from hydrofix.pipeline.events import EventSteps
    from hydrofix.stream.messages import Arrivals

Observation: TypeAlias = "SpectraWindow | BandWindow | Arrivals"
Timer = Callable[[str], AbstractContextManager[object]]

# New values move positions by about the doubt that was left, or by this much when the sea has drifted.
_DRIFT_RANGE_SHARE, _DRIFT_DEPTH_M = 0.005, 0.5


class Outcome(NamedTuple):
    estimate: Estimate
    points_evaluated: int
    surface: Callable[[], Surface | None]
    cutoff_levels: tuple[CutoffLevel, ...] = ()


class Pipeline:
    """Warm tables for one site, and what carries over between its windows.

    With `background`, self-calibration runs on a thread; otherwise results depend on the windows alone.
    `timer` is given the name of each stage, and wraps it. `resumed` is an ocean that was fitted before.
    """

    @compiling_ahead()
    def __init__(
        self,
        site: Site,
        *,
        background: bool = False,
        timer: Timer | None = None,
        earlier: "Pipeline | None" = None,
        resumed: Calibration | None = None,
    ) -> None:
        self._site, self._background = site, background
        self._timer: Timer = timer or nullcontext
        self._reporter = Reporter(site)
        self._tables_for: SiteTables
        self._calibrator: Calibrator | None
        self._tables_for, self._calibrator = self._tables_and_calibrator(earlier, resumed)
        self._seqs, self._tracker, self._occupancy = (
            earlier._carried() if earlier else (itertools.count(), Tracker(), Occupancy())
        )
        self._concluded_with = self._calibrator.calibration if self._calibrator else Calibration()
        self._calibration_report = self._reporter.calibration(self._concluded_with)
        self._latest_review: tuple[tuple[float, ...], Calibration, Review] | None = None
        self.table_bytes = 0
        self.warnings = model_warnings(site) if site.has_windows else []
        self.events: EventSteps | None = None
        if site.events:
            from hydrofix.pipeline import events

            self.events = events.EventSteps(site, self._seqs, self._tracker.ids, self._occupancy)
            self.table_bytes = self.events.finder.placer.network.size_bytes
            if earlier and earlier.events:
                self.events.carry_on(earlier.events)
            self.events.admit(reserves=background)
        if site.signal.tones_hz:
            self._warm_up(site.signal.tones_hz)
        if self._calibrator:
            self._calibrator.users.add(id(self))

    @property
    def calibration(self) -> Calibration:
        """That of the latest estimate."""
        return self._concluded_with

    @property
    def memory_bytes(self) -> float:
        """The most that a process will take for this site, short of long snapshots of samples."""
        return self._tables_for.memory_bytes + (self.events.memory_bytes if self.events else 0)

    def successor(self, site: Site) -> "Pipeline":
        """A pipeline for a changed site, which carries on this one's numbering, tracks and fitted ocean."""
        return Pipeline(site, background=self._background, timer=self._timer, earlier=self)

    def _carried(self) -> tuple[Iterator[int], Tracker, Occupancy]:
        return self._seqs, self._tracker, self._occupancy

    def _tables_and_calibrator(
        self, earlier: "Pipeline | None", resumed: Calibration | None
    ) -> tuple[SiteTables, Calibrator | None]:
        """An edit that changes neither shares them, along with any fit that is under way."""
        site = self._site
        if earlier and basis_of(earlier._site) == basis_of(site):
            if (earlier._site.signal, earlier._site.search) == (site.signal, site.search):
                return earlier._tables_for, earlier._calibrator
            resumed = earlier.calibration
        tables_for = SiteTables(site, reserves=self._background)
        if not site.uncertain:
            return tables_for, None
        problem = calibration_problem(site)
        return tables_for, Calibrator(problem, tables_for, background=self._background, resumed=resumed)

    def close(self) -> None:
        if self._calibrator:
            self._calibrator.users.discard(id(self))
            if not self._calibrator.users:
                self._calibrator.close()

    def outcomes(self, observation: Observation) -> list[Outcome]:
        """One for a window, and one for each event that is now complete."""
        if isinstance(observation, SpectraWindow):
            # A window of no snapshots stands for a feed that has stopped.
            return [*(() if len(observation.spectra) else self.last_events()), self.process(observation)]
        if self.events is None:
            return []
        with self._timer("events"):
            left = [Outcome(each, 0, lambda: None) for each in self.events.left_by_reload(observation)]
            return left + self._concluded(self.events.find(observation))

    def last_events(self) -> list[Outcome]:
        """Those that were waiting for more sound."""
        return self._concluded([each for each in self.events.flush() if each.heard] if self.events else [])

    def _concluded(self, results: list["EventResult"]) -> list[Outcome]:
        # Where there are windows, they already tell of quiet times.
        told = [each for each in results if each.heard or not self._site.has_windows]
        events = self.events
        return (
            [Outcome(events.conclude(each), each.points_evaluated, lambda: None) for each in told]
            if events
            else []
        )

    def process(self, window: SpectraWindow) -> Outcome:
        with self._timer("calibrate"):
            calibration = self.calibrate(window)
        with self._timer("search"):
            result = self.find(window, calibration)
        with self._timer("track"):
            estimate = self.conclude(window, calibration, result)
        points = result.points_evaluated if result else 0
        levels = result.cutoff.levels if result and result.cutoff else ()
        return Outcome(estimate, points, partial(self.surface, window, calibration), levels)

    def surface(self, window: SpectraWindow, calibration: Calibration) -> Surface | None:
        """A window's ambiguity surface. Any thread may ask."""
        window = grouped(window, self._site)
        if window.shortfall is not None:
            return None
        return draw_surface(self._tables_for(window.tones_hz, calibration), window.spectra)

    def calibrate(self, window: SpectraWindow) -> Calibration:
        """The first step, for each window in order."""
        return (
            self._calibrator.observe(grouped(window, self._site))
            if self._calibrator
            else self._concluded_with
        )

    def find(self, window: SpectraWindow, calibration: Calibration) -> WindowResult | None:
        """The second step. It remembers nothing of other windows, so any process may take it."""
        window = grouped(window, self._site)
        if window.shortfall is not None:
            return None
        result = self._locator_for(window.tones_hz, calibration).locate(window.spectra)
        return self._review_for(window.tones_hz, calibration).of(result, window.spectra)

    def conclude(
        self, window: SpectraWindow, calibration: Calibration, result: WindowResult | None
    ) -> Estimate:
        """The last step, for each window in order."""
        if calibration != self._concluded_with:
            if calibration.offsets != self._concluded_with.offsets:
                self._tracker.loosen(_DRIFT_RANGE_SHARE, _DRIFT_DEPTH_M)
            self._concluded_with = calibration
            self._calibration_report = self._reporter.calibration(calibration)
        status: Status = "insufficient_data"
        sources = []
        if result is not None:
            status = "ok" if result.detections else "no_source"
            tracks = self._tracker.update((window.start_ns + window.end_ns) // 2, result.detections)
            pairs = zip(result.detections, tracks, strict=True)
            sources = [self._reporter.source(detection, track) for detection, track in pairs]
        return Estimate(
            site=self._site.name,
            site_version=self._site.version,
            seq=next(self._seqs),
            start_ns=int(window.start_ns),
            end_ns=int(window.end_ns),
            status=status,
            reason=grouped(window, self._site).shortfall if result is None else None,
            channels_used=list(window.channels_used),
            channels_excluded=channels_by_fault(window.channel_faults),
            sources=in_zones(sources, self._site.zones, self._occupancy),
            calibration=self._calibration_report,
            heard=result is not None and result.heard,
        )

    def _locator_for(self, tones_hz: tuple[float, ...], calibration: Calibration) -> Locator:
        tables = self._tables_for(tones_hz, calibration)
        self.table_bytes = tables.size_bytes
        return Locator(tables, self._site.search)

    def _review_for(self, tones_hz: tuple[float, ...], calibration: Calibration) -> Review:
        latest = self._latest_review
        if latest is None or latest[:2] != (tones_hz, calibration):
            review = Review(self._site, tones_hz, calibration, self._tables_for(tones_hz, calibration))
            latest = self._latest_review = (tones_hz, calibration, review)
        return latest[2]

    def _warm_up(self, tones_hz: tuple[float, ...]) -> None:
        """Locate and track a made-up source, so that no real window waits for a kernel to compile."""
        tables = self._locator_for(tones_hz, self._concluded_with).tables
        # The other strategies are slower, and add no kernel.
        locator = Locator(
            tables, replace(self._site.search, strategy="multilevel", false_alarm_rate=1, max_sources=1)
        )
        field = tables.replicas(tables.space.sample(np.random.default_rng(0), 1)).conj() + np.float32(1e-12)
        spectra, review = field.repeat(3, axis=0), self._review_for(tones_hz, self._concluded_with)
        # One snapshot that matches nothing takes another way through detection.
        locator.locate(field * np.exp(1j * np.arange(field.size) ** 2).reshape(field.shape))
        detections, tracker = review.of(locator.locate(spectra), spectra).detections, Tracker()
        for second in range(2):
            for track in tracker.update(second * 10**9, detections):
                self._reporter.source(detections[0], track)
