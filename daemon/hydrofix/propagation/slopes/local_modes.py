"""The modes of a chain of water columns, the nodes, each mode followed from one node to the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.modes.solver import Modes
from hydrofix.simd import padded

# With every mode this like itself at the next node, none can have changed places with another.
_SAME_MODE = 0.75
# Cut here, before products reach the slow denormal numbers.
_NEGLIGIBLE = 1e-8


class Node(NamedTuple):
    water_depth_m: float
    modes: Modes
    order: Integers  # of `modes`, so that each keeps its number along the chain
    signs: Reals

    @classmethod
    def of(cls, column: Ocean, modes: Modes) -> "Node":
        return cls(column.water_depth_m, modes, np.arange(len(modes)), np.ones(len(modes)))

    @property
    def wavenumbers_per_m(self) -> Reals:
        return np.asarray(self.modes.wavenumbers_per_m.real[self.order])

    def shapes(self, depths_m: Reals) -> Reals:
        """ψ / k^¼ as `[depth, mode]`: half of the far field's 1 / √k belongs to each end of a path."""
        scales = self.signs / self.wavenumbers_per_m**0.25
        return np.asarray(self.modes.shapes(depths_m).real[:, self.order] * scales)


def follow(overlaps: Reals, last: Node, modes: Node) -> tuple[Node, Reals]:
    """Number and sign `modes` like those of the `last` node, given their `overlaps[new, last]` as solved.

    Also gives the antisymmetric C for which exp(C) turns the last node's amplitudes into the new one's.
    """
    count = min(overlaps.shape)
    overlaps = overlaps[:count, last.order[:count]] * last.signs[:count].astype(np.float32)
    order, signs = modes.order.copy(), modes.signs.copy()
    if (abs(overlaps.diagonal()) < _SAME_MODE).any():
        from scipy.optimize import linear_sum_assignment

        order[:count] = linear_sum_assignment(overlaps.T**2, maximize=True)[1]
    overlaps = overlaps[order[:count]]
    signs[:count] = np.where(overlaps.diagonal() < 0, -1, 1)
    overlaps *= signs[:count, None]
    # The antisymmetric part of exp(C) is sinh C, and this is the series of its inverse.
    sinh = (overlaps - overlaps.T) / 2
    square, identity = sinh @ sinh, np.eye(count, dtype=np.float32)
    turn = sinh @ (identity + square @ (square * (3 / 40) - identity / 6))
    return modes._replace(order=order, signs=signs), turn


def over_a_step(wavenumbers_per_m: Reals, step_m: float) -> Reals:
    """The share of the coupling between two modes that is left when it is spread over a step."""
    turns = (wavenumbers_per_m * (step_m / (2 * math.pi))).astype(np.float32)
    return np.asarray(np.sinc(turns[:, None] - turns))


class Chain(NamedTuple):
    """What a march reads. Phase is in turns, less the carrier's."""

    counts: Integers  # [node]
    remainder_turns_per_m: Reals  # [node, mode]
    bends_per_m: Reals  # [interval, mode]: a share t along, the above is lower than linear by t(1 − t) × this
    decay_np_per_m: Reals  # [node, mode]
    turns: Reals  # [interval, from mode, to mode]: C; empty where modes do not couple
    fades: Reals  # [node, from mode, to mode]: the loss of one step; empty where the decay holds it all
    bulges: Reals  # [interval, from mode, to mode]: the fade is above linear by 4t(1 − t) × this


@dataclass(frozen=True)
class LocalModes:
    places: Reals
    nodes: Sequence[Node]
    chain: Chain
    carrier_turns_per_m: float
    step_m: float
    water_shares: Reals  # [node, mode]: how much of each mode's energy is in the water
    sags: Reals  # [interval, mode]: a shape that is interpolated a share t along lacks t(1 − t) / 2 × this
    is_in_reciprocals: bool = False  # whether it is 1 / place that is interpolated

    @property
    def width(self) -> int:
        return int(self.chain.remainder_turns_per_m.shape[1])

    def coordinates(self, places: Reals) -> Reals:
        """Each place's node, and the share of the way to the next."""
        at, nodes = (
            (-1 / (places + 1e-9), -1 / self.places) if self.is_in_reciprocals else (places, self.places)
        )
        return np.asarray(np.interp(at, nodes, np.arange(len(nodes))))

    def wavenumbers_per_m(self, places: Reals | float) -> Reals:
        """At the node nearest to each."""
        remainders = self.chain.remainder_turns_per_m[
            abs(np.subtract.outer(places, self.places)).argmin(axis=-1)
        ]
        return np.asarray(2 * math.pi * (remainders + self.carrier_turns_per_m))

    def shapes(self, places: Reals, water_depths_m: Reals, depths_m: Reals) -> Reals:
        """`[point, mode]`, from the same share of the water's depth at the two nodes on either side."""
        coordinates, shapes = self.coordinates(places), np.zeros((len(places), self.width), np.float32)
        for index in np.union1d(np.floor(coordinates), np.ceil(coordinates)).astype(int):
            node, weights = self.nodes[index], 1 - abs(coordinates - index)
            near = weights > 0
            at_m, water_m = depths_m[near], water_depths_m[near]
            at_m = np.minimum(at_m / water_m, 1) * node.water_depth_m + np.maximum(at_m - water_m, 0)
            shapes[near, : len(node.order)] += weights[near, None] * node.shapes(at_m)
        intervals = np.minimum(coordinates.astype(int), len(self.sags) - 1)
        t = (coordinates - intervals)[:, None].astype(np.float32)
        return np.asarray(shapes * (1 + t * (1 - t) / 2 * self.sags[intervals]))


def chain_of(
    nodes: Sequence[Node],
    carrier_turns_per_m: float,
    turns: Sequence[Reals],
    fades: Sequence[Reals] = (),
    bulges: Sequence[Reals] = (),
) -> Chain:
    counts = np.array([len(node.order) for node in nodes])
    width = padded(max(counts.max(), 1))
    remainders, decays = np.zeros((2, len(nodes), width))
    for index, node in enumerate(nodes):
        if count := counts[index]:
            # Past its cut-off a mode keeps a likely wavenumber, so that its phase can still be interpolated.
            own = node.wavenumbers_per_m
            gap = own[-2] - own[-1] if count > 1 else 0.0
            beyond = np.maximum(own[-1] - abs(gap) * np.arange(1, width - count + 1), 0)
            remainders[index] = np.concatenate([own, beyond]) / (2 * math.pi) - carrier_turns_per_m
            decays[index, :count] = node.modes.wavenumbers_per_m.imag[node.order]
        decays[index, count:] = 1 / node.water_depth_m / 4 if not fades else 0
    in_all = np.arange(width) < np.min([counts[:-2:2], counts[1::2], counts[2::2]], axis=0)[:, None]
    bends = (((remainders[:-2:2] + remainders[2::2]) / 2 - remainders[1::2]) * in_all).repeat(2, axis=0)
    return Chain(
        counts if turns else np.full_like(counts, width),
        *(each.astype(np.float32) for each in (remainders, bends, decays)),
        *(_stacked(each, width) for each in (turns, fades, bulges)),
    )


def _stacked(matrices: Sequence[Reals], width: int) -> Reals:
    stack = np.zeros((len(matrices), width, width), np.float32)
    for whole, matrix in zip(stack, matrices, strict=True):
        whole[: len(matrix), : len(matrix)] = np.where(abs(matrix) > _NEGLIGIBLE, matrix, 0).T
    return stack
