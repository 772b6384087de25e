"""Estimates beside the truth of a scene with one source."""

import math
from collections import deque
from statistics import median

from hydrofix.formats.estimate import Message
from hydrofix.stream.messages import NS_PER_S
from hydrofix_sim.scene import Mismatch, Scene

_INTRODUCTION = """\
A source moves at {mover.speed_m_s:g} m/s, in wind noise. The site file is wrong: the water is
{mismatch.water_depth_m:g} m deeper, the array leans {mismatch.tilt_deg:g} degrees, and its depth and the
seabed are off too. The daemon fits all four as it goes.

          range, m          depth, m             water depth, m
time, s  estimate  truth  estimate  truth  power  fitted  truth"""

# Enough to watch the track once the sea is known.
_SETTLED_WINDOWS = 10


class Scoreboard:
    def __init__(self, scene: Scene, mismatch: Mismatch) -> None:
        self._scene, self._mismatch = scene, mismatch
        self._water_depth_m = scene.site.ocean.water_depth_m + mismatch.water_depth_m
        self._windows = 0
        self._settled_s: float | None = None
        # A demo may be left running, so the summary is of the latest windows only.
        self._errors_m: deque[tuple[float, float]] = deque(maxlen=1000)

    @property
    def has_shown_enough(self) -> bool:
        return len(self._errors_m) >= _SETTLED_WINDOWS

    def introduction(self) -> str:
        return _INTRODUCTION.format(mover=self._scene.movers[0], mismatch=self._mismatch)

    def row(self, estimate: Message, start_ns: int) -> str:
        """Scores one estimate of a feed that began at `start_ns`."""
        self._windows += 1
        time_s = ((estimate["start_ns"] + estimate["end_ns"]) // 2 - start_ns) / NS_PER_S
        if not estimate["sources"]:
            return f"{time_s:7.0f}  {estimate['reason'] or 'no source'}"
        x_m, y_m, depth_m = self._scene.positions_m(time_s)[0]
        range_m = math.hypot(x_m, y_m)
        source, calibration = estimate["sources"][0], estimate["calibration"]
        if calibration["settled"]:
            self._settled_s = self._settled_s or time_s
            self._errors_m.append((abs(source["range_m"] - range_m), abs(source["depth_m"] - depth_m)))
        return (
            f"{time_s:7.0f}  {source['range_m']:8.0f}  {range_m:5.0f}"
            f"  {source['depth_m']:8.1f}  {depth_m:5.1f}  {source['power']:5.2f}"
            f"  {calibration['water_depth_m']:6.1f}  {self._water_depth_m:5.1f}"
            f"{'' if calibration['settled'] else '  calibrating'}"
        )

    def summary(self) -> str:
        if self._settled_s is None:
            return f"\n{self._windows} windows. The demo ended before self-calibration settled."
        range_error_m, depth_error_m = map(median, zip(*self._errors_m, strict=True))
        return (
            f"\n{self._windows} windows. Self-calibration settled after {self._settled_s:.0f} s. Since then, "
            f"the median error is {range_error_m:.0f} m in range and {depth_error_m:.1f} m in depth."
        )
