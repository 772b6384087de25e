"""All that a locator keeps warm: a propagation model, the first level's grid, and the means to scan it."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.limits import PIECE_BYTES, require_table_fits
from hydrofix.locate.ambient import AmbientNoise, SurfaceNoise, build_surface_noise
from hydrofix.locate.processors import Processor, processor_named
from hydrofix.locate.search.grid import SearchGrid, design_grid
from hydrofix.locate.search.leading import leading_powers
from hydrofix.locate.settings import Search
from hydrofix.locate.space import Space, tensor_points
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.progress import paced
from hydrofix.propagation.models import build_model
from hydrofix.propagation.replicas import FastScan, PropagationModel, replicas_of
from hydrofix.simd import SIMD_WIDTH, padded
from hydrofix.table_cache import TableStore, table_store, uncached


class StoredReplicas(NamedTuple):
    """Every replica of the first level, where no fast scan will do."""

    blocks: Reals

    @property
    def size_bytes(self) -> int:
        return self.blocks.nbytes


@dataclass(frozen=True)
class Tables:
    space: Space
    model: PropagationModel
    grid: SearchGrid
    scan: FastScan | StoredReplicas
    noise: AmbientNoise | None = None  # for detection; a search alone needs none

    @functools.cached_property
    def tones_and_channels(self) -> tuple[int, ...]:
        return tuple(self.replica_blocks(self.space.high[None]).shape[1:3])

    @functools.cached_property
    def size_bytes(self) -> int:
        return self.model.size_bytes + self.scan.size_bytes + sum(edges.nbytes for edges in self.grid)

    def replica_blocks(self, coordinates: Reals) -> Reals:
        return self.model.replica_blocks(self.space.positions_m(coordinates))

    def scores(self, processor: Processor, coordinates: Reals) -> Reals:
        at_once = self._blocks_at_once * SIMD_WIDTH
        if len(coordinates) <= at_once:
            return processor.scores(self.replica_blocks(coordinates))[: len(coordinates)]
        pieces = np.split(coordinates, range(at_once, len(coordinates), at_once))
        return np.concatenate([self.scores(processor, piece) for piece in pieces])

    @functools.cached_property
    def _blocks_at_once(self) -> int:
        return max(PIECE_BYTES // self.replica_blocks(self.space.high[None]).nbytes, 1)

    def replicas(self, points_m: Reals) -> Complexes:
        """The fields `[point, tone, channel]` of unit sources in the region, in the model's convention."""
        return replicas_of(self.model, np.ascontiguousarray(points_m, dtype=float))

    def replicas_at(self, coordinates: Reals) -> Complexes:
        return self.replicas(self.space.positions_m(coordinates))

    def first_level(self, processor: Processor) -> Reals:
        """A value for each cell of the grid: the processor's score, or the power of its data vectors."""
        if isinstance(self.scan, StoredReplicas):
            blocks, at_once = self.scan.blocks, self._blocks_at_once
            pieces = (blocks[first : first + at_once] for first in range(0, len(blocks), at_once))
            scores = np.concatenate([processor.scores(piece) for piece in pieces])[: np.prod(self.grid.shape)]
            return scores.astype(np.float32).reshape(self.grid.shape)
        return self._scanned(self.scan, processor.data.used, processor.vectors)

    def quick_first_level(self, processor: Processor) -> Reals:
        """Near enough the same to lead a search to the same peak."""
        if isinstance(self.scan, StoredReplicas):
            return self.first_level(processor)
        scan = functools.partial(self._scanned, self.scan, processor.data.used)
        return leading_powers(scan, processor.vectors, processor.data.channels)

    def _scanned(self, scan: FastScan, used: Reals, vectors: Complexes) -> Reals:
        powers = np.empty(self.grid.shape, np.float32)
        scan.powers(vectors, used, powers.reshape(-1, powers.shape[2]))
        return powers


def build_tables(
    ocean: Ocean,
    hydrophones: Hydrophones,
    tones_hz: Sequence[float],
    search: Search,
    *,
    admit: Callable[[PropagationModel, SearchGrid], object] = lambda *_: None,
    cached: bool,
    snapshot_s: float | None = None,
) -> Tables:
    """`admit` may refuse the first level, which is most of the cost, before it is built."""
    space, coherent = Space(search.region, hydrophones), processor_named(search.processor).coherent
    # A function has no description that could go into a key.
    cached &= not any(callable(inclusion.refractive_index) for inclusion in ocean.inclusions)
    inputs = (ocean, hydrophones, tuple(tones_hz), search.region, search.field, coherent, SIMD_WIDTH)
    cache = table_store(inputs) if cached else uncached
    model = build_model(
        ocean, hydrophones, tones_hz, space.extent, cache, scattered=search.field == "scattered"
    )
    wavelength_m = ocean.shortest_wavelength_m(max(tones_hz))
    grid = cache(SearchGrid, lambda: design_grid(model, space, wavelength_m, coherent=coherent))
    admit(model, grid)
    tables = tables_on_grid(model, space, grid, cache, coherent=coherent)
    surface_noise = cache(SurfaceNoise, lambda: build_surface_noise(ocean, hydrophones, tones_hz))
    return replace(tables, noise=AmbientNoise(surface_noise, tones_hz, snapshot_s))


def tables_on_grid(
    model: PropagationModel,
    space: Space,
    grid: SearchGrid,
    cache: TableStore = uncached,
    *,
    coherent: bool = False,
) -> Tables:
    """`coherent` is for a processor that fits amplitude and phase, of which a fast scan knows nothing."""
    across, along, depths_m = grid.axes()
    require_table_fits(12.0 * np.prod(grid.shape, dtype=float))
    columns_m = space.positions_m(tensor_points(across, along, np.zeros(1)))

    def stored_replicas() -> StoredReplicas:
        one_block = model.replica_blocks(space.positions_m(space.high[None]))
        require_table_fits(one_block.nbytes / SIMD_WIDTH * np.prod(grid.shape, dtype=float))
        count, at_once = math.prod(grid.shape), max(PIECE_BYTES // one_block.nbytes, 1) * SIMD_WIDTH
        blocks = np.empty((padded(count) // SIMD_WIDTH, *one_block.shape[1:]), one_block.dtype)
        for first in paced(range(0, count, at_once), "the first level", size_bytes=blocks.nbytes):
            centres = grid.centres_of(np.arange(first, min(first + at_once, count)))
            piece = model.replica_blocks(space.positions_m(centres))
            blocks[first // SIMD_WIDTH :][: len(piece)] = piece
        return StoredReplicas(blocks)

    scan = None if coherent else model.fast_scan(columns_m, depths_m, cache)
    return Tables(space, model, grid, scan or cache(StoredReplicas, stored_replicas))
