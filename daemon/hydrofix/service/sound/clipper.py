"""The thread that keeps the sound of each event, and of each entry into a zone."""

import logging
import queue
import time
from typing import NamedTuple

from hydrofix.formats.estimate import Message
from hydrofix.service.metrics import Metrics
from hydrofix.service.sound.clip_store import ClipStore
from hydrofix.service.sound.mixdown import mix_down
from hydrofix.service.sound.tape import Tape
from hydrofix.service.throttle import ThrottledLog
from hydrofix.service.worker import STEP_S
from hydrofix.stream.messages import NS_PER_S

log = logging.getLogger(__name__)

# Before and after an estimate's own span: the background of an event, or the approach to a zone.
_MARGINS_S = {"event": (1.0, 0.5), "entry": (8.0, 2.0)}
# How long a clip waits, beyond its margin, for a feed that may have stopped.
_PATIENCE_S = 2.0
_MOST_WAITING = 1000
_FINISH_S = 0.5


class _Order(NamedTuple):
    cause: str
    seq: int
    start_ns: int
    end_ns: int
    due_s: float


class Clipper:
    def __init__(self, tape: Tape, store: ClipStore, metrics: Metrics) -> None:
        self._tape, self._store, self._metrics = tape, store, metrics
        self._log = ThrottledLog(log)
        self._orders: queue.Queue[_Order] = queue.Queue(_MOST_WAITING)
        self._waiting: _Order | None = None
        metrics.clip_bytes.set_function(lambda: store.size_bytes)

    def order(self, message: Message, cause: str) -> None:
        """From the locator's thread, which it never holds up."""
        span = message["start_ns"], message["end_ns"]
        try:
            self._orders.put_nowait(_Order(cause, message["seq"], *span, time.monotonic() + _PATIENCE_S))
        except queue.Full:
            self._lose("failed", "the disk is too slow")

    def step(self) -> None:
        try:
            order = self._waiting = self._waiting or self._orders.get(timeout=STEP_S)
        except queue.Empty:
            return
        after_s = _MARGINS_S[order.cause][1]
        if time.monotonic() < order.due_s + after_s and not self._has_reached(order.end_ns, after_s):
            time.sleep(STEP_S)
            return
        self._waiting = None
        self._keep(order)

    def finish(self) -> None:
        """Once the thread has stopped, keep what there is of the clips that wait."""
        deadline_s = time.monotonic() + _FINISH_S
        for order in filter(None, [self._waiting, *self._orders.queue]):
            if time.monotonic() < deadline_s:
                self._keep(order)
            else:
                self._lose("failed", "the daemon is stopping")

    def _has_reached(self, end_ns: int, after_s: float) -> bool:
        frames = map(self._tape.latest, range(self._tape.channel_count))
        return all(frame.end_ns >= end_ns + after_s * NS_PER_S for frame in frames if frame)

    def _keep(self, order: _Order) -> None:
        before_ns, after_ns = (round(margin_s * NS_PER_S) for margin_s in _MARGINS_S[order.cause])
        span = order.start_ns - before_ns, order.end_ns + after_ns
        takes = self._tape.takes(*span)
        if not any(take.start_ns < order.end_ns and take.end_ns > order.start_ns for take in takes):
            self._lose("no_sound", "the feed sent no samples of it, or they are no longer held")
            return
        try:
            self._store.add(mix_down(takes, *span, self._tape.channel_count), order.cause, order.seq)
        except OSError as error:
            self._lose("failed", error.strerror or str(error))
        else:
            self._metrics.clips["kept"].inc()

    def _lose(self, outcome: str, why: str) -> None:
        self._metrics.clips[outcome].inc()
        self._log.warning(outcome, "lost a clip: %s", why)
