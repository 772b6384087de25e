"""From simulated samples to estimates."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from hydrofix import Estimator
from hydrofix.pipeline import Pipeline
from hydrofix_sim.event_scene import EventScene
from hydrofix_sim.short_sounds import Waveform
from tests.support.event_trials import HORNBY_FIXES_M, florida_errors_m, hornby_sources
from tests.support.events import (
    estimates_of,
    event_site,
    frames_of,
    pinger,
    place_of,
    scores_of,
    sources_of,
    whale,
)
from tests.support.outside import shared

# The picker never sees where the band lay, so a low one spares the simulator.
LOW = {"band_hz": (1000, 4000)}
AT_M = (60, -40, 99.6)


def low_pinger(position_m=AT_M, snr_db=15, tone_hz=3100, **timing):
    return pinger(position_m, snr_db, tone_hz=tone_hz, **timing)


def scored(site, callers, duration_s, last_s, **options):
    scene = EventScene(site, callers, duration_s=duration_s, **options)
    return scores_of(scene, sources_of(scene), last_s)


def share_within(scores, within_m, axes=3):
    assert not [
        each for each in scores if each.source and each.source.reliable and each.error_m(axes) > within_m
    ]
    return np.mean([each.error_m(axes) <= within_m and each.source.reliable for each in scores])


@pytest.mark.parametrize(
    ("name", "at_m", "within_m"), [("shallow", AT_M, 10), ("deep", (300, -200, 2999.5), 30)]
)
def test_each_ping_gives_one_estimate_and_its_echoes_none(name, at_m, within_m):
    duration_s = 3.5 if name == "shallow" else 5.6
    scores = scored(event_site(name), [pinger(at_m)], duration_s, 3, snaps=name == "shallow")
    assert len(scores) == 3
    assert share_within(scores, within_m) == 1
    assert max(each.sigmas.max() for each in scores) < 3
    assert max(abs(each.late_s) for each in scores) < within_m / 1500


def test_a_deep_pingers_multiple_is_no_second_source():
    # At a low frequency, sound that has been up, down and up again is still loud.
    scores = scored(event_site("deep", **LOW), [low_pinger((300, -200, 2999.5), 30)], 9, 6)
    assert (len(scores), share_within(scores, 30)) == (6, 1)


def test_delays_longer_than_the_period():
    site = event_site("shallow", period_s=0.12, **LOW)
    scores = scored(site, [low_pinger((120, 60, 99.6), period_s=0.125)], 3, 2.5)
    assert np.mean([each.error_m() < 10 for each in scores]) > 0.85
    # With so many picks to choose from, some are doubted.
    assert share_within(scores, 10) > 0.5


def test_two_pingers_at_once_get_a_track_each():
    pingers = [low_pinger(), low_pinger((-80, 70, 99.5), tone_hz=1900, first_s=0.31)]
    scores = scored(event_site("shallow", **LOW), pingers, 4, 3.5)
    assert (len(scores), share_within(scores, 10)) == (8, 1)
    assert len({(each.source.track_id, each.truth_m[0]) for each in scores}) == 2


def test_a_dead_channel_and_a_gap_cost_only_what_they_hide():
    scene = EventScene(event_site("shallow", **LOW), [low_pinger()], duration_s=5)
    frames = [
        replace(each, samples=each.samples * np.float32([1, 1, 0, 1, 1, 1])) for each in frames_of(scene)
    ]
    estimates = estimates_of(scene.site, frames[:22] + frames[27:])
    assert [round((each.start_ns - frames[0].time_ns) / 1e9) for each in estimates] == [0, 1, 3, 5]
    assert all(each.channels_excluded == {"dead": [2]} for each in estimates)
    assert all(np.linalg.norm(place_of(each.sources[0]) - AT_M) < 10 for each in estimates)


def test_the_period_finds_pings_too_weak_to_hear_alone_and_not_after_they_stop():
    site = event_site("shallow", **LOW)
    pings = EventScene(site, [low_pinger(snr_db=-8, period_s=0.93)], duration_s=22)
    silence = EventScene(site, [], seed=1, duration_s=10)
    samples = np.concatenate([*pings.blocks(10_000), *silence.blocks(10_000)])
    alone = Estimator(replace(site, events=replace(site.events, period_s=None))).events(samples, 10_000)
    assert sum(each.sources[0].reliable for each in alone) <= 1
    folded = Estimator(site).events(samples, 10_000)
    assert (
        sum(
            each.sources[0].reliable and np.linalg.norm(place_of(each.sources[0]) - AT_M) < 10
            for each in folded
        )
        >= 7
    )
    assert folded[-1].start_ns < 24.5e9


def test_a_still_pingers_track_tightens_and_a_moving_ones_keeps_up():
    site = event_site("shallow", **LOW)
    site = replace(site, tolerances=site.tolerances._replace(position_m=0.02, sound_speed_m_s=0))
    still = [each.source for each in scored(site, [low_pinger(snr_db=6)], 13, 12.5)]
    assert still[-1].track.sigma["x_m"] < still[0].track.sigma["x_m"] / 2
    assert abs(still[-1].track.x_m - AT_M[0]) < 3 * still[-1].track.sigma["x_m"]
    assert still[-1].track.x_rate_m_s == 0
    last = scored(site, [low_pinger((60, -40, 80), speed_m_s=2, course_deg=90)], 5, 4.8)[-1]
    assert (last.source.track.x_m, last.source.track.x_rate_m_s) == pytest.approx(
        (last.truth_m[0], 2), abs=0.5
    )
    assert last.source.track_id == 1


def test_calls_that_disperse_and_two_whales_that_overlap():
    whales = [whale((-500, 300, 15)), whale((900, -600, 25), first_s=3.2, sweep_hz=(190, 110))]
    scores = scored(event_site("calls"), whales, 24, 21)
    assert (len(scores), share_within(scores, 100, axes=2)) == (6, 1)
    assert max(abs(each.late_s) for each in scores) < 0.25
    assert min(each.source.sigma["depth_m"] for each in scores) > 8


def test_short_sweeps_need_no_period():
    site = event_site("shallow", period_s=None, **LOW)
    sweeps = replace(low_pinger(), waveform=Waveform(1500, 3500, 0.01, 0.1))
    scores = scored(site, [sweeps], 3.5, 3)
    assert (len(scores), share_within(scores, 10)) == (3, 1)


@pytest.mark.parametrize("period_s", [1.0, None])
def test_real_snaps_on_each_channel_give_no_reliable_event(period_s):
    recordings = [soundfile.read(path)[0] for path in sorted(shared("sea-trials/noise").glob("*shrimp*"))]
    snaps = np.concatenate([each / np.median(abs(each)) for each in recordings])
    # Further apart than any delay across the array, and half of them backward.
    samples = np.column_stack([np.roll(snaps, 79_000 * at)[:: (-1) ** at] for at in range(6)])
    site = event_site("shallow", band_hz=(9000, 12_000), period_s=period_s)
    assert not [each for each in Estimator(site).events(samples, 48_000) if each.sources[0].reliable]


def test_a_quiet_feed_is_reported_and_unstated_clock_errors_are_not_trusted():
    site = event_site("shallow", **LOW)
    pipeline = Pipeline(site)
    (quiet,) = estimates_of(site, frames_of(EventScene(site, [], duration_s=12)), pipeline)
    assert (quiet.kind, quiet.status, quiet.heard) == ("window", "no_source", False)
    wrong = replace(site, tolerances=site.tolerances._replace(clock_s=0.02))
    estimates = estimates_of(site, frames_of(EventScene(wrong, [low_pinger()], duration_s=3)), pipeline)
    assert all(each.heard for each in estimates)
    assert estimates
    assert not [source for each in estimates for source in each.sources if source.reliable]


@pytest.mark.parametrize("events", [{}, {"duration_s": 0.04}, {"duration_s": 0.16}, {"band_hz": (100, 900)}])
def test_the_fish_knocks_at_hornby_island(events):
    sources = hornby_sources(lambda site: replace(site, events=replace(site.events, **events)))
    places_m = np.array([place_of(source) for source in sources if source.reliable])
    assert len(places_m) == 3
    assert np.linalg.norm(places_m - HORNBY_FIXES_M, axis=1).max() < 0.4


def test_the_towed_tag_in_florida_bay():
    errors_m = florida_errors_m()
    assert len(errors_m) == 121
    assert (np.percentile(errors_m, [50, 90]) <= [3.3, 8.3]).all()
