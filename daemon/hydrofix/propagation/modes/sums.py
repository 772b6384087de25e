"""Mode sums, a vector of candidate positions at a time.

A replica is Σ_m receivers[channel, m] · ψ_m(depth) · exp(i k_m r) / √r. The modes of all tones share one
axis, and a complex number is an axis of two, (real, imaginary). Hydrophones on one vertical line form a
station, and share exp(i k_m r).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.simd import SIMD_WIDTH, load, phasor, simd_kernel, store, zeros

# Twelve running sums hide the latency of a multiply-add, and fit the registers.
DEPTHS_AT_ONCE = 6


class ModalTables(NamedTuple):
    tone_starts: Integers  # [tone + 1] into the mode axis
    # Phase is a carrier in double precision plus a small remainder in single, which stays exact far out.
    carrier_turns_per_m: Reals  # [tone]
    remainder_turns_per_m: Reals  # [mode]
    decay_np_per_m: Reals  # [mode]
    depths_m: Reals  # [row], evenly spaced
    shapes: Reals  # [row, 2, mode]
    inverse_density: Reals  # [row]
    receivers: Reals  # [channel, 2, mode]
    stations_m: Reals  # [station, (x, y)]
    station_starts: Integers  # [station + 1] into `channels`
    channels: Integers  # grouped by station


@simd_kernel
def _trace_paths(stations_m: Reals, points_m: Reals, first: int, exact: Reals, paths: Reals) -> None:
    """From each station to a block of points: r and 1 / r in `exact`, and r and 1 / √r in `paths`."""
    for station in range(len(stations_m)):
        for lane in range(SIMD_WIDTH):
            point = min(first + lane, len(points_m) - 1)
            east_m = points_m[point, 0] - stations_m[station, 0]
            north_m = points_m[point, 1] - stations_m[station, 1]
            range_m = max(math.sqrt(east_m * east_m + north_m * north_m), 1e-3)
            exact[station, 0, lane], exact[station, 1, lane] = range_m, 1 / range_m
            paths[station, 0, lane], paths[station, 1, lane] = range_m, math.sqrt(1 / range_m)


@simd_kernel
def _trace_carrier(turns_per_m: float, station: int, exact: Reals, paths: Reals) -> tuple[Any, Any, Any]:
    """Range, the carrier's phase in turns, and spreading, along one station's paths."""
    # The Hankel function's first correction, −1 / (8 k r)
    correction_m = 1 / (32 * math.pi**2 * turns_per_m)
    for lane in range(SIMD_WIDTH):
        turns = turns_per_m * exact[station, 0, lane] - correction_m * exact[station, 1, lane]
        paths[station, 2, lane] = turns - np.floor(turns)
    return load(paths, (station, 0, 0)), load(paths, (station, 2, 0)), load(paths, (station, 1, 0))


@simd_kernel
def _interpolate_shapes(tables: ModalTables, points_m: Reals, first: int, shapes: Reals) -> None:
    """ψ_m / ρ at a block of points as `[2, mode, lane]`, by cubics through four rows of the table."""
    table, depths_m = tables.shapes, tables.depths_m
    row_of_modes = np.empty((2, table.shape[2]), np.float32)
    for mode in range(table.shape[2] if len(points_m) - first < SIMD_WIDTH else 0):  # for the spare lanes
        store(shapes, (0, mode, 0), zeros())
        store(shapes, (1, mode, 0), zeros())
    for lane in range(min(SIMD_WIDTH, len(points_m) - first)):
        place = (points_m[first + lane, 2] - depths_m[0]) / (depths_m[1] - depths_m[0])
        row = min(max(int(place), 1), len(depths_m) - 3)
        t = place - row
        scale = tables.inverse_density[row + int(t > 0.5)]
        above, upper = -scale * t * (t - 1) * (t - 2) / 6, scale * (t + 1) * (t - 1) * (t - 2) / 2
        lower, below = -scale * (t + 1) * t * (t - 2) / 2, scale * (t + 1) * t * (t - 1) / 6
        for part in range(2):
            for mode in range(0, table.shape[2], SIMD_WIDTH):
                value = above * load(table, (row - 1, part, mode)) + upper * load(table, (row, part, mode))
                value += lower * load(table, (row + 1, part, mode))
                value += below * load(table, (row + 2, part, mode))
                store(row_of_modes, (part, mode), value)
            for mode in range(table.shape[2]):
                shapes[part, mode, lane] = row_of_modes[part, mode]


@simd_kernel
def points_to_replicas(tables: ModalTables, points_m: Reals) -> Reals:
    """Replicas as `[block, tone, channel, 2, lane]`."""
    starts, receivers = tables.tone_starts, tables.receivers
    remainder, decay = tables.remainder_turns_per_m, tables.decay_np_per_m
    blocks, tones = -(-len(points_m) // SIMD_WIDTH), len(starts) - 1
    replicas = np.empty((blocks, tones, len(receivers), 2, SIMD_WIDTH), np.float32)
    shapes = np.empty((2, receivers.shape[2], SIMD_WIDTH), np.float32)
    arrivals = np.empty((receivers.shape[2], 2, SIMD_WIDTH), np.float32)
    stations = len(tables.stations_m)
    exact, paths = np.empty((stations, 2, SIMD_WIDTH)), np.empty((stations, 3, SIMD_WIDTH), np.float32)
    for block in range(blocks):
        _trace_paths(tables.stations_m, points_m, block * SIMD_WIDTH, exact, paths)
        _interpolate_shapes(tables, points_m, block * SIMD_WIDTH, shapes)
        for tone in range(tones):
            first, count = starts[tone], starts[tone + 1] - starts[tone]
            for station in range(stations):
                ranges_m, carrier, spreading = _trace_carrier(
                    tables.carrier_turns_per_m[tone], station, exact, paths
                )
                for m in range(count):
                    mode = np.uintp(first + m)
                    real, imag = phasor(carrier + ranges_m * remainder[mode], ranges_m * decay[mode])
                    shape_real, shape_imag = load(shapes, (0, mode, 0)), load(shapes, (1, mode, 0))
                    store(arrivals, (m, 0, 0), real * shape_real - imag * shape_imag)
                    store(arrivals, (m, 1, 0), real * shape_imag + imag * shape_real)
                # Two channels take no longer than one, whose sums would wait on each other.
                end = tables.station_starts[station + 1]
                for slot in range(tables.station_starts[station], end, 2):
                    a, b = np.uintp(tables.channels[slot]), np.uintp(tables.channels[min(slot + 1, end - 1)])
                    a_rr = a_ii = a_ri = a_ir = b_rr = b_ii = b_ri = b_ir = zeros()
                    for m in range(count):
                        mode = np.uintp(first + m)
                        real, imag = load(arrivals, (m, 0, 0)), load(arrivals, (m, 1, 0))
                        a_real, a_imag = receivers[a, 0, mode], receivers[a, 1, mode]
                        b_real, b_imag = receivers[b, 0, mode], receivers[b, 1, mode]
                        a_rr, a_ii = a_rr + real * a_real, a_ii + imag * a_imag
                        a_ri, a_ir = a_ri + real * a_imag, a_ir + imag * a_real
                        b_rr, b_ii = b_rr + real * b_real, b_ii + imag * b_imag
                        b_ri, b_ir = b_ri + real * b_imag, b_ir + imag * b_real
                    store(replicas, (block, tone, a, 0, 0), (a_rr - a_ii) * spreading)
                    store(replicas, (block, tone, a, 1, 0), (a_ri + a_ir) * spreading)
                    store(replicas, (block, tone, b, 0, 0), (b_rr - b_ii) * spreading)
                    store(replicas, (block, tone, b, 1, 0), (b_ri + b_ir) * spreading)
    return replicas


@simd_kernel
def vectors_to_modes(tables: ModalTables, vectors: Any) -> Reals:
    """receivers · `vectors[tone, vector, channel]` for each station, as `[station, vector, 2, mode]`."""
    starts, receivers = tables.tone_starts, tables.receivers
    weights = np.empty((len(tables.stations_m), vectors.shape[1], 2, receivers.shape[2]), np.float32)
    for station in range(len(tables.stations_m)):
        for vector in range(vectors.shape[1]):
            # A tone's last store spills into the next tone's modes, which are written after it.
            for tone in range(len(starts) - 1):
                for mode in range(starts[tone], starts[tone + 1], SIMD_WIDTH):
                    real = imag = zeros()
                    for slot in range(tables.station_starts[station], tables.station_starts[station + 1]):
                        channel = tables.channels[slot]
                        gain = vectors[tone, vector, channel]
                        at_real = load(receivers, (channel, 0, mode))
                        at_imag = load(receivers, (channel, 1, mode))
                        real += at_real * gain.real - at_imag * gain.imag
                        imag += at_real * gain.imag + at_imag * gain.real
                    store(weights, (station, vector, 0, mode), real)
                    store(weights, (station, vector, 1, mode), imag)
    return weights


@simd_kernel
def _add_power(real: Any, imag: Any, depth: int, scales: Reals, total: Reals) -> None:
    power = real * real + imag * imag
    store(total, (depth, 0), load(total, (depth, 0)) + power * load(scales, (depth, 0)))


@simd_kernel
def _add_depth_powers(
    shapes: Reals, first: int, count: int, arrivals: Reals, scales: Reals, total: Reals
) -> None:
    """total[depth] += scales[depth] · |Σ_m shapes[m, depth] · arrivals[m]|², where a scan spends its time."""
    for depth in range(0, len(total), DEPTHS_AT_ONCE):
        real_0 = imag_0 = real_1 = imag_1 = real_2 = imag_2 = zeros()
        real_3 = imag_3 = real_4 = imag_4 = real_5 = imag_5 = zeros()
        for m in range(count):
            mode = np.uintp(first + m)
            real, imag = load(arrivals, (m, 0, 0)), load(arrivals, (m, 1, 0))
            shape = shapes[mode, np.uintp(depth)]
            real_0, imag_0 = real_0 + real * shape, imag_0 + imag * shape
            shape = shapes[mode, np.uintp(depth + 1)]
            real_1, imag_1 = real_1 + real * shape, imag_1 + imag * shape
            shape = shapes[mode, np.uintp(depth + 2)]
            real_2, imag_2 = real_2 + real * shape, imag_2 + imag * shape
            shape = shapes[mode, np.uintp(depth + 3)]
            real_3, imag_3 = real_3 + real * shape, imag_3 + imag * shape
            shape = shapes[mode, np.uintp(depth + 4)]
            real_4, imag_4 = real_4 + real * shape, imag_4 + imag * shape
            shape = shapes[mode, np.uintp(depth + 5)]
            real_5, imag_5 = real_5 + real * shape, imag_5 + imag * shape
        _add_power(real_0, imag_0, depth, scales, total)
        _add_power(real_1, imag_1, depth + 1, scales, total)
        _add_power(real_2, imag_2, depth + 2, scales, total)
        _add_power(real_3, imag_3, depth + 3, scales, total)
        _add_power(real_4, imag_4, depth + 4, scales, total)
        _add_power(real_5, imag_5, depth + 5, scales, total)


@simd_kernel
def modes_to_powers(
    tables: ModalTables,
    weights: Reals,
    columns_m: Reals,
    shapes: Reals,
    mode_counts: Integers,
    scales: Reals,
    kept_waves: Reals,
    are_ready: bool,
    blocks: tuple[int, int],
    out: Reals,
) -> None:
    """Bartlett power over a grid of columns and depths, summed over tones into `out[column, depth]`.

    `weights` is from `vectors_to_modes`. `shapes[mode, depth]` is real, `mode_counts[block, tone]` says how
    many modes still matter there, and `scales[block, tone, depth, lane]` multiplies each tone's power.
    A lone station may keep exp(i k_m r) / √r in `kept_waves[block, mode, 2, lane]`, which is otherwise empty.
    They are worked out unless they `are_ready`.
    """
    remainder, decay = tables.remainder_turns_per_m, tables.decay_np_per_m
    vectors, depths, most_modes = weights.shape[1], shapes.shape[1], 0
    for tone in range(mode_counts.shape[1]):
        most_modes = max(most_modes, tables.tone_starts[tone + 1] - tables.tone_starts[tone])
    arrivals = np.empty((vectors, most_modes, 2, SIMD_WIDTH), np.float32)
    scratch = np.empty((len(decay), 2, SIMD_WIDTH), np.float32)
    stations = len(tables.stations_m)
    exact, paths = np.empty((stations, 2, SIMD_WIDTH)), np.empty((stations, 3, SIMD_WIDTH), np.float32)
    total = np.empty((depths, SIMD_WIDTH), np.float32)
    for block in range(blocks[0], blocks[1]):
        waves = kept_waves[block] if len(kept_waves) else scratch
        _trace_paths(tables.stations_m, columns_m, block * SIMD_WIDTH, exact, paths)
        for depth in range(depths):
            store(total, (depth, 0), zeros())
        for tone in range(mode_counts.shape[1]):
            first, count = tables.tone_starts[tone], mode_counts[block, tone]
            if count == 0:
                continue
            for station in range(stations):
                ranges_m, carrier, spreading = _trace_carrier(
                    tables.carrier_turns_per_m[tone], station, exact, paths
                )
                for m in range(0 if are_ready else count):
                    mode = np.uintp(first + m)
                    real, imag = phasor(carrier + ranges_m * remainder[mode], ranges_m * decay[mode])
                    store(waves, (mode, 0, 0), real * spreading)
                    store(waves, (mode, 1, 0), imag * spreading)
                for vector in range(vectors):
                    for m in range(count):
                        mode = np.uintp(first + m)
                        real, imag = load(waves, (mode, 0, 0)), load(waves, (mode, 1, 0))
                        gain_real = weights[station, vector, 0, mode]
                        gain_imag = weights[station, vector, 1, mode]
                        sum_real = load(arrivals, (vector, m, 0, 0)) if station else zeros()
                        sum_imag = load(arrivals, (vector, m, 1, 0)) if station else zeros()
                        store(arrivals, (vector, m, 0, 0), sum_real + real * gain_real - imag * gain_imag)
                        store(arrivals, (vector, m, 1, 0), sum_imag + real * gain_imag + imag * gain_real)
            for vector in range(vectors):
                _add_depth_powers(shapes, first, count, arrivals[vector], scales[block, tone], total)
        for lane in range(min(SIMD_WIDTH, len(out) - block * SIMD_WIDTH)):
            for depth in range(out.shape[1]):
                out[block * SIMD_WIDTH + lane, depth] = total[depth, lane]
