"""Splines of the field that bodies scatter, for sources anywhere in a box.

Where the box is small, one spline over x, y and depth, the patch, covers it, and may serve all the bodies.
Otherwise each body's patch covers its surroundings, and fades into the tabulated field of its nodes.
"""

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from hydrofix.arrays import Complexes, Reals, Records
from hydrofix.propagation.inclusions.radiator import Radiator, box_distances_m
from hydrofix.propagation.inclusions.scattering import ScatteredField
from hydrofix.propagation.near_field.guide_table import FINE_STEP_RADIANS, STEP_RADIANS, GuidePlan
from hydrofix.propagation.near_field.splines import GRADING, Pool, fit, graded_knots, samples
from hydrofix.propagation.near_field.table_kernels import (
    ANCHOR,
    EVERYWHERE_M,
    NOWHERE_M,
    anchor_fields,
    fade,
    volume_fields,
)

# `place` is the spline's start and axes in the pool, and `amplitudes` the start of `[node, channel]`.
# The patch holds inside `fade_m[0]` of the body, and the nodes from `fade_m[1]`.
PATCH = np.dtype(
    [
        ("tone", np.int64),
        ("low_m", np.float64, 3),
        ("high_m", np.float64, 3),
        ("fade_m", np.float64, 2),
        ("place", np.int64, 4),
        ("nodes", np.int64, 2),
        ("amplitudes", np.int64),
    ]
)
# A patch covers the whole box if it then has no more points, which take seconds, or values than these.
_MOST_POINTS, _MOST_VALUES = 600_000, 4_000_000
# Otherwise it fades out between these many margins from the body.
_FADE_MARGINS = (1.0, 1.3)


def plan_patches(field: ScatteredField, low_m: Reals, high_m: Reals) -> list["PatchPlan"]:
    """One for all the bodies where that is no larger, since every patch costs every replica."""
    radiators = list(field.pressures)
    apart = [PatchPlan(field, [radiator], low_m, high_m) for radiator in radiators]
    if len(apart) < 2 or not _is_small(field, low_m, high_m):
        return apart
    joint = PatchPlan(field, radiators, low_m, high_m)
    return [joint] if joint.size_bytes <= sum(plan.size_bytes for plan in apart) else apart


def _is_small(field: ScatteredField, low_m: Reals, high_m: Reals) -> bool:
    points = np.prod((high_m - low_m) * field.guide.equation.largest_wavenumber_per_m / STEP_RADIANS + 4)
    return bool(points <= min(_MOST_POINTS, _MOST_VALUES / len(field.emitters_m)))


class PatchPlan:
    """The table of one body at one tone, or of several in a small box. It tells its size before `build`."""

    def __init__(
        self, field: ScatteredField, radiators: Sequence[Radiator], low_m: Reals, high_m: Reals
    ) -> None:
        self._field, self._radiators = field, radiators
        self._step_m = STEP_RADIANS / field.guide.equation.largest_wavenumber_per_m
        self._fade_m: tuple[float, float] = EVERYWHERE_M
        self._nodes: GuidePlan | None = None
        if not _is_small(field, low_m, high_m):
            [radiator] = radiators
            self._nodes = GuidePlan(
                field.guide, radiator.nodes_m, low_m, high_m, FINE_STEP_RADIANS, radiator.core_m
            )
            self._fade_m = (_FADE_MARGINS[0] * radiator.margin_m, _FADE_MARGINS[1] * radiator.margin_m)
            low_m = np.maximum(low_m, radiator.body.low_m - self._fade_m[1])
            high_m = np.minimum(high_m, radiator.body.high_m + self._fade_m[1])
        self._axes: list[Reals] = []
        if (low_m <= high_m).all():
            self._axes = [self._knots(axis, low_m[axis], high_m[axis]) for axis in range(3)]

    @property
    def size_bytes(self) -> float:
        values = math.prod(map(len, self._axes)) * len(self._field.emitters_m)
        return values * np.dtype(np.complex64).itemsize + (self._nodes.size_bytes if self._nodes else 0)

    def build(self, pool: Pool, tone: int, first_node: int) -> tuple[Records, Records]:
        """Add the splines to the pool. Returns the PATCH record, and the nodes' ANCHOR records."""
        radiator, body = self._radiators[0], self._radiators[0].body
        place = [0, 0, 0, 0]
        if self._axes:
            grid_m = np.stack(np.meshgrid(*map(samples, self._axes), indexing="ij"), axis=-1)
            shares = (self._field.of_body(each, grid_m.reshape(-1, 3)) for each in self._radiators)
            values = reduce(np.add, shares).reshape(*grid_m.shape[:3], -1)
            place = [pool.add(fit(values, *self._axes)), *map(pool.add_axis, self._axes)]
        nodes = self._nodes.build(pool) if self._nodes else np.zeros(0, ANCHOR)
        amplitudes = pool.add(radiator.to_nodes @ self._field.pressures[radiator])
        fade_m = self._fade_m if self._axes else NOWHERE_M
        span = (first_node, first_node + len(nodes))
        return np.array([(tone, body.low_m, body.high_m, fade_m, place, span, amplitudes)], PATCH), nodes

    def _knots(self, axis: int, low_m: float, high_m: float) -> Reals:
        guide = self._field.guide
        step = partial(self._step_at, axis)
        low_m, high_m = low_m - step(low_m) / 4, high_m + step(high_m) / 4
        kinks_m = [side[axis] for each in self._radiators for side in (each.body.low_m, each.body.high_m)]
        if axis == 2:
            low_m, high_m = max(low_m, 0.0), min(high_m, guide.floor_m)
            kinks_m += [layer.bottom_m for layer in guide.ocean.layers]
        return graded_knots(low_m, high_m, step, kinks_m)

    def _step_at(self, axis: int, position_m: float) -> float:
        """As fine as a body's cells inside it, and growing with the distance from it."""
        step_m = self._step_m
        for body in (radiator.body for radiator in self._radiators):
            distance_m = max(body.low_m[axis] - position_m, position_m - body.high_m[axis], 0.0)
            step_m = min(step_m, (body.sides_m / body.cell_counts).max() + GRADING * distance_m)
        return float(step_m)


def patch_field(
    knots: Reals, coefficients: Complexes, patch: Any, nodes: Records, channels: int, points_m: Reals
) -> Complexes:
    """The scattered part of ρG, `[point, channel]`, for one PATCH record."""
    place = tuple(patch["place"].tolist())
    first, last = patch["nodes"].tolist()
    if first == last:
        return volume_fields(knots, coefficients, place, channels, points_m)
    amplitudes = coefficients[patch["amplitudes"] :][: (last - first) * channels].reshape(-1, channels)
    field: Complexes = anchor_fields(knots, coefficients, nodes[first:last], points_m) @ amplitudes
    shares = fade(box_distances_m(points_m, patch["low_m"], patch["high_m"]), *patch["fade_m"])
    if (close := shares > 0).any():
        inner = volume_fields(knots, coefficients, place, channels, points_m[close])
        field[close] = shares[close, None] * inner + (1 - shares[close, None]) * field[close]
    return field
