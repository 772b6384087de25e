"""The chance that noise alone gives a peak as high as the one found.

Ambient noise is spatially coherent, so its Bartlett power is far above white noise's, and varies with
depth and range. What it lacks is a preferred range, because its modes arrive with unrelated phases. So
the surface itself gives the null law: a beta distribution with the mean of the cells around the peak, and
the roughness of the whole surface. One window is enough, and a source that never stops is not unlearned.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from hydrofix.arrays import Reals
from hydrofix.jit import kernel
from hydrofix.locate.first_level import Mesh
from hydrofix.locate.processors import Bartlett

# A stretch of range that holds many peaks' widths, yet over which the noise's mean changes little.
_STRETCH_CELLS = 32
# Ambient noise lifts some depths to several times the white level. With few modes, nulling one replica
# empties the whole surface, and says nothing of the noise.
_WHITE_LEVELS = (0.6, 1.3)
# Nulling the peak of fewer spectra than this can leave ambient noise looking white.
_FEWEST_SPECTRA_FOR_COLOUR = 3
# Ambient noise has an incoherent part, so a closer match than this need only beat white noise.
_BEYOND_AMBIENT = 0.98
# Turns cells of the first level into the expected count of maxima (the Euler characteristic of a random field).
_PEAKS_PER_CELL_AND_SIGMA = 0.48


class Evidence(NamedTuple):
    data: Bartlett
    mesh: Mesh
    surface: Reals  # the first level of `data`
    peak: Reals  # coordinates
    power: float
    # The data are what stronger sources leave. Their model error is the same in all snapshots and alike in
    # neighbouring tones, so nothing is assumed about how much of it averages out.
    residual: bool = False
    white_only: bool = False


def false_alarm_chance(evidence: Evidence, rate: float, scan_without_peak: Callable[[], Reals]) -> float:
    """Once the chance is under `rate`, no more work is spent on lowering it."""
    data, (_, along, depth) = evidence.data, evidence.mesh
    mean, roughness = _describe(evidence.surface, along, depth, evidence.peak)
    in_ambient_noise = _chance(evidence, mean, roughness)
    if evidence.residual or in_ambient_noise <= rate:
        return in_ambient_noise
    white_mean = 1 / data.channels
    in_white_noise = _chance(evidence, white_mean, min((1 - white_mean) / data.spectra_count, roughness))
    if evidence.white_only or evidence.power > _BEYOND_AMBIENT:
        return in_white_noise
    if in_white_noise > 0.5 or data.spectra_count < _FEWEST_SPECTRA_FOR_COLOUR:
        return in_ambient_noise
    # A source's own sidelobes raise its background. If all else is white, white noise is all it must beat.
    levels = scan_without_peak().mean(axis=(0, 1)) / white_mean
    is_white = levels.mean() > _WHITE_LEVELS[0] and levels.max() < _WHITE_LEVELS[1]
    return in_white_noise if is_white else in_ambient_noise


def _chance(evidence: Evidence, mean: float, roughness: float) -> float:
    """For a background of this mean, whose variance is `roughness` times the mean's square."""
    spectra, power = evidence.data.spectra_count, min(evidence.power, 1.0)
    mean = max(mean, 1 / evidence.data.channels)
    if mean >= power:
        return 1.0
    # A source's own sidelobes make the surface rough, so the count of averaged spectra has a floor.
    fewest = 1.0 if evidence.residual else math.sqrt(spectra)
    averages = min(max((1 - mean) / (roughness + 1e-12) - mean, fewest), float(spectra))
    tail = float(betainc(averages * (1 / mean - 1), averages, 1 - power))
    # Where all replicas are alike the surface is flat, and the whole of it is a single look.
    variety = min(2 * roughness * averages / (1 - mean), 1)
    peaks_per_cell = _PEAKS_PER_CELL_AND_SIGMA * math.sqrt(-2 * math.log(tail + 1e-300) * variety)
    looks = math.prod(max(cells * peaks_per_cell, 1) for cells in evidence.surface.shape if cells > 1)
    return min(tail * looks, 1.0)


@kernel
def _describe(surface: Reals, along_edges: Reals, depth_edges: Reals, peak: Reals) -> tuple[float, float]:
    """The mean near the peak or overall, whichever is higher, and the relative variance within stretches of one depth."""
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
