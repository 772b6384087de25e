from dataclasses import replace

import numpy as np
import pytest

from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.match import Match
from tests.benchmarks.detection import alarms, array_site
from tests.support.scenes import locator_of, moving_window, random_positions, simulator_of, site_named


def detection_counts(site, simulator, snrs_db, windows, snapshots=8, channels=None):
    rng, locator, counts = np.random.default_rng(0), locator_of(site), []
    for _ in range(windows):
        sources = zip(random_positions(site, rng, len(snrs_db)), snrs_db, strict=True)
        spectra = simulator.draw(rng, sources, snapshots)
        spectra[:, :, channels or spectra.shape[2] :] = 0
        counts.append(len(locator.locate(spectra).detections))
    return np.array(counts)


@pytest.mark.parametrize("name", ["shelf", "soak"])
@pytest.mark.parametrize("noise", ["white", "surface"])
def test_false_alarms_keep_under_the_set_rate(name, noise):
    site = site_named(name, false_alarm_rate=0.02)
    assert detection_counts(site, simulator_of(site, noise=noise), [], 400).mean() <= 0.03


def test_a_higher_rate_gives_more_false_alarms():
    site = site_named("shelf", false_alarm_rate=0.3)
    assert 0.03 < detection_counts(site, simulator_of(site), [], 300).mean() < 0.3


@pytest.mark.parametrize(
    ("name", "noise", "snr_db", "channels"),
    [
        ("shelf", "white", -6, None),
        ("shelf", "surface", -6, None),
        ("soak", "white", 6, 8),
        ("soak", "surface", 10, 8),
    ],
)
def test_a_source_is_detected_despite_its_own_sidelobes(name, noise, snr_db, channels):
    site = site_named(name)
    assert (
        detection_counts(site, simulator_of(site, noise=noise), [snr_db], 100, channels=channels).mean()
        >= 0.95
    )


@pytest.mark.parametrize(("name", "snrs_db"), [("shelf", [6, 0]), ("soak", [6, 6]), ("line", [8, 4])])
def test_two_sources_are_two(name, snrs_db):
    site = site_named(name, max_sources=3)
    assert (detection_counts(site, simulator_of(site), snrs_db, 40) == 2).mean() >= 0.9


@pytest.mark.parametrize("name", ["shelf", "soak"])
def test_the_sidelobes_and_model_error_of_a_strong_source_are_no_second_source(name):
    site = site_named(name, max_sources=3)
    assert (
        detection_counts(site, simulator_of(site, deeper_m=0.5, tilt_deg=1), [25], 40) == 1
    ).mean() >= 0.95


@pytest.mark.parametrize("speed_m_s", [5, 10])
def test_a_loud_source_that_moves_in_the_window_is_one_source_and_hides_no_other(speed_m_s):
    site, rng = site_named("shelf", max_sources=3), np.random.default_rng(5)
    locator, simulator = locator_of(site), simulator_of(site)
    for loud_m, quiet_m in random_positions(site, rng, 30).reshape(-1, 2, 3):
        detections = locator.locate(
            moving_window(simulator, rng, loud_m, speed_m_s, 20, [(quiet_m, 0)])
        ).detections
        assert len(detections) == 2
        assert detections[1].position_m == pytest.approx(quiet_m, rel=0.02, abs=2)


def test_a_weak_source_is_found_beside_the_model_error_of_a_strong_one():
    site = site_named("shelf", max_sources=3)
    wrong_ocean = simulator_of(site, deeper_m=0.5, tilt_deg=1)
    assert (detection_counts(site, wrong_ocean, [20, 0], 30) == 2).mean() >= 0.9
    assert (detection_counts(site, wrong_ocean, [20], 30) == 1).mean() >= 0.9


def test_one_of_two_equal_sources_is_given_where_only_one_is_asked_for():
    site = site_named("soak", max_sources=1)
    assert (detection_counts(site, simulator_of(site), [6, 6], 40) == 1).mean() >= 0.95


@pytest.mark.parametrize(("channels", "span", "tones", "snapshots"), [(4, 0.6, 1, 8), (6, 0.8, 4, 7)])
def test_few_hydrophones_in_surface_noise_keep_to_the_set_rate(channels, span, tones, snapshots):
    site = array_site(channels, span, tones)
    site = replace(site, search=replace(site.search, false_alarm_rate=0.01))
    assert alarms(site, "surface", snapshots, 300)[0] <= 9


def test_a_clear_sound_that_no_replica_matches_is_heard_and_not_placed():
    locator, rng = locator_of(site_named("shelf")), np.random.default_rng(0)
    noise, wavefront = rng.normal(size=(2, 8, 13, 21, 2)).view(complex)[..., 0]
    assert not locator.locate(noise).heard
    result = locator.locate(noise + wavefront[0] * np.exp(2j * np.pi * rng.random((8, 13, 1))))
    assert result.heard
    assert not result.detections


@pytest.mark.parametrize("snr_db", [0, 20])
def test_fit_is_the_likeness_of_replica_and_source_however_strong_the_noise(snr_db):
    rng, noise = np.random.default_rng(0), locator_of(site_named("shelf")).tables.noise
    replicas, others = np.linalg.qr(rng.normal(size=(13, 21, 2, 2)).view(complex)[..., 0]).Q.transpose(
        2, 0, 1
    )
    wavefronts = (0.6**0.5 * replicas + 0.4**0.5 * others).conj() * (42 * 10 ** (snr_db / 10)) ** 0.5
    fits = []
    for _ in range(40):
        spectra = rng.normal(size=(4, 13, 21, 2)).view(complex)[..., 0]
        spectra += wavefronts * np.exp(2j * np.pi * rng.random((4, 13, 1)))
        fits.append(Match(DataVectors.of(spectra), replicas, noise).fit)
    assert np.mean(fits) == pytest.approx(0.6, abs=0.02)
