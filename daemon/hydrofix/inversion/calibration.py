"""What self-calibration may change, and the values that it has reached."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.inversion.parameters import PARAMETERS
from hydrofix.inversion.parameters.parameter import Offsets, PositionError, Setup

# A value this close to its bound would probably go further if it could.
_ON_BOUND = 0.95


class Uncertain(dict[str, float]):
    """The site's `[uncertain]` table: how far, either way, the truth may lie from each value."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __getattr__(self, key: str) -> float:
        if key not in PARAMETERS:
            raise AttributeError(key)
        return self.get(key, 0.0)


@dataclass(frozen=True)
class Calibration:
    """Offsets from the site's values, by key. The default changes nothing and doubts nothing.

    An `alternative` fits the data about as well, and puts the source somewhere else.
    """

    offsets: tuple[tuple[str, Offsets], ...] = ()
    settled: bool = False
    at_bound: tuple[str, ...] = ()
    position_error: PositionError = field(default_factory=PositionError)
    alternative: "Calibration | None" = None

    def applied_to(self, setup: Setup) -> Setup:
        """The hydrophones stay between the surface and the floor."""
        if not self.offsets:
            return setup
        for key, offsets in self.offsets:
            setup = PARAMETERS[key].apply(setup, offsets)
        floor_m = setup.ocean.layers[-1].bottom_m
        positions_m = tuple((x, y, min(max(z, 0.01), floor_m)) for x, y, z in setup.hydrophones.positions_m)
        return setup._replace(hydrophones=replace(setup.hydrophones, positions_m=positions_m))


class Unknowns:
    """The offsets that are free, each scaled by its bound to lie between −1 and 1."""

    def __init__(self, uncertain: Uncertain, charted: Setup) -> None:
        keys = [
            key
            for key, each in PARAMETERS.items()
            if uncertain.get(key)
            for _ in range(each.dimensions(charted))
        ]
        self._axes = {key: np.equal(keys, key) for key in keys}
        self._bounds, self._charted = uncertain, charted
        # Changing one of these needs new modes, which is the dear part of trying an ocean.
        self.changes_modes = np.array([PARAMETERS[key].changes_modes for key in keys])

    def __len__(self) -> int:
        return len(self.changes_modes)

    def calibration(self, scaled: Reals) -> Calibration:
        offsets, at_bound = [], []
        for key, axes in self._axes.items():
            if share := math.hypot(*scaled[axes]):
                shares = scaled[axes] / max(share, 1) if axes.sum() > 1 else scaled[axes]
                offsets.append((key, tuple((shares * self._bounds[key]).tolist())))
            at_bound += [key] if share > _ON_BOUND else []
        return Calibration(tuple(offsets), at_bound=tuple(at_bound))

    def scaled(self, calibration: Calibration) -> Reals:
        scaled = np.zeros(len(self))
        for key, offsets in calibration.offsets:
            scaled[self._axes[key]] = np.divide(offsets, self._bounds[key])
        return scaled

    def unfitted(self) -> Calibration:
        """The site's own values, with errors spread evenly inside the bounds."""
        errors = [
            PARAMETERS[key].position_error(self._bounds[key] / 3**0.5, self._charted) for key in self._axes
        ]
        combined = PositionError(*(math.hypot(*each) for each in zip(*errors, strict=True)))
        return Calibration(settled=not len(self), position_error=combined)
