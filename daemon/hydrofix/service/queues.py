"""The two bounded queues between the daemon's threads."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

from hydrofix.formats.wire import Bytes

Item = TypeVar("Item")

# Over half a second of 256 channels at 96 kHz, or minutes of a small array replayed in a burst.
_INBOX_BYTES = 32 * 2**20
_BACKLOG_BYTES = 64 * 2**20
# Long enough to work off a replay's burst. An estimate later than this is no longer live.
_BACKLOG_AGE_S = 5.0
# What Python and libzmq spend on keeping one item. It also bounds how many tiny ones can queue.
_OVERHEAD_BYTES = 2048


class Arrival(NamedTuple):
    parts: Sequence[Bytes]
    at_s: float


class Inbox:
    """Messages on their way to the stream stage. When it is full the receiver waits, and so does TCP."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._arrivals: list[Arrival] = []
        self._bytes = 0

    def has_room(self, timeout_s: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self._bytes < _INBOX_BYTES, timeout_s)

    def put(self, parts: Sequence[Bytes]) -> None:
        with self._changed:
            self._arrivals.append(Arrival(parts, time.monotonic()))
            self._bytes += sum(len(part) + _OVERHEAD_BYTES for part in parts)
            self._changed.notify_all()

    def take_all(self, timeout_s: float) -> list[Arrival]:
        with self._changed:
            self._changed.wait_for(lambda: self._arrivals, timeout_s)
            arrivals, self._arrivals, self._bytes = self._arrivals, [], 0
            self._changed.notify_all()
        return arrivals


class Backlog(Generic[Item]):
    """Windows on their way to the locator. When they are too many or too old, it skips to the newest."""

    def __init__(self, on_skipped: Callable[[int], None]) -> None:
        self._on_skipped = on_skipped
        self._changed = threading.Condition()
        self._entries: deque[tuple[Item, int, float]] = deque()
        self._bytes = 0

    def put(self, item: Item, size_bytes: int) -> None:
        with self._changed:
            self._entries.append((item, size_bytes + _OVERHEAD_BYTES, time.monotonic()))
            self._bytes += size_bytes + _OVERHEAD_BYTES
            self._skip_if_behind()
            self._changed.notify()

    def take(self, timeout_s: float) -> Item | None:
        with self._changed:
            if not self._changed.wait_for(lambda: self._entries, timeout_s):
                return None
            self._skip_if_behind()
            return self._pop()

    def skip(self, *, keep: int) -> None:
        with self._changed:
            if (count := len(self._entries) - keep) > 0:
                for _ in range(count):
                    self._pop()
                self._on_skipped(count)

    def _skip_if_behind(self) -> None:
        _, _, oldest_s = self._entries[0]
        if self._bytes > _BACKLOG_BYTES or time.monotonic() - oldest_s > _BACKLOG_AGE_S:
            self.skip(keep=1)

    def _pop(self) -> Item:
        item, size_bytes, _ = self._entries.popleft()
        self._bytes -= size_bytes
        return item
