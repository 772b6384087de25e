"""The paper's own cubes meet their reference in tests/simulators/test_paper.py."""

from dataclasses import replace

import numpy as np
import pytest

from hydrofix.errors import InputError
from hydrofix.formats.site.loader import load_ocean
from hydrofix.ocean.environment import Inclusion, Ocean
from hydrofix.ocean.media import HalfSpace, Layer
from hydrofix.propagation.green import Green
from hydrofix.propagation.inclusions.iteration import fixed_point, krylov
from tests.support.closed_forms import fluid_sphere, relative_error
from tests.support.outside import SITES

PAPER = load_ocean(SITES / "paper.toml")[0]
# So deep that the surface's echo is a ten-thousandth of the field.
DEEP_M = 100_000
CENTRE_M = np.array([0, 0, DEEP_M])
SOURCE_M = np.array([12.0, 5.0, -9.0])
DIRECTIONS = np.random.default_rng(0).normal(size=(20, 3))
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)


def box(x_m=(-1, 1), y_m=(-1, 1), z_m=(-1, 1), **fluid):
    return Inclusion(x_m, y_m, (DEEP_M + z_m[0], DEEP_M + z_m[1]), **fluid)


def scattered(inclusions, frequency_hz, points_m, source_m=SOURCE_M, below_kg_m3=1000):
    """In open water, or on a floor of another density at z = 0. Points are from CENTRE_M."""
    seabed_m = 2 * DEEP_M if below_kg_m3 == 1000 else DEEP_M
    ocean = Ocean((Layer(seabed_m, 1500),), basement=HalfSpace(1500, below_kg_m3), inclusions=inclusions)
    return Green(ocean, frequency_hz).between(CENTRE_M + source_m, CENTRE_M + points_m, scattered=True)[0]


@pytest.mark.parametrize(
    ("frequency_hz", "speed_m_s", "density_kg_m3"),
    [(50, 1700, 1500), (50, 1300, 700), (50, 1500, 2000), (1, 1700, 1500)],
)
def test_a_small_cube_scatters_as_the_fluid_sphere_of_its_volume(frequency_hz, speed_m_s, density_kg_m3):
    omega, radius_m = 2 * np.pi * frequency_hz, np.cbrt(8 * 3 / (4 * np.pi))
    truth = fluid_sphere(
        omega / 1500, omega / speed_m_s, density_kg_m3 / 1000, radius_m, SOURCE_M, 15 * DIRECTIONS
    )
    field = scattered([box(speed_m_s=speed_m_s, density_kg_m3=density_kg_m3)], frequency_hz, 15 * DIRECTIONS)
    assert relative_error(field, truth) < 0.03


@pytest.mark.parametrize(("frequency_hz", "index"), [(400, 1.2), (120, 4.0)], ids=["weak", "past resonance"])
def test_an_index_that_varies_makes_a_true_sphere(frequency_hz, index):
    def ball(points_m):
        return np.where(np.linalg.norm(points_m - CENTRE_M, axis=1) < 1, index, 1)

    wavenumber = 2 * np.pi * frequency_hz / 1500
    points_m = np.vstack([1.5 * DIRECTIONS, 15 * DIRECTIONS])
    truth = fluid_sphere(wavenumber, index * wavenumber, 1, 1, SOURCE_M, points_m)
    field = scattered([box(refractive_index=ball, mesh_m=1 / 6)], frequency_hz, points_m)
    assert relative_error(field[:20], truth[:20]) < 0.03
    assert relative_error(field[20:], truth[20:]) < 0.03


def test_two_halves_that_touch_scatter_as_the_whole():
    fluid = {"speed_m_s": 900, "density_kg_m3": 2000, "mesh_m": 0.25}
    points_m = np.vstack([0.6 * DIRECTIONS, 2 * DIRECTIONS, 15 * DIRECTIONS])
    halves = scattered([box(x_m=(-1, 0), **fluid), box(x_m=(0, 1), **fluid)], 150, points_m)
    assert relative_error(halves, scattered([box(**fluid)], 150, points_m)) < 0.01


def test_a_box_on_a_hard_floor_scatters_as_itself_and_its_image():
    fluid = {"speed_m_s": 900, "density_kg_m3": 2000, "mesh_m": 0.25}
    points_m = np.vstack([2 * DIRECTIONS, 15 * DIRECTIONS])
    points_m[:, 2] = -abs(points_m[:, 2])
    on_floor = scattered([box(z_m=(-1, 0), **fluid)], 150, points_m, below_kg_m3=1e9)
    doubled = sum(scattered([box(**fluid)], 150, points_m * (1, 1, side)) for side in (1, -1))
    assert relative_error(on_floor, doubled) < 0.005


def test_the_field_with_a_dense_box_across_an_interface_is_reciprocal():
    ocean = replace(PAPER, inclusions=(Inclusion((0, 3), (0, 2), (32, 35), 1400, 1, 2200, mesh_m=0.4),))
    green = Green(ocean, 75)
    ones_m, others_m = [(-9, 4, 25), (4.5, 1, 34), (300, 0, 70)], np.array([(20, 8, 50)])
    there = [green.between(one_m, [*others_m, *others_m], scattered=True)[0, 0] for one_m in ones_m]
    back = green.between(others_m, ones_m, scattered=True)[0]
    np.testing.assert_allclose(there * ocean.density_at(np.array(ones_m)[:, 2]), back * 1500, rtol=0.02)


def test_pressure_and_normal_velocity_cross_a_face():
    ocean = replace(PAPER, inclusions=(Inclusion((0, 2), (0, 2), (42, 44), 1400, 1, 4500),))
    points_m = [(2 + offset_m, 1.1, 43.1) for offset_m in (-0.4, -0.2, -1e-4, 0, 1e-4, 0.2, 0.4)]
    field = Green(ocean, 75).between((12, 2, 45), points_m)[0]
    np.testing.assert_allclose(field[2:5], field[3], rtol=1e-3)
    assert field[:3] @ (1, -4, 3) / 4500 == pytest.approx(field[4:] @ (-3, 4, -1) / 1500, rel=0.05)


def test_a_box_of_the_layers_own_fluid_scatters_nothing():
    ocean = replace(PAPER, inclusions=(Inclusion((32, 34), (32, 34), (42, 44), refractive_index=0.5),))
    assert Green(ocean, 75).between((18, 18, 25), (60, 60, 30), scattered=True) == 0


@pytest.mark.parametrize(("contraction", "converges"), [(0.3, True), (0.99, False), (3.0, False)])
def test_the_fixed_point_gives_way_to_krylov_where_it_would_not_converge(contraction, converges):
    rng = np.random.default_rng(0)
    coupling = contraction * np.linalg.qr(rng.normal(size=(40, 40)) + 1j * rng.normal(size=(40, 40)))[0]
    incident = rng.normal(size=(40, 2)) + 0j
    truth = np.linalg.solve(np.eye(40) - coupling, incident)
    iterated = fixed_point(coupling, incident)
    assert (iterated is not None) == converges
    assert not converges or 1e-5 < relative_error(iterated, truth) < 1e-3
    assert relative_error(krylov(coupling, incident), truth) < 1e-5


@pytest.mark.parametrize(
    ("inclusions", "message"),
    [
        ([Inclusion((0, 200), (0, 200), (1, 30), 900)], "limit is 8,000"),
        ([Inclusion((0, 2), (0, 2), (1, 3), 900, mesh_m=1e-300)], "larger mesh_m"),
        ([Inclusion((0, 20), (0, 2), (1, 3), 900, mesh_m=10)], "too coarse"),
        ([Inclusion((0, 2), (0, 2), (99, 101), 900)], r"inclusions\[0\] reaches under the rigid floor"),
        ([Inclusion((0, 2), (0, 2), (1, 3), 900), Inclusion((1, 3), (1, 3), (2, 4), 900)], "overlap"),
        (
            [Inclusion((0, 2), (0, 2), (1, 3), refractive_index=lambda points_m: points_m)],
            "one finite number",
        ),
        ([Inclusion((-6, -3), (0, 2), (9, 11), 900)], "inside an inclusion"),
    ],
)
def test_what_cannot_be_solved_is_refused(inclusions, message):
    with pytest.raises(InputError, match=message):
        Green(replace(PAPER, inclusions=inclusions), 75).between((-5, 1, 10), (-4, 1, 10))
