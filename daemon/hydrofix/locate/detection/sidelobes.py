"""The chance that a peak is only a sidelobe of sound that the model does not hold.

The surface itself gives the law of its sidelobes: a beta distribution, with the mean of the cells around
the peak and with the surface's roughness. This assumes nothing of the sound, but a source's own sidelobes
count against it.
"""

import math

import numpy as np
from scipy.special import betainc

from hydrofix.arrays import Reals
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.false_alarms import anywhere
from hydrofix.locate.search.grid import SearchGrid

# A stretch of range that holds many peaks' widths, yet over which the sidelobes' mean changes little.
_STRETCH_CELLS = 32


def sidelobe_chance(
    data: DataVectors, grid: SearchGrid, surface: Reals, peak: Reals, power: float, *, steady: bool
) -> float:
    """`surface` is the first level of `data`, and `peak` is in coordinates.

    `steady` is for data that may be a stronger source's model error. That is the same in all snapshots and
    alike in neighbouring tones, so none of it is taken to average out.
    """
    mean, roughness = _mean_and_roughness(surface, grid, peak)
    mean, power, spectra = max(mean, 1 / data.channels), min(power, 1.0), data.spectra_count
    if mean >= power:
        return 1.0
    # A source's own sidelobes make the surface rough, so the count of averaged spectra has a floor.
    fewest = 1.0 if steady else math.sqrt(spectra)
    averages = min(max((1 - mean) / (roughness + 1e-12) - mean, fewest), float(spectra))
    tail = float(betainc(averages * (1 / mean - 1), averages, 1 - power))
    return anywhere(tail, surface.shape, min(2 * roughness * averages / (1 - mean), 1))


def _mean_and_roughness(surface: Reals, grid: SearchGrid, peak: Reals) -> tuple[float, float]:
    """The higher of the means near the peak and overall; the relative variance in stretches of one depth."""
    _, alongs, _ = surface.shape
    _, along, depth = np.unravel_index(grid.holders(peak[None])[0], surface.shape)
    means, squares = surface.mean(axis=0, dtype=float), np.square(surface).mean(axis=0, dtype=float)
    first_near = max(min(int(along) - _STRETCH_CELLS // 2, alongs - _STRETCH_CELLS), 0)
    near = means[first_near : first_near + _STRETCH_CELLS, max(depth - 1, 0) : depth + 2]
    edges = np.linspace(0, alongs, max(alongs // _STRETCH_CELLS, 1) + 1).round().astype(int)
    sums, sums_of_squares = np.add.reduceat(means, edges[:-1]), np.add.reduceat(squares, edges[:-1])
    variances = (sums_of_squares * np.diff(edges)[:, None] / (sums**2 + 1e-300) - 1)[sums > 0]
    return float(max(near.mean(), means.mean())), max(float(variances.mean()), 0.0) if len(variances) else 0.0
