"""What can go wrong in a feed. These names are the labels of the daemon's counters."""

from collections.abc import Callable
from typing import Literal

from hydrofix.errors import InputError

RefusalReason = Literal[
    "malformed",
    "topic",
    "version",
    "too_large",
    "channels",
    "sample_rate",
    "tones",
    "no_timing",
    "too_many_senders",
]
FeedFault = Literal[
    "lost",
    "late",
    "duplicate",
    "reordered",
    "restart",
    "stall",
    "clock_step",
    "rate_change",
    "wild_timestamp",
    "out_of_step",
]

# Each takes a fault and how many times it happened; the first is also told the sender.
FaultListener = Callable[[str, FeedFault, int], None]
SenderReport = Callable[[FeedFault, int], None]


class RefusedError(InputError):
    """A message that cannot be used. The feed goes on without it."""

    def __init__(self, reason: RefusalReason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason

    def __reduce__(self) -> tuple[type["RefusedError"], tuple[RefusalReason, str]]:
        return type(self), (self.reason, str(self))
