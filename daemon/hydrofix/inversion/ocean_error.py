"""How far the doubt that is left about the ocean and the array moves a source.

    bias = G Σ Gᵀ

G is the peak's shift with each unknown, and Σ is their posterior covariance. G changes slowly with position,
so it is worked out once for each coarse cell of the region that a source is found in.
"""

import math
from bisect import bisect
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.inversion.calibration import Calibration, PositionError
from hydrofix.inversion.problem import OceanModels, Problem, spread_tones
from hydrofix.inversion.turns import curvatures_of, response_of, turns_at
from hydrofix.locate.detection.result import Detection
from hydrofix.locate.search.grid import SearchGrid
from hydrofix.locate.search.tables import Tables
from hydrofix.propagation.replicas import PropagationModel

_CELLS = (16, 12, 4)
# Noise alone moves the share of the sound that is explained by about this much.
_LEAST_LOSS = 0.03
# Where in its cell G is taken. The field's nulls make it far larger at a few points, so their median counts.
_PROBES = np.array([[0.5, 0.5, 0.5], [0.2, 0.1, 0.7], [0.9, 0.3, 0.1], [0.4, 0.7, 0.9], [0.7, 0.9, 0.3]])


class _Cell(NamedTuple):
    """Covariances of the space's coordinates."""

    posterior: Reals
    by_default: Reals  # from default errors alone
    default_loss: float  # the share of the sound that those would leave unexplained
    middle: Reals


class OceanError:
    def __init__(
        self, problem: Problem, tones_hz: Sequence[float], calibration: Calibration, tables: Tables
    ) -> None:
        self._problem, self._calibration = problem, calibration
        space = self._space = tables.space
        self._grid = tables.grid
        self._tones_hz = [tones_hz[tone] for tone in spread_tones(np.ones(len(tones_hz)))]
        self._is_radial = space.vertical or space.polar
        edges = [
            np.linspace(low, high, 1 + (count if high > low else 1))
            for low, high, count in zip(space.low, space.high, _CELLS, strict=True)
        ]
        if self._is_radial:
            edges[1] = space.low[1] + (edges[1] - space.low[1]) * np.linspace(0, 1, len(edges[1]))
        self._coarse = SearchGrid(*edges)
        self._edges = [each[1:-1].tolist() for each in edges]
        self._cells: dict[tuple[int, ...], _Cell] = {}

    def bias_m2(self, detection: Detection) -> Reals:
        """A source that fits worse than this ocean and its errors should is taken to show larger errors."""
        bias_m2 = _as_covariance_m2(self._calibration.scatter, detection.position_m)
        if not len(self._problem.unknowns):
            return bias_m2
        if not self._models:
            return bias_m2 + _as_covariance_m2(self._mirage(), detection.position_m)
        (at,) = self._space.coordinates(detection.position_m[None])
        index = tuple(map(bisect, self._edges, at.tolist()))
        cell = self._cells.get(index) or self._cells.setdefault(index, self._cell(index))
        loss = self._calibration.explained_share - detection.explained_share
        covariance = cell.posterior + max(loss / cell.default_loss - 1, 0.0) * cell.by_default
        if self._is_radial:  # an error in range grows with the range
            stretch = np.array([1.0, at[1] / cell.middle[1], 1.0])
            covariance = covariance * stretch * stretch[:, None]
        return np.asarray(bias_m2 + self._space.covariance_m2(at, covariance))

    @cached_property
    def _models(self) -> list[PropagationModel]:
        unknowns, models = self._problem.unknowns, OceanModels(self._problem, self._tones_hz)
        try:
            return models.around(unknowns.scaled(self._calibration), self._space.extent, unknowns.nudges)
        except InputError:
            return []

    def _mirage(self) -> PositionError:
        """For an ocean with no modes: water too deep by 1% makes a source 1% deeper and 2% further."""
        return PositionError(0.02, 0.01 * self._problem.charted.ocean.water_depth_m)

    def _cell(self, index: tuple[int, ...]) -> _Cell:
        unknowns, space = self._problem.unknowns, self._space
        low, high = np.array([edges[at : at + 2] for edges, at in zip(self._coarse, index, strict=True)]).T
        points = low + _PROBES * (high - low)
        turns = turns_at(points, space, self._grid, self._models, unknowns.nudges)
        has_field = turns.units.any(axis=2)
        powers = has_field / np.maximum(has_field.sum(axis=1, keepdims=True), 1)
        shifts, curvatures = response_of(curvatures_of(turns, powers, space))
        if self._is_radial:
            shifts[:, 1] *= points[0, 1] / points[:, 1:2]
        defaults = unknowns.default_errors**2
        loss = float(np.median(curvatures.diagonal(axis1=1, axis2=2) @ defaults / 2))
        return _Cell(
            self._typical(shifts, unknowns.covariance(self._calibration)),
            self._typical(shifts, np.diag(defaults)),
            max(loss, _LEAST_LOSS),
            points[0],
        )

    def _typical(self, shifts: Reals, unknowns_covariance: Reals) -> Reals:
        """With the median's size along each axis, and no larger than a guess anywhere in the region."""
        covariances = shifts @ unknowns_covariance @ shifts.transpose(0, 2, 1)
        variances = covariances.diagonal(axis1=1, axis2=2)
        sizes = np.minimum(np.median(variances, axis=0), (self._space.high - self._space.low) ** 2 / 12)
        scales = np.sqrt(sizes / (variances + 1e-300))
        return np.asarray((covariances * scales[:, None] * scales[:, :, None]).mean(axis=0))


def _as_covariance_m2(error: PositionError, position_m: Reals) -> Reals:
    if not any(error):
        return np.zeros((3, 3))
    x_m, y_m, _ = position_m.tolist()
    share, turn = error.range_share, math.radians(error.bearing_deg)
    axes_m = np.array([[share * x_m, share * y_m, 0], [turn * y_m, -turn * x_m, 0], [0, 0, error.depth_m]])
    return np.asarray(axes_m.T @ axes_m)
