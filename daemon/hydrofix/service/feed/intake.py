"""The thread that turns messages into windows, and counts what is wrong with them."""

import logging
import queue
import time

from hydrofix.formats import wire
from hydrofix.service.loaded_site import Job, LoadedSite
from hydrofix.service.metrics import Metrics
from hydrofix.service.queues import Arrival, Backlog, Inbox
from hydrofix.service.reloadable_builder import Cut
from hydrofix.service.sound.tape import Tape
from hydrofix.service.streams import Streams
from hydrofix.service.throttle import ThrottledLog
from hydrofix.service.worker import STEP_S
from hydrofix.stream.faults import FeedFault, RefusedError
from hydrofix.stream.messages import Frame

log = logging.getLogger(__name__)

# A longer pause between two steps is our own, and must not be held against a sender.
_LONGEST_STEP_S = 3 * STEP_S


class Intake:
    def __init__(
        self, loaded: LoadedSite, inbox: Inbox, backlog: Backlog[Job], tape: Tape, metrics: Metrics
    ) -> None:
        self._inbox = inbox
        self._backlog = backlog
        self._tape = tape
        self._metrics = metrics
        self._log = ThrottledLog(log)
        self._stream = Streams(loaded, self._count_fault, self._count_refusal)
        self._reloaded: queue.SimpleQueue[LoadedSite] = queue.SimpleQueue()
        self._wall_s = time.monotonic()
        self._feed_s = 0.0
        self._ticked_s = 0.0

    def reload(self, loaded: LoadedSite) -> None:
        """From any thread. It holds for every message that arrives afterwards."""
        self._reloaded.put(loaded)

    def step(self) -> None:
        arrivals = self._inbox.take_all(STEP_S)
        while not self._reloaded.empty():
            self._stream.reload(self._reloaded.get())
        for arrival in arrivals:
            self._advance_to(arrival.at_s)
            self._take(arrival)
        if not arrivals:
            self._advance_to(time.monotonic())

    def _advance_to(self, wall_s: float) -> None:
        self._feed_s += min(max(wall_s - self._wall_s, 0), _LONGEST_STEP_S)
        self._wall_s = max(wall_s, self._wall_s)
        if self._feed_s - self._ticked_s < STEP_S:
            return
        self._ticked_s = self._feed_s
        self._queue(self._stream.tick(self._feed_s))
        if notice := self._stream.silence(self._feed_s):
            self._metrics.silences.inc()
            self._queue(notice)

    def _take(self, arrival: Arrival) -> None:
        try:
            with self._metrics.timer("stream"):
                message = wire.unpack(arrival.parts)
                cut = self._stream.add(message, self._feed_s)
        except RefusedError as refusal:
            self._count_refusal(refusal)
            return
        if isinstance(message, Frame):
            self._tape.add(message)
        self._metrics.frames.inc()
        self._metrics.last_frame.set_to_current_time()
        self._queue(cut)

    def _queue(self, cut: Cut) -> None:
        if cut:
            self._metrics.show_clock_errors(self._stream.clock_errors_ppm)
        for window, loaded in cut:
            self._metrics.windows_built.inc()
            self._metrics.windows_queued.inc()
            self._backlog.put(Job(window, loaded, self._wall_s), window.size_bytes)

    def _count_refusal(self, refusal: RefusedError) -> None:
        self._metrics.refused[refusal.reason].inc()
        self._log.warning(refusal.reason, "refused a message: %s", refusal)

    def _count_fault(self, sender: str, fault: FeedFault, count: int) -> None:
        self._metrics.faults[fault].inc(count)
        # %a escapes whatever could forge a line or move the cursor.
        self._log.warning(fault, "feed fault from sender %.60a: %s", sender, fault)
