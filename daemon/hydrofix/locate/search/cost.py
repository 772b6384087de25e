"""The most memory that one set of tables will take, worked out before its large parts are built."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrofix.locate.processors import processor_named
from hydrofix.locate.search.grid import SearchGrid, design_grid
from hydrofix.locate.settings import Search
from hydrofix.locate.space import Space, tensor_points
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.models import build_model
from hydrofix.propagation.replicas import PropagationModel
from hydrofix.simd import SIMD_WIDTH
from hydrofix.table_cache import uncached

# Modes grow in step with frequency, so a few tones spread over a long list stand for it.
SAMPLED_TONES = 8
# A model is made in parts that are then joined. A scan gains half its size when a channel is left out.
_MODEL_COPIES, _SCAN_COPIES = 2, 1.5
# Surfaces of the first level: a window's, those with sources taken out, and the live page's.
_CELL_BYTES = 32


class TableCost(NamedTuple):
    """`model_bytes` and `scan_bytes` grow with the tones, and `scan_bytes` and `cell_bytes` with the grid."""

    model_bytes: float
    scan_bytes: float
    cell_bytes: float
    grid: SearchGrid


def table_cost(
    model: PropagationModel, grid: SearchGrid, hydrophones: Hydrophones, search: Search
) -> TableCost:
    """A scan's size is found by making it for one block of columns, and for two."""
    space, cells = Space(search.region, hydrophones), float(math.prod(grid.shape))
    across, along, depths_m = grid.axes()
    column_m = space.positions_m(tensor_points(across[-1:], along[-1:], np.zeros(1)))
    one, two = (
        None
        if processor_named(search.processor).coherent
        else model.fast_scan(column_m.repeat(blocks * SIMD_WIDTH, axis=0), depths_m, uncached)
        for blocks in (1, 2)
    )
    model_bytes = _MODEL_COPIES * model.size_bytes
    if one is None or two is None:
        replica_bytes = model.replica_blocks(space.positions_m(space.high[None])).nbytes / SIMD_WIDTH
        return TableCost(model_bytes, replica_bytes * cells, _CELL_BYTES * cells, grid)
    block_bytes, blocks = two.size_bytes - one.size_bytes, math.ceil(len(across) * len(along) / SIMD_WIDTH)
    model_bytes += _MODEL_COPIES * (one.size_bytes - block_bytes)
    return TableCost(model_bytes, _SCAN_COPIES * block_bytes * blocks, _CELL_BYTES * cells, grid)


def sampled_cost(
    ocean: Ocean, hydrophones: Hydrophones, tones_hz: Sequence[float], search: Search
) -> TableCost:
    """For so many tones that even their model would be slow to build."""
    ranks = np.linspace(0, len(tones_hz) - 1, SAMPLED_TONES).round().astype(int)
    sample_hz, space = np.sort(tones_hz)[ranks].tolist(), Space(search.region, hydrophones)
    scattered, coherent = search.field == "scattered", processor_named(search.processor).coherent
    model = build_model(ocean, hydrophones, sample_hz, space.extent, uncached, scattered=scattered)
    grid = design_grid(model, space, ocean.shortest_wavelength_m(sample_hz[-1]), coherent=coherent)
    cost, scale = table_cost(model, grid, hydrophones, search), len(tones_hz) / SAMPLED_TONES
    return cost._replace(model_bytes=scale * cost.model_bytes, scan_bytes=scale * cost.scan_bytes)
