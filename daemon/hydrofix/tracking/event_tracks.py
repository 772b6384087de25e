"""Tracks of events, which come at any time and from any number of sources.

Each track runs two Kalman filters: one for a source that moves, and one for a source that lies still, whose
position tightens with every event. It shows the still one while that has predicted the events better.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.detection.result import Detection
from hydrofix.tracking.tracker import GATE, MANOEUVRE_M2_S3, NEW_VELOCITY_M_S, TrackState, Verdicts

# Whales fall silent for minutes.
_COAST_S = 300.0
_MOST_TRACKS = 64
# The odds for lying still are held within this many nats, so that a start or a stop soon shows.
_MOST_NATS = 8.0
# This share of the error that events have in common still changes between them, as channels come and go.
_CHANGING_SHARE = 0.05


class _Filter:
    """The state is position, then velocity."""

    def __init__(self, position_m: Reals, noise_m2: Reals, *, moves: bool) -> None:
        self.state = np.r_[position_m, 0, 0, 0]
        self.covariance = np.diag(np.square([0, 0, 0, *NEW_VELOCITY_M_S])) * moves
        self.covariance[:3, :3] = noise_m2
        self._manoeuvre = np.diag(MANOEUVRE_M2_S3) * moves

    def place_after(self, time_s: float) -> tuple[Reals, Reals]:
        step = np.hstack([np.eye(3), time_s * np.eye(3)])
        return step @ self.state, step @ self.covariance @ step.T + self._manoeuvre * time_s**3 / 3

    def advance(self, time_s: float) -> None:
        step = np.eye(6) + time_s * np.eye(6, k=3)
        wander = np.kron([[time_s**3 / 3, time_s**2 / 2], [time_s**2 / 2, time_s]], self._manoeuvre)
        self.state, self.covariance = step @ self.state, step @ self.covariance @ step.T + wander

    def correct(self, position_m: Reals, noise_m2: Reals) -> float:
        """Returns the log likelihood of the position."""
        apart_m, spread_m2 = position_m - self.state[:3], self.covariance[:3, :3] + noise_m2
        gain = np.linalg.solve(spread_m2, self.covariance[:3]).T
        self.state, self.covariance = self.state + gain @ apart_m, self.covariance - gain @ spread_m2 @ gain.T
        return -sum(_costs(apart_m, spread_m2)) / 2


@dataclass(eq=False)
class _Track:
    track_id: int
    time_ns: int
    moving: _Filter
    still: _Filter
    bias_m2: Reals
    still_nats: float = 0.0
    verdicts: Verdicts = field(default_factory=Verdicts)


class EventTracker:
    def __init__(self, ids: Iterator[int] | None = None) -> None:
        self._ids = ids or itertools.count(1)
        self._tracks: list[_Track] = []

    def update(self, time_ns: int, detection: Detection) -> tuple[TrackState, Reals]:
        """The event's track, and its covariance. The error that its events share does not shrink."""
        self._tracks = [each for each in self._tracks if abs(time_ns - each.time_ns) <= _COAST_S * 1e9]
        position_m = detection.position_m
        noise_m2 = detection.covariance_m2 + _CHANGING_SHARE * detection.bias_m2 + 1e-8 * np.eye(3)
        track = min(self._tracks, key=lambda each: _cost(each, time_ns, detection), default=None)
        if track is None or _cost(track, time_ns, detection) == math.inf:
            moving, still = (_Filter(position_m, noise_m2, moves=each) for each in (True, False))
            track = _Track(next(self._ids), time_ns, moving, still, detection.bias_m2)
            self._tracks = [*sorted(self._tracks, key=lambda each: each.time_ns)[1 - _MOST_TRACKS :], track]
        # A doubted event does not move a track that reliable ones have made.
        elif not (detection.doubts and any(track.verdicts.latest)):
            track.moving.advance(max(time_ns - track.time_ns, 0) / 1e9)
            track.time_ns = max(time_ns, track.time_ns)
            gain = track.still.correct(position_m, noise_m2) - track.moving.correct(position_m, noise_m2)
            track.still_nats = min(track.still_nats + gain, _MOST_NATS)
            if track.still_nats < -_MOST_NATS:
                track.still_nats, track.still = -_MOST_NATS, _Filter(position_m, noise_m2, moves=False)
            # The events that were heard best weigh most in a still track.
            if track.still_nats < 0 or detection.bias_m2.trace() < track.bias_m2.trace():
                track.bias_m2 = detection.bias_m2
        track.verdicts = track.verdicts.after(detection)
        shown = track.still if track.still_nats >= 0 else track.moving
        reliable = track.verdicts.are_reliable
        state = TrackState(track.track_id, shown.state[:3].copy(), shown.state[3:].copy(), reliable)
        return state, shown.covariance[:3, :3] + track.bias_m2


def _cost(track: _Track, time_ns: int, detection: Detection) -> float:
    """Twice the negative log likelihood, so that a vague track does not win by its vagueness."""
    position_m, spread_m2 = track.moving.place_after(abs(time_ns - track.time_ns) / 1e9)
    spread_m2 = spread_m2 + detection.covariance_m2 + detection.bias_m2 + 1e-8 * np.eye(3)
    distance2, size = _costs(detection.position_m - position_m, spread_m2)
    return distance2 + size if distance2 < GATE else math.inf


def _costs(apart_m: Reals, spread_m2: Reals) -> tuple[float, float]:
    return float(apart_m @ np.linalg.solve(spread_m2, apart_m)), float(np.linalg.slogdet(spread_m2)[1])
