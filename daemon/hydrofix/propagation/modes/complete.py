"""Modes whose sum is the whole field over a half-space, and the few of them that reach a given range."""

import math
from functools import lru_cache

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.modes.galerkin import MAX_UNKNOWNS, DepthProblem, Eigenmodes, slowest_m_s
from hydrofix.propagation.modes.solver import Modes, all_modes_of_solid, solve_modes

# An eigenvalue stands for a trapped mode if it is this much nearer to it than any other eigenvalue is.
_SAME_MODE = 0.01
# This many take a few tenths of a second.
_QUICK_UNKNOWNS = 400
# The field is judged between this many depths, and at these multiples of the nearest range.
_PROBED_DEPTHS, _PROBED_RANGES = 48, (1, 3, 10, 30)


def is_cut_by_limits(ocean: Ocean) -> bool:
    """Whether the phase-speed limits ask for some modes alone. Over a solid they only shorten the list."""
    if ocean.is_solid:
        return False
    fastest_m_s = ocean.basement.speed_m_s if ocean.basement else math.inf
    is_cut_below = ocean.min_phase_speed_m_s > min(map(slowest_m_s, ocean.layers))
    return (ocean.max_phase_speed_m_s or math.inf) <= fastest_m_s or is_cut_below


def has_leaky_modes(ocean: Ocean, frequency_hz: float, *, quickly: bool = False) -> bool:
    """Whether the model adds the steep sound that leaks into the seabed. It can't in too many wavelengths."""
    if ocean.is_solid or ocean.basement is None or is_cut_by_limits(ocean):
        return ocean.is_solid
    return DepthProblem(ocean, frequency_hz).unknowns <= (_QUICK_UNKNOWNS if quickly else MAX_UNKNOWNS)


def is_above_cut_off(ocean: Ocean, frequency_hz: float) -> bool:
    """Whether a mode is trapped in the deepest water. Over slow mud none ever is, yet leaky ones go far."""
    deepest = ocean.column(ocean.deepest_water_m, 0.0) if ocean.is_range_dependent else ocean
    if len(solve_modes(deepest, frequency_hz)):
        return True
    is_roomy = deepest.water_depth_m > deepest.shortest_wavelength_m(frequency_hz)
    return is_roomy and has_leaky_modes(deepest, frequency_hz)


def modes_beyond(ocean: Ocean, frequency_hz: float, range_m: float, tolerance: float) -> Modes:
    """The modes whose sum is the field from this range on, to a share `tolerance` of its size.

    They are the trapped modes, and then the others by rising decay. Without `has_leaky_modes`, they are
    those of `solve_modes`.
    """
    if not has_leaky_modes(ocean, frequency_hz):
        return solve_modes(ocean, frequency_hz)
    trapped, others = _trapped_and_others(ocean, frequency_hz)
    shares = _shares(_joined(trapped, others), ocean, range_m)[len(trapped) :]
    weakest_first = np.argsort(shares)
    needed = weakest_first[np.sqrt(np.cumsum(shares[weakest_first] ** 2)) > tolerance]
    return _joined(trapped, others.chosen(needed[np.argsort(others.wavenumbers_per_m[needed].imag)]))


def share_left_out(modes: Modes, whole: Modes, ocean: Ocean, range_m: float) -> float:
    """How far the sum of `modes` is from that of the `whole` set, as a share of the field in the water."""
    part, field = (_field(*_terms(each, ocean, range_m)) for each in (modes, whole))
    return float(np.linalg.norm(field - part) / (np.linalg.norm(field) + 1e-300))


@lru_cache(maxsize=16)
def _trapped_and_others(ocean: Ocean, frequency_hz: float) -> tuple[Modes, Eigenmodes]:
    """Shooting gives the trapped modes to more digits, which they need, as they go furthest."""
    if ocean.is_solid:
        none = Modes(
            frequency_hz, np.empty(0, complex), lambda depths_m: np.empty((len(depths_m), 0), complex)
        )
        return none, all_modes_of_solid(ocean, frequency_hz)
    trapped, every = solve_modes(ocean, frequency_hz), DepthProblem(ocean, frequency_hz).solve()
    is_other, matched = np.ones(len(every.wavenumbers_per_m), bool), []
    for mode, wavenumber in enumerate(trapped.wavenumbers_per_m):
        gaps = abs(every.wavenumbers_per_m - wavenumber)
        nearest, second = np.argpartition(gaps, 1)[:2]
        if gaps[nearest] < _SAME_MODE * gaps[second] and is_other[nearest]:
            is_other[nearest] = False
            matched.append(mode)
    kept = Modes(
        frequency_hz, trapped.wavenumbers_per_m[matched], lambda at_m: trapped.shapes(at_m)[:, matched]
    )
    return kept, every.chosen(is_other)


def _joined(trapped: Modes, others: Eigenmodes) -> Modes:
    return Modes(
        trapped.frequency_hz,
        np.concatenate([trapped.wavenumbers_per_m, others.wavenumbers_per_m]),
        lambda depths_m: np.hstack([trapped.shapes(depths_m), others.shapes(depths_m)]),
    )


def _shares(modes: Modes, ocean: Ocean, range_m: float) -> Reals:
    """The most of the field that each mode makes up, at this range or beyond."""
    shapes, _ = _terms(modes, ocean, range_m)
    sizes, shares = (abs(shapes) ** 2).sum(axis=0), np.zeros(len(modes))
    for multiple in _PROBED_RANGES:
        spreading = _spreading(modes, multiple * range_m)
        shares = np.maximum(
            shares, sizes * abs(spreading) / (np.linalg.norm(_field(shapes, spreading)) + 1e-300)
        )
    return shares


def _terms(modes: Modes, ocean: Ocean, range_m: float) -> tuple[Complexes, Complexes]:
    # Uneven depths, so that no mode has a null at all of them; and the bottom, where interface waves are.
    shares = np.append(np.arange(1, _PROBED_DEPTHS) * (math.sqrt(5) - 1) / 2 % 1, 1.0)
    return modes.shapes(shares * ocean.fluid_layers[-1].bottom_m), _spreading(modes, range_m)


def _spreading(modes: Modes, range_m: float) -> Complexes:
    return np.asarray(np.exp(1j * modes.wavenumbers_per_m * range_m) / np.sqrt(modes.wavenumbers_per_m))


def _field(shapes: Complexes, spreading: Complexes) -> Complexes:
    return np.asarray((shapes * spreading) @ shapes.T)
