"""The chance that noise alone gives a peak as high as the one found.

Ambient noise is spatially coherent, so its Bartlett power is far above white noise's, and varies with
depth and range. The window itself gives the null law, a beta distribution, in two ways:

- The whole surface: the mean of the cells around the peak, and its roughness. This assumes nothing of the
  noise, but a source's own sidelobes count against it.
- The surface with the peak nulled, which shows how far from white the noise is. Coloured noise is allowed
  a coherent part that may match any replica, as a distant ship does.

One window is enough, so a source that never stops is never mistaken for the background.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from hydrofix.arrays import Reals
from hydrofix.jit import kernel
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.search.grid import SearchGrid

# A stretch of range that holds many peaks' widths, yet over which the noise's mean changes little.
_STRETCH_CELLS = 32
# Noise that lifts some depth to this many times the white level is wholly ambient, and this share of it may
# be coherent. Whiter noise is allowed less, in proportion.
_AMBIENT_LEVEL, _COHERENT_SHARE = 5.0, 0.15
# With very few modes, nulling one replica empties the surface to under this of the white level. That says
# nothing of the noise, and nor does nulling the peak of fewer spectra than this.
_EMPTIED_LEVEL, _FEWEST_SPECTRA_FOR_COLOUR = 0.3, 3
# Ambient noise has an incoherent part, so a closer match than this need only beat white noise.
_BEYOND_AMBIENT = 0.98
# Turns cells of the first level into an expected count of maxima (a random field's Euler characteristic).
_PEAKS_PER_CELL_AND_SIGMA = 0.48


class Evidence(NamedTuple):
    data: DataVectors
    grid: SearchGrid
    surface: Reals  # the first level of `data`
    peak: Reals  # coordinates
    power: float
    # The data are what stronger sources leave. Their model error is the same in all snapshots and alike in
    # neighbouring tones, so nothing is assumed about how much of it averages out.
    residual: bool = False
    white_only: bool = False


class Chances(NamedTuple):
    false_alarm: float
    in_white_noise: float


def peak_chances(evidence: Evidence, rate: float, scan_without_peak: Callable[[], Reals]) -> Chances:
    """Once the chance is under `rate`, no more work is spent on lowering it."""
    data, (_, along, depth) = evidence.data, evidence.grid
    spectra, white_mean = data.spectra_count, 1 / data.channels
    mean, roughness = _describe(evidence.surface, along, depth, evidence.peak)
    mean = max(mean, white_mean)
    # A source's own sidelobes make the surface rough, so the count of averaged spectra has a floor.
    fewest = 1.0 if evidence.residual else math.sqrt(spectra)
    averages = min(max((1 - mean) / (roughness + 1e-12) - mean, fewest), float(spectra))
    by_surface = _chance(evidence, mean, averages, roughness)
    if by_surface <= rate:
        return Chances(by_surface, by_surface)

    in_white_noise = _chance(evidence, white_mean, float(spectra), roughness)
    if evidence.residual or in_white_noise > 0.5:
        return Chances(by_surface, in_white_noise)
    if evidence.white_only or evidence.power > _BEYOND_AMBIENT:
        return Chances(in_white_noise, in_white_noise)

    colour, rest_mean = 1.0, mean
    if spectra >= _FEWEST_SPECTRA_FOR_COLOUR:
        levels = scan_without_peak().mean(axis=(0, 1)) / white_mean
        if levels.mean() > _EMPTIED_LEVEL:
            level = max(float(levels.max()), 1.0)
            colour, rest_mean = min((level - 1) / (_AMBIENT_LEVEL - 1), 1.0), min(level * white_mean, mean)
    # Nulling takes some of the noise's own structure too, the more so the more coloured it is.
    noise_mean = rest_mean + colour * (mean - rest_mean)
    noise_mean += colour * _COHERENT_SHARE * (1 - noise_mean)
    return Chances(min(by_surface, _chance(evidence, noise_mean, float(spectra), roughness)), in_white_noise)


def _chance(evidence: Evidence, mean: float, averages: float, roughness: float) -> float:
    """For a background of this mean, in which so many independent spectra are averaged."""
    power = min(evidence.power, 1.0)
    if mean >= power:
        return 1.0
    tail = float(betainc(averages * (1 / mean - 1), averages, 1 - power))
    # Where all replicas are alike the surface is flat, and the whole of it is a single look.
    variety = min(2 * roughness * averages / (1 - mean), 1)
    peaks_per_cell = _PEAKS_PER_CELL_AND_SIGMA * math.sqrt(-2 * math.log(tail + 1e-300) * variety)
    looks = math.prod(max(cells * peaks_per_cell, 1) for cells in evidence.surface.shape if cells > 1)
    return min(tail * looks, 1.0)


@kernel
def _describe(surface: Reals, along_edges: Reals, depth_edges: Reals, peak: Reals) -> tuple[float, float]:
    """The higher of the means near the peak and overall; the relative variance in stretches of one depth."""
    acrosses, alongs, depths = surface.shape
    peak_along = peak_depth = 0
    while peak_along < alongs - 1 and along_edges[peak_along + 1] < peak[1]:
        peak_along += 1
    while peak_depth < depths - 1 and depth_edges[peak_depth + 1] < peak[2]:
        peak_depth += 1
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
