"""Sums of local modes, with the modes in the lanes of a vector.

A replica is Σ_m envelope[channel, m] · exp(2πi (carrier + mean remainder[m]) r) · ψ_m(depth) / √r. Envelopes
and remainders are interpolated between two stops on two radials, and ψ between two nodes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals, Records
from hydrofix.jit import allocating_nothing
from hydrofix.simd import SIMD_WIDTH, load, phasor, simd_kernel, store, zeros


def _record(reals: str, integers: str) -> np.dtype:
    return np.dtype([*((name, "f8") for name in reals.split()), *((name, "i8") for name in integers.split())])


# A cell is one mode at one stop on one radial. A radial's cells follow those of the radial before.
TONE = _record("carrier_turns_per_m", "radials radial_cells first_stop stops first_node nodes")
STOP = _record("range_m", "first_cell width kept scanned")
NODE = _record("place water_m seabed_m", "water_rows seabed_rows first_value width")


class SlopeTables(NamedTuple):
    tones: Records
    stops: Records
    nodes: Records
    envelopes: Reals  # for each stop on each radial, [slot, 2, mode]
    mean_turns_per_m: Reals  # likewise, [station, mode]
    shapes: Reals  # for each node, [row, mode]
    stations: Reals  # [station, (x, y, its fan's middle bearing and width in radians)]
    station_starts: Integers  # [station + 1] into the slots
    channels: Integers  # [slot]


class Scratch(NamedTuple):
    aims: Reals  # [station, (range, share of the way across its fan)]
    corners: Integers  # [corner, 3]
    modes: Reals  # [row, mode]

    @classmethod
    def of(cls, tables: SlopeTables, rows: int, width: int) -> "Scratch":
        return cls(
            np.empty((len(tables.stations), 2)),
            np.empty((4, 3), np.int64),
            np.empty((rows, width), np.float32),
        )


class ScanTables(NamedTuple):
    columns_m: Reals  # [column, (x, y, unused)]
    first_rows: Integers  # [column, tone] into `shapes`
    mode_counts: Integers  # [column, tone]
    shapes: Reals  # [row, depth], with a row for each mode of each kind of water column
    energies: Reals  # |replica|² as [column, tone, depth], and 0 where there is no sea


@allocating_nothing
@simd_kernel
def _aim(stations: Reals, x_m: float, y_m: float, aims: Reals) -> None:
    """The range from each station, and the share of the way across its fan."""
    for station in range(len(stations)):
        east_m, north_m = x_m - stations[station, 0], y_m - stations[station, 1]
        aims[station, 0], aims[station, 1] = max(math.sqrt(east_m * east_m + north_m * north_m), 1e-3), 0
        if stations[station, 3]:
            turn = math.atan2(east_m, north_m) - stations[station, 2]
            turn -= 2 * math.pi * np.floor(turn / (2 * math.pi) + 0.5)
            aims[station, 1] = min(max(0.5 + turn / stations[station, 3], 0), 1)


@allocating_nothing
@simd_kernel
def _trace(
    tables: SlopeTables,
    tone: int,
    station: int,
    aims: Reals,
    most: int,
    corners: Integers,
    weights: Reals,
    phasors: Reals,
) -> tuple[int, int]:
    """Find the envelopes around a point, their weights, and each mode's phase there.

    A corner is where its first slot starts, and its width. It gives the counts of modes and of corners.
    """
    own, stops, range_m = tables.tones[tone], tables.stops, aims[station, 0]
    low, high = own.first_stop, own.first_stop + own.stops - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if stops[middle].range_m <= range_m else (low, middle)
    t = min((range_m - stops[low].range_m) / (stops[high].range_m - stops[low].range_m), 1.0)
    across = aims[station, 1] * (own.radials - 1)
    radial = max(min(int(across), own.radials - 2), 0)
    count, corner_count = min(max(stops[low].kept, stops[high].kept), most), 2 if own.radials == 1 else 4
    for corner in range(corner_count):
        stop, s = stops[low + corner % 2], across - radial
        cell = stop.first_cell + (radial + corner // 2) * own.radial_cells
        corners[corner, 0], corners[corner, 1] = 2 * cell * len(tables.channels), stop.width
        corners[corner, 2] = cell * len(tables.stations) + station * stop.width
        weights[corner] = (t if corner % 2 else 1 - t) * (s if corner // 2 else 1 - s)
    carrier, spreading = own.carrier_turns_per_m * range_m, 1 / math.sqrt(range_m)
    for mode in range(0, count, SIMD_WIDTH):
        turns_per_m = zeros()
        for corner in range(corner_count):
            turns_per_m += load(tables.mean_turns_per_m, (corners[corner, 2] + mode,)) * weights[corner]
        real, imag = phasor(turns_per_m * range_m + (carrier - np.floor(carrier)), zeros())
        store(phasors, (0, mode), real * spreading)
        store(phasors, (1, mode), imag * spreading)
    return count, corner_count


@allocating_nothing
@simd_kernel
def interpolate_shapes(
    tables: SlopeTables, tone: int, place: float, water_m: float, depth_m: float, shapes: Reals
) -> int:
    """By cubics through four rows at each of two nodes. It gives the count of modes."""
    nodes, table = tables.nodes, tables.shapes
    low = tables.tones[tone].first_node
    high = low + tables.tones[tone].nodes - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if nodes[middle].place <= place else (low, middle)
    along = min(max((place - nodes[low].place) / (nodes[high].place - nodes[low].place), 0.0), 1.0)
    for side in range(2):
        node, scale = nodes[low + side], along if side else 1 - along
        first, rows, at = 1, node.water_rows, depth_m / water_m
        if at > 1:
            first, rows, at = 1 + rows, node.seabed_rows, min((depth_m - water_m) / node.seabed_m, 1.0)
        row = min(max(int(at * (rows - 1)), 1), rows - 3)
        t, width = at * (rows - 1) - row, node.width
        above, upper = -scale * t * (t - 1) * (t - 2) / 6, scale * (t + 1) * (t - 1) * (t - 2) / 2
        lower, below = -scale * (t + 1) * t * (t - 2) / 2, scale * (t + 1) * t * (t - 1) / 6
        for mode in range(0, max(nodes[low].width, nodes[high].width), SIMD_WIDTH):
            value = load(shapes, (mode,)) if side else zeros()
            if mode < width:
                start = node.first_value + (first + row - 1) * width + mode
                value += above * load(table, (start,)) + upper * load(table, (start + width,))
                value += lower * load(table, (start + 2 * width,)) + below * load(table, (start + 3 * width,))
            if side and mode < nodes[low].width:
                value += value * load(table, (nodes[low].first_value + mode,)) * (along * (1 - along) / 2)
            store(shapes, (mode,), value)
    return int(max(nodes[low].width, nodes[high].width))


@allocating_nothing
@simd_kernel
def points_to_replicas(
    tables: SlopeTables,
    points_m: Reals,
    places: Reals,
    water_m: Reals,
    layers: Reals,
    scratch: Scratch,
    replicas: Reals,
) -> None:
    """Fill `replicas[block, tone, channel, 2, lane]`, but for points on land or under the layers.

    `layers` is `[layer, (depth, depth under the seabed, 1 / ρ)]`: each ends at the higher of the two.
    """
    aims, corners, work = scratch
    envelopes, shapes, phasors, sums, weights = tables.envelopes, work[0], work[1:3], work[3:5], work[5]
    for point in range(len(points_m)):
        depth_m, layer = points_m[point, 2], 0
        while layer < len(layers) and depth_m > min(layers[layer, 0], water_m[point] + layers[layer, 1]):
            layer += 1
        if layer == len(layers) or not water_m[point]:
            continue
        _aim(tables.stations, points_m[point, 0], points_m[point, 1], aims)
        block, lane = point // SIMD_WIDTH, point % SIMD_WIDTH
        for tone in range(len(tables.tones)):
            most = interpolate_shapes(tables, tone, places[point], water_m[point], depth_m, shapes)
            for station in range(len(aims)):
                count, corner_count = _trace(tables, tone, station, aims, most, corners, weights, phasors)
                for mode in range(0, count, SIMD_WIDTH):
                    shape = load(shapes, (mode,)) * layers[layer, 2]
                    store(phasors, (0, mode), load(phasors, (0, mode)) * shape)
                    store(phasors, (1, mode), load(phasors, (1, mode)) * shape)
                for slot in range(tables.station_starts[station], tables.station_starts[station + 1]):
                    real = imag = zeros()
                    for corner in range(0, corner_count, 2):
                        near_width, far_width = corners[corner, 1], corners[corner + 1, 1]
                        near = corners[corner, 0] + 2 * slot * near_width
                        far = corners[corner + 1, 0] + 2 * slot * far_width
                        near_weight, far_weight = zeros() + weights[corner], zeros() + weights[corner + 1]
                        for mode in range(0, count, SIMD_WIDTH):
                            a = load(envelopes, (near + mode,)) * near_weight
                            a += load(envelopes, (far + mode,)) * far_weight
                            b = load(envelopes, (near + near_width + mode,)) * near_weight
                            b += load(envelopes, (far + far_width + mode,)) * far_weight
                            cosine, sine = load(phasors, (0, mode)), load(phasors, (1, mode))
                            real += a * cosine - b * sine
                            imag += a * sine + b * cosine
                    store(sums, (0, 0), real)
                    store(sums, (1, 0), imag)
                    for part in range(2):
                        total = np.float32(0)
                        for each in range(SIMD_WIDTH):
                            total += sums[part, each]
                        replicas[block, tone, tables.channels[slot], part, lane] = total


@allocating_nothing
@simd_kernel
def vectors_to_modes(tables: SlopeTables, vectors: Any, out: Reals) -> None:
    """Σ_slot `vectors[tone, vector, slot]` × envelope, as envelopes whose slots are the vectors."""
    envelopes, slots, vector_count = tables.envelopes, vectors.shape[2], vectors.shape[1]
    for tone in range(len(tables.tones)):
        own = tables.tones[tone]
        for radial in range(own.radials):
            for index in range(own.first_stop, own.first_stop + own.stops):
                stop = tables.stops[index]
                cell, width = stop.first_cell + radial * own.radial_cells, stop.width
                for vector in range(vector_count):
                    for mode in range(0, width, SIMD_WIDTH):
                        real_real = imag_imag = real_imag = imag_real = zeros()
                        for slot in range(slots if mode < stop.scanned else 0):
                            gain = vectors[tone, vector, np.uintp(slot)]
                            start = 2 * (cell * slots + slot * width) + mode
                            a, b = load(envelopes, (start,)), load(envelopes, (start + width,))
                            real_real, imag_imag = real_real + a * gain.real, imag_imag + b * gain.imag
                            real_imag, imag_real = real_imag + a * gain.imag, imag_real + b * gain.real
                        start = 2 * (cell * vector_count + vector * width) + mode
                        store(out, (start,), real_real - imag_imag)
                        store(out, (start + width,), real_imag + imag_real)


@allocating_nothing
@simd_kernel
def _depth_powers(
    shapes: Reals, first_row: int, count: int, depth: int, arrivals: Reals, vector_count: int
) -> tuple[Any, Any]:
    """Σ_vector |Σ_m shape × arrival|² at two vectors of depths."""
    upper = lower = zeros()
    for vector in range(vector_count):
        upper_real = upper_imag = lower_real = lower_imag = zeros()
        for mode in range(count):
            real, imag = arrivals[vector, 0, np.uintp(mode)], arrivals[vector, 1, np.uintp(mode)]
            above = load(shapes, (first_row + mode, depth))
            below = load(shapes, (first_row + mode, depth + SIMD_WIDTH))
            upper_real, upper_imag = upper_real + above * real, upper_imag + above * imag
            lower_real, lower_imag = lower_real + below * real, lower_imag + below * imag
        upper += upper_real * upper_real + upper_imag * upper_imag
        lower += lower_real * lower_real + lower_imag * lower_imag
    return upper, lower


@allocating_nothing
@simd_kernel
def modes_to_powers(
    tables: SlopeTables,
    scan: ScanTables,
    vectors: Any,
    apart: bool,
    tones: tuple[int, int],
    scales: Reals,
    scratch: Scratch,
    arrivals: Reals,
    out: Reals,
) -> None:
    """out[column, depth] = Σ_tone scales[column, tone, depth] · Σ_vector |replica · vectors[tone, vector]|²

    `vectors` is by slot. With `apart`, each slot of the one vector counts as a vector of its own. `scales`
    starts at the first of `tones`. `arrivals` is room for `[slot or vector, 2, mode]`.
    """
    aims, corners, work = scratch
    envelopes, shapes, phasors, weights = tables.envelopes, scan.shapes, work[:2], work[2]
    vector_count, starts = len(tables.channels) if apart else vectors.shape[1], tables.station_starts
    for column in range(len(out)):
        _aim(tables.stations, scan.columns_m[column, 0], scan.columns_m[column, 1], aims)
        for depth in range(0, out.shape[1], SIMD_WIDTH):
            store(out, (column, depth), zeros())
        for tone in range(tones[0], tones[1]):
            most, first_row = scan.mode_counts[column, tone], scan.first_rows[column, tone]
            for vector in range(vector_count):
                for mode in range(0, most, SIMD_WIDTH):
                    store(arrivals, (vector, 0, mode), zeros())
                    store(arrivals, (vector, 1, mode), zeros())
            for station in range(len(aims) if most else 0):
                count, corner_count = _trace(tables, tone, station, aims, most, corners, weights, phasors)
                for slot in range(starts[station], starts[station + 1]):
                    for mode in range(0, count, SIMD_WIDTH):
                        a = b = zeros()
                        for corner in range(corner_count):
                            start = corners[corner, 0] + 2 * slot * corners[corner, 1] + mode
                            a += load(envelopes, (start,)) * weights[corner]
                            b += load(envelopes, (start + corners[corner, 1],)) * weights[corner]
                        cosine, sine = load(phasors, (0, mode)), load(phasors, (1, mode))
                        a, b = a * cosine - b * sine, a * sine + b * cosine
                        for vector in range(vectors.shape[1]):
                            gain, row = vectors[tone, vector, slot], slot if apart else vector
                            real, imag = load(arrivals, (row, 0, mode)), load(arrivals, (row, 1, mode))
                            store(arrivals, (row, 0, mode), real + a * gain.real - b * gain.imag)
                            store(arrivals, (row, 1, mode), imag + a * gain.imag + b * gain.real)
            for depth in range(0, out.shape[1], 2 * SIMD_WIDTH):
                upper, lower = _depth_powers(shapes, first_row, most, depth, arrivals, vector_count)
                for at, power in ((depth, upper), (depth + SIMD_WIDTH, lower)):
                    scale = load(scales, (column, tone - tones[0], at))
                    store(out, (column, at), load(out, (column, at)) + power * scale)


@allocating_nothing
@simd_kernel
def fill_scan_shapes(
    tables: SlopeTables, tone: int, kinds: Reals, depths_m: Reals, work: Reals, out: Reals
) -> None:
    """`out[kind, mode, depth]` for `kinds[kind, (place, water's depth, deepest source)]`."""
    for kind in range(len(kinds)):
        for depth in range(len(depths_m)):
            count = interpolate_shapes(
                tables, tone, kinds[kind, 0], kinds[kind, 1], min(depths_m[depth], kinds[kind, 2]), work
            )
            for mode in range(min(count, out.shape[1])):
                out[kind, mode, depth] = work[mode]
