"""Publishes bursts of messages at the pace of the clock, or a multiple of it."""

import logging
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any, Self

from hydrofix.service.feed.sender import Sender
from hydrofix_sim.link import Burst

log = logging.getLogger(__name__)


class PacedPublisher:
    """A publisher that can go offline and come back. It sends nothing until it has a subscriber."""

    def __init__(self, bind: Callable[[], Sender]) -> None:
        self._bind = bind
        self._sender: Sender | None = None
        self._closing = ExitStack()
        self._is_heard = True

    def connect(self) -> Sender:
        if self._sender is None:
            self._sender = self._closing.enter_context(self._bind())
            log.info("waiting for a subscriber on %s", self._sender.endpoint)
            self._sender.wait_for_subscriber()
        return self._sender

    def send(self, burst: Burst) -> None:
        if burst.messages is None:
            self._sender = None
            self._closing.close()
            return
        sender = self.connect()
        was_heard, self._is_heard = self._is_heard, sender.has_subscriber()
        if was_heard and not self._is_heard:
            log.warning("the subscriber has gone: what is sent until it returns is lost")
        for parts in burst.messages:
            sender.send_parts(parts)

    def play(self, bursts: Iterable[Burst], speed: float) -> None:
        """A speed of 0 is as fast as the subscriber takes them."""
        began_s = time.monotonic()
        for burst in bursts:
            if speed:
                time.sleep(max(0, began_s + burst.due_s / speed - time.monotonic()))
            self.send(burst)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._closing.__exit__(*error)
