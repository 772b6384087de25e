"""Eigenrays: every ray that joins a source and a receiver.

Between two depths a ray covers the range M. It covers U from the shallower one up to the surface or to where
it turns, and D likewise from the deeper one down. A path of n whole cycles, with a and b each 0 or 1, reaches

    X(p) = M + 2aU + 2bD + 2n(U + M + D)

and the eigenrays are the roots of X(p) = r. Each has the amplitude of its ray tube,

    A = 1/4π · √(ρ_r c_r c_s p / (ρ_s r |dX/dp| sin θ_s sin θ_r))

times its reflection coefficients, and loses 90° at each caustic.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.errors import InputError
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.rays.legs import Column, Leg, grazing_sines, trace_leg
from hydrofix.propagation.rays.reflection import seabed_reflection

# Paths weaker than this share of the strongest, 60 dB down, are left out.
WEAKEST_SHARE = 1e-3
# Over a rigid floor there is no end to the paths.
MAX_CYCLES = 200
_FAN_RAYS, _LEAST_RAYS_A_BRANCH = 1500, 6
_BISECTIONS = 44
# A receiver straight under the source is taken to be this far aside, where the formulas hold.
_LEAST_RANGE_M = 1e-6


class Eigenrays(NamedTuple):
    """In order of time. Angles are from the horizontal, positive downward.

    Each adds `amplitudes` × exp(iωt) to the pressure, less the water's absorption.
    """

    times_s: Reals
    launch_deg: Reals
    arrival_deg: Reals
    surface_bounces: Integers
    bottom_bounces: Integers
    amplitudes: Complexes


class _Legs(NamedTuple):
    up: Leg
    middle: Leg
    down: Leg

    def totals(self, tops: Integers, bottoms: Integers, cycles: Integers) -> Reals:
        """X, T and dX/dp of paths that turn or bounce so many times above and below."""
        crossings = 1 + 2 * cycles
        return crossings * self.middle.whole + 2 * tops * self.up.whole + 2 * bottoms * self.down.whole


def find_eigenrays(
    ocean: Ocean, frequency_hz: float, source_depth_m: float, receiver_depth_m: float, range_m: float
) -> Eigenrays:
    for depth_m in (source_depth_m, receiver_depth_m):
        if not 0 <= depth_m <= ocean.water_depth_m:
            raise InputError(
                f"a depth of {depth_m:g} m is outside the water: rays run from 0 to {ocean.water_depth_m:g} m"
            )
    if range_m == 0 and source_depth_m == receiver_depth_m:
        raise InputError("a point is at the source itself, where no ray has a length: move it")
    range_m = max(range_m, _LEAST_RANGE_M)
    column = Column.of(ocean, [source_depth_m, receiver_depth_m])
    source, receiver = column.node_at(source_depth_m), column.node_at(receiver_depth_m)
    upper, lower = sorted((source, receiver))
    between = Column(*(values[upper : lower + 1] for values in column))
    parts = column.above(upper), between, column.below(lower)

    def legs_of(slownesses_s_m: Reals) -> _Legs:
        return _Legs(*(trace_leg(part, slownesses_s_m) for part in parts))

    fan = _fan(*parts)
    low, high, tops, bottoms, cycles = _brackets(fan, legs_of(fan.ravel()), range_m)
    is_short = legs_of(low).totals(tops, bottoms, cycles)[0] < range_m
    for _ in range(_BISECTIONS):
        p = (low + high) / 2
        legs = legs_of(p)
        ranges_m, times_s, spreading = legs.totals(tops, bottoms, cycles)
        is_like_low = (ranges_m < range_m) == is_short
        low, high = np.where(is_like_low, p, low), np.where(is_like_low, high, p)

    surface_bounces, bottom_bounces = tops * legs.up.bounces, bottoms * legs.down.bounces
    # dX/dp leaps to −∞ at each turn and then rises. It passes 0, which is a caustic, before the next.
    caustics = tops + bottoms - surface_bounces - bottom_bounces - (spreading < 0)
    speeds_m_s = column.speeds_m_s[[source, receiver], None]
    sines = grazing_sines(p, speeds_m_s)
    densities = ocean.density_at([source_depth_m, receiver_depth_m])
    tubes = (
        densities[1] / densities[0] * speeds_m_s.prod() * p / (ranges_m * abs(spreading) * sines.prod(axis=0))
    )
    turns = (-1.0) ** surface_bounces * (-1j) ** caustics
    amplitudes = (
        np.sqrt(tubes) / (4 * math.pi) * turns * seabed_reflection(ocean, frequency_hz, p) ** bottom_bounces
    )
    # The way that the path heads at each end, if it is followed from the shallower.
    headings = np.array([np.where(tops > cycles, -1, 1), np.where(bottoms > cycles, -1, 1)])
    launch_deg, arrival_deg = np.degrees(np.arcsin(sines)) * (
        headings if source == upper else -headings[::-1]
    )
    times_s = times_s + p * (range_m - ranges_m)
    rays = Eigenrays(times_s, launch_deg, arrival_deg, surface_bounces, bottom_bounces, amplitudes)
    if upper == lower and _is_uniform_at(column, upper):
        level = (range_m / column.speeds_m_s[upper], 0.0, 0.0, 0, 0, 1 / (4 * math.pi * range_m))
        rays = Eigenrays(*map(np.append, rays, level))
    order = np.argsort(rays.times_s, kind="stable")
    order = order[abs(rays.amplitudes[order]) >= WEAKEST_SHARE * abs(rays.amplitudes).max(initial=0)]
    return Eigenrays(*(values[order] for values in rays))


def ray_path(ocean: Ocean, source_depth_m: float, launch_deg: float, range_m: float) -> tuple[Reals, Reals]:
    """The ranges and depths along one ray, as far as a range, for drawing."""
    column = Column.of(ocean, [source_depth_m, *np.linspace(0, ocean.water_depth_m, 400)])
    source = column.node_at(source_depth_m)
    p = np.array([math.cos(math.radians(launch_deg)) / column.speeds_m_s[source]])
    steps_m, depths_m = [], []
    for side in (column.above(source), column.below(source))[:: -1 if launch_deg > 0 else 1]:
        leg = trace_leg(side, p)
        count = int(leg.reaches.sum())
        out_m = np.append(leg.totals[0, 0, :count], leg.whole[0, 0])
        at_m = np.append(side.depths_m[:count], side.depths_m[max(count - 1, 0)])
        steps_m += [np.diff(out_m), np.diff(out_m)[::-1]]
        depths_m += [at_m[1:], at_m[-2::-1]]
    cycle_m = np.concatenate(steps_m)
    if launch_deg == 0 or not cycle_m.any():
        return np.array([0, range_m]), np.full(2, source_depth_m)
    cycles = min(math.ceil(range_m / cycle_m.sum()), MAX_CYCLES + 1)
    ranges_m = np.append(0, np.tile(cycle_m, cycles).cumsum())
    along_m = np.append(source_depth_m, np.tile(np.concatenate(depths_m), cycles))
    drawn_m = np.append(ranges_m[ranges_m < range_m], range_m)
    return drawn_m, np.interp(drawn_m, ranges_m, along_m)


def _fan(up: Column, between: Column, down: Column) -> Reals:
    """Slownesses `[branch, ray]`. X(p) is smooth on each branch, and may leap where a ray grazes a node."""
    fastest_m_s = between.speeds_m_s.max()
    grazed_m_s = np.concatenate([np.maximum.accumulate(side.speeds_m_s) for side in (up, down)])
    limits = np.arccos(fastest_m_s / np.union1d(grazed_m_s[grazed_m_s > fastest_m_s], [fastest_m_s]))
    # Steep rays have a branch for each few degrees, so that all branches can have one size.
    edges = np.append(limits[:-1], np.linspace(limits[-1], math.pi / 2, 12))
    count = max(_FAN_RAYS // len(edges), _LEAST_RAYS_A_BRANCH)
    shares = (1 - np.cos(np.linspace(0, math.pi, count))) / 2
    fan = np.cos(edges[:-1, None] + np.diff(edges)[:, None] * shares) / fastest_m_s
    fan[: len(limits), 0] *= 1 - 1e-14
    fan[: len(limits) - 1, -1] *= 1 + 1e-14
    return np.asarray(fan)


def _brackets(fan: Reals, legs: _Legs, range_m: float) -> tuple[Reals, Reals, Integers, Integers, Integers]:
    """The slownesses on either side of each root, and its path's turns above, turns below and cycles."""
    up, middle, down = (leg.whole[0].reshape(fan.shape) for leg in legs)
    found = []
    for top, bottom in itertools.product((0, 1), repeat=2):
        cycles = (range_m - middle - 2 * top * up - 2 * bottom * down) / (2 * (up + middle + down) + 1e-300)
        whole = np.floor(cycles.clip(-1, MAX_CYCLES)).astype(int)
        for branch, ray in np.argwhere(np.diff(whole, axis=1)):
            fewer, more = sorted(whole[branch, ray : ray + 2])
            found += [
                (*fan[branch, ray : ray + 2], n + top, n + bottom, n) for n in range(fewer + 1, more + 1)
            ]
    low, high, *counts = np.reshape(found, (-1, 5)).T
    return low, high, counts[0].astype(int), counts[1].astype(int), counts[2].astype(int)


def _is_uniform_at(column: Column, node: int) -> bool:
    """Whether a level ray stays level there."""
    return not np.ptp(column.speeds_m_s[max(node - 1, 0) : node + 2])
