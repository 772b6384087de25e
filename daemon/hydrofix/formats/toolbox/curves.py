"""The toolbox's curved profiles, sampled so finely that straight lines between the samples will do."""

import numpy as np

from hydrofix.arrays import Reals

# The most that a straight line may be off. At 1 kHz it moves no wavenumber by 1e-6 /m.
_ERROR_M_S = 3e-4
_MOST_SAMPLES_A_ROW = 2000


def sampled_curve(depths_m: Reals, speeds_m_s: Reals, *, monotone: bool) -> tuple[Reals, Reals]:
    """A not-a-knot spline, or the toolbox's PCHIP: a spline with slopes cut back not to overshoot."""
    from scipy.interpolate import CubicHermiteSpline, CubicSpline, PchipInterpolator

    if monotone:
        first, last = PchipInterpolator(depths_m, speeds_m_s)(depths_m[[0, -1]], 1)
        slopes = CubicSpline(depths_m, speeds_m_s, bc_type=((1, first), (1, last)))(depths_m, 1)
        chords = np.diff(speeds_m_s) / np.diff(depths_m)
        most = 3 * np.minimum(abs(chords[1:]), abs(chords[:-1])) * (chords[1:] * chords[:-1] > 0)
        slopes[1:-1] = np.sign(chords[1:]) * np.clip(slopes[1:-1] * np.sign(chords[1:]), 0, most)
        curve = CubicHermiteSpline(depths_m, speeds_m_s, slopes)
    else:
        curve = CubicSpline(depths_m, speeds_m_s)
    heights_m, (cubes, squares) = np.diff(depths_m), curve.c[:2]
    bends = np.maximum(abs(2 * squares), abs(2 * squares + 6 * cubes * heights_m))
    counts = np.minimum(np.floor(heights_m * np.sqrt(bends / (8 * _ERROR_M_S))) + 1, _MOST_SAMPLES_A_ROW)
    edges = np.concatenate([[0], counts.cumsum()])
    at_m = np.interp(np.arange(edges[-1] + 1), edges, depths_m)
    return at_m, curve(at_m)
