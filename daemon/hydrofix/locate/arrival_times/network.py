"""Hydrophones as a network of timers: when a sound should reach each, and how wrong that may be."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.limits import require_table_fits
from hydrofix.locate.settings import Region
from hydrofix.locate.space import Space
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones, Tolerances
from hydrofix.propagation.rays.echoes import Images
from hydrofix.propagation.rays.travel_times import (
    DOUBT,
    SPREAD,
    TABLE_BYTES,
    TIME,
    TravelTimes,
    build_travel_times,
    look_up,
)
from hydrofix.table_cache import table_store

# The search reaches this share of the region's size past its sides, so as to know a source outside.
_SURROUND_SHARE = 0.25
# Paths that overlap put a correlation's centre late by the first share of their spread. The second is its
# error that all channels share, and the third each channel's own.
_LATE, _LATE_TOGETHER, _LATE_APART = 0.4, 0.3, 0.3


class Timing(NamedTuple):
    """`[point, channel]`. `lates_s` is one sigma of a delay that all channels share in this proportion."""

    times_s: Reals
    variances_s2: Reals
    lates_s: Reals


class Network:
    """Warm tables for sounds of about one frequency and duration. Tolerances are taken as one sigma.

    A source that `sinks`, as a lost pinger does, is as likely to lie on the seabed as anywhere above it.

    Where the ocean changes with range, rays follow the profile at x = y = 0 down to the deepest place in
    use, and the other profiles' departures from it count as an error in each time.
    """

    def __init__(
        self,
        ocean: Ocean,
        hydrophones: Hydrophones,
        region: Region,
        tolerances: Tolerances,
        frequency_hz: float,
        duration_s: float,
        *,
        sinks: bool = False,
    ) -> None:
        self.space, self.receivers_m = Space(region, hydrophones), hydrophones.leaning_m()
        self.ocean = ocean = ocean.seen_by(hydrophones)
        self.water_depth_m, self.images = ocean.water_depth_m, Images(ocean, frequency_hz)
        self.low_m, self.high_m = self.space.bounding_box_m()
        surround_m = (
            _SURROUND_SHARE * (self.high_m - self.low_m)[:2].max() * np.array([not self.space.vertical, 1, 0])
        )
        self.low_m, self.high_m = self.low_m - surround_m, self.high_m + surround_m
        if self.space.vertical:
            self.low_m[1] = max(self.low_m[1], 0)
        self.favours_seabed = (
            sinks and not ocean.is_range_dependent and self.high_m[2] >= 0.98 * ocean.water_depth_m
        )
        flat = ocean.flattened(max(self.high_m[2], self.receivers_m[:, 2].max()))
        speeds_m_s = flat.speed_at(np.linspace(0, flat.water_depth_m, 65))
        self.speed_m_s = float(speeds_m_s.mean())
        self.wavelength_m = self.speed_m_s / frequency_hz
        self.aperture_m = hydrophones.aperture_m
        self.position_s = tolerances.position_or_default_m(hydrophones) / self.speed_m_s
        self.clock_s = tolerances.clock_s or 0.0
        self.speed_share = tolerances.sound_speed_or_default_m_s / self.speed_m_s
        self.groups = hydrophones.groups
        points_m = self.space.sample(np.random.default_rng(0), 64)
        self._path_share = _speed_spread_m_s(ocean, np.vstack([points_m, self.receivers_m])) / self.speed_m_s

        corners_m = np.maximum(abs(self.receivers_m - self.low_m), abs(self.receivers_m - self.high_m))
        inputs = (
            flat,
            self.receivers_m.tolist(),
            float(np.hypot(*corners_m.T[:2]).max()),
            frequency_hz,
            duration_s,
        )
        require_table_fits(TABLE_BYTES * len(hydrophones))
        self.table = table_store(inputs)(
            TravelTimes, lambda: build_travel_times(flat, self.receivers_m, *inputs[2:])
        )
        inside = self.timing(points_m, blurred=True)
        # How long overlapping paths usually take to come in.
        self.blur_s = float(np.median(inside.lates_s)) / _LATE_TOGETHER
        apart_m = np.linalg.norm(self.receivers_m[:, None] - self.receivers_m, axis=2)
        doubt_s = np.sqrt(np.median(inside.variances_s2) + self.position_s**2 + self.clock_s**2)
        # `[channel, channel]`: the longest that one can hear a sound after another.
        self.reaches_s: Reals = (
            apart_m / speeds_m_s.min() * (1 + 3 * self.speed_share) + self.blur_s + 5 * doubt_s
        )

    @property
    def size_bytes(self) -> int:
        return self.table.values.nbytes

    def timing(self, points_m: Reals, *, blurred: bool) -> Timing:
        """For first arrivals or, if `blurred`, for the centre of the paths that overlap them."""
        found = look_up(self.table, np.ascontiguousarray(points_m))
        spreads_s = found[SPREAD] * blurred
        variances_s2 = found[DOUBT] ** 2 + (_LATE_APART * spreads_s) ** 2
        if self._path_share:
            variances_s2 += (self._path_share * found[TIME]) ** 2
        return Timing(found[TIME] + _LATE * spreads_s, variances_s2, _LATE_TOGETHER * spreads_s)

    def shared_errors_s2(
        self, point_m: Reals, timing: Timing, channels: Integers, senders: Sequence[Sequence[int]]
    ) -> Reals:
        """The covariance of the errors that every sound from one point has, on some channels.

        A group moves as one. A clock is a group's, or a sender's if there are several, or else a channel's.
        """
        toward = point_m - self.receivers_m[channels]
        toward /= np.linalg.norm(toward, axis=1, keepdims=True) + 1e-9
        clocks = self.groups or (senders if len(senders) > 1 else ())
        early_s, late_s = self.speed_share * timing.times_s[0, channels], timing.lates_s[0, channels]
        covariance = self.position_s**2 * _together(self.groups, channels) * (toward @ toward.T)
        covariance += self.clock_s**2 * _together(clocks, channels)
        covariance += np.outer(early_s, early_s) + np.outer(late_s, late_s)
        return np.asarray(covariance + np.diag(timing.variances_s2[0, channels]))


def _speed_spread_m_s(ocean: Ocean, points_m: Reals) -> float:
    """The root mean square of how far the water's speed at some places is from that at x = y = 0."""
    if len(ocean.profiles) < 2:
        return 0.0
    changes_m_s = [ocean.speed_change_m_s(each) for each in ocean.distance_at(*points_m.T[:2]).tolist()]
    return float(np.sqrt(np.mean(np.square(changes_m_s))))


def _together(sets: Sequence[Sequence[int]], channels: Integers) -> Reals:
    """1 for each pair of channels that are the same, or in one set."""
    first_of = {channel: members[0] for members in sets for channel in members}
    labels = np.array([first_of.get(channel, channel) for channel in channels.tolist()])
    return np.asarray(labels[:, None] == labels, float)
