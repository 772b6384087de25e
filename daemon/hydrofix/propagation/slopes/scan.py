"""Bartlett power over a grid on a slope, with no replica formed. Columns of like depth share shapes."""

import math

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.limits import require_table_fits
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.slopes.places import places_and_depths_m
from hydrofix.propagation.slopes.sums import (
    ScanTables,
    Scratch,
    SlopeTables,
    fill_scan_shapes,
    modes_to_powers,
    vectors_to_modes,
)
from hydrofix.simd import SIMD_WIDTH, padded

# Columns are of one kind if their seabeds are this close, and their places within this share of an interval.
_SAME_DEPTH_WAVELENGTHS, _SAME_PLACE = 1 / 3, 1 / 2


class SlopeScan:
    def __init__(self, slope: SlopeTables, tables: ScanTables) -> None:
        self._slope, self._tables = slope, tables
        self._last_scales = b"", tables.energies

    @property
    def size_bytes(self) -> int:
        """With the reciprocals of its energies."""
        return sum(array.nbytes for array in (*self._tables, self._tables.energies))

    def powers(self, vectors: Complexes, used: Reals, out: Reals) -> None:
        slope, (tones, vector_count, _) = self._slope, vectors.shape
        vectors, is_projected = vectors.take(slope.channels, axis=2), len(slope.stations) == 1
        if is_projected:  # The sum over channels is then taken at each stop, and not at each column.
            envelopes = np.empty(vector_count * 2 * len(slope.mean_turns_per_m), np.float32)
            vectors_to_modes(slope, vectors, envelopes)
            starts, slots = np.array([0, vector_count]), np.arange(vector_count)
            slope = slope._replace(envelopes=envelopes, station_starts=starts, channels=slots)
            vectors = np.ones((tones, 1, vector_count), np.complex64)
        powers = _powers(slope, self._tables, vectors, is_projected, (0, tones), self._scales(used))
        out[:] = powers[:, : out.shape[1]]

    def _scales(self, used: Reals) -> Reals:
        """1 / |replica|² over the channels in use."""
        key, scales = self._last_scales
        if key != used.tobytes():
            whole = self._tables.energies
            scales = whole.copy() if used.all() else _energies(self._slope, self._tables, used)
            scales += 1e-30
            np.divide(whole > 0, scales, out=scales)
            self._last_scales = used.tobytes(), scales
        return scales


def build_scan_tables(slope: SlopeTables, ocean: Ocean, columns_m: Reals, depths_m: Reals) -> ScanTables:
    tones, depths = len(slope.tones), padded(len(depths_m), 2 * SIMD_WIDTH)
    require_table_fits(12.0 * len(columns_m) * tones * depths)
    places, water_m = places_and_depths_m(ocean, columns_m[:, 0], columns_m[:, 1])
    bottoms_m, is_wet = ocean.bottom_at(columns_m[:, 0], columns_m[:, 1]), water_m > 0
    nearest_m = np.min([np.hypot(*(columns_m[:, :2] - each[:2]).T) for each in slope.stations], axis=0)
    first_rows, counts = np.zeros((2, len(columns_m), tones), np.int64)
    shapes, rows, work = [], 0, np.empty(slope.nodes["width"].max() + 1, np.float32)
    for tone, own in enumerate(slope.tones):
        nodes = slope.nodes["place"][own["first_node"] :][: own["nodes"]]
        keys = np.round(water_m * own["carrier_turns_per_m"] / _SAME_DEPTH_WAVELENGTHS)
        if len(ocean.profiles) > 1:
            keys = keys + 1j * np.round(np.interp(places, nodes, np.arange(len(nodes))) / _SAME_PLACE)
        kind_of = np.unique(keys, return_inverse=True)[1]
        sizes = np.bincount(kind_of, is_wet) + 1e-9
        kinds = np.column_stack(
            [np.bincount(kind_of, each * is_wet) / sizes for each in (places, water_m, bottoms_m)]
        )
        kinds[:, 1] += 1e-9
        stops = slope.stops[own["first_stop"] :][: own["stops"]]
        counts[:, tone] = np.ceil(np.interp(nearest_m, stops["range_m"], stops["scanned"])) * is_wet
        most = int(counts[:, tone].max())
        require_table_fits(8.0 * (rows + len(kinds) * most) * depths)
        shapes.append(np.zeros((len(kinds), most, depths), np.float32))
        fill_scan_shapes(slope, tone, kinds, depths_m, work, shapes[-1])
        first_rows[:, tone], rows = rows + kind_of * most, rows + len(kinds) * most
    joined = np.concatenate([each.reshape(-1, depths) for each in shapes])
    tables = ScanTables(columns_m, first_rows, counts, joined, np.empty((0, 0, 0), np.float32))
    energies = _energies(slope, tables, np.ones(len(slope.channels)))
    # A cell whose middle is under the layers is still scanned if its top is not.
    tops_m = np.append(
        (depths_m + np.append(depths_m[0], depths_m[:-1])) / 2, [math.inf] * (depths - len(depths_m))
    )
    energies *= (tops_m < bottoms_m[:, None])[:, None]
    return tables._replace(energies=energies)


def _energies(slope: SlopeTables, tables: ScanTables, used: Reals) -> Reals:
    (columns, tones), depths = tables.mode_counts.shape, tables.shapes.shape[1]
    energies, ones = np.empty((columns, tones, depths), np.float32), np.ones((columns, 1, depths), np.float32)
    gains = np.tile(used[slope.channels].astype(np.complex64), (tones, 1, 1))
    for tone in range(tones):
        energies[:, tone] = _powers(slope, tables, gains, True, (tone, tone + 1), ones)
    return energies


def _powers(
    slope: SlopeTables,
    tables: ScanTables,
    vectors: Complexes,
    apart: bool,
    tones: tuple[int, int],
    scales: Reals,
) -> Reals:
    vector_count = len(slope.channels) if apart else vectors.shape[1]
    arrivals = np.empty((vector_count, 2, padded(slope.stops["width"].max() + 4)), np.float32)
    out = np.empty((len(scales), scales.shape[2]), np.float32)
    modes_to_powers(
        slope, tables, vectors, apart, tones, scales, Scratch.of(slope, 3, arrivals.shape[2]), arrivals, out
    )
    return out
