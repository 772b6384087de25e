"""What self-calibration may change, and the values that it has reached."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.settings import Uncertain
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones

# A value this close to its bound would probably go further if it could.
_ON_BOUND = 0.95


class Doubt(NamedTuple):
    """Standard deviations that the uncertain ocean adds to every position."""

    range_share: float = 0.0
    depth_m: float = 0.0
    bearing_deg: float = 0.0


@dataclass(frozen=True)
class Calibration:
    """Offsets from the site's values. The default changes nothing and doubts nothing.

    A tilt has an east and a north part. A vertical array has only the north one, which is toward the source.
    A `rival` fits the data about as well, and puts the source somewhere else.
    """

    water_depth_m: float = 0.0
    array_depth_m: float = 0.0
    sediment_speed_m_s: float = 0.0
    tilt_east_deg: float = 0.0
    tilt_north_deg: float = 0.0
    settled: bool = False
    at_bound: tuple[str, ...] = ()
    doubt: Doubt = field(default_factory=Doubt)
    rival: "Calibration | None" = None

    @property
    def offsets(self) -> tuple[float, ...]:
        return (
            self.water_depth_m,
            self.array_depth_m,
            self.sediment_speed_m_s,
            self.tilt_east_deg,
            self.tilt_north_deg,
        )

    def ocean(self, charted: Ocean) -> Ocean:
        if not (self.water_depth_m or self.sediment_speed_m_s):
            return charted
        return charted.adjusted(self.water_depth_m, self.sediment_speed_m_s)

    def hydrophones(self, charted: Hydrophones, ocean: Ocean) -> Hydrophones:
        """They stay between the surface and the floor of `ocean`, which is the calibrated one."""
        if not any(self.offsets):
            return charted
        floor_m = ocean.layers[-1].bottom_m
        positions_m = tuple(
            (x, y, min(max(z + self.array_depth_m, 0.01), floor_m)) for x, y, z in charted.positions_m
        )
        if charted.is_vertical:
            return Hydrophones(positions_m, charted.tilt_deg + self.tilt_north_deg)
        east_deg = charted.tilt_deg * math.sin(math.radians(charted.tilt_bearing_deg)) + self.tilt_east_deg
        north_deg = charted.tilt_deg * math.cos(math.radians(charted.tilt_bearing_deg)) + self.tilt_north_deg
        bearing_deg = math.degrees(math.atan2(east_deg, north_deg)) % 360
        return Hydrophones(positions_m, math.hypot(east_deg, north_deg), bearing_deg)


class Unknowns:
    """The offsets that are free, each scaled by its bound to lie between −1 and 1."""

    def __init__(self, uncertain: Uncertain, ocean: Ocean, hydrophones: Hydrophones) -> None:
        depths_m = [depth_m for _, _, depth_m in hydrophones.positions_m]
        tilt_deg = uncertain.tilt_deg if max(depths_m) > min(depths_m) else 0.0
        speed_m_s = uncertain.sediment_speed_m_s if ocean.sediment or ocean.basement else 0.0
        east_deg = 0.0 if hydrophones.is_vertical else tilt_deg
        self._bounds = np.array(
            [uncertain.water_depth_m, uncertain.array_depth_m, speed_m_s, east_deg, tilt_deg]
        )
        self._free = np.flatnonzero(self._bounds)
        # Changing one of these needs new modes, which is the dear part of a trial.
        self.changes_modes = np.isin(self._free, (0, 2))
        self._ocean, self._height_m = ocean, max(depths_m) - min(depths_m)

    def __len__(self) -> int:
        return len(self._free)

    def calibration(self, scaled: Reals) -> Calibration:
        shares = np.zeros(5)
        shares[self._free] = scaled
        lean = math.hypot(*shares[3:])
        if self._bounds[3]:  # a tilt in any direction is bounded by a circle
            shares[3:] /= max(lean, 1)
        reached = zip(Uncertain.__annotations__, [*np.abs(shares[:3]), lean], strict=True)
        water_m, array_m, speed_m_s, east_deg, north_deg = (shares * self._bounds).tolist()
        at_bound = tuple(name for name, share in reached if share > _ON_BOUND)
        return Calibration(water_m, array_m, speed_m_s, east_deg, north_deg, at_bound=at_bound)

    def scaled(self, calibration: Calibration) -> Reals:
        return np.asarray(np.array(calibration.offsets)[self._free] / self._bounds[self._free])

    def unfitted(self) -> Calibration:
        """The site's own values, with the doubt of errors spread evenly inside the bounds.

        In water too deep by a share s, a source appears deeper by s and further by 2s (D'Spain's mirage).
        """
        water_m, array_m, speed_m_s, east_deg, tilt_deg = (self._bounds / math.sqrt(3)).tolist()
        depth_share, lean = water_m / self._ocean.water_depth_m, math.radians(tilt_deg)
        range_share = math.hypot(2 * depth_share, speed_m_s / 1500, lean * self._height_m / 1000)
        doubt = Doubt(range_share, math.hypot(water_m, array_m, lean * self._height_m), east_deg)
        return Calibration(settled=not len(self), doubt=doubt)
