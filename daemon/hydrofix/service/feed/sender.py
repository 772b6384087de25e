"""Sends frames or spectra to a daemon, and loses none on the way."""

from collections.abc import Sequence
from typing import Self

import zmq

from hydrofix.errors import InputError
from hydrofix.formats import wire
from hydrofix.service.feed.security import ClientKeys
from hydrofix.service.feed.sockets import Context, bind, new_socket
from hydrofix.stream.messages import Arrivals, Frame, Spectrum

# Long enough for a busy daemon to take what is queued. The default waits for ever on a stalled one.
_LINGER_MS = 10_000
_QUEUED_MESSAGES = 256


class Sender:
    """Binds `endpoint`. A subscriber that falls behind makes `send` wait, where plain PUB would drop.

    With `keys`, only the daemon that they name can subscribe.
    """

    def __init__(self, endpoint: str, *, keys: ClientKeys | None = None) -> None:
        self._context: Context = zmq.Context()
        self._socket = new_socket(self._context, zmq.XPUB)
        self._socket.sndhwm = _QUEUED_MESSAGES
        self._socket.setsockopt(zmq.XPUB_NODROP, 1)
        self._topics: set[bytes] = set()
        if keys:
            keys.secure(self._socket)
        try:
            self.endpoint = bind(self._socket, endpoint)
        except InputError:
            self.close()
            raise

    def has_subscriber(self) -> bool:
        while self._socket.poll(0):
            notice = self._socket.recv()
            if notice.startswith(b"\x01"):
                self._topics.add(notice[1:])
            else:
                self._topics.discard(notice[1:])
        return bool(self._topics)

    def wait_for_subscriber(self, timeout_s: float | None = None) -> bool:
        """Whether one came. What is sent before that is lost."""
        while not self.has_subscriber():
            if not self._socket.poll(None if timeout_s is None else round(1000 * timeout_s)):
                return False
        return True

    def send(self, message: Frame | Spectrum | Arrivals) -> None:
        self.send_parts(wire.pack(message))

    def send_within(self, message: Frame, patience_s: float) -> bool:
        """False if a subscriber had no room in that time. It alone then loses messages, until it has."""
        parts = wire.pack(message)
        self._socket.sndtimeo = round(1000 * patience_s)
        try:
            self.send_parts(parts)
            return True
        except zmq.Again:
            self._socket.setsockopt(zmq.XPUB_NODROP, 0)
            self.send_parts(parts)
            self._socket.setsockopt(zmq.XPUB_NODROP, 1)
            return False
        finally:
            self._socket.sndtimeo = -1

    def send_parts(self, parts: Sequence[bytes]) -> None:
        self._socket.send_multipart(parts, copy=False)

    def close(self, *, linger_ms: int = _LINGER_MS) -> None:
        """Waits a bounded time for queued messages to leave."""
        self._socket.close(linger_ms)
        self._context.term()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self.close(linger_ms=0 if error_type else _LINGER_MS)
