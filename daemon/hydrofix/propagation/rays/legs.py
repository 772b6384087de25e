"""Snell's law through water whose speed is linear between nodes, where each ray is a chain of arcs.

A ray keeps its horizontal slowness p = cos θ / c. With s = sin θ, a layer of gradient g takes it

    X = (s₁ − s₂) / (p g),   T = (artanh s₁ − artanh s₂) / g,   dX/dp = X / (p s₁ s₂)

and if it turns there, s₂ = 0 and dX/dp = −X / (p s₁²). The forms below also hold as g goes to 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.arrays import Flags, Reals
from hydrofix.ocean.environment import Ocean

# Where 1/c² is linear, this many arcs between two points follow the curve to a part in 10⁶.
_ARCS_IN_A_CURVE = 8


class Column(NamedTuple):
    """The water's speed at nodes, from the surface to the seabed. A step has two nodes at one depth."""

    depths_m: Reals
    speeds_m_s: Reals

    @classmethod
    def of(cls, ocean: Ocean, through_m: ArrayLike = ()) -> "Column":
        """With a node at each of `through_m` too."""
        depths_m, speeds_m_s, top_m = [], [], 0.0
        for layer in ocean.water:
            nodes_m = np.unique(np.clip([top_m, *layer.profile[0], layer.bottom_m], top_m, layer.bottom_m))
            if layer.linear_in_slowness_squared:
                nodes_m = np.linspace(nodes_m[:-1], nodes_m[1:], _ARCS_IN_A_CURVE + 1).ravel()
            nodes_m = np.union1d(nodes_m, np.clip(np.asarray(through_m, float), top_m, layer.bottom_m))
            depths_m.append(nodes_m)
            speeds_m_s.append(layer.speed_at(nodes_m))
            top_m = layer.bottom_m
        return cls(np.concatenate(depths_m), np.concatenate(speeds_m_s))

    def node_at(self, depth_m: float) -> int:
        return min(int(self.depths_m.searchsorted(depth_m)), len(self.depths_m) - 1)

    def above(self, node: int) -> "Column":
        """From a node up to the surface."""
        return Column(self.depths_m[node::-1], self.speeds_m_s[node::-1])

    def below(self, node: int) -> "Column":
        return Column(self.depths_m[node:], self.speeds_m_s[node:])


class Leg(NamedTuple):
    """From a column's first node to each of its nodes, or to where the ray turns: `[ray, node]`.

    `totals` stacks the range X, the time T and dX/dp.
    """

    totals: Reals
    reaches: Flags

    @property
    def whole(self) -> Reals:
        return self.totals[:, :, -1]

    @property
    def bounces(self) -> Flags:
        """Which rays meet the boundary at the column's end. The others turn before it."""
        return self.reaches[:, -1]


def trace_leg(column: Column, slownesses_s_m: Reals) -> Leg:
    p, speeds = slownesses_s_m[:, None], column.speeds_m_s
    reaches = np.logical_and.accumulate(p * speeds < 1, axis=1)
    sines = grazing_sines(p, speeds)
    enters, leaves = reaches[:, :-1], reaches[:, 1:]
    c1, s1, s2 = speeds[:-1], sines[:, :-1], sines[:, 1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        c2 = np.where(leaves, speeds[1:], 1 / p)
        height_m = np.abs(np.diff(column.depths_m)) * np.where(leaves, 1, (c2 - c1) / np.diff(speeds))
        range_over_p = height_m * (c1 + c2) / (s1 + s2)
        slowness = (c1 + c2) * (1 + s1 * s2) / ((s1 + s2) * (c1**2 + (c2 * s1) ** 2))
        bend = (c2 - c1) * slowness
        time_s = height_m * slowness * np.where(bend == 0, 1, np.arctanh(bend) / bend)
        steps = [p * range_over_p, time_s, range_over_p / (s1 * np.where(leaves, s2, -s1))]
    totals = np.zeros((3, *reaches.shape))
    np.cumsum(np.where(enters, steps, 0), axis=2, out=totals[:, :, 1:])
    return Leg(totals, reaches)


def grazing_sines(slownesses_s_m: ArrayLike, speeds_m_s: ArrayLike) -> Reals:
    """Zero where the ray cannot go."""
    cosines = np.multiply(slownesses_s_m, speeds_m_s)
    return np.asarray(np.sqrt(((1 - cosines) * (1 + cosines)).clip(0)))
