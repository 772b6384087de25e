import time
from dataclasses import replace

import numpy as np
import pytest

from hydrofix import Estimator
from hydrofix.features.spectra import window_from_spectra
from hydrofix.inversion.calibration import Uncertain
from hydrofix.locate.settings import Region
from hydrofix.ocean.profile_changes import thermocline_of
from hydrofix.pipeline import Pipeline
from hydrofix.pipeline.recording_fit import fit_recording
from tests.support.scenes import has_hit, simulator_of, site_named

SOURCE_M = (0, 2500, 35)


def small_site(**uncertain):
    return replace(site_named("soak"), invert_channels=(), uncertain=Uncertain(**uncertain))


def run(estimator, simulator, windows, sources=((SOURCE_M, 10),), seed=0):
    rng = np.random.default_rng(seed)
    return [estimator.estimate(simulator.draw(rng, sources, 7)) for _ in range(windows)]


def windows_of(site, spectra):
    return [window_from_spectra(each, site.signal.tones_hz, site.signal, site.wiring) for each in spectra]


def test_a_leaning_array_in_deeper_water_is_fitted_from_the_data():
    site = replace(
        site_named("shelf"),
        uncertain=Uncertain(water_depth_m=4, array_depth_m=2, sediment_speed_m_s=30, tilt_deg=8),
    )
    truth_m = (0, 6000, 70)
    estimates = run(Estimator(site), simulator_of(site, deeper_m=2, tilt_deg=6), 6, [(truth_m, 0)])
    assert not estimates[0].calibration.settled
    fitted = estimates[-1].calibration
    assert fitted.settled
    assert (fitted.water_depth_m, fitted.tilt_deg) == pytest.approx((218.5, 6), abs=0.6)
    assert all(has_hit(each, truth_m) for each in estimates[3:])


def test_the_direction_of_a_tilt_is_fitted_where_the_array_can_tell_it():
    site = replace(
        site_named("volume", region=Region((1, 200), (900, 1500), (0, 100))), uncertain=Uncertain(tilt_deg=5)
    )
    estimator, simulator = Estimator(site), simulator_of(site, tilt_deg=3, toward_deg=200)
    for truth_m in (100, 1200, 50), (800, 800, 90), (1200, 0, 120):
        (estimate,) = run(estimator, simulator, 1, [(truth_m, 15)])
    assert estimate.calibration.tilt_deg == pytest.approx(3, abs=0.2)
    assert estimate.calibration.tilt_bearing_deg == pytest.approx(200, abs=5)


def test_it_follows_a_tide_and_holds_still_in_noise():
    site = small_site(water_depth_m=3)
    estimator = Estimator(site)
    for step, deeper_m in enumerate(np.linspace(0.5, 1.5, 5)):
        *_, latest = run(estimator, simulator_of(site, deeper_m=deeper_m), 50, seed=step)
    assert latest.calibration.water_depth_m == pytest.approx(81.5, abs=0.15)
    assert latest.sources[0].track_id == 1
    quiet = run(estimator, simulator_of(site, noise="surface"), 150, [])
    assert all(each.calibration == quiet[0].calibration for each in quiet)


def test_it_follows_a_thermocline_through_the_day():
    site = small_site(thermocline_m=12)
    estimator, rng = Estimator(site), np.random.default_rng(0)
    for minutes, down_m in enumerate([3, 3, 5, 7, 9, 6, 2, -2]):
        profile = tuple((depth_m + down_m, speed) for depth_m, speed in site.ocean.water[0].speed_m_s)
        ocean = replace(site.ocean, water=(replace(site.ocean.water[0], speed_m_s=profile),))
        simulator = simulator_of(replace(site, ocean=ocean))
        for second in range(4):
            start_ns = (600 * minutes + second) * 10**9
            estimate = estimator.estimate(simulator.draw(rng, [(SOURCE_M, 10)], 7), start_ns=start_ns)
        assert estimate.calibration.thermocline_m == pytest.approx(thermocline_of(ocean).depth_m, abs=1)
        assert estimate.sources[0].reliable


def test_noise_alone_never_settles_it():
    site = small_site(water_depth_m=3)
    reports = [each.calibration for each in run(Estimator(site), simulator_of(site, noise="surface"), 30, [])]
    assert {(report.settled, report.water_depth_m) for report in reports} == {(False, 80)}


def test_a_value_on_its_bound_is_named_and_every_run_is_the_same(caplog):
    site = small_site(water_depth_m=0.5)
    first, second = (run(Estimator(site), simulator_of(site, deeper_m=1.2), 4) for _ in range(2))
    assert first == second
    assert first[-1].calibration.at_bound == ["water_depth_m"]
    assert "water_depth_m sits on its bound" in caplog.text


def test_in_the_background_every_window_gets_an_estimate_while_it_fits():
    site, rng = small_site(water_depth_m=3, tilt_deg=3), np.random.default_rng(1)
    (window,) = windows_of(site, [simulator_of(site, deeper_m=1).draw(rng, [(SOURCE_M, 10)], 7)])
    pipeline, estimates, deadline_s = Pipeline(site, background=True), [], time.monotonic() + 120
    while not (estimates and estimates[-1].calibration.settled) and time.monotonic() < deadline_s:
        estimates.append(pipeline.process(window).estimate)
    pipeline.close()
    assert len(estimates) > 4
    assert [each.seq for each in estimates] == list(range(len(estimates)))
    assert estimates[-1].calibration.water_depth_m == pytest.approx(81, abs=0.3)


@pytest.mark.parametrize(("order", "inverted"), [(1, []), (1, [9]), (-1, []), (-1, [2])])
def test_miswiring_is_pointed_out_and_sound_wiring_is_not(order, inverted, caplog):
    site, rng = small_site(water_depth_m=2), np.random.default_rng(2)
    simulator = simulator_of(site, deeper_m=1)
    spectra = np.array([simulator.draw(rng, [(SOURCE_M, 10)], 7)[:, :, ::order] for _ in range(3)])
    spectra[..., inverted] *= -1
    fitted = fit_recording(site, windows_of(site, spectra))
    assert dict(fitted.offsets)["water_depth_m"] == pytest.approx([1], abs=0.4)
    assert ("order is probably reversed" in caplog.text) == (order == -1)
    assert [each.args[0] for each in caplog.records if "probably inverted" in each.msg] == inverted


def test_a_recording_of_noise_has_no_fit():
    site, rng = small_site(water_depth_m=2), np.random.default_rng(3)
    assert (
        fit_recording(site, windows_of(site, [simulator_of(site).draw(rng, [], 7) for _ in range(3)])) is None
    )
