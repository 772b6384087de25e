from dataclasses import replace

import numpy as np
import pytest
from scipy.special import hankel1

from hydrofix.errors import InputError
from hydrofix.formats.site.loader import load_ocean
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.media import HalfSpace, Layer
from hydrofix.propagation.green import Green, near_field_radius_m
from hydrofix.propagation.modes.solver import solve_modes
from tests.support.closed_forms import image_sum, relative_error
from tests.support.outside import ROOT, SITES

PAPER = replace(load_ocean(SITES / "paper.toml")[0], inclusions=())
SHELF = load_ocean(SITES / "shelf.toml")[0]
AROUND_THE_SOURCE = np.array(
    [
        (r, 0, z)
        for r in (0, 1e-3, 0.5, 8, 30, 150)
        for z in (0.5, 20, 20.001, 21, 49.9, 50)
        if (r, z) != (0, 20)
    ]
)


def mode_sum(ocean, frequency_hz, source_depth_m, points_m, **options):
    modes = solve_modes(ocean, frequency_hz, **options)
    spreading = hankel1(0, np.outer(np.hypot(*points_m[:, :2].T), modes.wavenumbers_per_m))
    terms = modes.shapes([source_depth_m]) * modes.shapes(points_m[:, 2]) * spreading
    return 0.25j * terms.sum(axis=1) / ocean.density_at(source_depth_m)


@pytest.mark.parametrize("source_depth_m", [25, 45, 80])
def test_the_papers_guide_meets_its_reference(source_depth_m):
    rows = np.loadtxt(ROOT / "tests/reference/paper/green.csv", delimiter=",", skiprows=1)
    rows = rows[rows[:, 0] == source_depth_m]
    field = Green(PAPER, 75).between((0, 0, source_depth_m), rows[:, 1:4])[0]
    np.testing.assert_allclose(field, rows[:, 4] + 1j * rows[:, 5], rtol=1e-4)


@pytest.mark.parametrize("frequency_hz", [3, 100, 900])
def test_a_uniform_guide_is_the_sum_of_its_images(frequency_hz):
    water = Layer(50, 1500, attenuation_db_per_wavelength=30 / frequency_hz)
    truth = image_sum(water.wavenumber_at(0, frequency_hz), 50, 1, (0, 0, 20), AROUND_THE_SOURCE)
    field = Green(Ocean((water,)), frequency_hz).between((0, 0, 20), AROUND_THE_SOURCE)[0]
    np.testing.assert_allclose(field, truth, rtol=1e-4)


def test_a_half_space_of_the_same_speed_reflects_by_its_density_at_any_range():
    ocean = Ocean((Layer(50, 1500),), basement=HalfSpace(1500, 3000))
    points_m = np.vstack([AROUND_THE_SOURCE, (2000, 0, 30)])
    truth = image_sum(2 * np.pi * 100 / 1500, 50, 0.5, (0, 0, 20), points_m)
    np.testing.assert_allclose(
        Green(ocean, 100).between((0, 0, 20), points_m, exact=True)[0], truth, rtol=1e-5
    )


def test_the_integral_in_gradients_is_the_sum_of_all_modes():
    ocean = replace(SHELF, basement=None, max_phase_speed_m_s=None)
    points_m = np.array([(r, 0, z) for r in (12, 25) for z in (5, 22, 216.5, 230)])
    truth = mode_sum(ocean, 64, 200, points_m, evanescent=120)
    np.testing.assert_allclose(Green(ocean, 64).between((0, 0, 200), points_m)[0], truth, rtol=1e-4)


@pytest.mark.parametrize(
    "ocean",
    [SHELF, PAPER, replace(PAPER, max_phase_speed_m_s=4000), replace(PAPER, min_phase_speed_m_s=1050)],
)
def test_beyond_the_near_field_radius_the_propagating_modes_are_the_field(ocean):
    radius_m = near_field_radius_m(ocean, 75)
    points_m = np.array([(radius_m, 0, z) for z in (10, 50, 90)])
    field = Green(ocean, 75).between((0, 0, 25), points_m)[0]
    assert relative_error(field, mode_sum(ocean, 75, 25, points_m)) < 1e-4
    assert (radius_m == pytest.approx(0.4 * ocean.water_depth_m)) == (ocean is not PAPER)


def test_over_a_half_space_the_exact_field_blends_smoothly_into_the_modes():
    ranges_m = np.linspace(0.19, 0.41, 400) * SHELF.water_depth_m
    points_m = np.column_stack([ranges_m, 0 * ranges_m, np.full(400, 100)])
    green = Green(SHELF, 49)
    field, exact = (green.between((0, 0, 60), points_m, exact=exact)[0] for exact in (False, True))
    np.testing.assert_allclose(field[:10], exact[:10], rtol=1e-5)
    assert relative_error(field[-10:], exact[-10:]) > 0.1
    assert abs(np.diff(field, 2)).max() < 2e-3 * abs(field).max()


@pytest.mark.parametrize("ocean", [PAPER, SHELF])
def test_the_field_times_the_density_at_the_source_is_reciprocal(ocean):
    deepest_m = 100 if ocean is PAPER else 260
    ones_m, others_m = np.random.default_rng(1).uniform(0, (90, 20, deepest_m), (2, 12, 3))
    green = Green(ocean, 75)
    there = green.between(ones_m, others_m) * ocean.density_at(ones_m[:, 2])[:, None]
    back = green.between(others_m, ones_m) * ocean.density_at(others_m[:, 2])[:, None]
    np.testing.assert_allclose(there, back.T, rtol=1e-6)


@pytest.mark.parametrize("range_m", [0, 3, 60, 400])
@pytest.mark.parametrize(("ocean", "interface"), [(PAPER, 0), (PAPER, 1), (SHELF, 0), (SHELF, 1)])
def test_pressure_and_vertical_velocity_cross_an_interface(ocean, interface, range_m):
    depth_m = ocean.layers[interface].bottom_m
    depths_m = depth_m + np.array([-2e-3, -1e-3, -1e-9, 1e-9, 1e-3, 2e-3])
    points_m = [(range_m, 0, z) for z in depths_m]
    field = Green(ocean, 75).between((0, 0, depth_m - 4), points_m)[0]
    above, below = ocean.density_at(depths_m[2:4])
    assert field[2] == pytest.approx(field[3], rel=1e-6)
    assert field[:3] @ (1, -4, 3) / above == pytest.approx(field[3:] @ (-3, 4, -1) / below, rel=1e-3)


def test_pressure_vanishes_at_the_surface_and_its_slope_on_a_rigid_floor():
    surface, above_floor, floor = Green(PAPER, 75).between((0, 0, 90), [(2, 0, z) for z in (0, 99.999, 100)])[
        0
    ]
    assert surface == 0
    assert above_floor == pytest.approx(floor, rel=1e-7)


def test_a_source_on_an_interface_radiates_into_both_fluids():
    depth_m = PAPER.layers[0].bottom_m
    field = Green(PAPER, 75).between((0, 0, depth_m), [(1e-4, 0, depth_m), (0, 0, depth_m + 1e-4)])[0]
    np.testing.assert_allclose(field, 2 * 1500 / (1000 + 1500) / (4 * np.pi * 1e-4), rtol=1e-3)


@pytest.mark.parametrize(
    ("receiver_m", "options", "message"),
    [
        ((0, 0, 25), {}, r"both at \(0, 0, 25\)"),
        ((5, 0, 101), {}, "rigid floor at 100 m"),
        ((5, 0, -1), {}, "not in the ocean"),
        ((np.nan, 0, 1), {}, "finite"),
        ((5, 25), {}, r"rows of \(x, y, depth\)"),
        ((5, 0, 25), {"scattered": True}, "ocean.inclusions"),
    ],
)
def test_mistakes_are_named(receiver_m, options, message):
    with pytest.raises(InputError, match=message):
        Green(PAPER, 75).between((0, 0, 25), receiver_m, **options)


def test_the_resonance_of_a_lossless_guide_at_a_cut_off_is_refused_and_its_neighbourhood_is_not():
    ocean, points_m = Ocean((Layer(75, 1500),)), np.array([(10, 0, 30), (30, 0, 30), (900, 0, 30)])
    with pytest.raises(InputError, match="cut-off"):
        Green(ocean, 75).between((0, 0, 20), points_m)
    for frequency_hz in (74.999, 75.001):
        truth = mode_sum(ocean, frequency_hz, 20, points_m, evanescent=60)
        np.testing.assert_allclose(
            Green(ocean, frequency_hz).between((0, 0, 20), points_m)[0], truth, rtol=1e-4
        )
