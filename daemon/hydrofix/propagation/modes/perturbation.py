"""The modes of an ocean whose water has other speeds than one that is already solved.

    V_mn = ∫ Δ(ω²/c²) ψ_m ψ_n / ρ dz

The new k² are the eigenvalues of diag(k²) + V, and its eigenvectors mix the shapes. That is exact to first
order in the wavenumbers, and to any order among the trapped modes, so close pairs of them may cross.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.modes.solver import Modes

_LEAST_SLICES, _SLICES_PER_MODE = 256, 6


class SolvedOcean:
    """An ocean's modes at each tone. It keeps their shapes at the depths that were last asked for."""

    def __init__(self, ocean: Ocean, modes_by_tone: Sequence[Modes]) -> None:
        self._ocean = ocean
        self.modes_by_tone = [replace(modes, _shapes_at=_remembering(modes)) for modes in modes_by_tone]

    def perturbed_to(self, ocean: Ocean) -> list[Modes] | None:
        """None if `ocean` differs in more than the water's speeds."""
        if _all_but_speeds(ocean) != _all_but_speeds(self._ocean):
            return None
        depths_m, slowness2, weighted_shapes = self._water
        change = ocean.speed_at(depths_m) ** -2 - slowness2
        return [
            _mixed(modes, (shapes.T * change) @ shapes * (2 * np.pi * modes.frequency_hz) ** 2)
            for modes, shapes in zip(self.modes_by_tone, weighted_shapes, strict=True)
        ]

    @cached_property
    def _water(self) -> tuple[Reals, Reals, list[Reals]]:
        """The middles of even slices, 1/c² there, and ψ √(dz / ρ)."""
        count = max(_LEAST_SLICES, _SLICES_PER_MODE * max(map(len, self.modes_by_tone)))
        step_m = self._ocean.water_depth_m / count
        depths_m = (np.arange(count) + 0.5) * step_m
        weights = np.sqrt(step_m / self._ocean.density_at(depths_m))[:, None]
        shapes = [modes.shapes(depths_m).real * weights for modes in self.modes_by_tone]
        return depths_m, self._ocean.speed_at(depths_m) ** -2, shapes


def _all_but_speeds(ocean: Ocean) -> tuple[object, ...]:
    return ocean.sediment, ocean.basement, [(each.bottom_m, each.density_kg_m3) for each in ocean.water]


def _remembering(modes: Modes) -> Callable[[Reals], Complexes]:
    latest: dict[bytes, Complexes] = {}

    def shapes_at(depths_m: Reals) -> Complexes:
        if (shapes := latest.get(key := depths_m.tobytes())) is None:
            latest.clear()
            shapes = latest[key] = modes.shapes(depths_m)
        return shapes

    return shapes_at


def _mixed(modes: Modes, coupling: Reals) -> Modes:
    if not len(modes):
        return modes
    k2 = modes.wavenumbers_per_m**2
    values, mixing = (each[..., ::-1] for each in np.linalg.eigh(np.diag(k2.real) + coupling))
    wavenumbers_per_m = np.sqrt(values + 1j * (k2.imag @ mixing**2))
    return Modes(modes.frequency_hz, wavenumbers_per_m, partial(_mixed_shapes, modes, mixing))


def _mixed_shapes(modes: Modes, mixing: Reals, depths_m: Reals) -> Complexes:
    return np.asarray(modes.shapes(depths_m) @ mixing)
