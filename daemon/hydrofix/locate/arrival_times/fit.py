"""Fits a position to one pick on each of some channels, by generalised least squares.

    χ² = (t − t₀ − T(x))ᵀ C⁻¹ (t − t₀ − T(x))

C holds the picks' errors and those of places, clocks and the sound speed. An array is often nearly flat, and
χ² is then far from a parabola in depth. So x and y are fitted at many depths, and the posterior is summed
over those: a depth that the array cannot tell gets the width of the region.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.features.events.picks import Pick
from hydrofix.locate.arrival_times.network import Network
from hydrofix.locate.arrival_times.search import MISS_CHANCE

_FIRST_DEPTHS, _REFINEMENTS, _MOST_PARTS = 17, 3, 8
# Neighbouring depths differ by at most this many sigmas, where χ² is within the second figure of its least.
_FINEST_SIGMAS, _PLAUSIBLE_CHI2 = 0.7, 16.0
_MOST_STEPS, _SETTLED_CHI2 = 12, 0.02
# Two depths are separate answers if the posterior between them falls this many nats under the lower.
_VALLEY = 2.5
# A depth whose sigma is under this share of the region's is resolved. An even spread has 0.29.
_RESOLVED_SHARE = 0.2
# A depth outside the region that fits this much better says that the source is there.
_BEYOND_CHI2 = 6.0


@dataclass(frozen=True, eq=False)
class Solution:
    """`picks[0]` is the anchor. `evidence` is the log of the odds against their fitting by chance.

    `spare` is how many picks there are beyond those that any position would fit. `misfits` are each pick's
    residual against the others, in sigmas. `noise_share` of the covariance is new for each sound.
    """

    picks: tuple[Pick, ...]
    position_m: Reals
    covariance_m2: Reals
    emitted_s: float
    chi2: float
    spare: int
    evidence: float
    misfits: Reals
    noise_share: float
    is_beyond_depths: bool
    is_outside: bool = False

    def sigmas_to(self, points_m: Reals, halves_m: Reals | float = 0.0) -> Reals:
        """How far some points, or the nearest parts of boxes around them, are from it."""
        apart_m = np.atleast_2d(points_m) - self.position_m
        covariances = self.covariance_m2 + np.eye(3) * (np.atleast_2d(halves_m)[..., None] ** 2 + 1e-9)
        return np.asarray(
            np.sqrt(np.sum(apart_m * np.linalg.solve(covariances, apart_m[..., None])[..., 0], 1))
        )


class _Profile(NamedTuple):
    """By depth: the best point, its whitened residuals, and their slopes along x and y."""

    points_m: Reals
    residuals: Reals
    slopes: Reals


class Fit:
    def __init__(
        self,
        network: Network,
        picks: Sequence[Pick],
        near_m: Reals,
        senders: Sequence[Sequence[int]] = (),
        *,
        blurred: bool,
    ) -> None:
        self._network, self._picks, self._near_m, self._blurred = network, tuple(picks), near_m, blurred
        self._channels = np.array([pick.channel for pick in picks])
        self._times_s = np.array([pick.time_s - picks[0].time_s for pick in picks])
        self._noise_s2 = np.array([pick.sigma_s**2 for pick in picks]) + 1e-14
        timing = network.timing(near_m[None], blurred=blurred)
        covariance = network.shared_errors_s2(near_m, timing, self._channels, senders) + np.diag(
            self._noise_s2
        )
        lower = np.linalg.cholesky(covariance)
        whiten = np.linalg.inv(lower)
        ones = whiten.sum(axis=1)
        self._to_emitted = ones @ whiten / (ones @ ones)
        # It also takes out the time of emission.
        self._whiten = whiten - np.outer(ones, self._to_emitted)
        sides_m = network.high_m - network.low_m
        self._free = (sides_m[:2] > 0).astype(float)
        # The region as a prior, for a direction that the picks say nothing of.
        self._prior = np.diag(np.where(self._free, 12 / (sides_m[:2] ** 2 + 1e-9), 1))
        self._log_scale = (
            -np.log(lower.diagonal()).sum()
            - math.log(ones @ ones) / 2
            - (len(picks) - 1 - self._free.sum()) / 2 * math.log(2 * math.pi)
            - np.log(sides_m[sides_m > 0]).sum()
            - sum(math.log(pick.rate_hz * MISS_CHANCE) for pick in picks[1:])
        )

    def solutions(self) -> list[Solution]:
        """One for each separate range of depths that fits. Their evidence counts no channel as missed."""
        profile, (top_m, bottom_m) = self._profile(), (self._network.low_m[2], self._network.high_m[2])
        is_inside = (profile.points_m[:, 2] >= top_m) & (profile.points_m[:, 2] <= bottom_m)
        chi2 = np.sum(profile.residuals**2, axis=1)
        is_beyond = bool(chi2.min() < chi2[is_inside].min() - _BEYOND_CHI2)
        profile, chi2 = _Profile(*(each[is_inside] for each in profile)), chi2[is_inside]
        matters = np.linalg.norm(np.diff(profile.residuals, axis=0), axis=1).sum() > 2
        spare = len(self._picks) - 1 - int(self._free.sum()) - int(matters)
        return [self._solution(profile, mode, spare, is_beyond) for mode in _modes(-chi2 / 2)]

    def _profile(self) -> _Profile:
        network = self._network
        depths_m = np.linspace(network.low_m[2], network.high_m[2], _FIRST_DEPTHS)
        depths_m = np.union1d(depths_m, [*np.linspace(0, network.water_depth_m, 5), self._near_m[2]])
        profile = self._settled(np.column_stack([np.tile(self._near_m[:2], (len(depths_m), 1)), depths_m]))
        for _ in range(_REFINEMENTS):
            points_m, sizes = profile.points_m, np.linalg.norm(profile.residuals, axis=1)
            steps = np.linalg.norm(np.diff(profile.residuals, axis=0), axis=1)
            inside = sizes[(points_m[:, 2] >= network.low_m[2]) & (points_m[:, 2] <= network.high_m[2])]
            least = (np.minimum(sizes[1:], sizes[:-1]) - steps / 2).clip(0)
            coarse = np.flatnonzero(
                (steps > _FINEST_SIGMAS) & (least**2 < inside.min() ** 2 + _PLAUSIBLE_CHI2)
            )
            if not len(coarse):
                break
            parts = np.ceil(steps[coarse] / _FINEST_SIGMAS).clip(max=_MOST_PARTS).astype(int)
            at = np.concatenate([row + np.arange(1, n) / n for row, n in zip(coarse, parts, strict=True)])
            added = np.column_stack([np.interp(at, np.arange(len(points_m)), each) for each in points_m.T])
            order = np.argsort(np.append(points_m[:, 2], added[:, 2]))
            profile = _Profile(
                *(np.concatenate(pair)[order] for pair in zip(profile, self._settled(added), strict=True))
            )
        return profile

    def _settled(self, points_m: Reals) -> _Profile:
        """Gauss-Newton steps in x and y, with the slopes of straight rays."""
        network = self._network
        for step in range(_MOST_STEPS):
            times_s = network.timing(points_m, blurred=self._blurred).times_s[:, self._channels]
            apart_m = points_m[:, None] - network.receivers_m[self._channels]
            distances_m2 = np.sum(apart_m**2, axis=2) + 1e-12
            residuals = (self._times_s - times_s) @ self._whiten.T
            slopes = self._whiten @ (apart_m[..., :2] * self._free * (times_s / distances_m2)[..., None])
            pulls = slopes.swapaxes(1, 2) @ residuals[..., None]
            moves_m = np.linalg.solve(slopes.swapaxes(1, 2) @ slopes + self._prior, pulls)
            chi2, gains = np.sum(residuals**2, axis=1), np.sum(moves_m * pulls, axis=(1, 2))
            is_wanted = chi2 - gains < 4 * (chi2.min() + _PLAUSIBLE_CHI2)
            if step == _MOST_STEPS - 1 or (step and gains[is_wanted].max() < _SETTLED_CHI2):
                break
            # A longer step than this leaves the straight lines that it was worked out on.
            longest_m = np.sqrt(np.median(distances_m2[0])) / (2 + step)
            shares = np.minimum(longest_m / (np.hypot(*moves_m[..., 0].T) + 1e-12), 1)
            points_m[:, :2] += moves_m[..., 0] * shares[:, None]
            points_m[:, :2] = points_m[:, :2].clip(network.low_m[:2], network.high_m[:2])
        return _Profile(points_m, residuals, slopes)

    def _solution(self, profile: _Profile, mode: slice, spare: int, is_beyond: bool) -> Solution:
        network, (points_m, residuals, slopes) = self._network, (each[mode] for each in profile)
        chi2, depths_m = np.sum(residuals**2, axis=1), profile.points_m[:, 2]
        best = int(chi2.argmin())
        along, down = _ridge(profile, mode.start + best)
        # Residuals larger than the stated errors allow show that those are too small.
        scale = max(chi2[best] / spare, 1) if spare > 0 else 1
        planes_m2 = np.linalg.inv(slopes.swapaxes(1, 2) @ slopes + self._prior)
        widths_m = np.diff(np.r_[depths_m[0], (depths_m[1:] + depths_m[:-1]) / 2, depths_m[-1]])[mode]
        areas = np.sqrt(abs(np.linalg.det(planes_m2)))
        volumes, chances = areas * widths_m + 1e-300, np.exp((chi2[best] - chi2) / 2)
        mass = afloat = float(volumes @ chances)
        if network.favours_seabed:
            mass = (afloat + (mode.stop == len(depths_m)) * areas[-1] * chances[-1] * np.ptp(depths_m)) / 2
        evidence = math.log(mass) - chi2[best] / 2 + self._log_scale
        weights = volumes * np.exp((chi2[best] - chi2) / (2 * scale))
        weights /= weights.sum()
        position_m = weights @ points_m
        # The sigma takes no account of this guess, other than to be measured from it.
        if (
            network.favours_seabed
            and mode.stop == len(depths_m)
            and (mass > afloat or chi2[-1] < chi2[best] + 4)
        ):
            position_m = points_m[-1]
        elif weights @ (points_m[:, 2] - position_m[2]) ** 2 < (_RESOLVED_SHARE * np.ptp(depths_m)) ** 2:
            around_m = points_m[[max(best - 1, 0), min(best + 1, len(chi2) - 1)], 2] - points_m[best, 2]
            position_m = points_m[best] + along * np.clip(
                -residuals[best] @ down / (down @ down + 1e-30), *around_m
            )
        apart_m = points_m - position_m
        covariance_m2 = apart_m.T @ (weights[:, None] * apart_m)
        covariance_m2[:2, :2] += (
            scale * np.tensordot(weights, planes_m2, 1) * np.outer(self._free, self._free)
        )
        # The seabed cuts a posterior short, but is itself known only to a metre or 1%.
        least_m2 = min(
            scale / (down @ down + 1e-30),
            max(1, network.water_depth_m / 100) ** 2,
            np.ptp(depths_m) ** 2 / 12,
        )
        covariance_m2 += max(least_m2 - covariance_m2[2, 2], 0) * np.outer(along, along)

        times_s = network.timing(position_m[None], blurred=self._blurred).times_s[0, self._channels]
        absorbed = np.column_stack([slopes[best], down * np.ptp(depths_m) / 12**0.5])
        prior = np.diag([*self._prior.diagonal(), 1])
        left = np.eye(len(times_s)) - absorbed @ np.linalg.solve(absorbed.T @ absorbed + prior, absorbed.T)
        sigmas = np.sqrt(np.sum(self._whiten * (left @ self._whiten), axis=0).clip(0))
        own = np.sum(self._whiten**2, axis=0)
        return Solution(
            picks=self._picks,
            position_m=position_m,
            covariance_m2=covariance_m2,
            emitted_s=self._picks[0].time_s + float(self._to_emitted @ (self._times_s - times_s)),
            chi2=float(chi2[best]),
            spare=spare,
            evidence=float(evidence),
            misfits=abs(residuals[best] @ left @ self._whiten) / (sigmas + 0.01 * np.sqrt(own)),
            noise_share=float(own @ (self._noise_s2 / [pick.periods for pick in self._picks]))
            / (len(times_s) - 1),
            is_beyond_depths=is_beyond,
        )


def _ridge(profile: _Profile, row: int) -> tuple[Reals, Reals]:
    """How the best point, and the residuals there, change with depth."""
    above, below = max(row - 1, 0), min(row + 1, len(profile.points_m) - 1)
    moved_m = profile.points_m[below] - profile.points_m[above]
    return moved_m / moved_m[2], (profile.residuals[below] - profile.residuals[above]) / moved_m[2]


def _modes(logs: Reals) -> list[slice]:
    """Cuts at each valley between two plausible peaks."""
    lower_peaks = np.minimum(np.maximum.accumulate(logs), np.maximum.accumulate(logs[::-1])[::-1])
    is_valley = (logs < lower_peaks - _VALLEY) & (lower_peaks > logs.max() - _PLAUSIBLE_CHI2 / 2)
    edges = np.flatnonzero(np.diff(is_valley)).reshape(-1, 2).tolist()
    cuts = [0, *(start + 1 + int(logs[start + 1 : end + 1].argmin()) for start, end in edges), len(logs)]
    return [slice(start, end) for start, end in pairwise(cuts)]
