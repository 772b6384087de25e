"""The part of the sea that a model must hold over."""

import math
from typing import NamedTuple

from hydrofix.arrays import Reals


class Extent(NamedTuple):
    """Where sources may be: a box `(x, y, depth)`, and its least and greatest range from a hydrophone."""

    low_m: Reals
    high_m: Reals
    nearest_range_m: float
    farthest_range_m: float = math.inf

    @property
    def depth_m(self) -> tuple[float, float]:
        return float(self.low_m[2]), float(self.high_m[2])
