"""Alarms: a reliable source is in a zone."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from hydrofix.formats.estimate import Message
from hydrofix.stream.messages import NS_PER_S

# An alarm outlasts a few missed windows, or the pause between two calls.
HOLD_S = {"window": 10.0, "event": 60.0}
_HOLD_HOPS = 3


class _Visit(NamedTuple):
    entered_ns: int
    seen_ns: int
    seen_s: float
    hold_s: float
    kind: str

    def is_over_by(self, message: Message) -> bool:
        """An event may be told long after the windows of its time, so it ends only the visits of events."""
        is_apart = abs(message["end_ns"] - self.seen_ns) > self.hold_s * NS_PER_S
        return is_apart and message["kind"] in ("window", self.kind)


class Alarms:
    """A track raises a zone's alarm with a reliable fix inside, and keeps it up with any fix inside.

    The hold runs out by the feed's clock or by the machine's, since a feed may be fast or may stop.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._visits: dict[tuple[str, int], _Visit] = {}

    def record(self, message: Message, hop_s: float | None) -> list[str]:
        """The zones that this estimate's sources have just entered."""
        time_ns, entered = message["end_ns"], []
        hold_s = max(HOLD_S[message["kind"]], _HOLD_HOPS * (hop_s or 0))
        with self._lock:
            self._visits = {key: each for key, each in self._held().items() if not each.is_over_by(message)}
            for source in message["sources"]:
                for zone in source["zones"]:
                    visit = self._visits.get(key := (zone, source["track_id"]))
                    if visit or source["reliable"]:
                        entered_ns = visit.entered_ns if visit else time_ns
                        self._visits[key] = _Visit(
                            entered_ns, time_ns, self._clock(), hold_s, message["kind"]
                        )
                        entered += [] if visit else [zone]
        return entered

    def raised(self) -> dict[str, int]:
        """Each zone in alarm, and when the first of the tracks now in it came in."""
        with self._lock:
            visits = sorted(self._held().items(), key=lambda item: -item[1].entered_ns)
        return {zone: visit.entered_ns for (zone, _), visit in visits}

    def _held(self) -> dict[tuple[str, int], _Visit]:
        now_s = self._clock()
        return {key: visit for key, visit in self._visits.items() if now_s - visit.seen_s <= visit.hold_s}
