from dataclasses import replace

import numpy as np
import pytest

from hydrofix import InputError, Layer, Ocean
from hydrofix.locate.settings import Region
from hydrofix.ocean.hydrophones import Hydrophones
from tests.support.scenes import bartlett_power, locator_of, random_positions, simulator_of, site_named


@pytest.mark.parametrize("processor", ["bartlett", "mvdr", "wnc"])
def test_the_multilevel_search_ends_where_the_exhaustive_one_does(processor):
    site, rng = site_named("soak", processor=processor), np.random.default_rng(0)
    quick, full = locator_of(site), locator_of(site, strategy="exhaustive")
    simulator = simulator_of(site, deeper_m=0.3)
    for truth_m in random_positions(site, rng, 12):
        spectra = simulator.draw(rng, [(truth_m, rng.uniform(-3, 20))], 4)
        found, yardstick = quick.locate(spectra), full.locate(spectra)
        assert found.best_m == pytest.approx(yardstick.best_m, abs=1)
        assert found.points_evaluated < yardstick.points_evaluated / 5


@pytest.mark.parametrize("processor", ["mvdr", "wnc"])
def test_adaptive_processors_do_with_lost_channels_as_an_array_that_never_had_them(processor):
    site = site_named("soak", processor=processor)
    shorter = replace(site, hydrophones=Hydrophones(site.hydrophones.positions_m[::2]))
    spectra = simulator_of(site).draw(np.random.default_rng(0), [((0, 2000, 30), 0)], 12)
    spectra[:, :, 1::2] = 0
    expected_m = locator_of(shorter).locate(spectra[:, :, ::2]).best_m
    assert locator_of(site).locate(spectra).best_m == pytest.approx(expected_m, abs=0.05)


def test_no_point_of_a_fine_grid_beats_the_peak_of_a_weak_source():
    site, rng = site_named("shelf", region=Region((1, 200), range_m=(100, 1100))), np.random.default_rng(1)
    locator, simulator = locator_of(site), simulator_of(site)
    grid_m = np.array(
        [(0, range_m, depth_m) for range_m in range(100, 1101, 10) for depth_m in range(1, 201)]
    )
    replicas = locator.tables.replicas(grid_m)
    for truth_m in random_positions(site, rng, 15):
        spectra = simulator.draw(rng, [(truth_m, -8)])
        assert locator.locate(spectra).best_power > bartlett_power(replicas, spectra).max() - 1e-5


FAR = Region((1, 200), range_m=(100, 100_000))
BOX = Region((2, 98), x_m=(700, 1500), y_m=(300, 900))
ACROSS_NORTH = Region((1, 200), range_m=(900, 1300), bearing_deg=(350, 370))


@pytest.mark.parametrize(
    ("name", "region", "truth_m"),
    [
        ("shelf", None, (0, 4321.7, 87.3)),
        ("shelf", FAR, (0, 87_654.3, 120.4)),
        ("line", BOX, (1111.1, 555.5, 44.4)),
        ("volume", ACROSS_NORTH, (12.3, 1111.1, 66.6)),
        ("volume", None, (-0.4, 3000.2, 150.1)),
    ],
)
def test_the_peak_is_polished_far_below_the_resolution(name, region, truth_m):
    site = site_named(name, **({"region": region} if region else {}))
    (detection,) = (
        locator_of(site).locate(simulator_of(site).draw(np.random.default_rng(2), [(truth_m, 70)])).detections
    )
    assert detection.position_m == pytest.approx(truth_m, abs=0.3)
    assert detection.power > 0.999
    assert not detection.on_edge
    assert not detection.alternatives


def test_a_source_right_above_the_array_is_located_through_the_near_field_table():
    site = site_named("soak", region=Region((1, 75), range_m=(0, 150)))
    site = replace(site, ocean=Ocean((Layer(80, 1500),)))
    locator, simulator = locator_of(site), simulator_of(site)
    for truth_m in (0, 0, 4), (0, 9.5, 41), (0, 120, 60):
        (detection,) = locator.locate(simulator.draw(np.random.default_rng(3), [(truth_m, 40)], 3)).detections
        assert detection.position_m == pytest.approx(truth_m, abs=0.5)


def test_noise_alone_costs_a_bounded_number_of_points():
    site, rng = site_named("shelf"), np.random.default_rng(4)
    locator, simulator = locator_of(site), simulator_of(site)
    first_level = np.prod(locator.tables.grid.shape)
    assert (
        max(locator.locate(simulator.draw(rng)).points_evaluated for _ in range(50)) < 2 * first_level + 700
    )


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_the_scale_of_the_data_and_more_snapshots_than_channels_change_nothing(scale):
    site = site_named("soak")
    locator = locator_of(site)
    spectra = simulator_of(site).draw(np.random.default_rng(5), [((0, 2000, 30), 0)], 40)
    result = locator.locate(spectra * np.float32(scale))
    assert result.best_m == pytest.approx((0, 2000, 30), abs=5)
    assert result.best_power == pytest.approx(
        bartlett_power(locator.tables.replicas([result.best_m]), spectra)[0], abs=1e-4
    )


@pytest.mark.parametrize("spectra", [np.zeros((1, 4, 16)), np.full((1, 4, 16), np.nan), np.ones((1, 3, 16))])
def test_unusable_spectra_are_refused(spectra):
    with pytest.raises(InputError, match="spectra"):
        locator_of(site_named("soak")).locate(spectra)
