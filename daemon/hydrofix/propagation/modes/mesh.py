"""The mesh in depth on which modes are solved."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.errors import InputError
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.media import Layer
from hydrofix.propagation.modes.steps import Corners, Steps, merged, slice_counts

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
        if not q_per_m:
            return self
        q = self.steps.q.copy()
        q[0] += q_per_m * self.depths_m[1:]
        return self._replace(steps=self.steps._replace(q=q))


class Column:
    """An ocean at one frequency, known at its corners: its profiles' points, and each interface twice."""

    def __init__(self, ocean: Ocean, frequency_hz: float) -> None:
        self._ocean, self.frequency_hz = ocean, frequency_hz
        if all(layer.absorption is None or layer.absorption.is_in_proportion for layer in ocean.layers):
            at_1_hz = _corners_of(ocean.layers, 1.0)
            self._corners = at_1_hz._replace(wavenumbers_per_m=at_1_hz.wavenumbers_per_m * frequency_hz)
        else:
            self._corners = _corners_of(ocean.layers, frequency_hz)
        self._q = self._corners.wavenumbers_per_m**2
        self._basement_q = ocean.basement.wavenumber_per_m(frequency_hz) ** 2 if ocean.basement else None
        self.highest_q = float(self._q.real.max())
        self.greatest_loss = max(float(self._q.imag.max()), (self._basement_q or 0).imag)

    def mesh(self, lowest_k2: float) -> Mesh:
        """A mesh that serves every k² from `lowest_k2` up, wherever the loss may take it."""
        k2_range = lowest_k2 - self.greatest_loss, self.highest_q + self.greatest_loss
        counts = slice_counts(self._corners, *k2_range)
        if not counts.sum() <= _MAX_SLICES:
            raise InputError(
                f"the ocean is too many wavelengths deep at {self.frequency_hz:g} Hz: "
                "use a lower frequency, and check the units of its depths and speeds"
            )
        steps = merged(self._corners, counts, k2_range)
        depths_m = np.concatenate(([0.0], steps.heights_m.cumsum()))
        rigid_q = complex(lowest_k2 - abs(self.highest_q - lowest_k2))
        basement_q = rigid_q if self._basement_q is None else self._basement_q
        density = self._ocean.basement.density_kg_m3 if self._ocean.basement else math.inf
        return Mesh(depths_m, steps, basement_q, basement_q - min(basement_q.real, lowest_k2), density)


@lru_cache(maxsize=4)
def _corners_of(layers: tuple[Layer, ...], frequency_hz: float) -> Corners:
    by_layer_m = list(map(_corners_m, layers, [0.0, *(layer.bottom_m for layer in layers)]))
    counts, pairs = list(map(len, by_layer_m)), zip(layers, by_layer_m, strict=True)
    return Corners(
        np.concatenate(by_layer_m),
        np.array([layer.density_kg_m3 for layer in layers]).repeat(counts),
        np.array([layer.linear_in_slowness_squared for layer in layers]).repeat(counts),
        np.concatenate([layer.wavenumber_at(at_m, frequency_hz) for layer, at_m in pairs]),
    )


def _corners_m(layer: Layer, top_m: float) -> Reals:
    depths_m = layer.profile[0]
    inside_m = depths_m[(depths_m > top_m) & (depths_m < layer.bottom_m)]
    return np.concatenate(([top_m], inside_m, [layer.bottom_m]))
