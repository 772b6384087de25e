"""How a unit replica u turns as the source moves or the ocean changes.

Near its peak the Bartlett power falls as ½ δᵀ H δ, with H = 2 Re Σ_tone b Dᴴ D, where b is the tone's power
and D is the part of ∂u that is orthogonal to u. A change θ of the ocean moves the peak by −H_xx⁻¹ H_xθ θ, and
leaves the fall ½ θᵀ (H_θθ − H_θx H_xx⁻¹ H_xθ) θ, which is all that the data can tell of it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.search.grid import SearchGrid
from hydrofix.locate.space import Space
from hydrofix.propagation.replicas import PropagationModel, replicas_of

_STEP_CELLS = 0.005
# Along an axis that the data say nothing of, a peak is held as if it lost this much at the region's ends.
_REGION_PULL = 0.003


class Turns(NamedTuple):
    units: Complexes  # [point, tone, channel]
    slopes: Complexes  # D, as [point, tone, three coordinates and then the unknowns, channel]


class Response(NamedTuple):
    """Of the peak at each point to each unknown."""

    shifts: Reals  # [point, coordinate, unknown]
    curvatures: Reals  # [point, unknown, unknown], once the peak has moved


def turns_at(
    points: Reals,
    space: Space,
    grid: SearchGrid,
    models: Sequence[PropagationModel],
    nudges: Reals,
    used: Reals | float = 1.0,
) -> Turns:
    """`models` are the ocean's own, and then one for each unknown, changed by its nudge."""
    steps = _STEP_CELLS * grid.sizes_at(points)
    steps = np.where(points + steps < space.upper_edge, steps, -steps)
    beside = points + np.vstack([np.zeros(3), np.eye(3)])[:, None] * steps

    def replicas(model: PropagationModel, at: Reals) -> Complexes:
        return replicas_of(model, space.positions_m(at))

    fields = np.concatenate(
        [replicas(models[0], beside.reshape(-1, 3)), *(replicas(each, points) for each in models[1:])]
    )
    fields = fields.reshape(-1, len(points), *fields.shape[1:]).transpose(1, 2, 0, 3).astype(complex) * used
    units = fields[:, :, 0] / (np.linalg.norm(fields[:, :, 0], axis=2, keepdims=True) + 1e-300)
    along = fields[:, :, 1:] @ units.conj()[..., None]
    turned = np.where(along == 0, 0, fields[:, :, 1:] / np.where(along == 0, 1, along) - units[:, :, None])
    sizes = np.hstack([np.where(steps == 0, np.inf, steps), np.tile(nudges, (len(points), 1))])
    return Turns(units, turned / sizes[:, None, :, None])


def curvatures_of(turns: Turns, powers: Reals, space: Space) -> Reals:
    """H at each point, for `powers[point, tone]`."""
    weighted = (turns.slopes * np.sqrt(2 * powers)[..., None, None]).transpose(0, 2, 1, 3)
    rows = np.ascontiguousarray(weighted).reshape(*weighted.shape[:2], -1).view(float)
    curvatures: Reals = rows @ rows.transpose(0, 2, 1)
    curvatures[:, :3, :3] += np.diag(8 * _REGION_PULL / np.maximum(space.high - space.low, 1e-3) ** 2)
    return curvatures


def response_of(curvatures: Reals) -> Response:
    shifts = -np.linalg.solve(curvatures[:, :3, :3], curvatures[:, :3, 3:])
    return Response(shifts, curvatures[:, 3:, 3:] + curvatures[:, 3:, :3] @ shifts)
