"""A simulated source: where it is at each moment, and how loud."""

import math
from dataclasses import dataclass

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.ocean.hydrophones import Position


@dataclass(frozen=True)
class Mover:
    """A source on a straight, level course. Every `turn_s` it turns back along that course.

    Its level is fixed, and gives `snr_db` where it starts.
    """

    start_m: Position
    snr_db: float
    speed_m_s: float = 0.0
    course_deg: float = 0.0
    turn_s: float = math.inf

    def run_m(self, times_s: Reals) -> Reals:
        """How far along its course it is."""
        if math.isfinite(self.turn_s):
            times_s = self.turn_s - np.abs(times_s % (2 * self.turn_s) - self.turn_s)
        return self.speed_m_s * times_s

    def along(self, runs_m: Reals) -> Reals:
        """The positions `[run, (x, y, depth)]` at these distances along the course."""
        return np.asarray(self.start_m + np.outer(runs_m, self._heading))

    def position_m(self, time_s: float) -> Reals:
        position_m: Reals = self.along(self.run_m(np.array([time_s])))[0]
        return position_m

    def ranges_m(self, runs_m: Reals, point_m: Reals) -> Reals:
        """The horizontal distances to a point, from these distances along the course."""
        ahead_m, abeam_m = self._relative_m(point_m)
        return np.asarray(np.hypot(ahead_m - runs_m, abeam_m))

    def closest_m(self, point_m: Reals) -> float:
        """The least horizontal distance at which it ever passes a point."""
        ahead_m, abeam_m = self._relative_m(point_m)
        furthest_run_m = self.speed_m_s * self.turn_s if self.speed_m_s else 0.0
        return math.hypot(ahead_m - min(max(ahead_m, 0), furthest_run_m), abeam_m)

    @property
    def _heading(self) -> Reals:
        course = math.radians(self.course_deg)
        return np.array([math.sin(course), math.cos(course), 0.0])

    def _relative_m(self, point_m: Reals) -> tuple[float, float]:
        east_m, north_m, _ = point_m - self.start_m
        east, north, _ = self._heading
        return east_m * east + north_m * north, east_m * north - north_m * east
