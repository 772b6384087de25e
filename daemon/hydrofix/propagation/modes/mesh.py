"""The mesh in depth on which modes are solved."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.errors import InputError
from hydrofix.ocean.environment import Layer, Ocean
from hydrofix.propagation.modes.steps import GAUSS_POINTS, STEP_RADIANS, STEP_VARIATION, Steps, merged

_SLICE_CHANGE = 0.03  # The most for Δq / q in a slice, so that three points describe it.
_NEGLIGIBLE_NEPERS = 16.0  # What lies past this much decay comes back weaker by 1e-14.
_MAX_SLICES = 1_000_000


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
        heights_m, _, q = self.steps
        excess = lowest_k2 - q[0].real - abs(q[1:].real).sum(axis=0)
        (needed,) = ((excess <= 0) | (self.depths_m[:-1] <= depth_m)).nonzero()
        first = needed[-1] + 1
        nepers = (np.sqrt(excess[first:]) * heights_m[first:]).cumsum()
        end = first + nepers.searchsorted(_NEGLIGIBLE_NEPERS) + 1
        return self._replace(depths_m=self.depths_m[: end + 1], steps=self.steps.first(end))

    def steps_to(self, depths_m: Reals) -> tuple[Integers, Steps]:
        """The node above each depth, and the part of a step that leads down from it."""
        nodes = self.depths_m[1:-1].searchsorted(depths_m)
        return nodes, self.steps.tops(nodes, depths_m - self.depths_m[nodes])

    def tilted(self, q_per_m: float) -> "Mesh":
        q = self.steps.q.copy()
        q[0] += q_per_m * self.depths_m[1:]
        return self._replace(steps=self.steps._replace(q=q))


class Column:
    """An ocean at one frequency, known at its corners: its profiles' points, and each interface twice."""

    def __init__(self, ocean: Ocean, frequency_hz: float) -> None:
        self._ocean, self.frequency_hz = ocean, frequency_hz
        self._interfaces_m = [0.0, *(layer.bottom_m for layer in ocean.layers)]
        corners_m = list(map(_corners_m, ocean.layers, self._interfaces_m))
        self._corners_m, self._q = np.concatenate(corners_m), self._q_in_layers(corners_m)
        self._basement_q = ocean.basement.wavenumber_per_m(frequency_hz) ** 2 if ocean.basement else None
        self.highest_q = float(self._q.real.max())
        self.greatest_loss = max(float(self._q.imag.max()), (self._basement_q or 0).imag)

    def mesh(self, lowest_k2: float) -> Mesh:
        """A mesh that serves every k² from `lowest_k2` up, wherever the loss may take it."""
        k2_range = lowest_k2 - self.greatest_loss, self.highest_q + self.greatest_loss
        steps = merged(self._slices(self._slice_edges_m(*k2_range)), k2_range)
        depths_m = np.concatenate(([0.0], steps.heights_m.cumsum()))
        rigid_q = complex(lowest_k2 - abs(self.highest_q - lowest_k2))
        basement_q = rigid_q if self._basement_q is None else self._basement_q
        density = self._ocean.basement.density_kg_m3 if self._ocean.basement else math.inf
        return Mesh(depths_m, steps, basement_q, basement_q - min(basement_q.real, lowest_k2), density)

    def _slice_edges_m(self, lowest_k2: float, highest_k2: float) -> Reals:
        """The corners, with each span between them cut into slices that will do as steps."""
        q, spans_m = self._q, self._corners_m[1:] - self._corners_m[:-1]
        reach = np.maximum(highest_k2 - q.real, q.real - lowest_k2)
        for_phase = spans_m * np.sqrt(np.maximum(reach[1:], reach[:-1])) / STEP_RADIANS
        for_variation = np.cbrt(spans_m**2 * abs(q[1:] - q[:-1]) / (2 * STEP_VARIATION))
        for_curve = abs(np.log(abs(q[1:] / q[:-1]))) / _SLICE_CHANGE
        counts = (np.floor(np.maximum(np.maximum(for_phase, for_variation), for_curve)) + 1) * (spans_m > 0)
        corner_edges = np.concatenate(([0.0], counts.cumsum()))
        if not corner_edges[-1] <= _MAX_SLICES:
            raise InputError(
                f"the ocean is too many wavelengths deep at {self.frequency_hz:g} Hz: "
                "use a lower frequency, and check the units of its depths and speeds"
            )
        return np.asarray(np.interp(np.arange(corner_edges[-1] + 1), corner_edges, self._corners_m))

    def _slices(self, edges_m: Reals) -> Steps:
        heights_m = edges_m[1:] - edges_m[:-1]
        points_m = edges_m[:-1] + GAUSS_POINTS[:, None] * heights_m
        starts = edges_m.searchsorted(self._interfaces_m)
        q = self._q_in_layers([points_m[:, start:end] for start, end in pairwise(starts)])
        densities = np.repeat([layer.density_kg_m3 for layer in self._ocean.layers], starts[1:] - starts[:-1])
        return Steps(heights_m, densities, q)

    def _q_in_layers(self, depths_m: list[Reals]) -> Complexes:
        """At each layer's own depths, joined along the last axis."""
        pairs = zip(self._ocean.layers, depths_m, strict=True)
        return (
            np.concatenate([layer.wavenumber_at(at, self.frequency_hz) for layer, at in pairs], axis=-1) ** 2
        )


def _corners_m(layer: Layer, top_m: float) -> Reals:
    depths_m = layer.profile[0]
    inside_m = depths_m[(depths_m > top_m) & (depths_m < layer.bottom_m)]
    return np.concatenate(([top_m], inside_m, [layer.bottom_m]))
