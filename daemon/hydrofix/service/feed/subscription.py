"""A SUB socket that recovers from what makes libzmq give up on a peer."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from typing import Literal

import zmq
from zmq.utils.monitor import recv_monitor_message

from hydrofix import limits
from hydrofix.formats.wire import Bytes
from hydrofix.service.feed.security import ClientKeys, Gate
from hydrofix.service.feed.sockets import Context, connect, new_socket, warn_if_exposed
from hydrofix.service.throttle import ThrottledLog
from hydrofix.service.worker import STEP_S

log = logging.getLogger(__name__)

Event = Literal["connected", "disconnected", "oversize", "handshake_failed"]

_MEANINGS: dict[Event, str] = {
    "connected": "connected",
    "disconnected": "disconnected",
    "oversize": f"refused a message over {limits.MAX_MESSAGE_BYTES // 2**20} MiB: send shorter frames",
    "handshake_failed": "the handshake failed: check that it is a ZeroMQ publisher, and both sides' keys",
}

# libzmq counts its queue in messages, and each may be as large as the limit.
_QUEUED_MESSAGES = 16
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
        on_event: Callable[[str, Event], None],
        *,
        queued_messages: int = _QUEUED_MESSAGES,
    ) -> None:
        self.endpoint = endpoint
        self.is_connected = False
        self._on_event = on_event
        self._dropped_s: float | None = None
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

    def tend(self) -> None:
        while self._monitor.poll(0):
            self._note(recv_monitor_message(self._monitor)["event"])
        if (
            self._dropped_s is None
            or time.monotonic() - self._dropped_s < _RETRY_NOTICE_S
            or self.socket.poll(0)
        ):
            return
        self._dropped_s = None
        if self._was_connected:
            self._on_event(self.endpoint, "oversize")
        with contextlib.suppress(zmq.ZMQError):
            self.socket.disconnect(self.endpoint)
        connect(self.socket, self.endpoint)

    def _note(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.is_connected = True
            self._on_event(self.endpoint, "connected")
        elif event == zmq.EVENT_DISCONNECTED:
            self._was_connected, self.is_connected = self.is_connected, False
            self._dropped_s = time.monotonic()
            if self._was_connected:
                self._on_event(self.endpoint, "disconnected")
        elif event == zmq.EVENT_CONNECT_RETRIED:
            self._dropped_s = None
        else:
            self._on_event(self.endpoint, "handshake_failed")


class EventLog:
    """Tells of connections at a bounded rate."""

    def __init__(self) -> None:
        self._log = ThrottledLog(log)

    def __call__(self, endpoint: str, event: Event) -> None:
        level = logging.INFO if event == "connected" else logging.WARNING
        self._log.log(level, f"{event} {endpoint}", "%s: %s", endpoint, _MEANINGS[event])


def messages_from(endpoint: str, keys: ClientKeys | None = None) -> Iterator[list[Bytes]]:
    """Every message of one publisher, for ever."""
    context: Context = zmq.Context()
    try:
        subscription = Subscription(
            context, endpoint, keys, EventLog(), queued_messages=_QUEUED_SMALL_MESSAGES
        )
        log.info("waiting for %s", endpoint)
        while True:
            subscription.socket.poll(round(1000 * STEP_S))
            subscription.tend()
            if parts := subscription.receive():
                yield parts
    finally:
        context.destroy()
