"""The field that a body's elements radiate into the guide.

From a margin outward, the elements are indistinguishable from a few tens of point sources inside the
body, the nodes, so the guide's field is needed at those alone. Closer in, the guide's singular part
(the free field and its images in nearby interfaces) is taken off the nodes and integrated over the
elements.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import qr, solve_triangular

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.propagation.guide import Guide
from hydrofix.propagation.inclusions.body import Body
from hydrofix.propagation.inclusions.element_kernels import add_element_integrals
from hydrofix.propagation.near_field.guide_table import bulk_field

# The margin in longest sides, if that is under a wavelength. A smaller one needs more nodes.
_MARGIN_SIDES = 1.5
# Nodes are added until the next would change the field at the margin by less than this share.
_NODE_TOLERANCE = 1e-4
# A node's core, in longest sides: it keeps a table's error small where the singular part is taken off.
_CORE_SIDES = 0.01
# Points are moved by this much of the shortest side, off the planes in which elements' sides lie.
_NUDGE = 1e-7 * np.array([0.5377, 0.8622, 0.3188])
_TERMS_AT_ONCE = 2_000_000


class Radiator:
    """A body's nodes `[node, (x, y, depth)]`, and `to_nodes[node, element]`: their amplitudes, in ρG."""

    def __init__(self, body: Body) -> None:
        self.body = body
        longest_m = float(body.sides_m.max())
        self._wavelength_m = 2 * math.pi / abs(body.outer_wavenumber_per_m)
        self.margin_m = min(_MARGIN_SIDES * longest_m, self._wavelength_m)
        self.core_m = _CORE_SIDES * min(longest_m, self.margin_m)
        self.nodes_m, self.to_nodes = self._choose_nodes()

    def field(self, guide: Guide, points_m: Reals, pressures: Complexes) -> Complexes:
        """The integrals `[point, column]` over the body, for pressures `[element, column]` on it."""
        amplitudes = self.to_nodes @ pressures
        through_nodes = bulk_field(guide, points_m, self.nodes_m, self.core_m)
        field = through_nodes @ amplitudes.astype(through_nodes.dtype)
        for rows, correction in self._corrections(points_m):
            field[rows] += correction @ pressures
        return np.asarray(field, complex)

    def matrix(self, guide: Guide, points_m: Reals, out: Complexes) -> None:
        """Fill `out[point, element]` with the same integrals, for unit pressure on each element."""
        np.matmul(bulk_field(guide, points_m, self.nodes_m, self.core_m), self.to_nodes, out=out)
        for rows, correction in self._corrections(points_m):
            out[rows] += correction

    def nudged(self, points_m: Reals) -> Reals:
        """The points as the integrals see them, each clearly inside the body or outside it."""
        return np.asarray(points_m + _NUDGE * self.body.sides_m.min())

    def _corrections(self, points_m: Reals) -> Iterator[tuple[Integers, Complexes]]:
        """What the nodes miss, `[row, element]`, for the rows of points inside the margin."""
        close = np.flatnonzero(box_distances_m(points_m, self.body.low_m, self.body.high_m) < self.margin_m)
        rows_at_once = max(1, _TERMS_AT_ONCE // self.to_nodes.shape[1])
        for start in range(0, len(close), rows_at_once):
            rows = close[start : start + rows_at_once]
            missed = np.zeros((len(rows), self.to_nodes.shape[1]), complex)
            for seen_m, shares in self._images(self.nudged(points_m[rows])):
                through_nodes = self._free(seen_m, self.nodes_m, self.core_m) @ self.to_nodes
                missed += shares[:, None] * (self._integrals(seen_m) - through_nodes)
            yield rows, missed

    def _images(self, points_m: Reals) -> Iterator[tuple[Reals, Reals]]:
        """The points and their mirror images, each with the share of the free field that reaches it."""
        mirrors = list(self._mirrors())
        beyond = [
            (points_m[:, 2] - depth_m) * (self.body.centre_m[2] - depth_m) < 0 for depth_m, _ in mirrors
        ]
        transmitted = np.ones(len(points_m))
        for (_, reflection), crossed in zip(mirrors, beyond, strict=True):
            transmitted[crossed] *= 1 + reflection
        yield points_m, transmitted
        for (depth_m, reflection), crossed in zip(mirrors, beyond, strict=True):
            yield points_m * (1, 1, -1) + (0, 0, 2 * depth_m), reflection * transmitted * ~crossed

    def _mirrors(self) -> Iterator[tuple[float, float]]:
        """The next jump in density up and down, if inside the margin, with its reflection at short range."""
        body, ocean = self.body, self.body.ocean
        below = ocean.basement.density_kg_m3 if ocean.basement else math.inf
        densities = [0.0, *(layer.density_kg_m3 for layer in ocean.layers), below]
        depths_m = [0.0, *(layer.bottom_m for layer in ocean.layers)]
        own = int(np.searchsorted(depths_m, body.centre_m[2]))
        upward = ((depths_m[index], densities[index]) for index in reversed(range(own)))
        downward = ((depths_m[index], densities[index + 1]) for index in range(own, len(depths_m)))
        for interfaces in (upward, downward):
            jumps = ((depth_m, density) for depth_m, density in interfaces if density != densities[own])
            for depth_m, density in itertools.islice(jumps, 1):
                if body.low_m[2] - self.margin_m < depth_m < body.high_m[2] + self.margin_m:
                    yield depth_m, 1 - 2 * densities[own] / (density + densities[own])

    def _integrals(self, points_m: Reals) -> Complexes:
        elements = self.body.elements
        out = np.zeros((len(points_m), len(elements.strengths)), complex)
        add_element_integrals(np.ascontiguousarray(points_m), elements, self.body.outer_wavenumber_per_m, out)
        out *= elements.strengths / (4 * math.pi)
        return out

    def _free(self, points_m: Reals, sources_m: Reals, core_m: float = 0.0) -> Complexes:
        """ρG `[point, source]` if the fluid around the body went on for ever."""
        distances_m = np.sqrt(((points_m[:, None] - sources_m) ** 2).sum(axis=2) + core_m**2)
        waves = np.exp(1j * self.body.outer_wavenumber_per_m * distances_m)
        return np.asarray(self.body.outer_density_kg_m3 / (4 * math.pi) * waves / distances_m)

    def _choose_nodes(self) -> tuple[Reals, Complexes]:
        """Of a grid of candidates, the few that span the fields of all, fitted to each element's field."""
        shell_m, candidates_m = self.nudged(self._shell_m()), self._candidates_m()
        basis, triangle, order = qr(self._free(shell_m, candidates_m), mode="economic", pivoting=True)
        count = np.count_nonzero(abs(triangle.diagonal()) > _NODE_TOLERANCE * abs(triangle[0, 0]))
        amplitudes = solve_triangular(
            triangle[:count, :count], basis[:, :count].conj().T @ self._integrals(shell_m)
        )
        nodes_m = candidates_m[order[:count]]
        by_depth = np.argsort(nodes_m[:, 2])  # Neighbours at one depth share a table.
        return nodes_m[by_depth], amplitudes[by_depth]

    def _candidates_m(self) -> Reals:
        counts = 4 + np.ceil(math.pi * self.body.sides_m / self._wavelength_m).astype(int)
        grid = np.array(list(itertools.product(*map(np.polynomial.chebyshev.chebpts1, counts))))
        return np.asarray(self.body.centre_m + grid * self.body.sides_m / 2)

    def _shell_m(self) -> Reals:
        """Points all round the body, at the margin."""
        half_m = self.body.sides_m / 2 + self.margin_m
        counts = np.maximum(np.ceil(6 * half_m / self._wavelength_m).astype(int) + 1, 8)
        grid = np.array(list(itertools.product(*(np.linspace(-1, 1, count) for count in counts))))
        outer_m = self.body.centre_m + grid[(abs(grid) == 1).any(axis=1)] * half_m
        nearest_m = np.clip(outer_m, self.body.low_m, self.body.high_m)
        outward = outer_m - nearest_m
        return np.asarray(
            nearest_m + self.margin_m * outward / np.linalg.norm(outward, axis=1, keepdims=True)
        )


def box_distances_m(points_m: Reals, low_m: Reals, high_m: Reals) -> Reals:
    return np.asarray(np.linalg.norm(points_m - np.clip(points_m, low_m, high_m), axis=1))
