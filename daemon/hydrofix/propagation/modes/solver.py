"""The normal modes of a layered ocean.

    ρ (ψ′/ρ)′ + (ω²/c² − k_m²) ψ = 0,   ψ(0) = 0,   ∫ψ²/ρ dz = 1

The k_m are the zeros of the Wronskian (2.17) of Liu, Xu and Zou, and ψ is their (2.20) with the density
in its norm.

The modes are first found without loss, where counting zeros proves that none is missed or doubled. Each
is then followed into the complex plane as the loss is turned up.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hydrofix.arrays import Complexes, Integers, Reals
from hydrofix.errors import InputError
from hydrofix.limits import MAX_MODES
from hydrofix.ocean import checks
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.modes import shooting
from hydrofix.propagation.modes.mesh import Column, Mesh
from hydrofix.propagation.modes.shooting import Lossless, Tolerances, Work

if TYPE_CHECKING:
    from hydrofix.propagation.modes.galerkin import Eigenmodes

# Over a solid, a mode is listed unless it loses more than this in a radian: 14 dB a wavelength.
_MOST_DECAY = 0.25
# Past any use, and well inside where squares of wavenumbers overflow or vanish.
_FREQUENCIES_HZ = (1e-3, 1e8)
# Roots closer than this share of the largest have shapes that rounding would mix.
_DISTINCT = 1e-11
# Shares of the largest γ.
_UNCHECKED_STEP, _CLOSE_PAIR = 1e-7, 2e-5
# Among this many modes, the lowest are always that close.
_CROWDED = 200
# Twin ducts behind a thick barrier share a root to every digit. Adding this share of q, in proportion
# to depth, gives each duct its own mode, and is far under what any sound speed is known to.
_TIE_BREAKS = (0.0, 1e-9, 1e-8)
# How closely a root is held to its predicted path. The later ones are for when two paths met:
# the last is slow, but parts even a close pair that moves as one.
_TOLERANCES = (Tolerances(0.25, 0.1), Tolerances(0.05, 0.01), Tolerances(0.05, 0.0))


@dataclass(frozen=True, eq=False)
class Modes:
    """An ocean's modes at one frequency, by falling real wavenumber. Evanescent ones come last."""

    frequency_hz: float
    wavenumbers_per_m: Complexes
    _shapes_at: Callable[[Reals], Complexes] = field(repr=False)

    def __len__(self) -> int:
        return len(self.wavenumbers_per_m)

    @property
    def phase_speeds_m_s(self) -> Reals:
        with np.errstate(divide="ignore"):
            return 2 * math.pi * self.frequency_hz / self.wavenumbers_per_m.real

    def shapes(self, depths_m: ArrayLike) -> Complexes:
        """ψ `[depth, mode]`, with ∫ψ²/ρ dz = 1 for ρ in kg/m³.

        Past the surface, a rigid floor or the top of a solid, ψ keeps the value that it has there.
        """
        at_m = np.maximum(np.ravel(np.asarray(depths_m, dtype=float)), 0.0)
        if not len(at_m) or not len(self):
            return np.empty((len(at_m), len(self)), complex)
        if math.isnan(at_m.max()):
            raise InputError("a depth is not a number")
        return self._shapes_at(at_m)


def solve_modes(ocean: Ocean, frequency_hz: float, *, evanescent: int = 0) -> Modes:
    """Every trapped mode inside the ocean's phase-speed limits. There may be none.

    Over a rigid floor, `evanescent=N` gives a complete set in place of that: every propagating mode,
    whatever the limits, and then the first N evanescent ones.

    Over a solid, it also gives the modes that leak shear into the half-space. An ocean that changes with
    range gives the modes at x = y = 0.
    """
    frequency_hz = checks.positive("frequency_hz", frequency_hz)
    if not _FREQUENCIES_HZ[0] <= frequency_hz <= _FREQUENCIES_HZ[1]:
        raise InputError(
            "frequency_hz is {:g}: give one from {:g} to {:g}".format(frequency_hz, *_FREQUENCIES_HZ)
        )
    if evanescent < 0 or (evanescent and (ocean.basement or ocean.is_solid)):
        raise InputError(
            "evanescent must be 0 over a half-space or a solid, and 0 or more over a rigid floor"
        )
    if ocean.is_solid:
        return _modes_of_solid(ocean, frequency_hz)
    column = Column(ocean, frequency_hz)
    limits_per_m = (0.0, math.inf) if evanescent else _wavenumber_limits_per_m(ocean, frequency_hz)
    lowest_k2 = _evanescent_k2(ocean, column, evanescent) if evanescent else limits_per_m[0] ** 2
    # Loss can carry a mode across the limit, by about its own size at most.
    for mesh, gammas, last_resort in _attempts(column, lowest_k2 - column.greatest_loss):
        k2 = mesh.basement_q + gammas**2
        wavenumbers = np.sqrt(k2.real + 1j * abs(k2.imag))
        chosen = _choose(wavenumbers, limits_per_m, evanescent)
        if np.isfinite(gammas).all() and _are_distinct(gammas[chosen] if last_resort else gammas):
            return Modes(frequency_hz, wavenumbers[chosen], partial(_shot_shapes, mesh, gammas[chosen]))
    raise InputError(
        f"the modes at {frequency_hz:g} Hz cannot be told apart: check the units of the ocean's attenuation"
    )


def _shot_shapes(mesh: Mesh, gammas: Complexes, depths_m: Reals) -> Complexes:
    at_m = np.minimum(depths_m, mesh.depths_m[-1]) if math.isinf(mesh.basement_density) else depths_m
    return shooting.shapes_at(
        mesh.reaching(at_m.max(), (mesh.basement_q + gammas**2).real.min()), gammas, at_m
    )


@lru_cache(maxsize=16)
def all_modes_of_solid(ocean: Ocean, frequency_hz: float) -> "Eigenmodes":
    from hydrofix.propagation.modes.galerkin import MAX_UNKNOWNS, DepthProblem

    problem = DepthProblem(ocean, frequency_hz)
    if problem.unknowns > 2 * MAX_UNKNOWNS:
        raise InputError(
            f"with shear, the ocean is too many wavelengths deep at {frequency_hz:g} Hz: use a lower "
            "frequency, or leave out a shear speed far under the water's speed, as it changes little"
        )
    return problem.solve()


def _modes_of_solid(ocean: Ocean, frequency_hz: float) -> Modes:
    every = all_modes_of_solid(ocean, frequency_hz)
    lowest, highest = _wavenumber_limits_per_m(ocean, frequency_hz)
    real, decay = every.wavenumbers_per_m.real, every.wavenumbers_per_m.imag
    (inside,) = np.nonzero(
        every.are_of_ocean & (real >= lowest) & (real <= highest) & (decay < _MOST_DECAY * real)
    )
    chosen = every.chosen(inside[np.argsort(-real[inside])])
    return Modes(frequency_hz, chosen.wavenumbers_per_m, chosen.shapes)


def _wavenumber_limits_per_m(ocean: Ocean, frequency_hz: float) -> tuple[float, float]:
    omega = 2 * math.pi * frequency_hz
    trapped_m_s = ocean.basement.speed_m_s if ocean.basement else math.inf
    fastest_m_s = min(ocean.max_phase_speed_m_s or math.inf, trapped_m_s)
    return omega / fastest_m_s, omega / ocean.min_phase_speed_m_s if ocean.min_phase_speed_m_s else math.inf


def _evanescent_k2(ocean: Ocean, column: Column, count: int) -> float:
    """A k² with `count` evanescent modes above it. Each layer can shift the count by two at most."""
    added_per_m = (count + 2 * len(ocean.layers)) * math.pi / ocean.layers[-1].bottom_m
    return column.highest_q - (math.sqrt(abs(column.highest_q)) + added_per_m) ** 2


def _choose(wavenumbers: Complexes, limits_per_m: tuple[float, float], evanescent: int) -> Integers:
    real = wavenumbers.real
    propagates = real > wavenumbers.imag
    (inside,) = (propagates & (real >= limits_per_m[0]) & (real <= limits_per_m[1])).nonzero()
    inside = inside[(-real[inside]).argsort()]
    if not evanescent:
        return inside
    (decaying,) = (~propagates).nonzero()
    return np.concatenate((inside, decaying[wavenumbers.imag[decaying].argsort()][:evanescent]))


def _attempts(column: Column, lowest_k2: float) -> Iterator[tuple[Mesh, Complexes, bool]]:
    """Ever more careful sets of the γ that start above `lowest_k2`, each with its mesh.

    The flag marks a last resort, in which a doubled root outside the limits may be let pass.
    """
    plain = column.mesh(lowest_k2)
    for tie_break in _TIE_BREAKS:
        whole = plain.tilted(-tie_break * column.highest_q / plain.depths_m[-1])
        mesh = whole.reaching(0.0, lowest_k2)
        work = shooting.new_work(mesh)
        found = _lossless_roots(mesh, work, lowest_k2, column)
        lossless = found.roots
        if not column.greatest_loss or not len(lossless):
            yield whole, lossless.astype(complex), False
        elif _are_distinct(lossless):
            for tolerances in _TOLERANCES:
                roots = _lossy_roots(mesh, work, found, column.highest_q, tolerances)
                yield whole, roots[~(roots.real <= 0)], tolerances is _TOLERANCES[-1]


def _lossless_roots(mesh: Mesh, work: Work, lowest_k2: float, column: Column) -> Lossless:
    if column.highest_q <= lowest_k2:
        return Lossless.empty(0)
    lowest, highest = mesh.starting_gamma(lowest_k2), mesh.starting_gamma(column.highest_q)
    if (count := shooting.count_modes(mesh, work, lowest)) > MAX_MODES:
        raise InputError(
            f"the ocean has {count} modes at {column.frequency_hz:g} Hz, and the limit is {MAX_MODES}: "
            "use a lower frequency, or a lower max_phase_speed_m_s. For pings, calls and other short sounds, "
            "put [events] in place of [signal]: it needs no modes"
        )
    found = Lossless.empty(count)
    if count < _CROWDED:
        shooting.find_lossless(mesh, work, lowest, highest, _UNCHECKED_STEP * highest, found)
    # From afar a close pair draws Newton's method as one root does, so every step must then be checked.
    if count >= _CROWDED or (found.roots[:-1] - found.roots[1:]).min(initial=highest) < _CLOSE_PAIR * highest:
        shooting.find_lossless(mesh, work, lowest, highest, 0.0, found)
    return found


def _lossy_roots(
    mesh: Mesh, work: Work, found: Lossless, highest_k2: float, tolerances: Tolerances
) -> Complexes:
    lossless = found.roots
    levels = np.concatenate(([mesh.starting_gamma(highest_k2)], lossless)) ** 2
    gaps = levels[:-1] - levels[1:]
    gaps[:-1] = np.minimum(gaps[:-1], gaps[1:])
    # The mean of four gaps, which a close pair does not shrink.
    index = np.arange(1, len(levels))
    above, below = np.maximum(index - 2, 0), np.minimum(index + 2, len(lossless))
    spacings = (levels[above] - levels[below]) / (below - above)
    roots = lossless.astype(complex)
    shooting.follow_into_loss(mesh, work, found, roots, gaps, spacings, tolerances)
    return roots


def _are_distinct(roots: Reals | Complexes) -> bool:
    ordered = np.sort(roots)
    return bool((np.abs(ordered[1:] - ordered[:-1]) > _DISTINCT * np.abs(ordered).max(initial=0.0)).all())
