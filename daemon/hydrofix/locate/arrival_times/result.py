"""What comes of listening for events."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hydrofix.features.window import ChannelFault
from hydrofix.locate.detection.result import Detection


@dataclass(frozen=True)
class EventResult:
    """An event, with its `arrivals_ns` by channel, or a stretch of time that had none.

    Without a `detection`, `heard` says whether there was a sound, and `shortfall` why nothing could be tried.
    """

    start_ns: int
    end_ns: int
    channels_used: tuple[int, ...]
    channel_faults: Mapping[int, ChannelFault] = field(default_factory=dict)
    arrivals_ns: Mapping[int, int] = field(default_factory=dict)
    detection: Detection | None = None
    heard: bool = False
    shortfall: str | None = None
    points_evaluated: int = 0

    def repeats(self, other: "EventResult", within_ns: float) -> bool:
        """Whether most of its arrivals are the other's."""
        shared = self.arrivals_ns.keys() & other.arrivals_ns.keys()
        same = sum(abs(self.arrivals_ns[each] - other.arrivals_ns[each]) <= within_ns for each in shared)
        return 2 * same > len(self.arrivals_ns)
