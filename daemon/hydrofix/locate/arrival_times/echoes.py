"""Knows the echoes of events that have been located, so that they do not become events of their own."""

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from hydrofix.features.events.picks import Pick
from hydrofix.features.events.tones import are_alike
from hydrofix.locate.arrival_times.fit import Solution
from hydrofix.locate.arrival_times.network import Network
from hydrofix.locate.arrival_times.placing import Placed

# An image is listened for if it has this share of the direct path's amplitude, or is among the first few,
# since the seabed may be harder than the site says.
_AUDIBLE_SHARE, _FIRST_PATHS, _LONGEST_S = 0.05, 8, 20.0
# Paths fade, so an echo may be this many times as strong as its image, or this share of the first arrival.
_FADING, _LEAST_CEILING = 4.0, 0.4
# Rough boundaries and things that no chart shows send echoes for this long.
_LEAST_REVERBERATION_S = 0.3
_DELAY_SHARE = 0.02
# A sound this many times as strong as an event is no part of it.
LOUDER = 10.0
# Echoes taken for one source appear within this share of the array's size of the real one.
_NEAR_SHARE = 0.15


class Kinship(IntEnum):
    NONE = 0
    TRAILS = 1  # weaker, and soon after
    IMAGE = 2  # when an image is due


class Wake:
    """What follows one event on each channel."""

    def __init__(self, network: Network, placed: Placed, duration_s: float) -> None:
        self.solution = solution = placed.best
        self._duration_s, self._is_doubted = duration_s, bool(placed.doubts - {"chance"})
        self._blur_s = network.blur_s / 2 + 2 * float(np.median([pick.sigma_s for pick in solution.picks]))
        self.failures = 0
        self._near_m = _NEAR_SHARE * network.aperture_m
        self.picks = {pick.channel: pick for pick in solution.picks}
        position_m, receivers_m = solution.position_m, network.receivers_m
        # A channel that missed the first arrival may still hear an echo.
        times_s = solution.emitted_s + network.timing(position_m[None], blurred=False).times_s[0]
        self._times_s = [
            self.picks[at].time_s if at in self.picks else each for at, each in enumerate(times_s)
        ]
        self._usual_level = float(np.median([pick.level for pick in solution.picks]))
        ranges_m = np.hypot(*(position_m - receivers_m).T[:2])
        delays_s, amplitudes = network.images.echoes(position_m[2], receivers_m[:, 2], ranges_m)
        is_audible = (amplitudes > _AUDIBLE_SHARE) | (np.arange(delays_s.shape[1]) < _FIRST_PATHS)
        self._delays_s = delays_s
        self._ceilings = np.where(is_audible, np.maximum(_FADING * amplitudes**2, _LEAST_CEILING), 0)
        self._longest_s = min(float(delays_s[is_audible].max()), _LONGEST_S) + 2 * duration_s
        self._reverberation_s = min(self._longest_s, 1.0) + max(_LEAST_REVERBERATION_S, 2 * duration_s)
        self.ends_s = max(self._times_s) + max(self._longest_s, self._reverberation_s)

    def kinship(self, pick: Pick) -> Kinship:
        lag_s, channel = pick.time_s - self._times_s[pick.channel], pick.channel
        if not -self._duration_s / 2 < lag_s < max(self._longest_s, self._reverberation_s):
            return Kinship.NONE
        if not are_alike(pick.tone_hz, self.solution.picks[0].tone_hz, self._duration_s):
            return Kinship.NONE
        ratio = pick.level / max(
            self.picks[channel].level if channel in self.picks else 0, self._usual_level / 2
        )
        # Nearer echoes of a longer sound run together, and a second caller could not be told from them.
        if pick.tone_hz is not None or lag_s > 2 * self._duration_s:
            is_due = abs(self._delays_s[channel] - lag_s) < self._duration_s / 2 + _DELAY_SHARE * lag_s
            if ratio < self._ceilings[channel].max(where=is_due, initial=0):
                return Kinship.IMAGE
        return Kinship.TRAILS if ratio < 0.5 and lag_s < self._reverberation_s else Kinship.NONE

    def explains(self, solution: Solution) -> bool:
        """Whether another event is only this one again, or its echo."""
        kinships, duration_s = [self.kinship(pick) for pick in solution.picks], self._duration_s
        if _most([each == Kinship.IMAGE for each in kinships]):
            return True
        lags_s = np.array([pick.time_s - self._times_s[pick.channel] for pick in solution.picks])
        lag_s = float(np.median(lags_s))
        # Matches of a waveform are made afresh each time, so they may be partly this event's and partly not.
        is_same = (abs(lags_s[:, None] - lags_s) < self._blur_s) & (abs(lags_s) < duration_s)
        is_blend = solution.picks[0].tone_hz is None and is_same.sum(axis=1).max() >= max(3, len(lags_s) / 2)
        apart_m = math.dist(solution.position_m[:2], self.solution.position_m[:2])
        sigma_m = math.sqrt((solution.covariance_m2 + self.solution.covariance_m2)[:2, :2].trace())
        level = np.median([pick.level for pick in solution.picks]) / self._usual_level
        if level < LOUDER and apart_m < 3 * sigma_m and abs(lag_s) < duration_s * (1.5 if level < 0.5 else 1):
            return True
        # Only now, since another tone from the same place and moment is the same sound.
        if not are_alike(solution.picks[0].tone_hz, self.solution.picks[0].tone_hz, duration_s):
            return False
        if is_blend and level < LOUDER and not self._is_doubted:
            return True
        is_trailing = _most([each > Kinship.NONE for each in kinships]) or 0 < lag_s < self._longest_s
        return bool(is_trailing and level < 0.5 and apart_m < max(self._near_m, 3 * sigma_m))


def _most(flags: Sequence[bool]) -> bool:
    return sum(flags) >= 0.6 * len(flags)
