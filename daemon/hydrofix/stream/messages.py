"""What a feed sends: samples, or spectra or arrival times found elsewhere."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydrofix.arrays import Complexes

NS_PER_S = 1_000_000_000


def full_scale(dtype: np.dtype[Any]) -> float:
    return 2.0 ** (8 * dtype.itemsize - 1) if dtype.kind == "i" else 1.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Frame:
    """`samples[sample, channel]` as int16, int32 or float32. `time_ns` is the time of the first."""

    sender: str
    seq: int
    time_ns: int
    sample_rate_hz: float
    channels: tuple[int, ...]
    samples: NDArray[Any]

    @property
    def duration_ns(self) -> int:
        return round(len(self.samples) * NS_PER_S / self.sample_rate_hz)

    @property
    def end_ns(self) -> int:
        return self.time_ns + self.duration_ns

    @property
    def sample_period_ns(self) -> float:
        return NS_PER_S / self.sample_rate_hz


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectrum:
    """One whole window, `spectra[snapshot, tone, channel]`, in numpy.fft.rfft's convention."""

    sender: str
    seq: int
    time_ns: int
    channels: tuple[int, ...]
    tones_hz: tuple[float, ...]
    spectra: Complexes


@dataclass(frozen=True, kw_only=True, eq=False)
class Arrivals:
    """When one sound reached some channels, as found elsewhere."""

    sender: str
    seq: int
    channels: tuple[int, ...]
    times_ns: tuple[int, ...]

    @property
    def size_bytes(self) -> int:
        return 80 * len(self.channels)
