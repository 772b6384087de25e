"""The thread that locates: a window in, an estimate out."""

import logging
import secrets
import time

from hydrofix.errors import InputError
from hydrofix.formats.estimate import Message
from hydrofix.pipeline import Outcome
from hydrofix.service.loaded_site import Job
from hydrofix.service.lookout import Lookout
from hydrofix.service.metrics import Metrics
from hydrofix.service.publish.publisher import Publisher
from hydrofix.service.queues import Backlog
from hydrofix.service.state import State
from hydrofix.service.throttle import ThrottledLog
from hydrofix.service.worker import STEP_S

log = logging.getLogger(__name__)


class Engine:
    def __init__(self, publisher: Publisher, lookout: Lookout, state: State, metrics: Metrics) -> None:
        self.backlog: Backlog[Job] = Backlog(self._count_skipped)
        # It sorts by the time of the start, and a spreadsheet takes it as text.
        self.run_id = time.strftime("run-%Y%m%dT%H%M%SZ-", time.gmtime()) + secrets.token_hex(4)
        self._publisher = publisher
        self._lookout = lookout
        self._state = state
        self._metrics = metrics
        self._log = ThrottledLog(log)
        self._latest: Job | None = None
        self._troubles: dict[str, str] = {}

    def step(self) -> bool:
        """Whether there was a window."""
        job = self.backlog.take(STEP_S)
        self._publisher.count_subscriptions()
        if job:
            try:
                self._locate(job)
            except InputError as error:
                self._count("skipped")
                self._log.warning("unusable", "skipped a window: %s", error)
        return job is not None

    def finish(self) -> None:
        """At a stop, gives the events that were waiting for more sound."""
        if job := self._latest:
            for outcome in job.loaded.pipeline.last_events():
                self._publish(job, outcome)

    def _locate(self, job: Job) -> None:
        with self._metrics.timer("window"):
            outcomes = job.loaded.pipeline.outcomes(job.window)
        # Whoever has seen an estimate finds it in the metrics and on the page, and its ocean after a kill.
        self._state.keep(job.loaded.site, job.loaded.pipeline.calibration)
        # Most hops of a band give no estimate, and would otherwise hide a shortfall from the alert on it.
        meanwhile = "insufficient_data" if "insufficient data" in self._troubles else "no_source"
        self._count(outcomes[-1].estimate.status if outcomes else meanwhile)
        self._latest = job
        for outcome in outcomes:
            self._publish(job, outcome)

    def _publish(self, job: Job, outcome: Outcome) -> None:
        with self._metrics.timer("publish"):
            message = outcome.estimate.to_message() | {"run_id": self.run_id}
            self._metrics.count_event(message)
            self._metrics.points_evaluated.inc(outcome.points_evaluated)
            self._metrics.show_estimate(message)
            self._metrics.last_estimate.set_to_current_time()
            self._metrics.latency.observe(time.monotonic() - job.arrived_s)
            self._lookout.record(job.loaded.site, job.window, outcome, message)
            self._publisher.publish(message)
        self._log_new_troubles(message)

    def _count(self, outcome: str, count: int = 1) -> None:
        self._metrics.windows[outcome].inc(count)
        self._metrics.windows_queued.dec(count)

    def _count_skipped(self, count: int) -> None:
        self._count("skipped", count)
        self._log.warning("behind", "the locator is behind, and skipped %d windows", count)

    def _log_new_troubles(self, message: Message) -> None:
        faults = {fault: each for fault, each in message["channels_excluded"].items() if fault != "ignored"}
        troubles = {}
        if message["status"] == "insufficient_data" and message["kind"] == "window":
            troubles["insufficient data"] = message["reason"]
        elif faults:
            troubles["channels left out"] = "; ".join(f"{fault} {each}" for fault, each in faults.items())
        for kind, text in troubles.items() - self._troubles.items():
            self._log.warning(kind, "%s: %s", kind, text)
        self._troubles = troubles
