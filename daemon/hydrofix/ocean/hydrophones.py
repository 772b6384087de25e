"""Where the hydrophones are."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals

Position = tuple[float, float, float]

# Unless the site says, places are good to this share of the array's size, or else to a GPS fix's error.
_PLACED_SHARE, _PLACED_M = 0.005, 3.0
# And the sound speed is good to about a degree and a half of temperature.
_SPEED_M_S = 5.0


class Stations(NamedTuple):
    """The spots that have hydrophones under them. Slots are the channels, grouped by station."""

    places_m: Reals  # [station, (x, y)]
    starts: Integers  # [station + 1] into the slots
    channels: Integers  # [slot]
    depths_m: Reals  # [channel]
    leans_m: Reals  # [channel]: toward the source, in a vertical array


@dataclass(frozen=True)
class Hydrophones:
    """Positions `(x, y, depth)` in channel order, as they stand before any tilt.

    The array leans by `tilt_deg` about its deepest hydrophone: toward the source if it is vertical,
    and toward `tilt_bearing_deg` otherwise.

    With `over_grid`, the seabed differs from one bearing to the next, so that even a vertical line of
    hydrophones locates in three dimensions.

    Where there are `groups` of channels, phase holds only within each.
    """

    positions_m: tuple[Position, ...]
    tilt_deg: float = 0.0
    tilt_bearing_deg: float = 0.0
    over_grid: bool = False
    groups: tuple[tuple[int, ...], ...] = ()

    def __len__(self) -> int:
        return len(self.positions_m)

    @property
    def is_vertical(self) -> bool:
        """Whether all bearings sound alike, or are taken to."""
        return not self.over_grid and all(x_m == 0 and y_m == 0 for x_m, y_m, _ in self.positions_m)

    @property
    def aperture_m(self) -> float:
        positions_m = np.array(self.positions_m, dtype=float)
        return float(np.linalg.norm(positions_m[:, None] - positions_m, axis=2).max())

    def leaning_m(self) -> Reals:
        """Positions `[channel, (x, y, depth)]` with the tilt applied; a vertical array leans toward +y."""
        positions_m = np.array(self.positions_m, dtype=float)
        tilt = np.radians(self.tilt_deg)
        bearing = 0.0 if self.is_vertical else np.radians(self.tilt_bearing_deg)
        heights_m = positions_m[:, 2].max() - positions_m[:, 2]
        shift = [np.sin(tilt) * np.sin(bearing), np.sin(tilt) * np.cos(bearing), 1 - np.cos(tilt)]
        return np.asarray(positions_m + np.outer(heights_m, shift))

    def stations(self) -> Stations:
        """A lean toward the source only shortens each path, so a vertical array stays one station."""
        receivers_m = self.leaning_m()
        leans_m = receivers_m[:, 1] * self.is_vertical
        receivers_m[:, 1] -= leans_m
        places_m, station_of = np.unique(receivers_m[:, :2], axis=0, return_inverse=True)
        starts = np.cumsum([0, *np.bincount(station_of.ravel())])
        channels = np.argsort(station_of.ravel(), kind="stable")
        return Stations(np.ascontiguousarray(places_m), starts, channels, receivers_m[:, 2], leans_m)


class Tolerances(NamedTuple):
    """How far places, clocks and the sound speed may be off, where the site says. Events do not fit them."""

    position_m: float | None = None
    clock_s: float | None = None
    sound_speed_m_s: float | None = None

    def position_or_default_m(self, hydrophones: Hydrophones) -> float:
        default_m = min(_PLACED_SHARE * hydrophones.aperture_m, _PLACED_M)
        return default_m if self.position_m is None else self.position_m

    @property
    def sound_speed_or_default_m_s(self) -> float:
        return _SPEED_M_S if self.sound_speed_m_s is None else self.sound_speed_m_s
