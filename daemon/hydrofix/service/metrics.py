"""Every Prometheus metric. Labels come from fixed sets or from the site file, never from a feed."""

import math
from collections.abc import Callable, Container, Iterable, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import get_args

import prometheus_client as prometheus
from prometheus_client import Counter

from hydrofix.features.window import ChannelFault
from hydrofix.formats.estimate import Message, Status
from hydrofix.formats.site import Site
from hydrofix.inversion.parameters import METRICS, PARAMETERS
from hydrofix.locate.doubts import DOUBTS
from hydrofix.stream.faults import FeedFault, RefusalReason

# The library's own constant names a newer version, which Prometheus 2 does not ask for.
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# The library's buckets begin at 5 ms, which is longer than most stages take.
_BUCKETS_S = [scale * 10.0**power for power in range(-4, 1) for scale in (1, 2.5, 5)] + [10.0, 30.0]
_SOURCE_GAUGES = {
    "range_m": "range_meters",
    "depth_m": "depth_meters",
    "bearing_deg": "bearing_degrees",
    "power": "power_ratio",
    "fit": "fit_ratio",
    "reliable": "reliable",
}
_CALIBRATION_GAUGES = {"settled": "settled", **METRICS}


class Metrics:
    """Each labelled series is there from the start, so that `rate` and `increase` see its first event."""

    def __init__(self) -> None:
        prometheus.disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=registry)
        counter = partial(Counter, namespace="hydrofix", registry=registry)
        gauge = partial(prometheus.Gauge, namespace="hydrofix", registry=registry)
        histogram = partial(prometheus.Histogram, namespace="hydrofix", registry=registry, buckets=_BUCKETS_S)

        def counters(name: str, meaning: str, label: str, values: Iterable[str]) -> dict[str, Counter]:
            family = counter(name, meaning, [label])
            return {value: family.labels(value) for value in values}

        self.frames = counter("frames", "Messages taken: frames, spectra and arrivals.")
        self.refused = counters("frames_refused", "Messages refused.", "reason", get_args(RefusalReason))
        self.faults = counters("feed_faults", "Faults seen in the feed.", "fault", get_args(FeedFault))
        self.feeds_connected = gauge("feeds_connected", "Endpoints in `frames` that are connected.")
        self.last_frame = gauge("last_frame_timestamp_seconds", "When a message was last taken.")
        self.silences = counter("silences", "Estimates that report a silent feed.")
        self._clock_errors = gauge("clock_error_ppm", "How fast a sender samples.", ["first_channel"])
        self._first_channels: set[int] = set()

        self.windows_built = counter("windows_built", "Windows handed to the locator's queue.")
        self.windows = counters("windows", "Windows by outcome.", "outcome", (*get_args(Status), "skipped"))
        self.windows_queued = gauge("windows_queued", "Windows built that have no outcome yet.")
        self._events = counters(
            "events", "Events by outcome.", "outcome", ("reliable", "doubted", "unplaced")
        )
        self._stages = histogram("stage_seconds", "Time in each stage.", ["stage"])
        self.latency = histogram("latency_seconds", "From a window's last message to its estimate.")
        self.points_evaluated = counter("points_evaluated", "Candidate positions evaluated.")
        self.table_bytes = gauge("table_bytes", "Memory in Green's function tables.")

        self.last_estimate = gauge("last_estimate_timestamp_seconds", "When one was last published.")
        self._sources = gauge("sources", "Sources in the latest estimate.")
        self._reliable_sources = gauge("reliable_sources", "Those of them that are reliable.")
        self._doubts = gauge("source_doubts", "Those of them that have each doubt.", ["doubt"])
        self._heard = gauge("heard", "1 if the latest estimate heard a sound, placed or not.")
        self._source = {
            key: gauge(f"source_{name}", f"The strongest source's {key}, or NaN.")
            for key, name in _SOURCE_GAUGES.items()
        }
        self._calibration = {
            key: gauge(f"calibration_{name}", f"The latest estimate's calibration.{key}, or NaN.")
            for key, name in _CALIBRATION_GAUGES.items()
        }
        self._at_bound = gauge("calibration_at_bound", "1 if a fitted value is on its bound.", ["parameter"])
        self._channels_used = gauge("channels_used", "Channels in the latest estimate.")
        self._channels_excluded = gauge("channels_excluded", "Channels left out of it.", ["fault"])
        self.show_estimate({"sources": [], "channels_used": [], "channels_excluded": {}, "calibration": None})

        self._zone_alarm = gauge("zone_alarm", "1 while a reliable source is in a zone.", ["zone"])
        self.zone_entries = counter("zone_entries", "Entries of a reliable source into a zone.", ["zone"])
        self.clips = counters("clips", "Clips by outcome.", "outcome", ("kept", "no_sound", "failed"))
        self.clip_bytes = gauge("clip_bytes", "Disk taken by clips.")

        self.ready = gauge("ready", "1 once the tables are warm and the sockets open.")
        self._site = gauge("site_info", "The site file that was last loaded.", ["site", "version"])
        self.reloads = counters("reloads", "Reloads of the site file.", "outcome", ("applied", "refused"))
        self.journal_errors = counter("journal_errors", "Estimates that the journal could not take.")
        self.state_errors = counter("state_errors", "Failures to keep the fitted ocean, or to resume it.")
        self.subscriptions = gauge("subscriptions", "Subscriptions to the estimates.")

    def timer(self, stage: str) -> AbstractContextManager[object]:
        return self._stages.labels(stage).time()

    def count_event(self, message: Message) -> None:
        if message["kind"] == "event":
            verdicts = ["reliable" if source["reliable"] else "doubted" for source in message["sources"]]
            self._events[verdicts[0] if verdicts else "unplaced"].inc()

    def show_site(self, site: Site) -> None:
        self._site.clear()
        self._site.labels(site.name, site.version).set(1)

    def show_clock_errors(self, errors_ppm: Mapping[int, float]) -> None:
        for channel in self._first_channels - errors_ppm.keys():
            self._clock_errors.remove(channel)
        for channel, error_ppm in errors_ppm.items():
            self._clock_errors.labels(channel).set(error_ppm)
        self._first_channels = set(errors_ppm)

    def show_zones(self, zones: Iterable[str], raised: Callable[[], Container[str]]) -> None:
        self._zone_alarm.clear()
        for zone in zones:
            self._zone_alarm.labels(zone).set_function(partial(lambda name: name in raised(), zone))
            self.zone_entries.labels(zone)

    def show_estimate(self, message: Message) -> None:
        sources, calibration = message["sources"], message["calibration"] or {}
        self._sources.set(len(sources))
        self._reliable_sources.set(sum(source["reliable"] for source in sources))
        for word in DOUBTS:
            self._doubts.labels(word).set(sum(word in source["doubts"] for source in sources))
        self._heard.set(message.get("heard", False))
        _show(self._source, sources[0] if sources else {})
        # An event says nothing of the ocean that the same site's windows have fitted.
        if message.get("kind") != "event":
            _show(self._calibration, calibration)
            for name in PARAMETERS:
                self._at_bound.labels(name).set(name in calibration.get("at_bound", ()))
        self._channels_used.set(len(message["channels_used"]))
        for fault in get_args(ChannelFault):
            self._channels_excluded.labels(fault).set(len(message["channels_excluded"].get(fault, ())))

    def exposition(self) -> bytes:
        return prometheus.generate_latest(self._registry)


def _show(gauges: Mapping[str, prometheus.Gauge], values: Message) -> None:
    for key, gauge in gauges.items():
        gauge.set(math.nan if values.get(key) is None else values[key])
