"""Which short sounds to listen for, and the sampling that follows from that."""

import math
from dataclasses import dataclass
from functools import cached_property

from hydrofix.stream.messages import NS_PER_S

# The filter is flat over the band, and falls to nothing within this share of its width on each side.
_SKIRT_SHARE, _LEAST_SKIRT_SHARE = 1 / 6, 1 / 100
# Its ringing is 70 dB down after this many periods of the skirt's width.
_GUARD_CYCLES = 4
_LEAST_HOP_S = 0.25
# Twice the band's width, so that a parabola through three samples finds a peak.
OVERSAMPLING = 2
# With fewer cells of 1 / duration_s than this in the band, a tone cannot be told from a click.
_CELLS_FOR_TONES = 8


@dataclass(frozen=True)
class Events:
    """The site's `[events]` table. With no band, arrival times come from elsewhere."""

    band_hz: tuple[float, float] | None = None
    duration_s: float | None = None
    period_s: float | None = None

    @property
    def band(self) -> "Band | None":
        return Band(*self.band_hz, self.duration_s) if self.band_hz and self.duration_s else None


@dataclass(frozen=True)
class Band:
    """The band is moved down by `carrier_hz` and sampled at `rate_hz`, in hops that hold whole numbers of
    both cycles and samples. So each hop can be made alone, and they join with no step in phase.
    """

    low_hz: float
    high_hz: float
    duration_s: float

    @cached_property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz

    @cached_property
    def skirts_hz(self) -> tuple[float, float]:
        """The lower one keeps clear of the loud rumble near 0 Hz."""
        upper_hz = _SKIRT_SHARE * self.width_hz
        return max(min(upper_hz, self.low_hz / 2), _LEAST_SKIRT_SHARE * self.width_hz), upper_hz

    @cached_property
    def guard_ns(self) -> int:
        return math.ceil(1000 * _GUARD_CYCLES / self.skirts_hz[0]) * 1_000_000

    @cached_property
    def hop_ns(self) -> int:
        return max(round(_LEAST_HOP_S * NS_PER_S), 2 * self.guard_ns)

    @cached_property
    def hop_samples(self) -> int:
        return math.ceil(OVERSAMPLING * self.width_hz * self.hop_ns / NS_PER_S)

    @cached_property
    def rate_hz(self) -> float:
        return self.hop_samples * NS_PER_S / self.hop_ns

    @cached_property
    def carrier_hz(self) -> float:
        hop_s = self.hop_ns / NS_PER_S
        return round((self.low_hz + self.high_hz) / 2 * hop_s) / hop_s

    @cached_property
    def sound_samples(self) -> int:
        """The length of one sound: a multiple of 4."""
        return 4 * max(round(self.duration_s * self.rate_hz / 4), 1)

    @cached_property
    def resolves_tones(self) -> bool:
        return self.width_hz * self.duration_s >= _CELLS_FOR_TONES
