"""The pipeline's steps for events: find them, in any process, and then conclude each in order."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydrofix import limits
from hydrofix.errors import InputError
from hydrofix.features.events.baseband import BandWindow, Baseband
from hydrofix.features.events.onset import find_onset
from hydrofix.features.events.settings import Events
from hydrofix.formats.estimate import Estimate, Source, Status
from hydrofix.formats.site import Site
from hydrofix.locate.arrival_times.given import locate_arrivals
from hydrofix.locate.arrival_times.listener import Listener
from hydrofix.locate.arrival_times.network import Network
from hydrofix.locate.arrival_times.placing import Placer
from hydrofix.locate.arrival_times.result import EventResult
from hydrofix.locate.detection.result import Detection
from hydrofix.pipeline.memory import require_room
from hydrofix.pipeline.reporting import Reporter, channels_by_fault
from hydrofix.pipeline.zoning import in_zones
from hydrofix.stream.messages import NS_PER_S, Arrivals
from hydrofix.tracking.event_tracks import EventTracker
from hydrofix.tracking.zones import Occupancy

# Times from elsewhere come with no frequency. It only decides which reflections are loud enough to count.
_ASSUMED_HZ = 30_000.0


def site_network(site: Site) -> Network:
    band = site.events.band if site.events else None
    frequency_hz, duration_s = (band.carrier_hz, band.duration_s) if band else (_ASSUMED_HZ, 0.0)
    try:
        return Network(
            site.ocean,
            site.hydrophones,
            site.search.region,
            site.tolerances,
            frequency_hz,
            duration_s,
            sinks=bool(site.events and site.events.period_s),
        )
    except InputError as error:
        raise InputError(f"{site.path or site.name}: {error}") from error


def recording_in_band(
    site: Site, samples: NDArray[Any], rate_hz: float, start_ns: int
) -> Iterator[BandWindow]:
    """For a whole recording in memory."""
    band, count = site.events.band if site.events else None, len(site.hydrophones)
    if band is None:
        raise InputError("to hear events in samples, the site needs band_hz and duration_s in [events]")
    if samples.ndim != 2 or samples.shape[1] != count or not len(samples) or samples.dtype.kind not in "if":
        raise InputError(
            f"the samples have shape {samples.shape}: give real numbers as [sample, {count} channels]"
        )
    if not 2 * band.high_hz < rate_hz <= limits.MAX_SAMPLE_RATE_HZ:
        raise InputError(f"a sample rate of {rate_hz:g} Hz must be over twice the top of events.band_hz")
    feature = Baseband(band, site.wiring)
    for block_ns, part in feature.parts_of(iter([samples]), len(samples), rate_hz, start_ns, start_ns):
        yield feature.join(block_ns, [(tuple(range(count)), {block_ns: part})])


class EventFinder:
    """Warm tables of travel time for one site."""

    def __init__(self, site: Site) -> None:
        self._site, self._events = site, site.events or Events()
        self.placer = Placer(site_network(site))
        self._warm_up()

    def listener(self) -> Listener | None:
        """A new one, if the site has a band."""
        band = self._events.band
        return Listener(self.placer, band, self._events.period_s) if band else None

    def locate(self, arrivals: Arrivals) -> EventResult:
        return locate_arrivals(self.placer, arrivals, self._site.wiring)

    def _warm_up(self) -> None:
        """So that no real event waits for a kernel to compile."""
        network = self.placer.network
        times_s = network.timing(network.space.sample(np.random.default_rng(0), 1), blurred=False).times_s[0]
        times_ns = tuple(round(time_s * NS_PER_S) for time_s in times_s.tolist())
        self.locate(Arrivals(sender="", seq=0, channels=tuple(range(len(times_ns))), times_ns=times_ns))
        if self._events.band:
            import scipy.signal  # noqa: F401

            find_onset(np.ones((1, 12), np.complex64), 4)


class EventSteps:
    """Numbers and zones are shared with the site's windows, if it has those too."""

    def __init__(
        self, site: Site, seqs: Iterator[int], track_ids: Iterator[int], occupancy: Occupancy
    ) -> None:
        self._site, self._reporter, self._seqs, self._occupancy = site, Reporter(site), seqs, occupancy
        self.finder = EventFinder(site)
        self._listener, self._tracker = self.finder.listener(), EventTracker(track_ids)
        self._reservation = limits.Reservation()
        self._replaced: EventSteps | None = None
        self.memory_bytes = self.finder.placer.network.size_bytes + (
            self._listener.memory_bytes if self._listener else 0.0
        )

    def carry_on(self, earlier: "EventSteps") -> None:
        """Keeps the tracks and, where nothing that they depend on has changed, the sounds being heard."""
        self._tracker = earlier._tracker
        if _settings(self._site) == _settings(earlier._site):
            self._listener, self._reservation = earlier._listener, earlier._reservation
            self._replaced = earlier._replaced
        elif self._listener:
            self._replaced = earlier._replaced or earlier

    def left_by_reload(self, observation: BandWindow | Arrivals) -> list[Estimate]:
        """Once the sound has come here, the events that the site before a reload was still waiting on."""
        if self._replaced is None or isinstance(observation, Arrivals):
            return []
        replaced, self._replaced = self._replaced, None
        return [replaced.conclude(each) for each in replaced.flush() if each.heard]

    def admit(self, *, reserves: bool) -> None:
        """Before any sound is kept. With `reserves`, nothing else is given that memory."""
        try:
            require_room(self.memory_bytes, self._reservation, self._remedies)
        except InputError as error:
            raise InputError(f"{self._site.path or self._site.name}: {error}") from error
        self._reservation.size_bytes = self.memory_bytes * reserves

    def _remedies(self, room_bytes: float) -> Iterator[str]:
        table_bytes = self.finder.placer.network.size_bytes
        if self._listener and room_bytes > table_bytes:
            band = self._listener.band
            width_hz = int(band.width_hz * (room_bytes - table_bytes) / self._listener.memory_bytes)
            if width_hz * band.duration_s >= 1:
                yield f"narrow band_hz in [events] to a width of {width_hz} Hz"

    def find(self, observation: BandWindow | Arrivals) -> list[EventResult]:
        if isinstance(observation, Arrivals):
            return [self.finder.locate(observation)]
        return self._listener.hear(observation) if self._listener else []

    def flush(self) -> list[EventResult]:
        """For when the feed has stopped."""
        return self._listener.flush() if self._listener else []

    def conclude(self, result: EventResult) -> Estimate:
        status: Status = (
            "ok" if result.detection else "insufficient_data" if result.shortfall else "no_source"
        )
        sources = [self._source(result.detection)] if result.detection else []
        return Estimate(
            site=self._site.name,
            site_version=self._site.version,
            seq=next(self._seqs),
            start_ns=result.start_ns,
            end_ns=result.end_ns,
            status=status,
            reason=result.shortfall,
            channels_used=list(result.channels_used),
            channels_excluded=channels_by_fault(result.channel_faults),
            sources=in_zones(sources, self._site.zones, self._occupancy),
            calibration=None,
            kind="event" if result.arrivals_ns else "window",
            heard=result.heard,
        )

    def _source(self, detection: Detection) -> Source:
        track, covariance_m2 = self._tracker.update(detection.emitted_ns or 0, detection)
        track.position_m[2] = np.clip(track.position_m[2], *self._site.search.region.depth_m)
        source = self._reporter.source(detection, track)
        tracked = replace(
            detection, position_m=track.position_m, covariance_m2=covariance_m2, bias_m2=np.zeros((3, 3))
        )
        sigma = self._reporter.source(tracked, track).sigma
        return replace(source, track=replace(source.track, sigma=sigma))


def _settings(site: Site) -> object:
    return site.events, site.ocean, site.hydrophones, site.search.region, site.tolerances
