"""How the array's channels are connected."""

from dataclasses import dataclass
from functools import cached_property

from hydrofix.stream.faults import RefusedError


@dataclass(frozen=True)
class Wiring:
    """How many channels there are, which have the wrong polarity, and which are not to be used.

    Each of the `groups`, if there are any, may have a gain of its own.
    """

    channel_count: int
    inverted: tuple[int, ...] = ()
    ignored: tuple[int, ...] = ()
    groups: tuple[tuple[int, ...], ...] = ()

    @cached_property
    def wanted(self) -> frozenset[int]:
        return frozenset(range(self.channel_count)).difference(self.ignored)

    def require_known(self, channels: tuple[int, ...]) -> None:
        if min(channels) < 0 or max(channels) >= self.channel_count:
            raise RefusedError(
                "channels",
                f"it has channels {min(channels)} to {max(channels)}, "
                f"and the site's [array] has 0 to {self.channel_count - 1}",
            )
