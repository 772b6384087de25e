"""Inclusions cut into bodies, one for each layer that they reach, and bodies into cells and panels.

With β the density outside over that inside, and k0 and k1 the wavenumbers outside and inside,

    c P = incident + β ∫ G (k1² − k0²) P dV − (β − 1) ∮ P ∂G/∂n dS,   c = β inside and 1 outside.

These are the coupled equations (3.19) and (3.20) of Liu, Xu and Zou, written for pressure. P is constant
in each cell, and linear on each panel.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrofix.arrays import Complexes, Flags, Integers, Reals
from hydrofix.errors import InputError
from hydrofix.limits import MAX_INCLUSION_ELEMENTS
from hydrofix.ocean.environment import Inclusion, Ocean
from hydrofix.propagation.inclusions.element_kernels import CELL, Elements

# The default cell is the finer of these shares of a wavelength, and nearer the coarser in a large body.
_WAVELENGTH_SHARES = (1 / 20, 1 / 10)
_COMFORTABLE_CELLS = 3000
# A mesh coarser than this share cannot represent the wave at all.
_COARSEST_SHARE = 1 / 4
# The fewest cells along a body's longest side. A jump in density or index needs more.
_FEWEST_CELLS, _FEWEST_CELLS_WITH_EDGES = 6, 10
# A piece thinner than this share of its inclusion is rounding in the depth of an interface.
_SLIVER = 1e-4


@dataclass(frozen=True, eq=False)
class Body:
    """The part of an inclusion that lies in one layer, or in the half-space."""

    ocean: Ocean
    frequency_hz: float
    inclusion: Inclusion
    low_m: Reals
    high_m: Reals

    @property
    def centre_m(self) -> Reals:
        return (self.low_m + self.high_m) / 2

    @property
    def sides_m(self) -> Reals:
        return self.high_m - self.low_m

    @cached_property
    def outer_wavenumber_per_m(self) -> complex:
        return complex(self.ocean.wavenumber_at(self.centre_m[2], self.frequency_hz))

    @cached_property
    def outer_density_kg_m3(self) -> float:
        return float(self.ocean.density_at(self.centre_m[2]))

    @property
    def density_ratio(self) -> float:
        """β, the density outside over that inside."""
        return self.outer_density_kg_m3 / (self.inclusion.density_kg_m3 or self.outer_density_kg_m3)

    @cached_property
    def wavelength_m(self) -> float:
        """The shortest, inside or out."""
        inner_per_m = abs(self._inner_wavenumbers(self._centres_m(np.full(3, 7)))).max()
        return 2 * math.pi / max(float(inner_per_m), abs(self.outer_wavenumber_per_m))

    @cached_property
    def cell_counts(self) -> Integers:
        cells = np.minimum(self.sides_m / self._mesh_m(), MAX_INCLUSION_ELEMENTS + 1)
        return np.asarray(np.maximum(np.ceil(cells - 1e-9), 2), int)

    @property
    def element_count(self) -> int:
        x, y, z = map(int, self.cell_counts)
        return x * y * z + (2 * (x * y + y * z + z * x) if self.density_ratio != 1 else 0)

    @cached_property
    def elements(self) -> Elements:
        """Only those that scatter."""
        groups = [self._cells(), *self._faces()]
        whole = Elements(*(np.concatenate(column) for column in zip(*groups, strict=True)))
        return Elements(*(column[whole.strengths != 0] for column in whole))

    @property
    def collocation_m(self) -> Reals:
        """Where each element's equation holds: its centre, moved just inside so that c is β for all."""
        return np.asarray(self.centre_m + (self.elements.centres_m - self.centre_m) * (1 - 1e-5))

    def contains(self, points_m: Reals) -> Flags:
        return np.asarray(((points_m > self.low_m) & (points_m < self.high_m)).all(axis=1))

    def _mesh_m(self) -> float:
        given_m, coarsest_m = self.inclusion.mesh_m, _COARSEST_SHARE * self.wavelength_m
        if given_m and min(given_m, self.sides_m.max() / 2) > coarsest_m:
            raise InputError(
                f"an inclusion's mesh_m of {given_m:g} is too coarse for {self.frequency_hz:g} Hz: "
                f"make it less than {coarsest_m:.2g}, or leave it out"
            )
        return given_m or self._default_mesh_m()

    def _default_mesh_m(self) -> float:
        finest_m, coarsest_m = np.multiply(_WAVELENGTH_SHARES, self.wavelength_m)
        for_waves_m = np.clip(np.cbrt(self.sides_m.prod() / _COMFORTABLE_CELLS), finest_m, coarsest_m)
        has_edges = self.density_ratio != 1 or callable(self.inclusion.refractive_index)
        fewest = _FEWEST_CELLS_WITH_EDGES if has_edges else _FEWEST_CELLS
        return float(min(for_waves_m, self.sides_m.max() / fewest))

    def _centres_m(self, counts: Integers) -> Reals:
        return np.asarray(
            self.low_m + (np.indices(tuple(counts)).reshape(3, -1).T + 0.5) * self.sides_m / counts
        )

    def _cells(self) -> Elements:
        centres_m = self._centres_m(self.cell_counts)
        size_m = self.sides_m / self.cell_counts
        # The contrast is averaged over each cell, for an index that jumps inside one.
        offsets_m = np.array(list(itertools.product((-1 / 3, 0, 1 / 3), repeat=3))) * size_m
        probes_m = (centres_m[:, None] + offsets_m).reshape(-1, 3)
        outer = self.ocean.wavenumber_at(probes_m[:, 2], self.frequency_hz)
        contrast = (
            (self._inner_wavenumbers(probes_m) ** 2 - outer**2).reshape(len(centres_m), -1).mean(axis=1)
        )
        contrast[abs(contrast) < 1e-12 * abs(self.outer_wavenumber_per_m) ** 2] = 0
        count = len(centres_m)
        sizes_m, neighbours = np.tile(size_m, (count, 1)), np.zeros((count, 3, 2), int)
        return Elements(centres_m, sizes_m, np.full(count, CELL), neighbours, self.density_ratio * contrast)

    def _faces(self) -> Iterator[Elements]:
        for axis, (outward, corner_m) in itertools.product(range(3), ((-1, self.low_m), (1, self.high_m))):
            along = np.arange(3) != axis
            counts = np.where(along, self.cell_counts, 1)
            centres_m = np.where(along, self._centres_m(counts), corner_m)
            count = len(centres_m)
            sizes_m = np.tile(along * self.sides_m / counts, (count, 1))
            strengths = np.full(count, (1 - self.density_ratio) * outward, complex)
            yield Elements(centres_m, sizes_m, np.full(count, axis), _neighbours(counts), strengths)

    def _inner_wavenumbers(self, points_m: Reals) -> Complexes:
        index = self.inclusion.refractive_index
        indices = np.asarray(index(points_m) if callable(index) else index, complex)
        if indices.shape not in ((), (len(points_m),)) or not np.isfinite(indices).all():
            raise InputError("an inclusion's refractive_index must give one finite number for each point")
        return np.asarray(self._wavenumbers_before_index(points_m[:, 2]) * indices)

    def _wavenumbers_before_index(self, depths_m: Reals) -> Complexes:
        """With no speed of its own, a body takes its layer's speed and loss, but not its layer's index."""
        if self.inclusion.speed_m_s:
            return np.full(len(depths_m), 2 * math.pi * self.frequency_hz / self.inclusion.speed_m_s, complex)
        indices = (layer.refractive_index for layer in self.ocean.layers if layer.bottom_m > self.centre_m[2])
        return self.ocean.wavenumber_at(depths_m, self.frequency_hz) / next(indices, 1.0)


def cut_into_bodies(ocean: Ocean, frequency_hz: float) -> list[Body]:
    """The bodies that scatter. Refuses inclusions that overlap, leave the ocean or are too large."""
    _require_well_placed(ocean)
    bodies = [
        Body(ocean, frequency_hz, inclusion, low_m, high_m)
        for inclusion in ocean.inclusions
        for low_m, high_m in _pieces(ocean, inclusion)
    ]
    count = sum(body.element_count for body in bodies)
    if count > MAX_INCLUSION_ELEMENTS:
        raise InputError(
            f"the inclusions need at least {count:,} cells and panels at {frequency_hz:g} Hz, and the "
            f"limit is {MAX_INCLUSION_ELEMENTS:,}: use lower tones, smaller inclusions or a larger mesh_m"
        )
    return [body for body in bodies if len(body.elements.strengths)]


def _neighbours(counts: Integers) -> Integers:
    """How many places away a grid's cells find the next, `[cell, axis, (before, after)]`: 0 at an edge."""
    places = np.indices(tuple(counts)).reshape(3, -1).T
    strides = np.array([counts[1] * counts[2], counts[2], 1])
    return np.stack([-strides * (places > 0), strides * (places < counts - 1)], axis=2)


def _pieces(ocean: Ocean, inclusion: Inclusion) -> Iterator[tuple[Reals, Reals]]:
    low_m, high_m = inclusion.corners_m
    cuts_m = [layer.bottom_m for layer in ocean.layers if low_m[2] < layer.bottom_m < high_m[2]]
    for top_m, bottom_m in itertools.pairwise([low_m[2], *cuts_m, high_m[2]]):
        if bottom_m - top_m > _SLIVER * (high_m[2] - low_m[2]):
            yield np.append(low_m[:2], top_m), np.append(high_m[:2], bottom_m)


def _require_well_placed(ocean: Ocean) -> None:
    boxes = list(enumerate(each.corners_m for each in ocean.inclusions))
    floor_m = ocean.layers[-1].bottom_m
    for index, (low_m, high_m) in boxes:
        if not (low_m < high_m).all():
            raise InputError(f"inclusions[{index}] has no volume: give each side as [low, high]")
        if ocean.basement is None and high_m[2] > floor_m:
            raise InputError(
                f"inclusions[{index}] reaches under the rigid floor: end its depth_m by {floor_m:g}"
            )
    for (index, box), (other_index, other) in itertools.combinations(boxes, 2):
        if (np.maximum(box[0], other[0]) < np.minimum(box[1], other[1])).all():
            raise InputError(
                f"inclusions[{index}] and [{other_index}] overlap: cut them so that they only touch"
            )
