"""The thread that does nothing but drain the sockets."""

import time
from collections.abc import Sequence

import zmq

from hydrofix.service.feed.security import Gate
from hydrofix.service.feed.sockets import Context
from hydrofix.service.feed.subscription import Subscription
from hydrofix.service.metrics import Metrics
from hydrofix.service.queues import Inbox
from hydrofix.service.worker import STEP_S


class Receiver:
    """One socket for each endpoint, so that a fault on one costs the others nothing."""

    def __init__(
        self, context: Context, endpoints: Sequence[str], gate: Gate | None, inbox: Inbox, metrics: Metrics
    ) -> None:
        self._inbox = inbox
        count_oversize = metrics.refused["too_large"].inc
        feeds = [Subscription(context, endpoint, gate, on_oversize=count_oversize) for endpoint in endpoints]
        self._feeds = {feed.socket: feed for feed in feeds}
        self._poller = zmq.Poller()
        for socket in self._feeds:
            self._poller.register(socket, zmq.POLLIN)
        self._tended_s = 0.0
        metrics.feeds_connected.set_function(lambda: sum(feed.is_connected for feed in feeds))

    def step(self) -> None:
        if self._inbox.has_room(STEP_S):
            for socket, _ in self._poller.poll(round(1000 * STEP_S)):
                if parts := self._feeds[socket].receive():
                    self._inbox.put(parts)
        if time.monotonic() - self._tended_s >= STEP_S:
            self._tended_s = time.monotonic()
            for feed in self._feeds.values():
                feed.tend()
