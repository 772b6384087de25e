"""The multilevel search on travel times, which also decides which picks belong together.

One pick, the anchor, fixes when the sound left each cell. The cell's score is the likelihood ratio

    Π over the other channels of [ m + Σ over their picks of N(residual; σ² + slack²) / rate ]

where m is the chance that a channel missed the sound, and the slack is how far the delay varies inside the
cell. Times the cell's volume, it is the chance that the source is there. The likeliest cells are halved,
along the axis with the most slack, until the slack is less than σ.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.features.events.picks import Pick
from hydrofix.jit import kernel
from hydrofix.locate.arrival_times.network import Network
from hydrofix.locate.space import tensor_points

MISS_CHANCE = 0.1

_FIRST_CELLS = 1500
# A level keeps this many cells, and none this many nats under its best.
_BUDGET, _MARGIN = 200, 12.0
_MOST_LEVELS = 48


class Cells(NamedTuple):
    """Likeliest first. `choices[cell, channel]` is the index of the pick that fits there, or −1."""

    centres_m: Reals
    halves_m: Reals
    log_masses: Reals
    choices: Integers
    evaluated: int


class TimeSearch:
    def __init__(self, network: Network, budget: int = _BUDGET) -> None:
        self._network, self._budget = network, budget
        sides_m = network.high_m - network.low_m
        counts = np.ones(3, int)
        while counts.prod() < _FIRST_CELLS:
            counts[np.argmax(sides_m / counts)] += 1
        axes = [
            low + (np.arange(n) + 0.5) * side / n
            for low, side, n in zip(network.low_m, sides_m, counts, strict=True)
        ]
        centres_m = tensor_points(*axes)
        # A row is a cell's centre, its half sides, and the logarithm of its share of the volume.
        own = [*(sides_m / counts / 2), -math.log(len(centres_m))]
        self._first = np.hstack([centres_m, np.tile(own, (len(centres_m), 1))])
        self._first_timing = {each: network.timing(centres_m, blurred=each) for each in (False, True)}

    def cells(self, anchor: Pick, picks: Sequence[Pick], *, blurred: bool) -> Cells:
        """`picks` are on other channels than the anchor's, in order of channel."""
        network = self._network
        own_s2 = 2 * (network.position_s**2 + network.clock_s**2) + anchor.sigma_s**2
        rows = np.array(
            [(each.time_s - anchor.time_s, each.sigma_s**2 + own_s2, each.rate_hz) for each in picks]
        )
        starts = np.searchsorted([each.channel for each in picks], np.arange(len(network.receivers_m) + 1))
        fixed = (network.receivers_m, network.speed_m_s, network.speed_share, anchor.channel, rows, starts)
        cells, timing = self._first, self._first_timing[blurred]
        done, evaluated, best_done = [], 0, -math.inf
        for level in range(_MOST_LEVELS):
            masses, axes, choices = _score(cells, timing.times_s, timing.variances_s2, *fixed)
            evaluated += len(cells)
            kept = np.argsort(-masses)[: self._budget * (1 if level else 2)]
            kept = kept[masses[kept] > max(masses[kept[0]], best_done) - _MARGIN]
            is_done = (axes[kept] < 0) | (level == _MOST_LEVELS - 1)
            if len(final := kept[is_done]):
                done.append((cells[final], masses[final], choices[final]))
                best_done = max(best_done, masses[final[0]])
            if not len(kept := kept[~is_done]):
                break
            cells = _halved(cells[kept], axes[kept])
            timing = network.timing(cells[:, :3], blurred=blurred)
        cells, masses, choices = map(np.concatenate, zip(*done, strict=True))
        order = np.argsort(-masses)
        return Cells(cells[order, :3], cells[order, 3:6], masses[order], choices[order], evaluated)


def _halved(cells: Reals, axes: Integers) -> Reals:
    rows = np.arange(len(cells))
    cells[rows, 3 + axes] /= 2
    cells[:, 6] -= math.log(2)
    children = np.concatenate([cells, cells])
    children[rows, axes] -= cells[rows, 3 + axes]
    children[rows + len(cells), axes] += cells[rows, 3 + axes]
    return children


@kernel
def _score(
    cells: Reals,
    times_s: Reals,
    variances_s2: Reals,
    receivers_m: Reals,
    speed_m_s: float,
    speed_share: float,
    anchor: int,
    picks: Reals,
    starts: Integers,
) -> tuple[Reals, Integers, Integers]:
    """Each cell's log mass, the axis to halve it along or −1, and its choice of picks."""
    count, channels = times_s.shape
    masses, axes = np.empty(count), np.empty(count, np.int64)
    choices, slacks, needs = np.empty((count, channels), np.int64), np.empty(3), np.empty(3)
    for cell in range(count):
        masses[cell], worst = cells[cell, 6], 0.0
        needs[0] = needs[1] = needs[2] = 0
        from_anchor_m = times_s[cell, anchor] * speed_m_s + 1e-6
        for channel in range(channels):
            choices[cell, channel] = -1
            if starts[channel] == starts[channel + 1]:
                continue
            distance_m, baseline_m = times_s[cell, channel] * speed_m_s + 1e-6, 0.0
            for axis in range(3):
                baseline_m += abs(receivers_m[channel, axis] - receivers_m[anchor, axis])
            bend = min(distance_m + from_anchor_m, 2 * baseline_m) / (2 * distance_m * from_anchor_m)
            for axis in range(3):
                slope = (cells[cell, axis] - receivers_m[channel, axis]) / distance_m
                slope -= (cells[cell, axis] - receivers_m[anchor, axis]) / from_anchor_m
                half_m = cells[cell, 3 + axis]
                slacks[axis] = (half_m * (abs(slope) + min(half_m * bend, 1.0)) / speed_m_s) ** 2 / 3
            slack_s2 = slacks[0] + slacks[1] + slacks[2]
            delay_s = times_s[cell, channel] - times_s[cell, anchor]
            model_s2 = variances_s2[cell, channel] + variances_s2[cell, anchor] + (speed_share * delay_s) ** 2
            ratio, best, sharpest_s2 = MISS_CHANCE, MISS_CHANCE, np.inf
            for pick in range(starts[channel], starts[channel + 1]):
                variance_s2 = picks[pick, 1] + model_s2 + slack_s2
                distance2 = (picks[pick, 0] - delay_s) ** 2 / variance_s2
                if distance2 < 40:
                    part = math.exp(-distance2 / 2) / (math.sqrt(2 * math.pi * variance_s2) * picks[pick, 2])
                    ratio += part
                    sharpest_s2 = min(sharpest_s2, picks[pick, 1] + model_s2)
                    if part > best:
                        best, choices[cell, channel] = part, pick
            masses[cell] += math.log(ratio / MISS_CHANCE)
            worst = max(worst, slack_s2 / sharpest_s2)
            for axis in range(3):
                needs[axis] += slacks[axis] / sharpest_s2
        axis = 0 if needs[0] >= max(needs[1], needs[2]) else 1 if needs[1] >= needs[2] else 2
        axes[cell] = axis if worst > 0.5 else -1
    return masses, axes, choices
