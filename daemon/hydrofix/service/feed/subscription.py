"""A SUB socket that recovers from what makes libzmq give up on a peer."""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterator

import zmq
from zmq.utils.monitor import recv_monitor_message

from hydrofix import limits
from hydrofix.formats.wire import Bytes
from hydrofix.service.feed.security import ClientKeys, Gate
from hydrofix.service.feed.sockets import Context, connect, new_socket, warn_if_exposed
from hydrofix.service.throttle import ThrottledLog
from hydrofix.service.worker import STEP_S

log = logging.getLogger(__name__)

# libzmq counts its queue in messages, and each may be as large as the limit.
_QUEUED_MESSAGES = 2
_QUEUED_SMALL_MESSAGES = 1000
# After an ordinary disconnection libzmq says at once that it will retry. After a breach it never does.
_RETRY_NOTICE_S = 0.1
_HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)
_EVENTS = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED | _HANDSHAKE_FAILED
)


class Subscription:
    """Poll `socket`, and call `tend` often."""

    def __init__(
        self,
        context: Context,
        endpoint: str,
        keys: Gate | ClientKeys | None,
        *,
        on_oversize: Callable[[], None] = lambda: None,
        queued_messages: int = _QUEUED_MESSAGES,
    ) -> None:
        self.endpoint = endpoint
        self.is_connected = False
        self.connections = 0
        self._on_oversize = on_oversize
        self._log = ThrottledLog(log)
        self._dropped_s = math.inf
        self._was_connected = False
        self.socket = new_socket(context, zmq.SUB)
        self.socket.maxmsgsize = limits.MAX_MESSAGE_BYTES
        self.socket.rcvhwm = queued_messages
        if keys:
            keys.secure(self.socket)
        else:
            warn_if_exposed(endpoint)
        # Every topic, so that a wrong one is counted and not lost in silence.
        self.socket.subscribe(b"")
        self._monitor = self.socket.get_monitor_socket(_EVENTS)
        connect(self.socket, endpoint)

    def receive(self) -> list[Bytes] | None:
        """A message, if one is waiting."""
        try:
            return [part.buffer for part in self.socket.recv_multipart(zmq.NOBLOCK, copy=False)]
        except zmq.Again:
            return None

    def wait(self) -> list[Bytes] | None:
        """The same, after a short wait, for a caller that has no other socket to poll."""
        self.socket.poll(round(1000 * STEP_S))
        self.tend()
        return self.receive()

    def tend(self) -> None:
        while self._monitor.poll(0):
            self._note(recv_monitor_message(self._monitor)["event"])
        if time.monotonic() - self._dropped_s < _RETRY_NOTICE_S or self.socket.poll(0):
            return
        self._dropped_s = math.inf
        if self._was_connected:
            self._on_oversize()
            self._tell(f"refused a message over {limits.MAX_MESSAGE_BYTES // 2**20} MiB: send shorter frames")
        with contextlib.suppress(zmq.ZMQError):
            self.socket.disconnect(self.endpoint)
        connect(self.socket, self.endpoint)

    def _note(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.is_connected = True
            self.connections += 1
            self._tell("connected", logging.INFO)
        elif event == zmq.EVENT_DISCONNECTED:
            self._was_connected, self.is_connected = self.is_connected, False
            self._dropped_s = time.monotonic()
            if self._was_connected:
                self._tell("disconnected")
        elif event == zmq.EVENT_CONNECT_RETRIED:
            self._dropped_s = math.inf
        else:
            self._tell("the handshake failed: check that it is a ZeroMQ publisher, and both sides' keys")

    def _tell(self, news: str, level: int = logging.WARNING) -> None:
        self._log.warning(news, "%s: %s", self.endpoint, news, level=level)


@contextlib.contextmanager
def subscribed(endpoint: str, keys: ClientKeys | None = None) -> Iterator[Subscription]:
    context: Context = zmq.Context()
    try:
        subscription = Subscription(context, endpoint, keys, queued_messages=_QUEUED_SMALL_MESSAGES)
        log.info("waiting for %s", endpoint)
        yield subscription
    finally:
        context.destroy()


def messages_from(endpoint: str, keys: ClientKeys | None = None) -> Iterator[list[Bytes]]:
    """Every message of one publisher, for ever."""
    with subscribed(endpoint, keys) as subscription:
        while True:
            if parts := subscription.wait():
                yield parts
