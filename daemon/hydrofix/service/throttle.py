"""Warnings at a bounded rate, so that a bad feed cannot flood the log."""

import logging
import time
from collections import Counter

_INTERVAL_S = 10.0


class ThrottledLog:
    """One line of each kind every ten seconds. Kinds must come from a fixed set, never from a feed."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._quiet_until_s: dict[str, float] = {}
        self._unlogged: Counter[str] = Counter()

    def warning(self, kind: str, text: str, *values: object, level: int = logging.WARNING) -> None:
        now_s = time.monotonic()
        if now_s < self._quiet_until_s.get(kind, now_s):
            self._unlogged[kind] += 1
            return
        self._quiet_until_s[kind] = now_s + _INTERVAL_S
        unlogged = self._unlogged.pop(kind, 0)
        self._log.log(level, text + (f" (and {unlogged} more like it)" if unlogged else ""), *values)
