"""The Green's function between fixed receivers and a source anywhere in a box, as splines.

By reciprocity each receiver is treated as the source, so inclusions cost one solve for each.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.arrays import Complexes, Integers, Reals, Records
from hydrofix.errors import InputError
from hydrofix.limits import require_table_fits
from hydrofix.ocean.environment import Ocean
from hydrofix.progress import paced
from hydrofix.propagation.green import checked_points, require_inclusions
from hydrofix.propagation.guide import Guide
from hydrofix.propagation.inclusions.patch import PATCH, PatchPlan, patch_field, plan_patches
from hydrofix.propagation.inclusions.scattering import Scattering
from hydrofix.propagation.near_field.guide_table import GuidePlan
from hydrofix.propagation.near_field.splines import Pool
from hydrofix.propagation.near_field.table_kernels import ANCHOR, anchor_fields
from hydrofix.propagation.source_density import densities_at, density_maps

# Bounds the working arrays, whatever the size of a batch.
_POINTS_AT_ONCE = 32_768


class FieldTable(NamedTuple):
    """Arrays only, so that it can be saved without pickle. `receivers` is empty for the scattered field."""

    tones_and_channels: Integers
    knots: Reals
    coefficients: Complexes
    receivers: Records
    patches: Records
    nodes: Records
    layer_densities: Reals
    inclusion_densities: Reals

    def replicas(self, points_m: Reals) -> Complexes:
        """Pressure `complex64[point, tone, channel]` for sources at points in the box, exp(-iωt).

        It is within about 1e-3 of `Green.between`, smooth inside each layer, and finite on a receiver.
        """
        points = np.require(points_m, float, ["C", "W"])
        if len(points) <= _POINTS_AT_ONCE:
            return self._replicas(points)
        out = np.empty((len(points), *self.tones_and_channels), np.complex64)
        for start in range(0, len(points), _POINTS_AT_ONCE):
            out[start : start + _POINTS_AT_ONCE] = self._replicas(points[start : start + _POINTS_AT_ONCE])
        return out

    def _replicas(self, points_m: Reals) -> Complexes:
        tones, channels = self.tones_and_channels.tolist()
        if len(self.receivers):
            field = anchor_fields(self.knots, self.coefficients, self.receivers, points_m).reshape(
                -1, tones, channels
            )
        else:
            field = np.zeros((len(points_m), tones, channels), np.complex64)
        for patch in self.patches:
            field[:, patch["tone"]] += patch_field(
                self.knots, self.coefficients, patch, self.nodes, channels, points_m
            )
        densities = densities_at(self.layer_densities, self.inclusion_densities, points_m)
        field *= (1 / densities).astype(np.float32)[:, None, None]
        return field


def build_field_table(
    ocean: Ocean,
    tones_hz: Sequence[float] | Reals,
    receivers_m: ArrayLike,
    low_m: ArrayLike,
    high_m: ArrayLike,
    *,
    scattered: bool = False,
) -> FieldTable:
    """The table for sources between two corners `(x, y, depth)`. The box may be flat."""
    guides = [Guide(ocean, float(tone_hz)) for tone_hz in tones_hz]
    receivers = checked_points(guides[0], receivers_m)
    low, high = checked_points(guides[0], np.array([low_m, high_m]))
    if (low > high).any():
        raise InputError("the box's corners are the wrong way round: give the low one first")
    if scattered:
        require_inclusions(ocean)
    direct = [] if scattered else [GuidePlan(guide, receivers, low, high) for guide in guides]
    size_bytes = sum(plan.size_bytes for plan in direct)
    # The splines are made one by one, and then copied into one array.
    require_table_fits(2 * size_bytes)
    bodies = _plan_bodies(guides, receivers, low, high) if ocean.inclusions else []
    require_table_fits(2 * (size_bytes + sum(plan.size_bytes for _, plan in bodies)))

    pool = Pool()
    plans = paced(direct, "the near field", [plan.size_bytes for plan in direct], 2 * size_bytes)
    anchors = np.concatenate([np.zeros(0, ANCHOR), *(plan.build(pool) for plan in plans)])
    patches, nodes = np.zeros(0, PATCH), np.zeros(0, ANCHOR)
    sizes_bytes = [plan.size_bytes for _, plan in bodies]
    for tone, plan in paced(bodies, "the inclusions' field", sizes_bytes, 2 * sum(sizes_bytes)):
        patch, own_nodes = plan.build(pool, tone, len(nodes))
        patches, nodes = np.concatenate([patches, patch]), np.concatenate([nodes, own_nodes])
    shape = np.array([len(guides), len(receivers)])
    return FieldTable(shape, *pool.arrays(), anchors, patches, nodes, *density_maps(ocean))


def _plan_bodies(
    guides: list[Guide], receivers_m: Reals, low_m: Reals, high_m: Reals
) -> list[tuple[int, PatchPlan]]:
    """The plans for each tone. The highest tone goes first, as it may be refused."""
    plans: list[tuple[int, PatchPlan]] = []
    by_tone = sorted(enumerate(guides), key=lambda entry: -entry[1].frequency_hz)
    for tone, guide in paced(by_tone, "the inclusions' sources"):
        field = Scattering(guide).excite(receivers_m)
        plans += [(tone, plan) for plan in plan_patches(field, low_m, high_m)]
    return plans
