"""The default field over a half-space, fluid or solid, against programs from outside the project."""

from dataclasses import replace

import numpy as np
import pytest

from hydrofix import Green, HalfSpace, InputError, Layer, Ocean, solve_modes
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.extent import Extent
from hydrofix.propagation.models import build_model
from hydrofix.propagation.replicas import replicas_of
from hydrofix.propagation.shortfall import leaky_shortfall
from hydrofix.table_cache import uncached
from tests.support.closed_forms import relative_error
from tests.support.reference_seas import NEAR, SHEAR, pressure, reference_rows


def field_at(green, rows, **options):
    points_m = np.column_stack([rows["range_m"], 0 * rows["range_m"], rows["receiver_depth_m"]])
    sources_m = np.outer(rows["source_depth_m"], (0, 0, 1))
    return green.between(sources_m, points_m, **options).diagonal()


def errors_by_range(name, ocean, **options):
    for at_tone in reference_rows(name, "frequency_hz"):
        field = field_at(Green(ocean, float(at_tone["frequency_hz"][0])), at_tone, **options)
        for range_m in np.unique(at_tone["range_m"]):
            rows = at_tone["range_m"] == range_m
            yield relative_error(field[rows], pressure(at_tone[rows]))


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("name", NEAR)
def test_the_field_close_in_meets_its_reference(name, exact):
    assert max(errors_by_range(f"near/{name}", NEAR[name], exact=exact)) < 0.005


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("name", SHEAR)
def test_the_field_over_a_solid_meets_its_reference(name, exact):
    assert max(errors_by_range(f"shear/{name}_field", SHEAR[name], exact=exact)) < 0.005


@pytest.mark.parametrize("name", SHEAR)
def test_every_mode_over_a_solid_that_reaches_a_receiver_is_found_and_none_is_made_up(name):
    for rows in reference_rows(f"shear/{name}_modes", "frequency_hz"):
        truth = rows["k_real"] + 1j * rows["k_imag"]
        found = solve_modes(SHEAR[name], float(rows["frequency_hz"][0])).wavenumbers_per_m
        gaps = abs(truth[:, None] - found)
        assert gaps.min(axis=1)[truth.imag < 0.005].max() < 1e-6
        assert gaps.min(axis=0)[found.imag < 0.005].max() < 1e-6


@pytest.mark.parametrize("ocean", [NEAR["sand"], SHEAR["limestone"]])
@pytest.mark.parametrize("nearest_m", [15, 100, 800])
def test_the_locators_tables_are_the_wavenumber_integral_from_their_nearest_range(ocean, nearest_m):
    array = Hydrophones(tuple((0.0, 0.0, depth_m) for depth_m in (8.0, 25.0, 44.0, 63.0)))
    extent = Extent(np.array([0, nearest_m, 2.0]), np.array([0, 1600, 68.0]), nearest_m)
    model = build_model(ocean, array, [90.0], extent, uncached)
    for range_m in (nearest_m, 2 * nearest_m):
        points_m = np.array([(0, range_m, depth_m) for depth_m in (5.0, 22.0, 41.0, 66.0)])
        exact = Green(ocean, 90).between(points_m, array.leaning_m(), exact=True)
        assert relative_error(replicas_of(model, points_m)[:, 0], exact) < 0.02


def test_the_trapped_modes_alone_would_not_do_and_the_user_is_told_by_how_much():
    limited = replace(NEAR["sand"], max_phase_speed_m_s=1700)
    assert max(errors_by_range("near/sand", limited)) > 0.25
    assert leaky_shortfall(NEAR["sand"], 70, 80) is None
    assert "phase-speed limits leave out" in leaky_shortfall(limited, 70, 80)
    assert leaky_shortfall(limited, 70, 8000) is None
    assert "lack the steep sound" in leaky_shortfall(NEAR["sand"], 20_000, 80)


def test_a_solid_too_many_wavelengths_deep_is_refused():
    rock = Ocean([Layer(3000, 1500)], basement=HalfSpace(4000, 2500, shear_speed_m_s=2000))
    with pytest.raises(InputError, match="with shear"):
        solve_modes(rock, 2000)
