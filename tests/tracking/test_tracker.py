import numpy as np
import pytest

from hydrofix.locate.detection.result import AlternativePeak, Detection
from hydrofix.tracking.tracker import Tracker
from tests.support.scenes import crossing_ids, site_named


def detection_at(*position_m, alternatives=()):
    return Detection(
        np.array(position_m, float), 0.8, np.diag([25.0, 25, 1]), (30, 4), 0.001, False, alternatives
    )


def follow(tracker, seconds, position_m=lambda second: (0, 2000 + 3 * second, 50)):
    return [tracker.update(second * 10**9, [detection_at(*position_m(second))])[0] for second in seconds]


def test_a_track_smooths_positions_and_learns_the_velocity():
    errors_m = np.random.default_rng(0).normal(0, 5, 200)
    states = follow(Tracker(), range(200), lambda second: (0, 2000 + 3 * second + errors_m[second], 50))
    assert {state.track_id for state in states} == {1}
    assert np.std([state.position_m[1] - 2000 - 3 * second for second, state in enumerate(states)][20:]) < 3
    assert np.mean([state.velocity_m_s for state in states[20:]], axis=0) == pytest.approx((0, 3, 0), abs=0.1)


def test_one_outlier_neither_moves_nor_renames_the_track():
    tracker = Tracker()
    follow(tracker, range(10))
    (during,), (after,) = follow(tracker, [10], lambda _: (0, 7000, 10)), follow(tracker, [11])
    assert (during.track_id, after.track_id) == (1, 1)
    assert during.position_m == pytest.approx((0, 2030, 50), abs=2)


def test_a_source_that_stays_somewhere_new_gets_a_new_track():
    tracker = Tracker()
    follow(tracker, range(10))
    *_, second, third = follow(tracker, range(10, 13), lambda _: (0, 7000, 10))
    assert (second.track_id, third.track_id) == (2, 2)
    assert third.position_m == pytest.approx((0, 7000, 10))


@pytest.mark.parametrize(("resumes_s", "track_id"), [(30, 1), (100, 2), (-50, 2)])
def test_a_track_coasts_over_a_gap_but_ends_after_a_long_one_or_when_time_steps_back(resumes_s, track_id):
    tracker = Tracker()
    follow(tracker, range(10))
    for second in range(10, resumes_s):
        assert tracker.update(second * 10**9, []) == []
    assert follow(tracker, [resumes_s])[0].track_id == track_id


@pytest.mark.parametrize(("depth_m", "track_id"), [(52, 2), (90, 3)])
def test_a_track_coasts_for_longer_behind_another_source(depth_m, track_id):
    tracker = Tracker()
    for second in range(71):
        detections = [detection_at(0, 2000, 50), detection_at(0, 2040, depth_m)]
        states = tracker.update(second * 10**9, detections[:1] if 10 <= second < 70 else detections)
    assert [state.track_id for state in states] == [1, track_id]


def test_a_detection_that_flips_between_mirror_images_keeps_one_track():
    tracker = Tracker()
    for second, side in enumerate([1, 1, -1, -1, 1, -1, -1, -1]):
        mirror = AlternativePeak(np.array([500.0, -900 * side, 40]), 0.8)
        (state,) = tracker.update(second * 10**9, [detection_at(500, 900 * side, 40, alternatives=(mirror,))])
        assert state.track_id == 1
        assert state.position_m == pytest.approx((500, 900, 40))


@pytest.mark.parametrize("depths_m", [(60, 90), (60, 60)])
@pytest.mark.parametrize("seed", [0, 5])
def test_crossing_sources_keep_their_ids(depths_m, seed):
    first, second = crossing_ids(site_named("shelf", max_sources=2), depths_m, seed)
    assert len(first) == len(second) == 1
    assert first != second
