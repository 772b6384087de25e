import numpy as np
import pytest

from hydrofix.locate.detection.result import Detection
from hydrofix.tracking.tracker import MANOEUVRE_M2_S3, NEW_VELOCITY_M_S, Tracker

NOISE_M2 = np.array([[90.0, 40, 0], [40, 160, 10], [0, 10, 4]])


def seen_at(position_m, covariance_m2=NOISE_M2):
    return Detection(np.array(position_m, float), 0.9, covariance_m2, (1e-3, 1e-3), 0.01, False, ())


def test_a_track_is_the_textbook_kalman_filter_at_uneven_times_and_three_sigma_from_its_prediction():
    tracker, rng, time_s = Tracker(), np.random.default_rng(0), 0.0
    state, covariance = np.array([100.0, 2000, 50, 0, 0, 0]), np.diag([0, 0, 0, *np.square(NEW_VELOCITY_M_S)])
    covariance[:3, :3] = NOISE_M2
    tracker.update(0, [seen_at(state[:3])])
    for step_s in [2.5, 0.5, 4, 9, 1, 3] * 3:
        time_s += step_s
        motion = np.kron([[1, step_s], [0, 1]], np.eye(3))
        manoeuvre = np.kron(
            [[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]], np.diag(MANOEUVRE_M2_S3)
        )
        state, covariance = motion @ state, motion @ covariance @ motion.T + manoeuvre
        spread, direction = covariance[:3, :3] + NOISE_M2, rng.normal(size=3)
        innovation_m = np.linalg.cholesky(spread) @ (3 * direction / np.linalg.norm(direction))
        (track,) = tracker.update(round(time_s * 1e9), [seen_at(state[:3] + innovation_m)])
        gain = covariance[:, :3] @ np.linalg.inv(spread)
        state, covariance = state + gain @ innovation_m, covariance - gain @ covariance[:3]
        assert track.track_id == 1
        assert [*track.position_m, *track.velocity_m_s] == pytest.approx(state, abs=1e-3)


def test_a_vague_track_does_not_take_a_detection_from_a_sharp_one_beside_it():
    tracker = Tracker()
    _, sharp = tracker.update(0, [seen_at((0, 2300, 50), 1e4 * NOISE_M2), seen_at((0, 2000, 50))])
    (track,) = tracker.update(10**9, [seen_at((0, 2025, 50))])
    assert track.track_id == sharp.track_id
