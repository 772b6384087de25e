"""Publishes bursts of messages at the pace of the clock, or a multiple of it."""

import logging
import time
from collections.abc import Callable, Iterable
from typing import Self

from hydrofix.service.publisher import Publisher
from hydrofix_sim.link import Burst

log = logging.getLogger(__name__)


class Outlet:
    """A publisher that can go offline and come back. It sends nothing until it has a subscriber."""

    def __init__(self, bind: Callable[[], Publisher]) -> None:
        self._bind = bind
        self._publisher: Publisher | None = None

    def connect(self) -> Publisher:
        if self._publisher is None:
            self._publisher = self._bind()
            log.info("waiting for a subscriber on %s", self._publisher.endpoint)
            self._publisher.wait_for_subscriber()
        return self._publisher

    def send(self, burst: Burst) -> None:
        if burst.messages is None:
            self.__exit__(None)
            return
        publisher = self.connect()
        for parts in burst.messages:
            publisher.send_parts(parts)

    def play(self, bursts: Iterable[Burst], speed: float) -> None:
        """A speed of 0 is as fast as the subscriber takes them."""
        began_s = time.monotonic()
        for burst in bursts:
            if speed:
                time.sleep(max(0, began_s + burst.due_s / speed - time.monotonic()))
            self.send(burst)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        publisher, self._publisher = self._publisher, None
        if publisher:
            publisher.__exit__(error_type)
