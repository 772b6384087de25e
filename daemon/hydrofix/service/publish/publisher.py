"""Where estimates go: the journal first, then the subscribers."""

import logging

import zmq

from hydrofix.formats import wire
from hydrofix.formats.estimate import Message
from hydrofix.formats.site import DaemonSettings
from hydrofix.service.feed.security import Gate
from hydrofix.service.feed.sockets import Context, bind, new_socket
from hydrofix.service.metrics import Metrics
from hydrofix.service.publish.journal import Journal
from hydrofix.service.throttle import ThrottledLog

log = logging.getLogger(__name__)

# For each subscriber. One that stalls loses what comes after these, and slows no one else.
_QUEUED_ESTIMATES = 1000
# Time for the last estimates to leave, which a stalled subscriber cannot stretch.
_LINGER_MS = 500


class Publisher:
    def __init__(
        self, context: Context, settings: DaemonSettings, gate: Gate | None, metrics: Metrics
    ) -> None:
        self._metrics = metrics
        self._log = ThrottledLog(log)
        self._journal = settings.journal and Journal(
            settings.journal, settings.journal_max_bytes, settings.journal_keep
        )
        self._socket = new_socket(context, zmq.XPUB)
        self._socket.sndhwm = _QUEUED_ESTIMATES
        self._socket.linger = _LINGER_MS
        self._socket.setsockopt(zmq.XPUB_VERBOSER, 1)
        if gate:
            gate.secure(self._socket)
        self.endpoint = bind(self._socket, settings.estimates)

    def publish(self, message: Message) -> None:
        if self._journal:
            try:
                self._journal.write(message)
            except OSError as error:
                self._metrics.journal_errors.inc()
                self._log.warning("journal", "%s lost an estimate: %s", self._journal.path, error.strerror)
        self._socket.send_multipart(wire.pack_estimate(message))

    def count_subscriptions(self) -> None:
        while self._socket.poll(0):
            self._metrics.subscriptions.inc({b"\x01": 1, b"\x00": -1}.get(self._socket.recv()[:1], 0))
