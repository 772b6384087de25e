"""The spectra that come of one window."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from hydrofix.arrays import Complexes, Reals

ChannelFault = Literal["ignored", "missing", "dead", "clipped", "non_finite", "too_loud"]


@dataclass(frozen=True)
class SpectraWindow:
    """One window, ready for the locator.

    `spectra[snapshot, tone, channel]` is complex64 in numpy.fft.rfft's convention, over every channel of
    the array, with polarity mended. It is zero for a channel in `channel_faults` and for a tone that
    was not sent. `shortfall` says why there is too little to locate from, and is None otherwise.
    """

    start_ns: int
    end_ns: int
    tones_hz: tuple[float, ...]
    spectra: Complexes
    levels_db: Reals
    channel_faults: Mapping[int, ChannelFault] = field(default_factory=dict)
    shortfall: str | None = None

    @property
    def size_bytes(self) -> int:
        return self.spectra.nbytes + self.levels_db.nbytes

    @property
    def channels_used(self) -> tuple[int, ...]:
        channels = range(self.spectra.shape[2] if self.shortfall is None else 0)
        return tuple(channel for channel in channels if channel not in self.channel_faults)
