"""Bartlett power over a grid, in mode space.

replica · d = Σ_m ψ_m(z) exp(i k_m r) / √r · (Σ_channel ψ_m(z_channel) d_channel), so the sum over channels is
taken once for a window, and no replica is formed. |replica|² is tabulated.
"""

import functools
import itertools
import math
import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.cores import usable_threads
from hydrofix.limits import PIECE_BYTES, require_table_fits
from hydrofix.progress import paced
from hydrofix.propagation.modes.sums import DEPTHS_AT_ONCE, ModalTables, modes_to_powers, vectors_to_modes
from hydrofix.simd import SIMD_WIDTH, padded

# The highest modes are left out at ranges where, at every depth, they carry less than this of the energy.
_NEGLIGIBLE_ENERGY = 0.06
# About a millisecond of work. With less, waking a second thread costs what it saves.
_PRODUCTS_PER_THREAD = 2e7
# While they fit the processor's cache, reading the modes' waves is quicker than working them out.
_MAX_KEPT_WAVE_BYTES = 4 * 2**20
_NO_WAVES = np.empty((0, 0, 2, SIMD_WIDTH), np.float32)


class ScanTables(NamedTuple):
    columns_m: Reals  # [column, (x, y, unused)]
    shapes: Reals  # [mode, depth], the real part
    mode_counts: Integers  # [block, tone]
    energies: Reals  # |replica|² as [block, tone, depth, lane]


class ModalScan:
    def __init__(self, modal: ModalTables, tables: ScanTables) -> None:
        self.tables = tables
        self._modal = modal
        self._products_per_vector = (
            tables.mode_counts.sum() * SIMD_WIDTH * (tables.shapes.shape[1] + 2 * len(modal.stations_m))
        )
        self._scales_by_channels: dict[bytes, Reals] = {}
        shape = (len(tables.mode_counts), len(modal.decay_np_per_m), 2, SIMD_WIDTH)
        keeps_waves = len(modal.stations_m) == 1 and 4 * math.prod(shape) <= _MAX_KEPT_WAVE_BYTES
        self._waves, self._has_waves = np.empty(shape, np.float32) if keeps_waves else _NO_WAVES, False

    @property
    def size_bytes(self) -> int:
        """With the reciprocals of its energies. The few waves that are kept count as scratch."""
        return sum(array.nbytes for array in (*self.tables, self.tables.energies))

    def powers(self, vectors: Complexes, used: Reals, out: Reals) -> None:
        vector_bytes = len(self._modal.stations_m) * self._modal.receivers[0].nbytes
        at_once = max(PIECE_BYTES // vector_bytes, 1)
        self._scan(np.ascontiguousarray(vectors[:, :at_once]), used, out)
        self._has_waves = len(self._waves) > 0
        for first in range(at_once, vectors.shape[1], at_once):
            earlier = out.copy()
            self._scan(np.ascontiguousarray(vectors[:, first : first + at_once]), used, out)
            out += earlier

    def _scan(self, vectors: Complexes, used: Reals, out: Reals) -> None:
        tables, blocks = self.tables, len(self.tables.mode_counts)
        scan = functools.partial(
            modes_to_powers,
            self._modal,
            vectors_to_modes(self._modal, vectors),
            tables.columns_m,
            tables.shapes,
            tables.mode_counts,
            self._scales(used),
            self._waves,
            self._has_waves,
        )
        wanted_threads = int(self._products_per_vector * vectors.shape[1] / _PRODUCTS_PER_THREAD)
        if wanted_threads < 2 or (threads := min(wanted_threads, usable_threads())) < 2:
            scan((0, blocks), out)
            return
        cuts = [blocks * part // threads for part in range(threads + 1)]
        own, *others = itertools.pairwise(cuts)
        started = [_helpers(os.getpid()).submit(scan, part, out) for part in others]
        scan(own, out)
        for part in started:
            part.result()

    def _scales(self, used: Reals) -> Reals:
        """1 / |replica|² over the channels in use. A channel that drops out is subtracted from the table."""
        key = used.tobytes()
        scales = self._scales_by_channels.get(key)
        if scales is None:
            # The last two sets are kept, so that a flickering channel costs nothing.
            self._scales_by_channels = dict(list(self._scales_by_channels.items())[-1:])
            scales = _energies(self._modal, self.tables, np.flatnonzero(used == 0))
            at_once = max(PIECE_BYTES // scales[0].nbytes, 1)
            for first in range(0, len(scales), at_once):
                whole, part = self.tables.energies[first : first + at_once], scales[first : first + at_once]
                part[:] = 1 / np.maximum(whole - part, 1e-5 * whole + 1e-36)
            self._scales_by_channels[key] = scales
        return scales


def build_scan_tables(modal: ModalTables, columns_m: Reals, depths_m: Reals) -> ScanTables:
    tones = len(modal.tone_starts) - 1
    require_table_fits(4.0 * len(columns_m) * len(depths_m) * (3 * tones + 2))
    rows = np.interp(depths_m, modal.depths_m, np.arange(len(modal.depths_m)))
    row = np.minimum(rows.astype(int), len(modal.depths_m) - 2)
    shapes = np.zeros((modal.shapes.shape[2], padded(len(depths_m), DEPTHS_AT_ONCE)), np.float32)
    above, below = modal.shapes[row, 0].T, modal.shapes[row + 1, 0].T
    shapes[:, : len(rows)] = above * (row + 1 - rows) + below * (rows - row)
    tables = ScanTables(columns_m, shapes, _mode_counts(modal, columns_m, shapes), np.empty(0, np.float32))
    return tables._replace(energies=_energies(modal, tables, np.arange(len(modal.receivers))))


def _mode_counts(modal: ModalTables, columns_m: Reals, shapes: Reals) -> Integers:
    nearest_m = functools.reduce(
        np.minimum, (np.hypot(*(columns_m[:, :2] - at).T) for at in modal.stations_m)
    )
    block_nearest_m = np.minimum.reduceat(nearest_m, np.arange(0, len(columns_m), SIMD_WIDTH))
    # Rounding down to quarter octaves leaves few ranges to work out.
    octaves, range_of_block = np.unique(np.floor(4 * np.log2(block_nearest_m + 1)) / 4, return_inverse=True)
    heard = (modal.receivers.astype(float) ** 2).sum(axis=(0, 1))
    counts = []
    for first, last in itertools.pairwise(modal.tone_starts):
        left = np.exp(-2 * np.outer(2**octaves, modal.decay_np_per_m[first:last])) * heard[first:last]
        tails = (left[:, :, None] * shapes[first:last] ** 2)[:, ::-1].cumsum(axis=1)[:, ::-1]
        counts.append((tails > _NEGLIGIBLE_ENERGY * tails[:, :1]).any(axis=2).sum(axis=1))
    return np.ascontiguousarray(np.array(counts).T[range_of_block])


def _energies(modal: ModalTables, tables: ScanTables, channels: Integers) -> Reals:
    """Σ |replica|² over some channels: a scan of each tone, with one data vector for each channel."""
    columns_m, shapes = tables.columns_m, tables.shapes
    (blocks, tones), depths = tables.mode_counts.shape, shapes.shape[1]
    energies = np.zeros((blocks, tones, depths, SIMD_WIDTH), np.float32)
    ones = np.ones((blocks, 1, depths, SIMD_WIDTH), np.float32)
    out = np.zeros((blocks * SIMD_WIDTH, depths), np.float32)
    stations = [
        np.intersect1d(each, channels) for each in np.split(modal.channels, modal.station_starts[1:-1])
    ]
    receivers = [modal.receivers[each][None] for each in stations]
    steps = [(tone, station) for station, each in enumerate(stations) if len(each) for tone in range(tones)]
    work = [len(stations[station]) * tables.mode_counts[:, tone].sum() for tone, station in steps]
    for tone, station in paced(steps, "the first level", work, 2 * energies.nbytes):
        alone = modal._replace(
            tone_starts=modal.tone_starts[tone : tone + 2],
            carrier_turns_per_m=modal.carrier_turns_per_m[tone : tone + 1],
            stations_m=modal.stations_m[station : station + 1],
        )
        weights, counts = receivers[station], tables.mode_counts[:, tone : tone + 1].copy()
        modes_to_powers(alone, weights, columns_m, shapes, counts, ones, _NO_WAVES, False, (0, blocks), out)
        energies[:, tone] += out.reshape(blocks, SIMD_WIDTH, depths).transpose(0, 2, 1)
    return energies


@functools.cache
def _helpers(_process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, because a forked child inherits no threads."""
    return ThreadPoolExecutor(thread_name_prefix="scan")
