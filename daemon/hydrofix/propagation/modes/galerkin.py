"""Every mode of an ocean at once, as the eigenvectors of (A + k²B) v = 0, by Galerkin's method.

A matched layer closes the half-space. The set is then complete: it holds the trapped modes, the leaky ones,
and others that stand for the branch cuts. A fluid's unknown is its pressure. A solid's are U and W, for the
displacement (ikU, W) exp(ikx), in which its equations too are linear in k². With test functions q, V and Y:

    fluid   ∫ (p′q′ + (k² − ω²/c²) pq) / ρ
    solid   ∫ (λ + 2μ) k²UV − λW′V + μ(U′ + W)V′ − ρω²UV
            ∫ (λ + 2μ) W′Y′ − λk²UY′ + μk²(U′ + W)Y − ρω²WY

Where they meet, W = p′/ρω², the normal stress is −p, and there is no shear stress.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hydrofix.arrays import Complexes, Flags, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.media import Layer
from hydrofix.propagation.modes.elements import (
    FINE_LENGTH_RATIO,
    LENGTH_RATIO,
    Element,
    basis,
    layer_element,
    matched_echo,
    matched_element,
    matched_lengths_m,
)

# The time grows as the cube of the unknowns, and is some seconds for this many.
MAX_UNKNOWNS = 1200
# Modes that decay this fast, in nepers a water depth, are down to 1e-3 where `Guide` starts to sum them.
_FASTEST_DECAY = 35.0
# A wave along an interface can be this much slower than any in the media themselves.
INTERFACE_WAVE_SLOWNESS = 1.4
# The matched layer holds down to this share of the half-space's wavenumber: a grazing angle of 0.06°.
_LEAST_GRAZING = 1e-3
# A mode that hears more than this of the matched layer's far end belongs to that layer, not to the ocean.
_LOUDEST_ECHO = 1e-2
# Less than this share of k is the matched layer's error, not a loss or a gain.
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Eigenmodes:
    wavenumbers_per_m: Complexes
    are_of_ocean: Flags  # False for those that stand for a branch cut
    interfaces_m: Reals  # of the fluid layers, from 0
    coefficients: list[Complexes]  # [function, mode] for each of those

    def shapes(self, depths_m: Reals) -> Complexes:
        """ψ `[depth, mode]`. Under the fluid layers it keeps the value that it has at their bottom."""
        shapes = np.empty((len(depths_m), len(self.wavenumbers_per_m)), complex)
        layers = self.interfaces_m[1:-1].searchsorted(depths_m)
        for layer in np.unique(layers):
            (top_m, bottom_m), own = self.interfaces_m[layer : layer + 2], self.coefficients[layer]
            places = np.clip(2 * (depths_m[layers == layer] - top_m) / (bottom_m - top_m) - 1, -1, 1)
            shapes[layers == layer] = (basis(places, len(own) - 1)[0] @ own.view(float)).view(complex)
        return shapes

    def chosen(self, modes: np.ndarray) -> "Eigenmodes":
        coefficients = [np.ascontiguousarray(each[:, modes]) for each in self.coefficients]
        return Eigenmodes(
            self.wavenumbers_per_m[modes], self.are_of_ocean[modes], self.interfaces_m, coefficients
        )


class DepthProblem:
    """An ocean at one frequency. It tells its size before anything is assembled."""

    def __init__(self, ocean: Ocean, frequency_hz: float) -> None:
        self._ocean, self._frequency_hz = ocean, frequency_hz
        self._interfaces_m = np.array([0.0, *(layer.bottom_m for layer in ocean.layers)])
        self._media = list(ocean.layers)
        if base := ocean.basement:
            self._media.append(base.down_to(self._interfaces_m[-1]))
        own_per_m = [2 * math.pi * frequency_hz / slowest_m_s(medium) for medium in self._media]
        largest_per_m = max(own_per_m) * (INTERFACE_WAVE_SLOWNESS if ocean.is_solid else 1.0)
        decay_per_m = _FASTEST_DECAY / ocean.water_depth_m
        self._orders = [
            _order(math.hypot(own, decay_per_m) * thickness_m, largest_per_m * thickness_m)
            for own, thickness_m in zip(own_per_m, np.diff(self._interfaces_m), strict=False)
        ]
        if base:
            least_per_m = _LEAST_GRAZING * base.wavenumber_per_m(frequency_hz).real
            ratio = FINE_LENGTH_RATIO if ocean.is_solid else LENGTH_RATIO
            self._lengths_m = matched_lengths_m(
                least_per_m, 4 * math.hypot(largest_per_m, decay_per_m), ratio
            )
            self._orders.append(len(self._lengths_m))

    @property
    def unknowns(self) -> int:
        pairs = zip(self._orders, self._media, strict=True)
        return sum(order * (2 if medium.shear_speed_m_s else 1) for order, medium in pairs)

    def solve(self) -> Eigenmodes:
        """ψ is scaled so that the depth Green's function is Σ ψ(z) ψ(z_s) / (k² − k_m²)."""
        places, is_sideways, is_free = self._number_unknowns()
        a, b = self._assemble(places, len(is_free))
        k2, free = np.linalg.eig(-np.linalg.solve(b[np.ix_(is_free, is_free)], a[np.ix_(is_free, is_free)]))
        vectors = np.zeros((len(is_free), len(k2)), complex)
        vectors[is_free] = free
        # The left eigenvector is the right one with k²U for U.
        vectors /= np.sqrt((np.where(is_sideways[:, None], k2, 1) * vectors * (b @ vectors)).sum(axis=0))
        wavenumbers = np.sqrt(k2)
        wavenumbers[wavenumbers.imag < -_ROUNDING * wavenumbers.real] *= -1
        fluids = len(self._ocean.fluid_layers)
        return Eigenmodes(
            wavenumbers.real + 1j * abs(wavenumbers.imag),
            self._are_of_ocean(k2),
            self._interfaces_m[: fluids + 1],
            [vectors[own[0]] for own in places[:fluids]],
        )

    def _number_unknowns(self) -> tuple[list[np.ndarray], Flags, Flags]:
        """Each medium's as `[p, or U and W; function]`; which are a U; and which are not held at 0."""
        places: list[np.ndarray] = []
        count = 0
        for medium, order in zip(self._media, self._orders, strict=True):
            fields = 2 if medium.shear_speed_m_s else 1
            count -= fields if places and len(places[-1]) == fields else 0
            places.append(count + np.arange((order + 1) * fields).reshape(-1, fields).T)
            count += places[-1].size
        is_sideways, is_free = np.zeros(count, bool), np.ones(count, bool)
        for own in places:
            is_sideways[own[0]] = len(own) == 2
        is_free[0] = False
        # A fluid slides on a rigid floor, and a solid is welded to it.
        is_free[places[-1][:, -1]] = not self._ocean.basement and len(places[-1]) == 1
        return places, is_sideways, is_free

    def _assemble(self, places: list[np.ndarray], count: int) -> tuple[Complexes, Complexes]:
        a, b = np.zeros((2, count, count), complex)
        # With displacements in units of 1/ω, the two media meet in terms of the same size and sign.
        omega = 2 * math.pi * self._frequency_hz
        for index, (medium, own) in enumerate(zip(self._media, places, strict=True)):
            if index < len(self._ocean.layers):
                corners_m = np.union1d(medium.profile[0], medium.shear_profile[0])
                top_m, bottom_m = self._interfaces_m[index : index + 2]
                element = layer_element(top_m, bottom_m, self._orders[index], corners_m)
            else:
                element = matched_element(self._interfaces_m[-1], self._lengths_m)
            matrices = _solid if medium.shear_speed_m_s else _fluid
            for whole, part in zip((a, b), matrices(element, medium, self._frequency_hz), strict=True):
                whole[np.ix_(own.ravel(), own.ravel())] += part
        for above, below in pairwise(places):
            if len(above) != len(below):
                upper, lower = above[-1, -1], below[-1, 0]
                a[upper, lower] = a[lower, upper] = -omega if len(below) == 2 else omega
        return a, b

    def _are_of_ocean(self, k2: Complexes) -> Flags:
        are_of_ocean = np.ones(len(k2), bool)
        if basement := self._ocean.basement:
            wavenumbers = [basement.wavenumber_per_m(self._frequency_hz)]
            wavenumbers += (
                [basement.shear_wavenumber_per_m(self._frequency_hz)] if basement.shear_speed_m_s else []
            )
            for wavenumber in wavenumbers:
                are_of_ocean &= matched_echo(self._lengths_m, k2 - wavenumber**2) < _LOUDEST_ECHO
        return are_of_ocean


def slowest_m_s(medium: Layer) -> float:
    if medium.shear_speed_m_s:
        return float(medium.shear_profile[1].min())
    return float(medium.profile[1].min() / medium.refractive_index)


def _order(radians: float, nepers: float) -> int:
    """Of the polynomials that hold a wave of this phase, and one that decays this much, to six digits."""
    return math.ceil(max(radians / 2 + 2 * radians ** (1 / 3), 2.5 * math.sqrt(nepers))) + 3


def _fluid(element: Element, medium: Layer, frequency_hz: float) -> tuple[Complexes, Complexes]:
    q = medium.wavenumber_at(element.depths_m, frequency_hz) ** 2
    lightness = np.full_like(q, 1 / medium.density_kg_m3)
    n, dn, integral = element.values, element.slopes, element.integral
    return integral(dn, lightness, dn) - integral(n, q * lightness, n), integral(n, lightness, n)


def _solid(element: Element, medium: Layer, frequency_hz: float) -> tuple[Complexes, Complexes]:
    """Rows (V, Y) by columns (U, W)."""
    inertia = np.full(
        len(element.depths_m), medium.density_kg_m3 * (2 * math.pi * frequency_hz) ** 2, complex
    )
    stiffness = inertia / medium.wavenumber_at(element.depths_m, frequency_hz) ** 2
    mu = inertia / medium.shear_wavenumber_at(element.depths_m, frequency_hz) ** 2
    n, dn, integral = element.values, element.slopes, element.integral
    mass, mixed = integral(n, inertia, n), integral(dn, mu, n) - integral(n, stiffness - 2 * mu, dn)
    nothing = np.zeros_like(mass)
    return (
        np.block([[integral(dn, mu, dn) - mass, mixed], [nothing, integral(dn, stiffness, dn) - mass]]),
        np.block([[integral(n, stiffness, n), nothing], [mixed.T, integral(n, mu, n)]]),
    )
