import numpy as np
import pytest

from hydrofix.features.builder import WindowBuilder
from hydrofix.features.events.baseband import Baseband
from hydrofix.features.events.picker import Picker
from hydrofix.features.events.rolling_buffer import RollingBuffer
from hydrofix.features.events.settings import Band
from hydrofix.stream.messages import Frame
from hydrofix.stream.signal import Signal
from hydrofix.stream.wiring import Wiring

BAND = Band(1000, 4000, 0.01)
RATE_HZ = 10_000


def band_windows(frames, wiring):
    builder = WindowBuilder(Signal(()), wiring, feature=Baseband(BAND, wiring), origin_ns=0)
    return [window for frame in frames for window in builder.add(frame)] + builder.flush()


def frame(samples, rate_hz=RATE_HZ, channels=(0,), time_ns=0):
    samples = np.reshape(samples, (-1, len(channels))).astype(np.float32)
    return Frame(
        sender=str(channels),
        seq=0,
        time_ns=time_ns,
        sample_rate_hz=rate_hz,
        channels=channels,
        samples=samples,
    )


def picks_of(samples):
    """Each tone's pick, with its time from the first sample."""
    picker, steps = Picker(BAND, None, 1, 0.1), []
    for window in band_windows([frame(samples)], Wiring(1)):
        picker.add(window.samples)
        steps += picker.steps()
    picks = [pick for heard in [*steps, *picker.steps(is_last=True)] for pick in heard.tones]
    return [pick._replace(time_s=pick.time_s + BAND.guard_ns / 1e9) for pick in picks]


def noise(seconds, seed=0):
    """With a power of 1 in the band."""
    return np.random.default_rng(seed).normal(
        0, (RATE_HZ / 2 / BAND.width_hz) ** 0.5, round(seconds * RATE_HZ)
    )


def add_ping(samples, at_s, amplitude, tone_hz=3100):
    times_s = np.arange(len(samples)) / RATE_HZ - at_s
    samples += ((times_s >= 0) & (times_s < 0.01)) * (amplitude * np.exp(2j * np.pi * tone_hz * times_s)).real


def test_senders_at_any_rate_and_time_give_the_same_band():
    def sound(rate_hz, first_s):
        times_s = first_s + np.arange(round(1.2 * rate_hz)) / rate_hz
        return np.cos(2 * np.pi * 3210.5 * times_s) + 30 * np.cos(2 * np.pi * 50 * times_s)

    frames = [frame(sound(11_025, 0), 11_025), frame(-sound(48_000, -3.7e-4), 48_000, (1,), -370_000)]
    windows = band_windows(frames, Wiring(2, inverted=(1,)))
    samples = np.hstack([window.samples for window in windows])
    times_s = np.arange(samples.shape[1]) / BAND.rate_hz
    cycles = 3210.5 * (windows[0].start_ns / 1e9 + times_s) - BAND.carrier_hz * times_s
    assert len(windows) == 4
    assert abs(samples - np.exp(2j * np.pi * cycles) / 2**0.5).max() < 0.005


def test_faulty_channels_are_named_and_silent():
    samples = np.column_stack([noise(0.6), np.full(6000, 0.2), noise(0.6), noise(0.6)])
    samples[100, 2] = np.nan
    first, second = band_windows([frame(samples, channels=(0, 1, 2, 3))], Wiring(5, ignored=(3,)))
    assert first.channel_faults == {1: "dead", 2: "non_finite", 3: "ignored", 4: "missing"}
    assert first.samples.any(axis=1).tolist() == [True, False, False, False, False]
    assert 2 not in second.channel_faults


@pytest.mark.parametrize("echo", [0, 1.5, -0.9, 1j])
def test_a_ping_is_timed_by_its_first_path_whatever_overlaps_it(echo):
    samples, times_s = noise(3), 0.2 + 0.25013 * np.arange(10)
    for time_s in times_s:
        add_ping(samples, time_s, 8)
        add_ping(samples, time_s + 0.003, 8 * echo * np.exp(2j * np.pi * 3100 * 0.003))
    picks = picks_of(samples)
    firsts = [
        min((pick for pick in picks if abs(pick.time_s - at) < 0.02), key=lambda pick: pick.time_s)
        for at in times_s
    ]
    errors_s = np.array([pick.time_s for pick in firsts]) - times_s
    assert np.sort(abs(errors_s))[-2] < 3e-4
    assert np.median([pick.tone_hz for pick in firsts]) == pytest.approx(3100, abs=60)


def test_snaps_and_a_steady_whine_are_no_pings():
    samples = noise(4)
    samples += 10 * np.cos(2 * np.pi * 2000 * np.arange(len(samples)) / RATE_HZ)
    # Two within a few milliseconds would pass for a tone, which only the other channels can rule out.
    samples[50 * np.random.default_rng(1).choice(len(samples) // 50, 100, replace=False) + 7] += 60
    add_ping(samples, 2.5, 4)
    (ping,) = [pick for pick in picks_of(samples) if pick.level > 25 and 0.1 < pick.time_s < 3.6]
    assert ping.tone_hz == pytest.approx(3100, abs=30)


def test_the_background_follows_the_noise_down_and_up():
    samples = noise(19) * np.repeat([30, 1, 30], [4 * RATE_HZ, 6 * RATE_HZ, 9 * RATE_HZ])
    add_ping(samples, 9.2, 4)
    picks = picks_of(samples)
    assert any(abs(pick.time_s - 9.2) < 1e-3 for pick in picks)
    assert sum(pick.time_s > 14.5 for pick in picks) <= 2


def test_a_rolling_buffer_forgets_and_reads_zeros_past_its_ends():
    buffer = RollingBuffer(1, 5, int)
    for first in range(1, 40, 3):
        buffer.add(np.arange(first, first + 3)[None])
    assert buffer.read(32, 41).tolist() == [[0, 0, 35, 36, 37, 38, 39, 0, 0]]
