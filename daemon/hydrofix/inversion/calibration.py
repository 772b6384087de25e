"""What self-calibration may change, and the values that it has reached."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.inversion.parameters import PARAMETERS
from hydrofix.inversion.parameters.parameter import Offsets, Setup

# An error spread evenly between −1 and 1 has a variance of 1/3.
PRIOR_PRECISION = 3.0
# A value this close to its bound would probably go further if it could.
_ON_BOUND = 0.95
# How far past a stated bound, and past a default error's, a fit looks to see whether the site is mistaken.
_PAST_STATED, _PAST_UNSTATED = 2.5, 4.0
# In default errors: small enough for a forward difference, and large enough for single precision.
_NUDGE = 0.01


class Uncertain(dict[str, float]):
    """The site's `[uncertain]` table: how far, either way, the truth may lie from each value."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __getattr__(self, key: str) -> float:
        if key not in PARAMETERS:
            raise AttributeError(key)
        return self.get(key, 0.0)


class PositionError(NamedTuple):
    """Standard deviations that hold for a source anywhere."""

    range_share: float = 0.0
    depth_m: float = 0.0
    bearing_deg: float = 0.0


@dataclass(frozen=True)
class Calibration:
    """Offsets from the site's values, by key, and the posterior around them. By default, none.

    `covariance` is that of the scaled `Unknowns`; with none, the bounds alone speak. `scatter` is how far
    the other oceans that the data allow move the source. `alternatives` put it somewhere else altogether.
    `explained_share` is how much of the sound that it was fitted to it explains.
    """

    offsets: tuple[tuple[str, Offsets], ...] = ()
    settled: bool = False
    at_bound: tuple[str, ...] = ()
    is_past_bounds: bool = False  # the data ask for an ocean that the site rules out
    covariance: tuple[tuple[float, ...], ...] = ()
    scatter: PositionError = field(default_factory=PositionError)
    alternatives: tuple["Calibration", ...] = ()
    explained_share: float = 1.0

    def applied_to(self, setup: Setup) -> Setup:
        """The hydrophones stay between the surface and the floor."""
        if not self.offsets:
            return setup
        for key, offsets in self.offsets:
            setup = PARAMETERS[key].apply(setup, offsets)
        x_m, y_m, depths_m = np.array(setup.hydrophones.positions_m).T
        depths_m = np.maximum(np.minimum(depths_m, setup.ocean.bottom_at(x_m, y_m)), 0.01)
        positions_m = tuple(zip(x_m.tolist(), y_m.tolist(), depths_m.tolist(), strict=True))
        return setup._replace(hydrophones=replace(setup.hydrophones, positions_m=positions_m))


class Unknowns:
    """Every offset that is not exact, scaled by its bound to lie between −1 and 1.

    Those that the site leaves unstated are not fitted. Their bounds are such as give their default errors.
    """

    def __init__(self, uncertain: Uncertain, charted: Setup, exact: Collection[str] = ()) -> None:
        keys = [
            key
            for key, each in PARAMETERS.items()
            if uncertain.get(key, key not in exact)
            for _ in range(each.dimensions(charted))
        ]
        self._axes = {key: np.equal(keys, key) for key in keys}
        defaults = np.array([PARAMETERS[key].default_error(charted) for key in keys])
        stated = np.array([uncertain.get(key, 0.0) for key in keys], float)
        self._bounds = np.where(stated > 0, stated, math.sqrt(PRIOR_PRECISION) * defaults)
        self.default_errors: Reals = defaults / self._bounds
        self.nudges: Reals = _NUDGE * self.default_errors
        self.moves_seabed = np.array([PARAMETERS[key].moves_seabed for key in keys], bool)
        # How far each may go: as the site says, past its bounds, and with the unstated ones free as well.
        self.stated_limits: Reals = (stated > 0) * 1.0
        self.loose_limits: Reals = _PAST_STATED * self.stated_limits
        self.wide_limits: Reals = np.where(stated > 0, _PAST_STATED, _PAST_UNSTATED)

    def __len__(self) -> int:
        return len(self._bounds)

    @property
    def any_stated(self) -> bool:
        return bool(self.stated_limits.any())

    def calibration(self, scaled: Reals) -> Calibration:
        offsets = (scaled * self._bounds).astype(float)
        return Calibration(
            tuple(
                (key, tuple(offsets[axes].tolist())) for key, axes in self._axes.items() if scaled[axes].any()
            ),
            at_bound=tuple(key for key, axes in self._axes.items() if _reach(key, scaled[axes]) > _ON_BOUND),
        )

    def scaled(self, calibration: Calibration) -> Reals:
        offsets = np.zeros(len(self))
        for key, values in calibration.offsets:
            offsets[self._axes[key]] = values
        return offsets / self._bounds

    def confined(self, scaled: Reals, limits: Reals) -> Reals:
        scaled = scaled.clip(-limits, limits)
        for key, axes in self._axes.items():
            if (reach := _reach(key, scaled[axes])) > (limit := limits[axes][0]):
                scaled[axes] *= limit / reach
        return scaled

    def covariance(self, calibration: Calibration) -> Reals:
        return (
            np.array(calibration.covariance)
            if calibration.covariance
            else np.eye(len(self)) / PRIOR_PRECISION
        )

    def surprises(self) -> list[Calibration]:
        return [
            Calibration(((key, tuple((errors * (self.default_errors * self._bounds)[axes]).tolist())),))
            for key, axes in self._axes.items()
            for errors in np.array(PARAMETERS[key].surprises)
        ]

    def unfitted(self) -> Calibration:
        return Calibration(settled=not self.any_stated)


def _reach(key: str, scaled: Reals) -> float:
    return math.hypot(*scaled) if PARAMETERS[key].is_vector else float(abs(scaled).max())
