"""`Green` in an ocean that changes with range."""

from dataclasses import replace

import numpy as np
import pytest

from hydrofix import Green, InputError, Layer, Ocean, solve_modes
from hydrofix.ocean.bathymetry import DepthGrid, Transect
from hydrofix.ocean.environment import Profile
from tests.support.closed_forms import relative_error
from tests.support.reference_seas import NEAR, SLOPE, match, pressure, reference_rows

STRING_M = np.outer(np.linspace(6, 74, 9), (0, 0, 1))


@pytest.mark.parametrize("name", SLOPE)
def test_the_field_meets_the_parabolic_equation(name):
    for at_tone in reference_rows(f"slope/{name}", "frequency_hz"):
        green = Green(SLOPE[name], float(at_tone["frequency_hz"][0]))
        for range_m in np.unique(at_tone["source_range_m"])[::-1]:
            rows = at_tone[at_tone["source_range_m"] == range_m]
            source_m, truth = (0, range_m, rows["source_depth_m"][0]), pressure(rows)
            (field,) = green.between(source_m, np.outer(rows["receiver_depth_m"], (0, 0, 1)))
            assert match(field, truth) > 0.998
            assert abs(20 * np.log10(np.linalg.norm(field) / np.linalg.norm(truth))) < 0.3 * (
                1 + (name == "wedge")
            )
            assert abs(np.angle(np.vdot(truth, field), deg=True)) < 3


@pytest.mark.parametrize("name", NEAR)
def test_a_seabed_that_hardly_slopes_has_the_flat_field_at_every_range(name):
    flat = NEAR[name]
    tilted = replace(flat, bathymetry=Transect([(0, flat.water_depth_m), (9000, flat.water_depth_m - 0.001)]))
    green, exact, receivers_m = Green(tilted, 110), Green(flat, 110), STRING_M * [1, 1, 0.74]
    for range_m in (3000, 5, 60, 100, 130, 250, 600):
        source_m = (0, range_m, 22)
        assert (
            relative_error(green.between(source_m, receivers_m), exact.between(source_m, receivers_m)) < 0.03
        )


def test_the_field_is_reciprocal_and_a_source_in_the_sediment_has_its_density():
    ocean = replace(NEAR["silt"], bathymetry=Transect([(0, 50), (700, 56), (2000, 38)]))
    deep_m, shallow_m = STRING_M * [1, 1, 0.6], STRING_M[::2] * [1, 1, 0.57] + [0, 2000, 0]
    green = Green(ocean, 150)
    # One source alone is marched from, and with several the march starts at the side that has fewer.
    up = np.vstack([green.between(source_m, shallow_m) for source_m in deep_m])
    down = np.vstack([green.between(source_m, deep_m) for source_m in shallow_m])
    densities = np.where(shallow_m[:, 2] > 38, 1500, 1000)
    assert densities.max() == 1500
    assert relative_error(down * densities[:, None], 1000 * up.T) < 0.03


def test_over_a_rigid_floor_a_gentle_slope_keeps_each_mode_and_its_energy():
    ocean = Ocean([Layer(50, 1500)], bathymetry=Transect([(0, 50), (20_000, 54)]))
    depths_m, k = np.linspace(50, 54, 2001), 2 * np.pi * 40 / 1500
    vertical = (np.arange(3) + 0.5) * np.pi / depths_m[:, None]
    horizontal = np.sqrt(k**2 - vertical**2)
    shapes = 2 / np.sqrt(50 * 54) * np.sin(vertical[0] * 27) * np.sin(np.outer(STRING_M[:6, 2], vertical[-1]))
    phases = np.exp(1j * np.trapezoid(horizontal, dx=10, axis=0) + 0.25j * np.pi)
    truth = shapes * phases / (horizontal[0] * horizontal[-1]) ** 0.25 / np.sqrt(8 * np.pi * 20_000)
    (field,) = Green(ocean, 40).between((0, 0, 27), np.add(STRING_M[:6], [0, 20_000, 0]))
    assert np.linalg.lstsq(truth, field)[0] == pytest.approx([1, 1, 1], abs=0.05)


def test_a_transect_on_any_bearing_and_a_grid_of_it_give_the_same_field():
    north = SLOPE["shelf"]
    east = replace(north, transect_bearing_deg=90)
    axis_m = np.array([-100.0, 0, 4600])
    grid = replace(north, bathymetry=DepthGrid(axis_m, axis_m, np.tile([120.0, 120, 80], (3, 1))))
    field = Green(north, 60).between((1500, 2000, 40), STRING_M)
    assert relative_error(Green(north, 60).between((2000, 1500, 40), STRING_M), field) > 0.2
    for ocean in (east, grid):
        assert relative_error(Green(ocean, 60).between((2000, 1500, 40), STRING_M), field) < 1e-3


def test_profiles_and_a_slope_together_differ_from_either_and_like_profiles_change_nothing():
    slope = SLOPE["shelf"]
    speeds = slope.water[0].speed_m_s
    same, front = (
        replace(slope, profiles=[Profile(500, speeds), Profile(2500, far)]) for far in (speeds, 1490)
    )
    alone, with_same, with_front = (
        Green(each, 130).between((0, 3000, 30), STRING_M) for each in (slope, same, front)
    )
    assert match(alone, with_same) > 0.999
    assert match(alone, with_front) < 0.9
    assert len(solve_modes(front, 130)) == len(solve_modes(slope.at(0, 0), 130))


def test_no_sound_crosses_an_island():
    ocean = replace(NEAR["sand"], bathymetry=Transect([(0, 80), (900, -1), (1800, 80)]))
    before, behind = Green(ocean, 50).between((0, 0, 20), [(0, 500, 20), (0, 2000, 20)])[0]
    assert behind == 0 != before


@pytest.mark.parametrize(
    ("point_m", "options", "message"),
    [
        ((0, 4100, 1), {}, "not on land"),
        ((0, np.nan, 1), {}, "finite"),
        ((0, 900, 1), {"exact": True}, "leave out exact"),
    ],
)
def test_mistakes_are_named(point_m, options, message):
    with pytest.raises(InputError, match=message):
        Green(SLOPE["wedge"], 25).between((0, 0, 30), point_m, **options)


def test_too_many_modes_are_refused_before_any_is_solved():
    with pytest.raises(InputError, match="coupled modes at 20000 Hz"):
        Green(SLOPE["wedge"], 20_000).between((0, 0, 30), (0, 3000, 10))
