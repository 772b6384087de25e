"""Modes from a spectral-element matrix: a yardstick that shares no code with the solver.

It finds every eigenvalue at once, so it cannot skip one. Over a half-space the problem is quadratic in
the decay rate γ, and is solved as a linear one of twice the size.
"""

from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre


def pieces(ocean):
    """(layer, top, bottom) of each span in which the ocean is smooth."""
    top = 0.0
    for layer in ocean.layers:
        corners = [z for z, _ in layer.speed_m_s] if isinstance(layer.speed_m_s, tuple) else []
        edges = [top, *(z for z in corners if top < z < layer.bottom_m), layer.bottom_m]
        yield from ((layer, a, b) for a, b in pairwise(edges))
        top = layer.bottom_m


def quadrature(ocean, points):
    """Gauss depths, and their weights for ∫ dz/ρ over the layers."""
    x, w = legendre.leggauss(points)
    parts = [
        (a + (b - a) * (x + 1) / 2, w * (b - a) / 2 / layer.density_kg_m3) for layer, a, b in pieces(ocean)
    ]
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


def gram_matrix(ocean, modes, points=120):
    """∫ψm ψn/ρ dz, the half-space included."""
    depths, weights = quadrature(ocean, points)
    shapes = modes.shapes(depths)
    gram = shapes.T @ (weights[:, None] * shapes)
    if ocean.basement:
        (floor,) = modes.shapes([ocean.layers[-1].bottom_m])
        gammas = np.sqrt(modes.wavenumbers_per_m**2 - _q(ocean.basement, 0, modes.frequency_hz))
        gram += np.outer(floor, floor) / np.add.outer(gammas, gammas) / ocean.basement.density_kg_m3
    return gram


def every_k2(ocean, frequency_hz):
    """k² of every mode that decays in the basement. Those far below zero are not resolved."""
    operator, mass = _assemble(ocean, frequency_hz)
    operator /= mass[:, None]
    if ocean.basement is None:
        return np.linalg.eigvals(operator)
    basement_q, identity = _q(ocean.basement, 0, frequency_hz), np.eye(len(mass))
    leak = np.zeros_like(identity)
    leak[-1, -1] = 1 / (ocean.basement.density_kg_m3 * mass[-1])
    gammas = np.linalg.eigvals(
        np.block([[0 * identity, identity], [operator - basement_q * identity, -leak]])
    )
    return basement_q + gammas[gammas.real > 1e-9] ** 2


def _q(medium, depths, frequency_hz):
    speed = medium.speed_m_s
    if isinstance(speed, tuple):
        speed = np.interp(depths, *zip(*speed, strict=True))
    loss = medium.attenuation_db_per_wavelength * np.log(10) / (40 * np.pi)
    return (2 * np.pi * frequency_hz / (speed * (1 - 1j * loss))) ** 2


def _assemble(ocean, frequency_hz):
    spans = list(pieces(ocean))
    largest_k = max(np.abs(_q(layer, np.array([a, b]), frequency_hz)).max() for layer, a, b in spans) ** 0.5
    orders = [7 + int(0.8 * largest_k * (b - a)) for _, a, b in spans]
    operator, mass = np.zeros((sum(orders) + 1,) * 2, complex), np.zeros(sum(orders) + 1)
    start = 0
    for (layer, a, b), order in zip(spans, orders, strict=True):
        x, w, slope = _lobatto(order)
        nodes, half = slice(start, start + order + 1), (b - a) / 2
        weights = w * half / layer.density_kg_m3
        q = _q(layer, a + half * (x + 1), frequency_hz)
        operator[nodes, nodes] += np.diag(q * weights) - slope.T @ (weights[:, None] * slope) / half**2
        mass[nodes] += weights
        start += order
    return operator[1:, 1:], mass[1:]


def _lobatto(order):
    polynomial = legendre.Legendre.basis(order)
    x = np.concatenate(([-1.0], polynomial.deriv().roots().real, [1.0]))
    values = polynomial(x)
    slope = np.divide.outer(values, values) / (np.subtract.outer(x, x) + np.eye(order + 1))
    slope -= np.diag(slope.sum(axis=1))
    return x, 2 / (order * (order + 1) * values**2), slope
