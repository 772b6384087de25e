"""The coarsest grid of the multilevel search, sized by how fast replicas change.

A step h away from a peak keeps about exp(−g h²) of its power, where g is the squared rate at which the
normalised replica turns. Along range g is the spread of the modes' wavenumbers, along depth that of their
vertical wavenumbers, and across bearing it grows with the aperture. It is read off the replicas
themselves, so it also knows which modes have died out at each range.
"""

from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.limits import PIECE_BYTES, require_table_fits
from hydrofix.locate.space import Space, tensor_points
from hydrofix.propagation.replicas import PropagationModel, replicas_of

# The share of a peak's power, averaged over tones, that is left half a cell away along one axis.
_POWER_KEPT = 0.81
# Near the array, a few modes' nulls make some peaks far thinner in depth than the average shows.
_NEAR_DEPTH_POWER_KEPT = 0.93
# Even a flat surface gets a grid that shows it to be flat.
_MIN_CELLS_PER_AXIS = 12
_PROBED_RANGES, _PROBES_PER_RANGE, _REDRAWS = 12, 16, 6


class SearchGrid(NamedTuple):
    """Cell edges along the three axes of a `Space`."""

    across: Reals
    along: Reals
    depth: Reals

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.across) - 1, len(self.along) - 1, len(self.depth) - 1

    def axes(self) -> list[Reals]:
        """Cell centres along each axis."""
        return [(edges[1:] + edges[:-1]) / 2 for edges in self]

    def centres(self) -> Reals:
        return tensor_points(*self.axes())

    def centres_of(self, flat_indices: Integers) -> Reals:
        indices = np.unravel_index(flat_indices, self.shape)
        return np.column_stack([axis[index] for axis, index in zip(self.axes(), indices, strict=True)])

    def holders(self, coordinates: Reals) -> Integers:
        """The flat index of the cell that holds each point."""
        indices = [edges[1:-1].searchsorted(at) for edges, at in zip(self, coordinates.T, strict=True)]
        return np.asarray(np.ravel_multi_index(indices, self.shape))

    def sizes_at(self, coordinates: Reals) -> Reals:
        indices = np.unravel_index(self.holders(coordinates), self.shape)
        return np.column_stack([np.diff(edges)[index] for edges, index in zip(self, indices, strict=True)])


def design_grid(
    model: PropagationModel, space: Space, wavelength_m: float, *, coherent: bool = False
) -> SearchGrid:
    """`coherent` is for a processor that also fits amplitude and phase."""
    spans = space.high - space.low
    radial = space.vertical or space.polar
    stations = space.low[1] + spans[1] * np.linspace(0.01, 0.99, _PROBED_RANGES) ** (2 if radial else 1)
    rng = np.random.default_rng(0)
    probes = rng.uniform(space.low, space.high - 0.01 * spans, (_PROBED_RANGES, _PROBES_PER_RANGE, 3))
    probes[..., 1] = stations[:, None]
    probes = probes.reshape(-1, 3)

    def replicas(coordinates: Reals) -> Complexes:
        return replicas_of(model, space.positions_m(coordinates))

    # On a slope, a probe on land or under the seabed has no replica, and is drawn again.
    for row in probes.reshape(_PROBED_RANGES, -1, 3):
        for _ in range(_REDRAWS):
            if not (silent := ~replicas(row).any(axis=(1, 2))).any():
                break
            row[silent, ::2] = rng.uniform(space.low, space.high - 0.01 * spans, (silent.sum(), 3))[:, ::2]

    # `_turning` takes about twelve times the replicas that it is given.
    pieces = min(12 * len(probes) * replicas(probes[:1]).nbytes // PIECE_BYTES + 1, _PROBED_RANGES)
    edges = [np.array([low, high]) for low, high in zip(space.low, space.high, strict=True)]
    for axis in space.free_axes:
        nudge = np.zeros(3)
        nudge[axis] = min(0.02 if space.polar and axis == 0 else wavelength_m / 40, 0.01 * spans[axis])
        pairs = ((replicas(each), replicas(each + nudge)) for each in np.array_split(probes, pieces))
        turning = np.concatenate([_turning(here, there, coherent) for here, there in pairs])
        by_range = turning[:, ~np.isnan(turning).all(axis=0)].reshape(_PROBED_RANGES, -1)
        by_range = np.nan_to_num(by_range) / nudge[axis] ** 2
        power_kept = _NEAR_DEPTH_POWER_KEPT if model.is_near_field and axis == 2 else _POWER_KEPT
        steps = _steps(by_range, power_kept, spans[axis] / _MIN_CELLS_PER_AXIS)
        if axis == 1:
            edges[axis] = _graded_edges(space.low[1], space.high[1], stations, steps)
        else:
            edges[axis] = _even_edges(space.low[axis], space.high[axis], float(np.quantile(steps, 0.15)))
    return SearchGrid(*edges)


def refined_grid(grid: SearchGrid, space: Space, resolution_m: tuple[float, float] | None) -> SearchGrid:
    """An even grid at `(horizontal, depth)` resolution, or else at a quarter of `grid`'s smallest cells."""
    if resolution_m is None:
        steps = [np.diff(edges).min() / 4 or 1.0 for edges in grid]
    else:
        horizontal_m, depth_m = resolution_m
        steps = [
            np.degrees(horizontal_m / space.high[1]) if space.polar else horizontal_m,
            horizontal_m,
            depth_m,
        ]
    return SearchGrid(*map(_even_edges, space.low, space.high, steps))


def _even_edges(low: float, high: float, step: float) -> Reals:
    cells = max(np.ceil((high - low) / step), 1)
    require_table_fits(8 * cells)
    return np.linspace(low, high, int(cells) + 1)


def _turning(here: Complexes, there: Complexes, coherent: bool) -> Reals:
    """Squared change between neighbouring replicas, relative to their size. NaN for a silent tone."""
    here, there = here.astype(complex), there.astype(complex)
    energy = (np.abs(here) ** 2).sum(axis=2) + 1e-60
    change = (np.abs(there - here) ** 2).sum(axis=2)
    if not coherent:
        change -= np.abs((here.conj() * (there - here)).sum(axis=2)) ** 2 / energy
    return np.where(here.any(axis=(0, 2)), change / energy, np.nan)


def _steps(turning: Reals, power_kept: float, largest: float) -> Reals:
    """For each row of `turning`, the step that keeps `power_kept`, by bisection of its logarithm."""
    steps = np.full(len(turning), largest * 2.0**-8)
    for octaves in 8 / 2.0 ** np.arange(9):
        kept = np.exp(-turning.clip(0) * (steps[:, None] / 2) ** 2).mean(axis=1)
        steps *= 2.0 ** np.where(kept > power_kept, octaves, -octaves)
    return steps.clip(max=largest)


def _graded_edges(low: float, high: float, stations: Reals, steps: Reals) -> Reals:
    places = np.linspace(low, high, 513)
    cells_so_far = np.cumsum((places[1] - places[0]) / np.interp(places, stations, steps))
    cells_so_far -= cells_so_far[0]
    return np.asarray(np.interp(_even_edges(0, cells_so_far[-1], 1), cells_so_far, places))
