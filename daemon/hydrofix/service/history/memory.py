"""The latest estimates of a daemon that keeps no journal."""

import json
import threading
from collections import deque

import numpy as np

from hydrofix.formats.estimate import Message
from hydrofix.service.history.selection import Selection, Volume

# About two hours of one source at a window a second.
MEMORY_BYTES = 8 * 2**20
_LATEST_NS = 2**63 - 1


class Memory:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._kept: deque[tuple[int, bool, bytes]] = deque()
        self._bytes = 0

    def record(self, message: Message) -> None:
        line = json.dumps(message).encode() + b"\n"
        with self._lock:
            self._kept.append((min(message["start_ns"], _LATEST_NS), bool(message["sources"]), line))
            self._bytes += len(line)
            while self._bytes > MEMORY_BYTES:
                self._bytes -= len(self._kept.popleft()[2])

    def catch_up(self) -> bool:
        return True

    def select(self, since_ns: int | None, until_ns: int | None) -> Selection:
        with self._lock:
            kept = list(self._kept)
        volume = Volume(
            np.array([start_ns for start_ns, _, _ in kept], np.int64),
            np.array([has_source for _, has_source, _ in kept], bool),
            lambda rows: [kept[row][2] for row in rows],
        )
        return Selection.of([volume], since_ns, until_ns)
