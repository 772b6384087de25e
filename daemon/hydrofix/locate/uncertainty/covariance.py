"""How far a peak may lie from its source, and which other peaks the data cannot rule out.

A peak moves by H⁻¹ s, where H is the surface's curvature and s the slope that noise adds. The slope's
variance is read from the part of the data that moves with the source but that its replica does not
explain. That part holds the noise, and also any error of the model, which no averaging removes.
"""

import math
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.jit import kernel
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.result import ALTERNATIVE_LOG_ODDS
from hydrofix.locate.processors.misfit import Misfit
from hydrofix.locate.space import Space

# A peak, and a step from it along each axis.
PROBES = 4
# An unlikely alternative still stands if this share of the unexplained power, as model error, closes the gap.
_ALTERNATIVE_MISMATCH = 0.6
# Rounding and interpolation leave about this much power unexplained even in perfect data.
_UNEXPLAINED_FLOOR = 1e-5


class Spread(NamedTuple):
    covariance: Reals  # in the space's coordinates
    # The fall in power from the peak at which the likelihood has fallen by a factor of e.
    tolerance: float
    # The power that moves with the source, and that its replica does not explain.
    unexplained: float


@kernel
def probe_points(peaks: Reals, upper_edge: Reals) -> Reals:
    """The best of `peaks`, a point beside it along each axis and away from the edge, then the other peaks."""
    points = np.empty((len(peaks) + 3, 3))
    for point in range(len(points)):
        for axis in range(3):
            points[point, axis] = peaks[max(point - 3, 0), axis]
    for axis in range(3):
        step = peaks[0, 3 + axis] / 32
        points[1 + axis, axis] += step if peaks[0, axis] + step < upper_edge[axis] else -step
    return points


def bartlett_spread(space: Space, data: DataVectors, probes: Reals, replicas: Complexes) -> Spread:
    """`replicas` are those at `probes`, which are from `probe_points`."""
    curvature, slope_variance, tolerance, unexplained = _sandwich(
        replicas, data.vectors, data.used, data.tones_heard
    )
    return Spread(
        _covariance(curvature, slope_variance, probes, space.high - space.low), tolerance, unexplained
    )


def misfit_spread(space: Space, misfit: Misfit, probes: Reals, replicas: Complexes) -> Spread:
    """The same for least squares, in which the source's amplitude and phase also place it."""
    used = misfit.weights > 0
    fields = replicas[:PROBES, used].astype(complex)
    slopes, energy = fields[1:] - fields[0], (np.abs(misfit.field) ** 2).sum()
    errors = np.abs(fields[0] - misfit.field[used]) ** 2 / energy + _UNEXPLAINED_FLOOR / used.sum()
    variances = (
        _variances(errors, np.abs(fields[0])) * used.sum() / max(used.sum() - len(space.free_axes) / 2, 1)
    )
    curvature = 2 * (slopes.conj() @ slopes.T).real / energy
    slope_variance = 2 * ((slopes.conj() * variances) @ slopes.T).real / energy
    tolerance = np.trace(slope_variance) / np.trace(curvature) if curvature.any() else variances.mean()
    covariance = _covariance(curvature, slope_variance, probes, space.high - space.low)
    return Spread(covariance, float(tolerance), float(errors.sum()))


def _variances(errors: Reals, sizes: Reals) -> Reals:
    """The likeliest for these squared errors: all alike, or growing as the values' sizes or their squares.

    Errors of gain, of the model, and the paper's noise all grow so, and fall where they move the peak most.
    """
    shapes = (sizes / (sizes.max() or 1.0) + 1e-3) ** np.arange(3)[:, None]
    variances = shapes * (errors / shapes).mean(axis=1, keepdims=True)
    return np.asarray(variances[np.log(variances).sum(axis=1).argmin()])


def alternative_allowance(score: float, background: float, spread: Spread, likeness: float) -> float:
    """How far below the best a peak may score and still be the source. `likeness` is |replica · replica|²."""
    mismatch = (
        _ALTERNATIVE_MISMATCH * min(spread.unexplained, score - background) * math.sqrt(max(1 - likeness, 0))
    )
    return max(mismatch, ALTERNATIVE_LOG_ODDS * spread.tolerance) + 10 * _UNEXPLAINED_FLOOR


@kernel
def _covariance(curvature: Reals, slope_variance: Reals, probes: Reals, spans: Reals) -> Reals:
    """H⁻¹ V H⁻¹, from units of the probes' steps. No error is larger than a guess anywhere in the region."""
    inverse, covariance, scales = np.empty((3, 3)), np.zeros((3, 3)), np.empty(3)
    for axis in range(3):  # an axis with no curvature comes out as unknown
        curvature[axis, axis] += 1e-14
        slope_variance[axis, axis] += 1e-18
    for i, j in np.ndindex(3, 3):
        a, b, c, d = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
        inverse[j, i] = curvature[a, c] * curvature[b, d] - curvature[a, d] * curvature[b, c]
    determinant = (
        curvature[0, 0] * inverse[0, 0] + curvature[0, 1] * inverse[1, 0] + curvature[0, 2] * inverse[2, 0]
    )
    for i, j, a, b in np.ndindex(3, 3, 3, 3):
        covariance[i, j] += inverse[i, a] * slope_variance[a, b] * inverse[b, j] / (determinant**2 + 1e-200)
    for axis in range(3):
        step = probes[1 + axis, axis] - probes[0, axis]
        scales[axis] = math.copysign(
            min(abs(step), spans[axis] / (12 * abs(covariance[axis, axis])) ** 0.5), step
        )
    for i, j in np.ndindex(3, 3):
        covariance[i, j] *= scales[i] * scales[j]
    return covariance


@kernel
def _sandwich(
    probes: Complexes, vectors: Complexes, used: Reals, tones_heard: int
) -> tuple[Reals, Reals, float, float]:
    """The power's curvature and its slope's variance, in steps; their ratio; and the unexplained power."""
    others = max(used.sum() - 1.0, 1.0)
    curvature, slope_variance = np.zeros((3, 3)), np.zeros((3, 3))
    units = np.empty((4, len(used)), np.complex128)
    errors = np.zeros((len(vectors), len(used)), np.complex128)
    heights = variances = unexplained = felt = expected = 0.0
    for tone in range(len(vectors)):
        _replica_and_turns(probes, tone, used, units)
        power = _unexplained_part(units[0], vectors[tone], errors[tone])
        if power == 0:
            continue
        height = max(power - (1 / tones_heard - power) / others, 0.0)
        variance = max(_inner(errors[tone], errors[tone]).real, _UNEXPLAINED_FLOOR * power**2) / others
        heights, variances = heights + height, variances + variance
        unexplained += variance * others / power
        for i in range(3):
            for j in range(3):
                turn = _inner(units[1 + i], units[1 + j]).real
                curvature[i, j] += 2 * height * turn
                slope_variance[i, j] += 2 * variance * turn
            felt += abs(_inner(units[1 + i], errors[tone])) ** 2
            expected += variance * _inner(units[1 + i], units[1 + i]).real
    # Ambient noise and model error look like replicas, so they push a peak more than white noise does.
    # The fit has used up one of the 2 × tones real numbers that show it along each axis.
    inflation = max(felt / (expected * (1 - 0.5 / max(tones_heard, 1)) + 1e-60), 1.0)
    inflation *= _tones_per_error(errors, others)
    for i, j in np.ndindex(3, 3):
        slope_variance[i, j] *= inflation
    return curvature, slope_variance, inflation * variances / max(heights, 1e-6), unexplained


@kernel
def _replica_and_turns(probes: Complexes, tone: int, used: Reals, units: Complexes) -> None:
    """The unit replica, then for each probe the part of its unit replica that is orthogonal to that."""
    for probe in range(4):
        for channel in range(len(used)):
            units[probe, channel] = probes[probe, tone, channel] * used[channel]
        scale = (_inner(units[probe], units[probe]).real + 1e-60) ** -0.5
        along = _inner(units[0], units[probe]) if probe else 0j
        # A step in range also turns the phase of the whole replica, which says nothing.
        unturned = along.conjugate() / abs(along) if along else 1 + 0j
        for channel in range(len(used)):
            units[probe, channel] = (units[probe, channel] - along * units[0, channel]) * scale * unturned


@kernel
def _unexplained_part(replica: Complexes, vectors: Complexes, error: Complexes) -> float:
    """Put in `error` the part of covariance × replica that is orthogonal to it, and return the power."""
    power = 0.0
    for vector in vectors:
        amplitude = 0j
        for channel in range(len(replica)):
            amplitude += replica[channel] * vector[channel]
        for channel in range(len(replica)):
            error[channel] += amplitude * vector[channel].conjugate()
        power += amplitude.real**2 + amplitude.imag**2
    for channel in range(len(replica)):
        error[channel] -= power * replica[channel]
    return power


@kernel
def _tones_per_error(errors: Complexes, others: float) -> float:
    """How many neighbouring tones share one error, as in a narrow band."""
    shared = scale = 0.0
    for tone in range(1, len(errors)):
        shared += abs(_inner(errors[tone - 1], errors[tone])) ** 2
        scale += _inner(errors[tone - 1], errors[tone - 1]).real * _inner(errors[tone], errors[tone]).real
    correlation = min(max(shared / (scale + 1e-60) - 1 / others, 0.0), 0.999)
    return min((1 + correlation) / (1 - correlation), float(len(errors)))


@kernel
def _inner(left: Complexes, right: Complexes) -> complex:
    total = 0j
    for index in range(len(left)):
        total += left[index].conjugate() * right[index]
    return total
