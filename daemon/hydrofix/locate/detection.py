"""The chance that noise alone gives a peak as high as the one found.

Ambient noise is spatially coherent, so its Bartlett power is far above white noise's, and varies with
depth and range. What it lacks is a preferred range, because its modes arrive with unrelated phases. So
the surface itself gives the null law: a beta distribution with the mean of the cells around the peak, and
the roughness of the whole surface. One window is enough, and a source that never stops is not unlearned.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincc

from hydrofix.arrays import Reals
from hydrofix.jit import kernel
from hydrofix.locate.first_level import Mesh
from hydrofix.locate.processors import Bartlett

# A stretch of range that holds many peaks' widths, yet over which the noise's mean changes little.
_STRETCH_CELLS = 32
# Ambient noise lifts some depths to several times the white level. With few modes, nulling one replica
# empties the whole surface, and says nothing of the noise.
_WHITE_LEVELS = (0.6, 1.3)
# Turns cells of the first level into the expected count of maxima (Adler and Taylor's Euler characteristic).
_PEAKS_PER_CELL_AND_SIGMA = 0.48


class Background(NamedTuple):
    mean: float
    roughness: float  # variance over the square of the mean

    @classmethod
    def around(cls, peak: Reals, surface: Reals, mesh: Mesh) -> "Background":
        """From a first level of Bartlett power, for a peak at these coordinates."""
        along, depth = (int(mesh[axis][1:-1].searchsorted(peak[axis])) for axis in (1, 2))
        return cls(*_describe(surface, along, depth))

    def whitened(self, data: Bartlett) -> "Background":
        mean = 1 / data.channels
        return Background(mean, min((1 - mean) / data.spectra_count, self.roughness))


def is_white(surface: Reals, data: Bartlett) -> bool:
    """Whether a first level is about as high as white noise's at every depth."""
    levels = surface.mean(axis=(0, 1)) * data.channels
    return bool(levels.mean() > _WHITE_LEVELS[0] and levels.max() < _WHITE_LEVELS[1])


def false_alarm_chance(
    power: float, background: Background, data: Bartlett, mesh: Mesh, *, residual: bool = False
) -> float:
    """`residual` data are what stronger sources leave. Their model error is the same in all snapshots and
    alike in neighbouring tones, so nothing is assumed about how much of it averages out.
    """
    mean = max(background.mean, 1 / data.channels)
    if mean >= min(power, 1):
        return 1.0
    fewest = 1.0 if residual else math.sqrt(data.spectra_count)
    averages = min(max((1 - mean) / (background.roughness + 1e-12) - mean, fewest), data.spectra_count)
    tail = float(betaincc(averages, averages * (1 / mean - 1), min(power, 1)))
    # Where all replicas are alike the surface is flat, and the whole of it is a single look.
    variety = min(2 * background.roughness * averages / (1 - mean), 1)
    peaks_per_cell = _PEAKS_PER_CELL_AND_SIGMA * math.sqrt(-2 * math.log(tail + 1e-300) * variety)
    return min(tail * math.prod(max(cells * peaks_per_cell, 1) for cells in mesh.shape if cells > 1), 1.0)


@kernel
def _describe(surface: Reals, peak_along: int, peak_depth: int) -> tuple[float, float]:
    """The mean near the peak or overall, whichever is higher, and the relative variance within stretches of one depth."""
    acrosses, alongs, depths = surface.shape
    stretches = max(alongs // _STRETCH_CELLS, 1)
    sums, squares = np.zeros((stretches, depths)), np.zeros((stretches, depths))
    counts = np.zeros(stretches)
    first_near = max(min(peak_along - _STRETCH_CELLS // 2, alongs - _STRETCH_CELLS), 0)
    near_sum = near_count = 0.0
    for across in range(acrosses):
        for along in range(alongs):
            stretch, row = along * stretches // alongs, surface[across, along]
            counts[stretch] += 1
            for depth in range(depths):
                sums[stretch, depth] += row[depth]
                squares[stretch, depth] += row[depth] * row[depth]
            if first_near <= along < first_near + _STRETCH_CELLS:
                for depth in range(max(peak_depth - 1, 0), min(peak_depth + 2, depths)):
                    near_sum += row[depth]
                    near_count += 1
    total = roughness = 0.0
    for stretch in range(stretches):
        for depth in range(depths):
            total += sums[stretch, depth]
            if sums[stretch, depth] > 0:
                roughness += squares[stretch, depth] * counts[stretch] / sums[stretch, depth] ** 2 - 1
    return max(near_sum / near_count, total / surface.size), max(roughness / (stretches * depths), 0.0)
