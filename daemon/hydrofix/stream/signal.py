"""What to listen for, and the spectra that come of one window."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from hydrofix.arrays import Complexes, Reals
from hydrofix.stream.messages import NS_PER_S

# How far apart windows are taken to be where neither they nor the site say.
ASSUMED_HOP_S = 1.0

ChannelFault = Literal["ignored", "missing", "dead", "clipped", "non_finite", "too_loud"]


@dataclass(frozen=True)
class Signal:
    """Tones and timing. A band stands for its multiples of 1 / `snapshot_s`, which `tones_hz` lists.

    A site that only gets spectra has no timing. If it also names a band, `tones_hz` is empty, and the
    tones are those of the first spectra that lie inside `band_hz`.
    """

    tones_hz: tuple[float, ...]
    band_hz: tuple[float, float] | None = None
    window_s: float | None = None
    snapshot_s: float | None = None
    hop_s: float | None = None

    @property
    def assumed_hop_ns(self) -> int:
        """How far apart to put windows of spectra that carry no time."""
        return round((self.hop_s or ASSUMED_HOP_S) * NS_PER_S)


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
    def channels_used(self) -> tuple[int, ...]:
        if self.shortfall is not None:
            return ()
        return tuple(
            channel for channel in range(self.spectra.shape[2]) if channel not in self.channel_faults
        )
