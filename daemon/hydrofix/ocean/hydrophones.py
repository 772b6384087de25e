"""Where the hydrophones are."""

from dataclasses import dataclass

import numpy as np

from hydrofix.arrays import Reals

Position = tuple[float, float, float]


@dataclass(frozen=True)
class Hydrophones:
    """Positions `(x, y, depth)` in channel order, as they stand before any tilt.

    The array leans by `tilt_deg` about its deepest hydrophone: toward the source if it is vertical,
    and toward `tilt_bearing_deg` otherwise.

    With `over_grid`, the seabed differs from one bearing to the next, so that even a vertical line of
    hydrophones locates in three dimensions.
    """

    positions_m: tuple[Position, ...]
    tilt_deg: float = 0.0
    tilt_bearing_deg: float = 0.0
    over_grid: bool = False

    def __len__(self) -> int:
        return len(self.positions_m)

    @property
    def is_vertical(self) -> bool:
        """Whether all bearings sound alike, or are taken to."""
        return not self.over_grid and all(x_m == 0 and y_m == 0 for x_m, y_m, _ in self.positions_m)

    def leaning_m(self) -> Reals:
        """Positions `[channel, (x, y, depth)]` with the tilt applied; a vertical array leans toward +y."""
        positions_m = np.array(self.positions_m, dtype=float)
        tilt = np.radians(self.tilt_deg)
        bearing = 0.0 if self.is_vertical else np.radians(self.tilt_bearing_deg)
        heights_m = positions_m[:, 2].max() - positions_m[:, 2]
        shift = [np.sin(tilt) * np.sin(bearing), np.sin(tilt) * np.cos(bearing), 1 - np.cos(tilt)]
        return np.asarray(positions_m + np.outer(heights_m, shift))
