"""Every Prometheus metric. Labels come from fixed sets or from the site file, never from a feed."""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import get_args

import prometheus_client as prometheus

from hydrofix.features.window import ChannelFault
from hydrofix.formats.estimate import Message, Status
from hydrofix.formats.site import Site
from hydrofix.inversion.parameters import METRICS, PARAMETERS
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
}
_CALIBRATION_GAUGES = {"settled": "settled", **METRICS}


class Metrics:
    """Each labelled series is there from the start, so that `rate` and `increase` see its first event."""

    def __init__(self) -> None:
        prometheus.disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = prometheus.CollectorRegistry()
        prometheus.ProcessCollector(registry=self._registry)
        self._describe_feed()
        self._describe_windows()
        self._describe_estimates()
        self._describe_process()

    def _describe_feed(self) -> None:
        self.frames = self._counter("frames", "Frame and spectrum messages taken.")
        self.refused = self._counters(
            "frames_refused", "Messages refused.", "reason", get_args(RefusalReason)
        )
        self.faults = self._counters("feed_faults", "Faults seen in the feed.", "fault", get_args(FeedFault))
        self.feeds_connected = self._gauge("feeds_connected", "Endpoints in `frames` that are connected.")
        self.last_frame = self._gauge("last_frame_timestamp_seconds", "When a message was last taken.")
        self.silences = self._counter("silences", "Estimates that report a silent feed.")

    def _describe_windows(self) -> None:
        self.windows_built = self._counter("windows_built", "Windows handed to the locator's queue.")
        self.windows = self._counters(
            "windows", "Windows by outcome.", "outcome", (*get_args(Status), "skipped")
        )
        self.windows_queued = self._gauge("windows_queued", "Windows built that have no outcome yet.")
        self._stages = self._histogram("stage_seconds", "Time in each stage.", "stage")
        self.latency = self._histogram("latency_seconds", "From a window's last message to its estimate.")
        self.points_evaluated = self._counter("points_evaluated", "Candidate positions evaluated.")
        self.table_bytes = self._gauge("table_bytes", "Memory in Green's function tables.")

    def _describe_estimates(self) -> None:
        self.last_estimate = self._gauge("last_estimate_timestamp_seconds", "When one was last published.")
        self._sources = self._gauge("sources", "Sources in the latest estimate.")
        self._source = {
            key: self._gauge(f"source_{name}", f"The strongest source's {key}, or NaN.")
            for key, name in _SOURCE_GAUGES.items()
        }
        self._calibration = {
            key: self._gauge(f"calibration_{name}", f"The latest estimate's calibration.{key}, or NaN.")
            for key, name in _CALIBRATION_GAUGES.items()
        }
        self._at_bound = self._gauge(
            "calibration_at_bound", "1 if a fitted value is on its bound.", "parameter"
        )
        self._channels_used = self._gauge("channels_used", "Channels in the latest estimate.")
        self._channels_excluded = self._gauge("channels_excluded", "Channels left out of it.", "fault")
        self.show_estimate({"sources": [], "channels_used": [], "channels_excluded": {}, "calibration": None})

    def _describe_process(self) -> None:
        self.ready = self._gauge("ready", "1 once the tables are warm and the sockets open.")
        self._site = self._gauge("site_info", "The site file that was last loaded.", "site", "version")
        self.reloads = self._counters(
            "reloads", "Reloads of the site file.", "outcome", ("applied", "refused")
        )
        self.journal_errors = self._counter("journal_errors", "Estimates that the journal could not take.")
        self.subscriptions = self._gauge("subscriptions", "Subscriptions to the estimates.")

    def timer(self, stage: str) -> AbstractContextManager[object]:
        return self._stages.labels(stage).time()

    def show_site(self, site: Site) -> None:
        self._site.clear()
        self._site.labels(site.name, site.version).set(1)

    def show_estimate(self, message: Message) -> None:
        sources, calibration = message["sources"], message["calibration"] or {}
        self._sources.set(len(sources))
        for gauges, values in (
            (self._source, sources[0] if sources else {}),
            (self._calibration, calibration),
        ):
            for key, gauge in gauges.items():
                gauge.set(math.nan if values.get(key) is None else values[key])
        for name in PARAMETERS:
            self._at_bound.labels(name).set(name in calibration.get("at_bound", ()))
        self._channels_used.set(len(message["channels_used"]))
        for fault in get_args(ChannelFault):
            self._channels_excluded.labels(fault).set(len(message["channels_excluded"].get(fault, ())))

    def exposition(self) -> bytes:
        return prometheus.generate_latest(self._registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> prometheus.Counter:
        return prometheus.Counter(name, meaning, labels, namespace="hydrofix", registry=self._registry)

    def _counters(
        self, name: str, meaning: str, label: str, values: Iterable[str]
    ) -> dict[str, prometheus.Counter]:
        family = self._counter(name, meaning, label)
        return {value: family.labels(value) for value in values}

    def _gauge(self, name: str, meaning: str, *labels: str) -> prometheus.Gauge:
        return prometheus.Gauge(name, meaning, labels, namespace="hydrofix", registry=self._registry)

    def _histogram(self, name: str, meaning: str, *labels: str) -> prometheus.Histogram:
        return prometheus.Histogram(
            name, meaning, labels, namespace="hydrofix", registry=self._registry, buckets=_BUCKETS_S
        )
