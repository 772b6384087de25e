"""Fields known in closed form. They share no code with the model."""

import numpy as np
from scipy.special import eval_legendre, spherical_jn, spherical_yn


def relative_error(values, truth):
    return np.linalg.norm(np.subtract(values, truth)) / np.linalg.norm(truth)


def free_field(wavenumber, source_m, points_m):
    distances_m = np.linalg.norm(np.subtract(points_m, source_m), axis=-1)
    return np.exp(1j * wavenumber * distances_m) / (4 * np.pi * distances_m)


def image_sum(wavenumber, depth_m, reflection, source_m, points_m, orders=400):
    """A uniform guide with a free surface, over a floor that reflects alike at every angle."""
    x_m, y_m, source_depth_m = source_m
    return sum(
        sign
        * (-reflection) ** abs(order)
        * free_field(wavenumber, (x_m, y_m, 2 * order * depth_m + sign * source_depth_m), points_m)
        for order in range(-orders, orders + 1)
        for sign in (1, -1)
    )


def fluid_sphere(outer_k, inner_k, density_ratio, radius_m, source_m, points_m, terms=20):
    """What a sphere at the origin scatters. `density_ratio` is inside over outside (Anderson, 1950)."""

    def hankel(n, x, derivative=False):
        return spherical_jn(n, x, derivative) + 1j * spherical_yn(n, x, derivative)

    n = np.arange(terms)[:, None]
    outer, inner = outer_k * radius_m, inner_k * radius_m
    admittance = inner_k / (outer_k * density_ratio) * spherical_jn(n, inner, True) / spherical_jn(n, inner)
    coefficients = -(spherical_jn(n, outer, True) - admittance * spherical_jn(n, outer)) / (
        hankel(n, outer, True) - admittance * hankel(n, outer)
    )
    source_range_m, ranges_m = np.linalg.norm(source_m), np.linalg.norm(points_m, axis=1)
    angular = eval_legendre(n, points_m @ source_m / (ranges_m * source_range_m))
    radial = hankel(n, outer_k * source_range_m) * hankel(n, outer_k * ranges_m)
    return 1j * outer_k / (4 * np.pi) * ((2 * n + 1) * coefficients * radial * angular).sum(axis=0)
