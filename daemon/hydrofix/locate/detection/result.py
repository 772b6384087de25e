"""What the locator finds in one window."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.doubts import DOUBTS
from hydrofix.locate.search.cutoff import CutoffResult

# Sources within this many of a peak's widths of each other are found as one.
MERGING_WIDTHS = 2.0
# A peak this many tolerances under a detection, or fewer, ties with it.
_TIE_TOLERANCES = 2.0
# An alternative stands unless it is e⁶, or 400, times less likely than the best peak.
ALTERNATIVE_LOG_ODDS = 6.0


@dataclass(frozen=True)
class AlternativePeak:
    position_m: Reals
    power: float


@dataclass(frozen=True)
class Detection:
    """A located source, whatever found it.

    `covariance_m2` is the error that changes from one detection to the next, which a track averages out.
    `bias_m2` is the covariance of the error that they share, as from a wrong ocean. `width_m` is about the
    width of its peak, along range and in depth.
    """

    position_m: Reals
    power: float
    covariance_m2: Reals
    width_m: tuple[float, float]
    tolerance: float
    on_edge: bool
    alternatives: tuple[AlternativePeak, ...]
    fit: float | None = None
    explained_share: float = 1.0  # `fit`, or what stands in for it where the data cannot tell
    bias_m2: Reals = field(default_factory=lambda: np.zeros((3, 3)))
    emitted_ns: int | None = None
    raised_doubts: frozenset[str] = frozenset()

    @property
    def doubts(self) -> list[str]:
        """Those raised, and those that its other fields show. With none, it is reliable."""
        shown = {"ambiguous": bool(self.alternatives), "on_edge": self.on_edge}
        return [word for word in DOUBTS if word in self.raised_doubts or shown.get(word)]

    def doubted(self, *words: str) -> "Detection":
        return replace(self, raised_doubts=self.raised_doubts | set(words)) if words else self

    @property
    def tying_power(self) -> float:
        """The least power of a peak that ties with this one."""
        return self.power - _TIE_TOLERANCES * self.tolerance

    def contested_by(self, position_m: Reals, gain: float) -> "Detection":
        """With another ocean's peak, higher by `gain`, as an alternative unless it is here or ruled out."""
        if self.covers(position_m) or gain < -ALTERNATIVE_LOG_ODDS * self.tolerance:
            return self
        rival = AlternativePeak(position_m, min(self.power + gain, 1.0))
        return replace(self, alternatives=(rival, *self.alternatives))

    def covers(self, position_m: Reals) -> bool:
        """Whether a source there would be found as one with this."""
        x_m, y_m, depth_m = (position_m - self.position_m).tolist()
        along_m, down_m = self.width_m
        return bool(max(math.hypot(x_m, y_m) / along_m, abs(depth_m) / down_m) <= MERGING_WIDTHS)


@dataclass(frozen=True)
class WindowResult:
    """`detections` come strongest first. The `best_*` fields are the top peak's, detected or not."""

    detections: tuple[Detection, ...]
    best_m: Reals
    best_power: float
    best_false_alarm_chance: float
    points_evaluated: int
    cutoff: CutoffResult | None = None
    heard: bool = False
