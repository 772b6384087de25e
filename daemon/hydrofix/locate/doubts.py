"""Every reason not to act on a position: the word in an estimate, and what it says to a person."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hydrofix.arrays import Reals

DOUBTS = {
    "poor_fit": "the model leaves much of the sound unexplained",
    "outside_region": "the source is probably outside the search region",
    "unsettled": "the ocean has not been fitted yet",
    "at_bound": "the sound asks for an ocean outside the stated bounds",
    "ambiguous": "another position fits about as well",
    "on_edge": "it lies on the edge of the search region",
    "few_arrivals": "too few hydrophones heard it for any to check the others",
    "chance": "unrelated sounds could have arrived at these times by chance",
    "imprecise": "its error bars are too wide to act on",
}

# In a wrong ocean, the best wrong place explains less of the sound than this. docs/accuracy.md moves it.
GOOD_FIT = 0.8
# Two sigma must be inside what counts as a hit: 10% of the range, and 10 m or 5% of deep water.
_RANGE_SHARE, _WATER_SHARE, _LEAST_M = 0.05, 0.025, 5.0


def is_imprecise(covariance_m2: "Reals", range_m: float, water_depth_m: float) -> bool:
    (xx, xy, _), (_, yy, _), (_, _, zz) = covariance_m2.tolist()
    longest_m2 = (xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return bool(
        longest_m2 > max(_RANGE_SHARE * range_m, _LEAST_M) ** 2
        or zz > max(_WATER_SHARE * water_depth_m, _LEAST_M) ** 2
    )
