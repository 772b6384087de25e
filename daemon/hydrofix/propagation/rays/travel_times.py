"""Tables of the first arrival's travel time, from anywhere in the water to each hydrophone.

By reciprocity one fan of rays from a hydrophone serves every source. The table holds the time over the
straight distance, which hardly varies, so that a coarse table is good to microseconds.
"""

import math
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.jit import kernel
from hydrofix.ocean.environment import Ocean
from hydrofix.progress import paced
from hydrofix.propagation.rays.echoes import Images
from hydrofix.propagation.rays.legs import Column, trace_leg
from hydrofix.propagation.rays.reflection import seabed_reflection

SLOWNESS, DOUBT, SPREAD = range(3)
TIME = SLOWNESS

_DEPTHS, _RANGES, _RAYS = 65, 161, 500
TABLE_BYTES = 24 * _DEPTHS * _RANGES
# A ray's energy against spherical spreading: one that might be heard first, that will be, and that must be.
_FAINT, _AUDIBLE, _LOUD = 0.003, 0.03, 0.25
# No steeper ray that has been through a whole cycle comes first.
_STEEPEST_CYCLING_COSINE = 0.85
_MAX_CYCLES = 100
# The spread is the delay by which this share of the energy has come.
_SPREAD_SHARE = 0.75


class TravelTimes(NamedTuple):
    """`values[table, depth, range, :]`, with a table for each depth that has a hydrophone.

    They are the SLOWNESS along the straight line; the DOUBT in the time, in seconds, where it matters how
    weak a ray can be heard; and the SPREAD in seconds of the echoes that overlap the first arrival.
    """

    values: Reals
    table_of_channel: Integers
    receivers_m: Reals
    steps_m: Reals  # in depth and in range


def build_travel_times(
    ocean: Ocean, receivers_m: Reals, furthest_m: float, frequency_hz: float, duration_s: float
) -> TravelTimes:
    """For sounds of about this frequency and duration, out to a range."""
    depths_m, ranges_m = np.linspace(0, ocean.water_depth_m, _DEPTHS), np.linspace(0, furthest_m, _RANGES)
    levels_m, table_of_channel = np.unique(receivers_m[:, 2].clip(0, depths_m[-1]), return_inverse=True)
    images = Images(ocean, frequency_hz)
    values = np.empty((len(levels_m), _DEPTHS, _RANGES, 3))
    for table, level_m in zip(values, paced(levels_m.tolist(), "the travel times"), strict=True):
        distances_m = np.hypot(ranges_m, depths_m[:, None] - level_m)
        faint_s, audible_s, loud_s = _first_arrivals_s(ocean, frequency_hz, level_m, depths_m, ranges_m)
        with np.errstate(invalid="ignore", divide="ignore"):
            slownesses = np.where(np.isfinite(audible_s), audible_s, faint_s) / distances_m
            doubts_s = (np.where(np.isfinite(loud_s), loud_s, audible_s) - faint_s) / 2
        straight = 1 / ocean.speed_at(np.linspace(level_m, depths_m, 33))
        is_lit = np.isfinite(slownesses) & (slownesses > 0)
        table[..., SLOWNESS] = np.where(is_lit, slownesses, straight.mean(axis=0)[:, None])
        # In a shadow the sound may have come at any of the speeds on its way.
        in_shadow_s = distances_m * straight.std(axis=0)[:, None]
        table[..., DOUBT] = _widened(np.where(np.isfinite(doubts_s), doubts_s, in_shadow_s))
        table[..., SPREAD] = _spreads_s(images, level_m, depths_m, ranges_m, duration_s)
    return TravelTimes(
        values, table_of_channel, np.ascontiguousarray(receivers_m), np.array([depths_m[1], ranges_m[1]])
    )


@kernel
def look_up(table: TravelTimes, points_m: Reals) -> Reals:
    """`[(TIME, DOUBT, SPREAD), point, channel]`, all in seconds. Past its edges the table is held level."""
    values, receivers_m = table.values, table.receivers_m
    found = np.empty((3, len(points_m), len(receivers_m)))
    for point in range(len(points_m)):
        down = min(max(points_m[point, 2] / table.steps_m[0], 0.0), _DEPTHS - 1.000001)
        row = int(down)
        down -= row
        for channel in range(len(receivers_m)):
            east_m = points_m[point, 0] - receivers_m[channel, 0]
            north_m = points_m[point, 1] - receivers_m[channel, 1]
            range_m2 = east_m**2 + north_m**2
            out = min(math.sqrt(range_m2) / table.steps_m[1], _RANGES - 1.000001)
            level, column = table.table_of_channel[channel], int(out)
            out -= column
            for kind in range(3):
                upper = (1 - out) * values[level, row, column, kind] + out * values[
                    level, row, column + 1, kind
                ]
                lower = (1 - out) * values[level, row + 1, column, kind]
                lower += out * values[level, row + 1, column + 1, kind]
                found[kind, point, channel] = upper + down * (lower - upper)
            found[TIME, point, channel] *= math.sqrt(
                range_m2 + (points_m[point, 2] - receivers_m[channel, 2]) ** 2
            )
    return found


def _first_arrivals_s(
    ocean: Ocean, frequency_hz: float, level_m: float, depths_m: Reals, ranges_m: Reals
) -> Reals:
    """`[(faint, audible, loud), depth, range]`, and infinite where no such ray goes."""
    column = Column.of(ocean, [level_m, *depths_m])
    start, nodes = column.node_at(level_m), np.array([column.node_at(depth_m) for depth_m in depths_m])
    # Closer together near the horizontal, and near each ray that grazes a faster depth.
    grazing = np.arccos(column.speeds_m_s[start] / column.speeds_m_s[nodes].clip(column.speeds_m_s[start]))
    even = math.pi / 2 * np.linspace(0.002, 1, _RAYS) ** 2
    angles = np.union1d(even, np.add.outer(grazing[grazing > 0], [1e-6, 1e-4, 1e-3]))
    p = np.cos(angles) / column.speeds_m_s[start]
    up, down = trace_leg(column.above(start), p), trace_leg(column.below(start), p)
    losses = np.where(down.bounces, abs(seabed_reflection(ocean, frequency_hz, p)) ** 2, 1)
    # The leap from a ray that turns to its neighbour that goes on spans a shadow.
    kinds = up.bounces + 2 * down.bounces
    times_s = np.full((3, len(depths_m), len(ranges_m)), np.inf)
    for row, node in enumerate(nodes):
        toward, away = (up, down) if node < start else (down, up)
        middle = toward.totals[:2, :, abs(node - start)]
        beyond, behind = toward.whole[:2] - middle, away.whole[:2]
        legs = np.array([behind, middle, beyond] if node >= start else [beyond, middle, behind])
        reached = np.where(toward.reaches[:, abs(node - start)], kinds, -1)
        sines = np.sqrt((1 - (p * column.speeds_m_s[node]) ** 2).clip(0))
        earliest_s = np.full((3, len(ranges_m)), np.inf)
        _sweep(legs, p, angles, sines, losses, reached, ranges_m[1], depths_m[row] - level_m, earliest_s)
        times_s[:, row] = earliest_s
    return times_s


@kernel
def _sweep(
    legs: Reals,
    p: Reals,
    angles: Reals,
    sines: Reals,
    losses: Reals,
    kinds: Integers,
    step_m: float,
    rise_m: float,
    earliest_s: Reals,
) -> None:
    """Lays each tube between neighbouring rays over the ranges that it covers, by dT/dX = p.

    `legs[(up, middle, down), (range, time), ray]` are those of `eigenrays.py`.
    """
    count = earliest_s.shape[1]
    for ray in range(len(p) - 1):
        if kinds[ray] < 0 or kinds[ray] != kinds[ray + 1]:
            continue
        cosine, sine = math.cos(angles[ray]), (sines[ray] + sines[ray + 1]) / 2
        for path in range(4 * (_MAX_CYCLES if cosine > _STEEPEST_CYCLING_COSINE else 1)):
            cycles = path // 4
            tops, crossings, bottoms = 2 * (cycles + path % 2), 1 + 2 * cycles, 2 * (cycles + path // 2 % 2)
            from_m = tops * legs[0, 0, ray] + crossings * legs[1, 0, ray] + bottoms * legs[2, 0, ray]
            to_m = (
                tops * legs[0, 0, ray + 1] + crossings * legs[1, 0, ray + 1] + bottoms * legs[2, 0, ray + 1]
            )
            from_s = tops * legs[0, 1, ray] + crossings * legs[1, 1, ray] + bottoms * legs[2, 1, ray]
            near_m, far_m = min(from_m, to_m), max(from_m, to_m)
            if path % 4 == 0 and near_m > step_m * count:
                break
            if far_m == near_m or near_m > step_m * count:
                continue
            energy = losses[ray] ** (bottoms / 2) * cosine * (angles[ray + 1] - angles[ray])
            for index in range(math.ceil(near_m / step_m - 1e-9), int(min(far_m / step_m + 1, count))):
                range_m = index * step_m
                share = (range_m - from_m) / (to_m - from_m)
                time_s = from_s + (range_m - from_m) * (p[ray] + share * (p[ray + 1] - p[ray]) / 2)
                gain = energy * (range_m**2 + rise_m**2) / (range_m * (far_m - near_m) * sine + 1e-30)
                for level in range(int(gain > _FAINT) + int(gain > _AUDIBLE) + int(gain > _LOUD)):
                    earliest_s[level, index] = min(earliest_s[level, index], time_s)


def _widened(values: Reals) -> Reals:
    """The largest of each value and its neighbours."""
    padded = np.pad(values, 1, mode="edge")
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).max(axis=(2, 3)))


def _spreads_s(images: Images, level_m: float, depths_m: Reals, ranges_m: Reals, duration_s: float) -> Reals:
    """The same at every depth, since a source's own is seldom known well enough to matter."""
    delays_s, amplitudes = images.echoes(depths_m[::4, None], level_m, ranges_m)
    order = delays_s.argsort(axis=-1)
    energies = np.take_along_axis(amplitudes**2 * (delays_s <= duration_s), order, -1).cumsum(axis=-1)
    last = (energies < _SPREAD_SHARE * energies[..., -1:]).sum(axis=-1, keepdims=True)
    spreads_s = np.take_along_axis(np.take_along_axis(delays_s, order, -1), last, -1)
    return np.asarray(np.median(spreads_s[..., 0], axis=0))
