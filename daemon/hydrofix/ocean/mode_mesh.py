"""The steps in depth on which modes are solved."""

import math
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.errors import InputError
from hydrofix.ocean.environment import Layer, Ocean

_STEP_RADIANS = 2.0  # Under π, so that a step holds at most one zero of a mode.
_STEP_TILT = 0.01  # The most for h² Δq / 2, whose cube is the error of a step.
_STEP_CHANGE = 0.01  # The most for Δq / q, which keeps q close to a straight line.
_GAUSS_OFFSET = 1 / math.sqrt(12)
_NEGLIGIBLE_NEPERS = 16.0  # What lies past this much decay comes back weaker by 1e-14.
_MAX_STEPS = 1_000_000


class Steps(NamedTuple):
    """Slabs in which the density is constant and q, the square of the medium's wavenumber, is linear."""

    heights_m: Reals
    densities: Reals
    q: Complexes  # the mean
    q_rise: Complexes  # from top to bottom


class Mesh(NamedTuple):
    """A rigid floor is a basement of infinite density. Its q is free, and is put under every k² sought.

    The search starts from an ocean without loss, whose basement is made fast enough to trap every k²
    sought. It thus holds even the modes that only the loss will trap.
    """

    depths_m: Reals  # [node], from 0
    steps: Steps
    basement_q: complex
    basement_shift: complex  # from the q of the starting basement
    basement_density: float

    def starting_gamma(self, k2: float) -> float:
        return math.sqrt(max(k2 - (self.basement_q - self.basement_shift).real, 0.0))

    def reaching(self, depth_m: float, lowest_k2: float) -> "Mesh":
        """Without the deep steps, which no mode above `lowest_k2` feels at `depth_m` or above."""
        heights_m, _, q, q_rise = self.steps
        excess = lowest_k2 - q.real - abs(q_rise.real) / 2
        (needed,) = ((excess <= 0) | (self.depths_m[:-1] <= depth_m)).nonzero()
        first = needed[-1] + 1
        nepers = (np.sqrt(excess[first:]) * heights_m[first:]).cumsum()
        end = first + nepers.searchsorted(_NEGLIGIBLE_NEPERS) + 1
        return self._replace(depths_m=self.depths_m[: end + 1], steps=Steps(*(a[:end] for a in self.steps)))

    def steps_to(self, depths_m: Reals) -> tuple[Integers, Steps]:
        """The node above each depth, and the part of a step that leads down from it."""
        nodes = self.depths_m[1:-1].searchsorted(depths_m)
        whole_m, densities, q, q_rise = (a[nodes] for a in self.steps)
        heights_m = depths_m - self.depths_m[nodes]
        rise = q_rise * (heights_m / whole_m)
        return nodes, Steps(heights_m, densities, q + (rise - q_rise) / 2, rise)

    def tilted(self, q_per_m: float) -> "Mesh":
        return self._replace(steps=self.steps._replace(q=self.steps.q + q_per_m * self.depths_m[1:]))


class Column:
    """An ocean at one frequency, known at its corners: the interfaces and the points of its profiles."""

    def __init__(self, ocean: Ocean, frequency_hz: float) -> None:
        self._ocean, self.frequency_hz = ocean, frequency_hz
        tops_m = [0.0, *(layer.bottom_m for layer in ocean.layers)]
        self._corners_m = [_corners_m(layer, top) for layer, top in zip(ocean.layers, tops_m, strict=False)]
        self._q = [self._q_at(layer, at) for layer, at in zip(ocean.layers, self._corners_m, strict=True)]
        self._basement_q = ocean.basement.wavenumber_per_m(frequency_hz) ** 2 if ocean.basement else None
        everywhere = np.concatenate(self._q)
        self.highest_q = float(everywhere.real.max())
        self.greatest_loss = max(float(everywhere.imag.max()), (self._basement_q or 0).imag)

    def mesh(self, lowest_k2: float) -> Mesh:
        """A mesh that serves every k² from `lowest_k2` up."""
        counts = [self._step_counts(at, q, lowest_k2) for at, q in zip(self._corners_m, self._q, strict=True)]
        if not sum(count.sum() for count in counts) <= _MAX_STEPS:
            raise InputError(
                f"the ocean is too many wavelengths deep at {self.frequency_hz:g} Hz: "
                "use a lower frequency, and check the units of its depths and speeds"
            )
        layers = map(self._steps, self._ocean.layers, self._corners_m, counts)
        bottoms_m, densities, q, q_rise = map(np.concatenate, zip(*layers, strict=True))
        rigid_q = complex(lowest_k2 - abs(self.highest_q - lowest_k2))
        basement_q = rigid_q if self._basement_q is None else self._basement_q
        basement = self._ocean.basement
        depths_m = np.concatenate(([0.0], bottoms_m))
        return Mesh(
            depths_m,
            Steps(bottoms_m - depths_m[:-1], densities, q, q_rise),
            basement_q,
            basement_q - min(basement_q.real, lowest_k2),
            basement.density_kg_m3 if basement else math.inf,
        )

    def _q_at(self, layer: Layer, depths_m: Reals) -> Complexes:
        return layer.wavenumber_at(depths_m, self.frequency_hz) ** 2

    def _step_counts(self, corners_m: Reals, q: Complexes, lowest_k2: float) -> Reals:
        """How many steps each span between corners needs."""
        spans_m, rise = corners_m[1:] - corners_m[:-1], abs(q[1:] - q[:-1])
        reach = np.maximum(self.highest_q - q.real, q.real - lowest_k2) + self.greatest_loss
        for_phase = spans_m * np.sqrt(np.maximum(reach[1:], reach[:-1])) / _STEP_RADIANS
        for_tilt = np.cbrt(spans_m**2 * rise / (2 * _STEP_TILT))
        for_curve = abs(np.log(abs(q[1:] / q[:-1]))) / _STEP_CHANGE
        return np.asarray(np.floor(np.maximum(np.maximum(for_phase, for_tilt), for_curve)) + 1)

    def _steps(
        self, layer: Layer, corners_m: Reals, counts: Reals
    ) -> tuple[Reals, Reals, Complexes, Complexes]:
        corner_nodes = np.concatenate(([0.0], np.cumsum(counts)))
        nodes_m = np.interp(np.arange(corner_nodes[-1] + 1), corner_nodes, corners_m)
        tops_m, bottoms_m = nodes_m[:-1], nodes_m[1:]
        gauss_points = np.array([[0.5 - _GAUSS_OFFSET], [0.5 + _GAUSS_OFFSET]])
        upper, lower = self._q_at(layer, tops_m + gauss_points * (bottoms_m - tops_m))
        densities = np.full(len(tops_m), layer.density_kg_m3)
        return bottoms_m, densities, (upper + lower) / 2, (lower - upper) / (2 * _GAUSS_OFFSET)


def _corners_m(layer: Layer, top_m: float) -> Reals:
    depths_m = layer.profile[0]
    return np.concatenate(
        ([top_m], depths_m[(depths_m > top_m) & (depths_m < layer.bottom_m)], [layer.bottom_m])
    )
