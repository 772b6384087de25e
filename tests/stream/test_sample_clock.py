from dataclasses import replace

import numpy as np
import pytest

from hydrofix.stream.signal import Signal
from tests.support.feeds import AMPLITUDES, LEFT, RIGHT, SIGNAL, Listener, frames, in_time_order, is_true


def drifting(duration_s, error_ppm, **options):
    """True timestamps, and a stated rate of 1000 Hz."""
    true = frames(duration_s, rate_hz=1000 * (1 + error_ppm / 1e6), **options)
    return [replace(frame, sample_rate_hz=1000.0) for frame in true]


def restamped(feed, change):
    return [replace(frame, time_ns=change(frame.time_ns)) for frame in feed]


@pytest.mark.parametrize("length", [20, [130, 70, 333], 1000])
@pytest.mark.parametrize("error_ppm", [3, 100, 900])
def test_each_senders_rate_is_measured_and_corrected_for(length, error_ppm):
    fast = drifting(40.5, error_ppm, **LEFT, length=length)
    slow = drifting(40.5, -error_ppm, **RIGHT, length=length)
    heard = Listener().hear(in_time_order(fast, slow))
    assert (heard.snapshots, heard.faults) == ([3] * 39, {})
    assert heard.builder.clock_errors_ppm == pytest.approx({0: error_ppm, 3: -error_ppm}, abs=0.2)
    assert all(is_true(window, tolerance=1e-3) for window in heard.windows[3:])


def test_a_tone_that_drift_moves_by_most_of_a_bin_keeps_its_level():
    signal = Signal(SIGNAL.tones_hz, window_s=8.0, snapshot_s=8.0)
    window = Listener(signal).hear(drifting(17, 900)).windows[-1]
    np.testing.assert_allclose(np.abs(window.spectra[0]), np.abs(AMPLITUDES), rtol=0.003)


@pytest.mark.parametrize("roughness", ["jitter", "milliseconds"])
def test_rough_timestamps_are_averaged(roughness):
    rng = np.random.default_rng(0)
    change = {"jitter": lambda ns: ns + round(rng.normal(0, 1e6)), "milliseconds": lambda ns: round(ns, -6)}
    heard = Listener().hear(restamped(drifting(300, 100), change[roughness]))
    assert heard.builder.clock_errors_ppm[0] == pytest.approx(100, abs=1)
    assert not heard.faults
    # Under 0.15 ms of error.
    assert all(is_true(window, tolerance=0.02) for window in heard.windows[150:])


def test_the_rate_is_kept_through_a_loss_and_a_step():
    feed = drifting(30, 100)
    feed[150:] = restamped(feed[150:], lambda ns: ns + 5 * 10**9)
    heard = Listener().hear(feed[:55] + feed[58:])
    assert heard.faults == {"lost": 3, "clock_step": 1}
    assert all(is_true(window, 5 * (index > 15), 1e-3) for index, window in enumerate(heard.windows))


def test_a_rate_that_changes_is_followed():
    before = drifting(20.002, 100)[:200]
    after = drifting(20, -50, from_s=20 / 1.0001, first_seq=200)
    heard = Listener().hear(before + after)
    assert heard.builder.clock_errors_ppm[0] == pytest.approx(-50, abs=0.5)
    assert all(is_true(window, tolerance=1e-3) for window in heard.windows[24:])


@pytest.mark.parametrize("step_ns", [1_000_000, 123_456])
def test_a_small_step_is_not_taken_for_a_rate(step_ns):
    feed = frames(30)
    feed[100:] = restamped(feed[100:], lambda ns: ns + step_ns)
    heard = Listener().hear(feed)
    assert heard.builder.clock_errors_ppm == {0: 0}
    assert all(is_true(window, step_ns / 1e9) for window in heard.windows[13:])
