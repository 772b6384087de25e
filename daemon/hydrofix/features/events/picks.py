"""When a sound reached a channel."""

from typing import NamedTuple

# A pick with this share of another's level is as good, since one sound varies that much.
PEER_SHARE = 0.7


class Pick(NamedTuple):
    """`level` is the sound's energy over the noise's density, and `tone_hz` is None unless it is one tone.

    `rate_hz` is how often this channel has a pick as good, and so how easily one fits by chance. `likeness`
    is the logarithm of the odds, from its waveform alone, that it is no snap or swell of the noise.
    """

    channel: int
    time_s: float
    sigma_s: float
    level: float = 1.0
    tone_hz: float | None = None
    rate_hz: float = 1.0
    likeness: float = 0.0
    periods: int = 1  # how many it is the sum of, and so how many picks share its error


class Burst(NamedTuple):
    """Samples of one channel that stand out from the noise. Only correlation can time them well."""

    channel: int
    start: int
    end: int
    level: float
    is_click: bool
    is_tonal: bool = False
