"""Tracks: a constant-velocity Kalman filter for each source, matched to detections by likelihood.

    predict:  x ← F x,  P ← F P Fᵀ + Q        correct:  S = H P Hᵀ + R,  x ← x + P Hᵀ S⁻¹ (z − H x)

Q is that of white acceleration, and R is the detection's covariance.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.jit import kernel
from hydrofix.locate.detection.result import Detection
from hydrofix.stream.signal import ASSUMED_HOP_S

# A new track may be a fast boat or a diving whale: standard deviations of velocity along x, y and depth.
NEW_VELOCITY_M_S = (6.0, 6.0, 0.7)
# In a minute, a manoeuvre changes horizontal velocity by about 1.7 m/s, and the vertical by 0.3 m/s.
MANOEUVRE_M2_S3 = (0.05, 0.05, 0.002)
# A real sea moves a peak between windows by about this share of its width, however strong the source.
_JITTER_WIDTHS = 0.1
# Squared Mahalanobis distance. A track's own detection is further than this once in 60,000.
GATE = 25.0
_HITS_TO_CONFIRM = 3
# A track is reliable while most of this many latest detections are.
_VERDICTS_KEPT = 5
# How long a track coasts without a detection: the longer of these, or two windows if it is not confirmed.
_COAST_S, _COAST_WINDOWS, _UNCONFIRMED_COAST_WINDOWS = 30.0, 10, 2
# A track that passes behind another source cannot be seen, so it coasts this many times longer.
_HIDDEN_PATIENCE = 4


class TrackState(NamedTuple):
    track_id: int
    position_m: Reals
    velocity_m_s: Reals
    reliable: bool


class Verdicts(NamedTuple):
    """Whether each of a track's latest detections was reliable."""

    latest: tuple[bool, ...] = ()

    def after(self, detection: Detection) -> "Verdicts":
        return Verdicts((*self.latest[1 - _VERDICTS_KEPT :], not detection.doubts))

    @property
    def are_reliable(self) -> bool:
        return 2 * sum(self.latest) > len(self.latest)


class _Reading(NamedTuple):
    position_m: Reals
    noise_m2: Reals


@dataclass(eq=False)
class _Track:
    state: Reals  # position, then velocity
    covariance: Reals
    track_id: int | None = None  # given when the track is first reported
    bias_m2: Reals | float = 0.0  # of its latest detection
    hits: int = 1
    misses: int = 0
    unseen_s: float = 0.0
    verdicts: Verdicts = field(default_factory=Verdicts)

    def reported(self) -> TrackState:
        assert self.track_id is not None
        reliable = self.verdicts.are_reliable
        return TrackState(self.track_id, self.state[:3].copy(), self.state[3:].copy(), reliable)


class Tracker:
    def __init__(self) -> None:
        self._tracks: list[_Track] = []
        self.ids = itertools.count(1)
        self._time_ns: int | None = None
        self._hop_s = math.inf

    def update(self, time_ns: int, detections: Sequence[Detection]) -> list[TrackState]:
        """The track of each detection. Call it for every window, with detections or none."""
        self._advance(time_ns, detections)
        readings = [_readings(detection) for detection in detections]
        costs = [[_nearest(track, each)[0] for track in self._tracks] for each in readings]
        matched = {index: self._tracks[track] for index, track in _assign(costs)}
        just_lost = [
            track
            for track in self._tracks
            if track.hits >= _HITS_TO_CONFIRM and track.misses == 1 and track not in matched.values()
        ]
        states = []
        for index, detection in enumerate(detections):
            if track := matched.get(index):
                _correct(track.state, track.covariance, *_nearest(track, readings[index])[1])
                track.hits, track.misses, track.unseen_s = track.hits + 1, 0, 0.0
            else:
                track = self._start(readings[index][0])
                # A stray detection is taken as an outlier of a track that has just lost its own, and coasts.
                # If the next detection agrees with it, the new track takes over.
                if just_lost:
                    track = min(just_lost, key=lambda lost: math.dist(lost.state[:3], detection.position_m))
                    just_lost.remove(track)
            track.track_id = track.track_id or next(self.ids)
            track.bias_m2 = detection.bias_m2
            track.verdicts = track.verdicts.after(detection)
            states.append(track.reported())
        return states

    def loosen(self, range_share: float, depth_m: float) -> None:
        """Expect every position to shift by its bias and this much more, as when the ocean model changes."""
        for track in self._tracks:
            horizontal_m = range_share * math.hypot(*track.state[:2])
            track.covariance += np.diag(np.square([horizontal_m, horizontal_m, depth_m, 0, 0, 0]))
            track.covariance[:3, :3] += track.bias_m2

    def _advance(self, time_ns: int, detections: Sequence[Detection]) -> None:
        elapsed_s = math.inf if self._time_ns is None else (time_ns - self._time_ns) / 1e9 or ASSUMED_HOP_S
        self._time_ns = time_ns
        if elapsed_s < 0:
            self._tracks.clear()
            return
        self._hop_s = min(self._hop_s, elapsed_s)
        for track in self._tracks:
            _predict(track.state, track.covariance, elapsed_s)
            is_hidden = track.misses > 0 and any(
                detection.covers(track.state[:3]) for detection in detections
            )
            track.misses += 1
            track.unseen_s += elapsed_s / _HIDDEN_PATIENCE if is_hidden else elapsed_s
        coast_s = max(_COAST_S, _COAST_WINDOWS * self._hop_s)
        self._tracks = [
            track
            for track in self._tracks
            if track.unseen_s <= coast_s
            and (track.hits >= _HITS_TO_CONFIRM or track.misses <= _UNCONFIRMED_COAST_WINDOWS + 1)
        ]

    def _start(self, reading: _Reading) -> _Track:
        state, covariance = np.zeros(6), _NEW_COVARIANCE.copy()
        state[:3], covariance[:3, :3] = reading
        self._tracks.append(_Track(state, covariance))
        return self._tracks[-1]


_NEW_COVARIANCE = np.diag(np.square([0, 0, 0, *NEW_VELOCITY_M_S]))


def _readings(detection: Detection) -> list[_Reading]:
    """The detection, then its tied alternatives, such as a mirror image, which may carry a track on."""
    horizontal_m2, depth_m2 = ((_JITTER_WIDTHS * width_m) ** 2 + 1e-6 for width_m in detection.width_m)
    noise_m2 = detection.covariance_m2 + np.array(
        [[horizontal_m2, 0, 0], [0, horizontal_m2, 0], [0, 0, depth_m2]]
    )
    readings = [_Reading(detection.position_m, noise_m2)]
    for alternative in detection.alternatives:
        if alternative.power >= detection.tying_power - 1e-4:
            # Its errors are as large as the detection's, but lie another way.
            either_m2 = noise_m2[0, 0] + noise_m2[1, 1]
            readings.append(_Reading(alternative.position_m, np.diag([either_m2, either_m2, noise_m2[2, 2]])))
    return readings


def _nearest(track: _Track, readings: list[_Reading]) -> tuple[float, _Reading]:
    costed = ((_cost(track.state, track.covariance, *reading), reading) for reading in readings)
    return min(costed, key=lambda each: each[0])


def _assign(costs: list[list[float]]) -> list[tuple[int, int]]:
    """The likeliest pairing of detections (rows) with tracks (columns), among the pairs inside the gate."""
    pairs = [
        (row, column) for row, line in enumerate(costs) for column, cost in enumerate(line) if cost < math.inf
    ]
    if len({row for row, _ in pairs}) == len({column for _, column in pairs}) == len(pairs):
        return pairs
    from scipy.optimize import linear_sum_assignment

    return [
        pair for pair in zip(*linear_sum_assignment(np.minimum(costs, 1e6)), strict=True) if pair in pairs
    ]


@kernel
def _predict(state: Reals, covariance: Reals, elapsed_s: float) -> None:
    for axis in range(3):
        state[axis] += elapsed_s * state[3 + axis]
        for other in range(6):
            covariance[axis, other] += elapsed_s * covariance[3 + axis, other]
        for other in range(6):
            covariance[other, axis] += elapsed_s * covariance[other, 3 + axis]
    for axis in range(3):
        covariance[axis, axis] += MANOEUVRE_M2_S3[axis] * elapsed_s**3 / 3
        covariance[axis, 3 + axis] += MANOEUVRE_M2_S3[axis] * elapsed_s**2 / 2
        covariance[3 + axis, axis] += MANOEUVRE_M2_S3[axis] * elapsed_s**2 / 2
        covariance[3 + axis, 3 + axis] += MANOEUVRE_M2_S3[axis] * elapsed_s


@kernel
def _whiten(state: Reals, covariance: Reals, position_m: Reals, noise_m2: Reals) -> Reals:
    """L⁻¹ [S | P[:3] | innovation], where S = L Lᵀ is the innovation's covariance, by row elimination."""
    rows = np.empty((3, 10))
    for row in range(3):
        for column in range(3):
            rows[row, column] = covariance[row, column] + noise_m2[row, column]
        for column in range(6):
            rows[row, 3 + column] = covariance[row, column]
        rows[row, 9] = position_m[row] - state[row]
        for above in range(row):
            for column in range(10):
                rows[row, column] -= rows[above, row] * rows[above, column]
        pivot = math.sqrt(rows[row, row])
        for column in range(10):
            rows[row, column] /= pivot
    return rows


@kernel
def _cost(state: Reals, covariance: Reals, position_m: Reals, noise_m2: Reals) -> float:
    """Twice the negative log-likelihood, so that a vague track does not win by its vagueness."""
    rows = _whiten(state, covariance, position_m, noise_m2)
    distance = rows[0, 9] ** 2 + rows[1, 9] ** 2 + rows[2, 9] ** 2
    return distance + 2 * math.log(rows[0, 0] * rows[1, 1] * rows[2, 2]) if distance < GATE else math.inf


@kernel
def _correct(state: Reals, covariance: Reals, position_m: Reals, noise_m2: Reals) -> None:
    for row in _whiten(state, covariance, position_m, noise_m2):
        for i in range(6):
            state[i] += row[3 + i] * row[9]
            for j in range(6):
                covariance[i, j] -= row[3 + i] * row[3 + j]
