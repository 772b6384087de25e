"""The far field of an ocean that changes with range. On land and under the layers, a replica is all zero."""

import math
from collections.abc import Sequence

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.extent import Extent
from hydrofix.propagation.slopes.fans import Fans
from hydrofix.propagation.slopes.places import places_and_depths_m
from hydrofix.propagation.slopes.quick import adiabatic_tables
from hydrofix.propagation.slopes.scan import SlopeScan, build_scan_tables
from hydrofix.propagation.slopes.sums import ScanTables, Scratch, SlopeTables, points_to_replicas
from hydrofix.propagation.slopes.tables import coupled_tables
from hydrofix.simd import SIMD_WIDTH, padded
from hydrofix.table_cache import TableStore


class SlopeModel:
    is_near_field = False

    def __init__(self, ocean: Ocean, tables: SlopeTables) -> None:
        self.ocean, self.tables = ocean, tables
        self._width = padded(int(max(tables.nodes["width"].max(), tables.stops["width"].max())) + 4)
        self._layers = np.array(
            [
                (
                    layer.bottom_m if layer.bottom_m < ocean.water_depth_m else math.inf,
                    max(layer.bottom_m - ocean.water_depth_m, 0) + 1e-9,
                    1 / layer.density_kg_m3,
                )
                for layer in ocean.layers
            ]
        )

    @property
    def size_bytes(self) -> int:
        return sum(array.nbytes for array in self.tables)

    def replica_blocks(self, points_m: Reals) -> Reals:
        tables, points_m = self.tables, np.ascontiguousarray(points_m)
        shape = (-(-len(points_m) // SIMD_WIDTH), len(tables.tones), len(tables.channels), 2, SIMD_WIDTH)
        replicas, work = np.zeros(shape, np.float32), Scratch.of(tables, 6, self._width)
        places, water_m = places_and_depths_m(self.ocean, points_m[:, 0], points_m[:, 1])
        points_to_replicas(tables, points_m, places, water_m, self._layers, work, replicas)
        return replicas

    def fast_scan(self, columns_m: Reals, depths_m: Reals, cache: TableStore) -> SlopeScan:
        return SlopeScan(
            self.tables,
            cache(ScanTables, lambda: build_scan_tables(self.tables, self.ocean, columns_m, depths_m)),
        )


def coupled_model(
    ocean: Ocean, hydrophones: Hydrophones, tones_hz: Sequence[float], extent: Extent, cache: TableStore
) -> SlopeModel:
    fans = Fans.over(ocean.seen_by(hydrophones), hydrophones, extent)
    return SlopeModel(
        fans.ocean, cache(SlopeTables, lambda: coupled_tables(fans, tones_hz, extent.depth_m[1]))
    )


def adiabatic_model(
    ocean: Ocean, hydrophones: Hydrophones, tones_hz: Sequence[float], extent: Extent
) -> SlopeModel:
    fans = Fans.over(ocean.seen_by(hydrophones), hydrophones, extent)
    return SlopeModel(fans.ocean, adiabatic_tables(fans, tones_hz, extent.depth_m[1]))
