"""The multilevel search of Liu, Xu and Zou, as printed in their section 4.

Step 1 lays a mesh of cubes. Step 2 evaluates the index function I at their vertices, and keeps the cubes
with a vertex where I / max I ≥ c, their equation (4.2). Step 3 bisects those, and step 4 gives the last.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.arrays import Flags, Integers, Reals
from hydrofix.errors import InputError

# A flat indicator keeps every cube, so each level costs eight times the last. This bounds a level.
MAX_CELLS = 500_000


@dataclass(frozen=True)
class CutoffLevel:
    """The cubes that survived one level: centres `[cell, (x, y, depth)]` and the length of a side."""

    centres_m: Reals
    size_m: float


@dataclass(frozen=True)
class CutoffResult:
    """`best_m` is the highest vertex of the last level. Bisection stops early rather than pass MAX_CELLS."""

    best_m: Reals
    points_evaluated: int
    levels: tuple[CutoffLevel, ...]


def cutoff_search(
    indicator: Callable[[Reals], Reals],
    low_m: ArrayLike,
    high_m: ArrayLike,
    initial_mesh_m: float,
    cutoff: float,
    levels: int,
) -> CutoffResult:
    """Search a box for the peak of `indicator`, which maps `[point, (x, y, depth)]` to positive values.

    The mesh starts at the low corner. Where it overhangs the box, its vertices are moved onto the box.
    A side of the box may have no length.
    """
    low, high = np.asarray(low_m, float), np.asarray(high_m, float)
    if not (initial_mesh_m > 0 and 0 < cutoff <= 1 and levels >= 1):
        raise InputError("the cutoff search needs initial_mesh_m > 0, cutoff in (0, 1] and levels >= 1")
    spanned = high > low
    corners = np.array(list(itertools.product(*[(0, 1) if side else (0,) for side in spanned])))
    size_m = float(initial_mesh_m)
    cells = _first_mesh(_cells_per_side(high - low, size_m))
    found: list[CutoffLevel] = []
    points_evaluated = 0
    while True:
        vertices, vertex_of_corner = _vertices(cells, corners)
        points_m = np.minimum(low + vertices * size_m, high)
        values = np.asarray(indicator(points_m), float)
        points_evaluated += len(points_m)
        cells = cells[_passes(values, cutoff)[vertex_of_corner].any(axis=1)]
        found.append(CutoffLevel(low + (cells + 0.5) * spanned * size_m, size_m))
        if len(found) == levels or len(cells) * len(corners) > MAX_CELLS:
            return CutoffResult(points_m[np.argmax(values)], points_evaluated, tuple(found))
        size_m /= 2
        cells = (2 * cells[:, None] + corners).reshape(-1, 3)
        cells = cells[(cells < _cells_per_side(high - low, size_m)).all(axis=1)]


def _cells_per_side(sides_m: Reals, size_m: float) -> list[int]:
    # The slack keeps rounding from adding a cell to a side that the mesh fits exactly.
    return [max(1, math.ceil(side_m / size_m - 1e-9)) for side_m in sides_m]


def _first_mesh(counts: list[int]) -> Integers:
    if math.prod(counts) > MAX_CELLS:
        raise InputError(
            f"[search] initial_mesh_m gives {math.prod(counts):,} cells, and the limit is {MAX_CELLS:,}: "
            'raise it, shrink the region, or use strategy = "multilevel"'
        )
    return np.indices(counts).reshape(3, -1).T


def _vertices(cells: Integers, corners: Integers) -> tuple[Integers, Integers]:
    """Each vertex once, and which of them stands at `[cell, corner]`."""
    vertices = (cells[:, None] + corners).reshape(-1, 3)
    # Whole numbers sort many times faster than rows do.
    keys = np.ravel_multi_index(
        tuple(vertices.T - vertices.min(axis=0)[:, None]), np.ptp(vertices, axis=0) + 1
    )
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return vertices[firsts], inverse.reshape(len(cells), len(corners))


def _passes(values: Reals, cutoff: float) -> Flags:
    # No division by the peak, which is infinite where noiseless data fit exactly.
    return np.asarray(values >= cutoff * values.max())
