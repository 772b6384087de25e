"""Splines of a guide's field between a few fixed points, the anchors, and anywhere in a box.

Near an anchor the field is tabulated over range and depth, on a mesh that closes in on the anchor.
Beyond that only the modes are: their shapes over depth, and their Hankel functions over range.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import hankel1

from hydrofix.arrays import Complexes, Reals, Records
from hydrofix.limits import require_table_fits
from hydrofix.propagation.guide import Guide
from hydrofix.propagation.near_field.splines import GRADING, Pool, fit, graded_knots, samples
from hydrofix.propagation.near_field.table_kernels import (
    ANCHOR,
    EVERYWHERE_M,
    NOWHERE_M,
    anchor_fields,
)
from hydrofix.propagation.near_field.wavenumber_integral import exact_grids

# A cubic spline's error is at most (radians a cell)⁴/384: 6e-4 here.
STEP_RADIANS = 0.7
# And 7e-5 here, for fields that are added up with cancellation.
FINE_STEP_RADIANS = 0.4
# The field is infinite at an anchor. With this core it is finite, and within 1e-3 from 3 cm away.
CORE_M = 1e-3
# Fewer pairs than this take less time one by one than a table takes to build.
_PAIRS_WORTH_A_TABLE = 2000
# Where the two agree, the near table serves out to this many cells: it is the faster to read.
_CHEAP_CELLS = 400
# A lone mode has no band, yet its envelope still decays.
_NARROWEST_BAND_PER_M = 0.01
# A mode is cut off here, before it reaches the slow denormal numbers.
_NEGLIGIBLE_ENVELOPE = 1e-20
# What grading toward an anchor adds to an axis, for estimates of size.
_GRADED_CELLS = 80


@dataclass(frozen=True)
class GuidePlan:
    """The table of one guide. It tells its size before `build` allocates anything."""

    guide: Guide
    anchors_m: Reals
    low_m: Reals
    high_m: Reals
    step_radians: float = STEP_RADIANS
    core_m: float = CORE_M

    @property
    def size_bytes(self) -> float:
        rows = (self.high_m[2] - self.low_m[2]) / self._step_m + _GRADED_CELLS
        count = 0.0
        if self._near_m:
            columns = (self._near_m[1] - self._near_m[0]) / self._step_m + _GRADED_CELLS
            count += len(np.unique(self.anchors_m[:, 2])) * rows * columns
        if self._far_m:
            columns = (self._far_m[1] - self._far_m[0]) / self._envelope_step_m(
                self._far_m[1] / 3
            ) + _GRADED_CELLS
            count += len(self.guide.modes) * (rows + columns + len(self.anchors_m))
        return float(count * np.dtype(np.complex64).itemsize)

    def build(self, pool: Pool) -> Records:
        """Add the splines to the pool, and return an ANCHOR record for each anchor."""
        anchors = np.zeros(len(self.anchors_m), ANCHOR)
        anchors["x_m"], anchors["y_m"] = self.anchors_m[:, :2].T
        anchors["inner_m"], anchors["outer_m"] = self._blend_m
        if self._near_m:
            self._build_near(pool, anchors, *self._near_m)
        if self._far_m:
            self._build_far(pool, anchors, *self._far_m)
        return anchors

    def _build_near(self, pool: Pool, anchors: Records, closest_m: float, farthest_m: float) -> None:
        anchor_depths_m, which = np.unique(self.anchors_m[:, 2], return_inverse=True)
        gap_m = abs(anchor_depths_m - np.clip(anchor_depths_m, self.low_m[2], self.high_m[2])).min()
        ranges = graded_knots(closest_m, farthest_m, lambda range_m: self._step_at(range_m, gap_m))
        axes = [self._depth_knots(depth_m, closest_m) for depth_m in anchor_depths_m]
        columns = [(depth_m, samples(depths)) for depth_m, depths in zip(anchor_depths_m, axes, strict=True)]
        grids = exact_grids(self.guide.equation, np.hypot(samples(ranges), self.core_m), columns)
        anchors["near_ranges"] = pool.add_axis(ranges)
        for index, (depths, grid) in enumerate(zip(axes, grids, strict=True)):
            anchors["near_depths"][which == index] = pool.add_axis(depths)
            anchors["near"][which == index] = pool.add(fit(grid, depths, ranges))

    def _build_far(self, pool: Pool, anchors: Records, closest_m: float, farthest_m: float) -> None:
        modes, carrier_per_m = self.guide.modes, self._carrier_per_m
        depths = self._depth_knots(0.0, math.inf)
        shapes = modes.shapes(np.concatenate([self.anchors_m[:, 2], samples(depths)]))
        anchors["modes"] = len(modes)
        anchors["amplitudes"] = [pool.add(0.25j * shape) for shape in shapes[: len(anchors)]]
        anchors["far_depths"] = pool.add_axis(depths)
        anchors["shapes"] = pool.add(fit(shapes[len(anchors) :], depths))

        # Half the grading, as evanescent modes fall faster than any power of range.
        ranges = graded_knots(
            closest_m, farthest_m, lambda r_m: min(self._envelope_step_m(r_m), GRADING / 2 * r_m)
        )
        ranges_m = samples(ranges)[:, None]
        envelopes = hankel1(0, ranges_m * modes.wavenumbers_per_m) * np.exp(-1j * carrier_per_m * ranges_m)
        anchors["carrier_per_m"] = carrier_per_m
        anchors["far_ranges"] = pool.add_axis(ranges)
        spline = fit(envelopes, ranges)
        anchors["envelopes"] = pool.add(np.where(abs(spline) < _NEGLIGIBLE_ENVELOPE, 0, spline))

    def _depth_knots(self, anchor_depth_m: float, closest_range_m: float) -> Reals:
        top_m = max(self.low_m[2] - self._pad_m, 0.0)
        bottom_m = min(self.high_m[2] + self._pad_m, self.guide.floor_m)
        interfaces_m = [layer.bottom_m for layer in self.guide.ocean.layers]
        return graded_knots(
            top_m, bottom_m, lambda z_m: self._step_at(z_m - anchor_depth_m, closest_range_m), interfaces_m
        )

    def _step_at(self, along_m: float, across_m: float) -> float:
        return min(self._step_m, GRADING * math.hypot(along_m, across_m, self.core_m))

    @cached_property
    def _step_m(self) -> float:
        # A wavelength longer than the guide is deep is not the scale on which its field varies.
        largest_per_m = max(
            self.guide.equation.largest_wavenumber_per_m, 2 * math.pi / self.guide.ocean.water_depth_m
        )
        return self.step_radians / largest_per_m

    @property
    def _pad_m(self) -> float:
        """Room around the box for numerical derivatives, which also gives a flat box some thickness."""
        return self._step_m / 4

    @cached_property
    def _carrier_per_m(self) -> float:
        """The middle of the modes' wavenumbers. Leaky ones count only if they last."""
        modes = self.guide.modes.wavenumbers_per_m.real[self._survival(self._ranges_m[1]) > 0.1]
        return float(modes.max() + modes.min()) / 2 if len(modes) else 0.0

    def _envelope_step_m(self, range_m: float) -> float:
        # These tables are small, and the modes at the band's edge are the strongest, so the step is fine.
        offsets_per_m = abs(self.guide.modes.wavenumbers_per_m.real - self._carrier_per_m)
        return FINE_STEP_RADIANS / float(
            (offsets_per_m * self._survival(range_m)).max(initial=_NARROWEST_BAND_PER_M)
        )

    def _survival(self, range_m: float) -> Reals:
        """The fourth root of what is left of each leaky mode, since a spline's error goes as step⁴."""
        decays = self.guide.modes.wavenumbers_per_m.imag * self.guide.has_leaky_modes
        return np.asarray(np.exp((decays.min(initial=np.inf) - decays) * range_m / 4))

    @cached_property
    def _ranges_m(self) -> tuple[float, float]:
        below, above = self.low_m[:2] - self.anchors_m[:, :2], self.anchors_m[:, :2] - self.high_m[:2]
        closest_m = np.linalg.norm(np.maximum(np.maximum(below, above), 0), axis=1).min()
        farthest_m = np.linalg.norm(np.maximum(abs(below), abs(above)), axis=1).max()
        return max(float(closest_m) - self._pad_m, 0.0), float(farthest_m) + self._pad_m

    @cached_property
    def _blend_m(self) -> tuple[float, float]:
        """The guide's, unless one of the two parts can serve the whole box."""
        closest_m, farthest_m = self._ranges_m
        inner_m, outer_m = self.guide.blend_m
        if farthest_m <= inner_m or (self.guide.is_exact and farthest_m < _CHEAP_CELLS * self._step_m):
            return EVERYWHERE_M
        return NOWHERE_M if closest_m >= outer_m else (inner_m, outer_m)

    @property
    def _near_m(self) -> tuple[float, float] | None:
        closest_m, farthest_m = self._ranges_m[0], min(self._ranges_m[1], self._blend_m[1])
        return (closest_m, farthest_m) if closest_m < farthest_m else None

    @property
    def _far_m(self) -> tuple[float, float] | None:
        closest_m, farthest_m = max(self._ranges_m[0], self._blend_m[0]), self._ranges_m[1]
        return (closest_m, farthest_m) if closest_m < farthest_m else None


def bulk_field(guide: Guide, points_m: Reals, anchors_m: Reals, core_m: float = CORE_M) -> Complexes:
    """`guide.field`, through a table made for the purpose if there are many points."""
    if len(points_m) * len(anchors_m) < _PAIRS_WORTH_A_TABLE:
        return guide.field(points_m, anchors_m, core_m)
    plan = GuidePlan(guide, anchors_m, points_m.min(axis=0), points_m.max(axis=0), FINE_STEP_RADIANS, core_m)
    require_table_fits(plan.size_bytes)
    pool = Pool()
    anchors = plan.build(pool)
    return anchor_fields(*pool.arrays(), anchors, np.ascontiguousarray(points_m))
