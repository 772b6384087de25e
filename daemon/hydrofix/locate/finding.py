"""What the locator finds in one window."""

from dataclasses import dataclass

from hydrofix.arrays import Reals
from hydrofix.locate.cutoff import CutoffResult

# Sources within this many of a peak's widths of each other are found as one.
MERGING_WIDTHS = 2.0


@dataclass(frozen=True)
class Rival:
    position_m: Reals
    power: float


@dataclass(frozen=True)
class Fix:
    """A source. `power` is its Bartlett power, and `covariance_m2` takes the ocean as given.

    `width_m` is about the width of its peak, along range and in depth.
    """

    position_m: Reals
    power: float
    covariance_m2: Reals
    width_m: tuple[float, float]
    tolerance: float
    on_edge: bool
    rivals: tuple[Rival, ...]


@dataclass(frozen=True)
class Finding:
    """`fixes` are the sources, strongest first. The `best_*` fields are the top peak's, detected or not."""

    fixes: tuple[Fix, ...]
    best_m: Reals
    best_power: float
    best_false_alarm_chance: float
    points_evaluated: int
    cutoff: CutoffResult | None = None
