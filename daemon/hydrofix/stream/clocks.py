"""The one rule, for frames and spectra, of who is still sending, what is a replay, and whose clock counts."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from hydrofix import limits
from hydrofix.stream.faults import RefusedError, SenderReport
from hydrofix.stream.messages import NS_PER_S

# Up to this, time that a sender skips is a gap in the same feed. Beyond it, the clock has changed.
MAX_GAP_NS = 60 * NS_PER_S


class Peer:
    """A sender is present from each new message until the next, due in `pace_s`, is `lateness_s` overdue."""

    def __init__(self, channels: tuple[int, ...], lateness_s: float, report: SenderReport) -> None:
        self.channels = channels
        self.report = report
        self.is_present = True
        self.heard_s = self.pace_s = self._any_message_s = 0.0
        self._lateness_s = lateness_s
        self._first_seq = math.inf

    def is_overdue(self, since_s: float | None, now_s: float) -> bool:
        return since_s is not None and now_s - since_s > self._lateness_s + self.pace_s

    def tick(self, now_s: float) -> None:
        if self.is_present and self.is_overdue(self.heard_s, now_s):
            self.is_present = False
            self.report("stall", 1)

    def _opens_replay(self, seq: int, now_s: float) -> bool:
        """A replay repeats the first message after a pause, where a duplicate comes hard on its original."""
        is_replay = seq <= self._first_seq and now_s - self._any_message_s > self._lateness_s
        self._first_seq, self._any_message_s = min(self._first_seq, seq), now_s
        return is_replay


AnyPeer = TypeVar("AnyPeer", bound=Peer)


def channels_of(senders: Iterable[Peer]) -> set[int]:
    return set().union(*(sender.channels for sender in senders))


def leading_clock(times_ns: Mapping[AnyPeer, int], kept_ns: int) -> list[AnyPeer]:
    """The senders that agree on the time and have the most channels. A tie goes to the time kept so far."""
    groups = {
        first_ns: [sender for sender, time_ns in times_ns.items() if 0 <= time_ns - first_ns <= MAX_GAP_NS]
        for first_ns in sorted(set(times_ns.values()))
    }
    return groups[max(groups, key=lambda ns: (len(channels_of(groups[ns])), abs(ns - kept_ns) <= MAX_GAP_NS))]


def make_room(senders: dict[Any, AnyPeer], key: object, fits: Callable[[], bool] = lambda: True) -> None:
    """For the sender of this key. Those that have stopped are forgotten only if the room is needed."""
    if len(senders.keys() - {key}) >= limits.MAX_SENDERS or not fits():
        for gone in [name for name, sender in senders.items() if not sender.is_present and name != key]:
            del senders[gone]
    if len(senders.keys() - {key}) >= limits.MAX_SENDERS:
        raise RefusedError("too_many_senders", f"the limit is {limits.MAX_SENDERS} senders at once")
