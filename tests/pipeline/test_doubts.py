"""Never sure and wrong: each way in which a sea can differ from its site file, and what is then said."""

from dataclasses import replace

import numpy as np

from hydrofix import Estimator
from hydrofix.inversion.calibration import Uncertain
from hydrofix.locate.settings import Region
from tests.benchmarks.seas import KINDS, run_sea
from tests.support.scenes import has_hit, simulator_of, site_named


def small_site(region=None, **uncertain):
    site = replace(
        site_named("soak", max_sources=1), invert_channels=(), uncertain=Uncertain(uncertain) or None
    )
    return replace(site, search=replace(site.search, region=region or site.search.region))


def source_of(site, truth_m, windows=1, **sea):
    estimator, simulator, rng = Estimator(site), simulator_of(site, **sea), np.random.default_rng(0)
    estimates = [estimator.estimate(simulator.draw(rng, [(truth_m, 10)], 7)) for _ in range(windows)]
    return estimates[-1].sources[0]


def test_a_thermocline_that_has_moved_is_fitted_and_without_its_keys_is_doubted():
    fitted, stale = run_sea(KINDS["moved"], 1), run_sea(KINDS["moved"]._replace(bounds={}), 1)
    assert all(fix.is_hit and fix.is_reliable for fix in fitted)
    assert all(fix.estimate.heard and not fix.is_reliable for fix in stale)


def test_a_wrong_place_that_fits_well_is_contested_by_a_moved_thermocline_though_nothing_is_fitted():
    for fix in run_sea(KINDS["neglected"], 34):
        (source,) = fix.estimate.sources
        assert not fix.is_hit
        assert source.doubts == ["ambiguous"]


def test_the_ocean_is_unsettled_until_it_is_fitted():
    site = small_site(water_depth_m=2)
    assert source_of(site, (0, 2500, 35)).doubts == ["unsettled"]
    settled = source_of(site, (0, 2500, 35), windows=4)
    assert settled.reliable
    assert settled.fit > 0.97


def test_water_far_past_its_bound_is_doubted_and_sigma_covers_it():
    source = source_of(small_site(water_depth_m=1), (0, 2500, 35), windows=4, deeper_m=2.4)
    assert "at_bound" in source.doubts
    assert 50 < abs(source.range_m - 2500) < 2 * source.sigma["range_m"]


def test_a_tide_that_nothing_fits_is_covered():
    source = source_of(small_site(), (0, 2500, 35), deeper_m=1.3)
    assert source.reliable
    assert 50 < abs(source.range_m - 2500) < 2 * source.sigma["range_m"]


def test_an_array_that_leans_unknown_to_the_site_fits_poorly():
    source = source_of(small_site(), (0, 2500, 35), tilt_deg=7)
    assert "poor_fit" in source.doubts
    assert source.fit < 0.8


def test_bounds_so_wide_that_the_position_says_little_are_imprecise():
    assert "imprecise" in source_of(small_site(water_depth_m=8), (0, 2500, 35)).doubts


def test_a_sidelobe_of_a_source_beyond_the_region_is_said_to_be_one():
    site, rng = small_site(Region((1, 75), range_m=(500, 3000))), np.random.default_rng(0)
    site = replace(site, signal=replace(site.signal, tones_hz=(70.0, 95.0)))
    estimator, simulator = Estimator(site), simulator_of(site)
    truths_m = rng.uniform((0, 3500, 10), (0, 7000, 70), (20, 3))
    sources = [
        each for at in truths_m for each in estimator.estimate(simulator.draw(rng, [(at, 10)], 7)).sources
    ]
    assert len(sources) >= 10
    assert np.mean(["outside_region" in source.doubts for source in sources]) >= 0.75
    assert not any(source.reliable for source in sources)


def test_the_doubt_of_a_source_beyond_the_region_passes_to_those_found_beside_it():
    site, rng = small_site(Region((1, 75), range_m=(500, 3000))), np.random.default_rng(0)
    site = replace(site, search=replace(site.search, max_sources=2))
    spectra = simulator_of(site).draw(rng, [((0, 3040, 30), 10), ((0, 1200, 55), 3)], 7)
    first, second = Estimator(site).estimate(spectra).sources
    assert "outside_region" in first.doubts
    assert second.doubts == ["outside_region"]


def test_a_sound_that_the_wrong_ocean_hides_starts_calibration():
    site, rng = small_site(tilt_deg=30), np.random.default_rng(0)
    site = replace(site, signal=replace(site.signal, tones_hz=(125.0, 160.0, 200.0, 240.0)))
    estimator, simulator = Estimator(site), simulator_of(site, tilt_deg=27)
    first, *_, last = (estimator.estimate(simulator.draw(rng, [((0, 2500, 35), 10)], 7)) for _ in range(4))
    assert (first.status, first.heard) == ("no_source", True)
    assert has_hit(last, (0, 2500, 35))
    assert last.sources[0].reliable
