from dataclasses import replace

import numpy as np
import pytest

from hydrofix.stream.faults import RefusedError
from hydrofix.stream.messages import Frame
from hydrofix.stream.signal import Signal
from hydrofix.stream.wiring import Wiring
from tests.support.feeds import LEFT, RIGHT, SIGNAL, START_NS, Listener, frames, in_time_order, is_true


def assert_same(windows, others):
    assert [window.start_ns for window in windows] == [window.start_ns for window in others]
    for window, other in zip(windows, others, strict=True):
        np.testing.assert_array_equal(window.spectra, other.spectra)


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32"])
def test_tones_between_bins_keep_their_amplitude_and_phase(dtype):
    heard = Listener().hear(frames(5, dtype=dtype))
    assert heard.starts_s == [0, 1, 2, 3]
    assert heard.snapshots == [3] * 4
    assert all(is_true(window) and len(window.channels_used) == 6 for window in heard.windows)
    assert heard.faults == {}


@pytest.mark.parametrize("bins", [range(100, 110), range(100, 400)], ids=["product", "fft"])
def test_spectra_are_those_of_rfft(bins):
    samples = np.random.default_rng(1).normal(size=(3000, 20)).astype("float32")
    signal = Signal(tuple(each / 2 for each in bins), window_s=3, snapshot_s=2)
    frame = Frame(
        sender="a", seq=0, time_ns=0, sample_rate_hz=1000, channels=tuple(range(20)), samples=samples
    )
    (window,) = Listener(signal, Wiring(20, inverted=(3,))).hear([frame]).windows
    expected = np.fft.rfft(samples[1000:] * np.hanning(2001)[:-1, None], axis=0)[bins] / 500
    expected[:, 3] *= -1
    np.testing.assert_allclose(window.spectra[1], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("window_s", "snapshot_s", "hop_s", "windows", "snapshots"),
    [
        (4.5, 1, 1, 6, 8),
        (2.048, 1.024, None, 4, 3),
        (1, 1 / 3, 0.7, 13, 5),
        (1, 1, 3, 4, 1),
        (2.2, 1, 2, 4, 3),
    ],
)
def test_timing(window_s, snapshot_s, hop_s, windows, snapshots):
    signal = replace(SIGNAL, window_s=window_s, snapshot_s=snapshot_s, hop_s=hop_s)
    assert Listener(signal).hear(frames(10, rate_hz=1102.5)).snapshots == [snapshots] * windows


@pytest.mark.parametrize("length", [1, 5000, [7, 1300, 1, 64]])
def test_the_cut_into_frames_changes_nothing(length):
    assert_same(Listener().hear(frames(5, length=length)).windows, Listener().hear(frames(5)).windows)


def test_a_window_comes_with_its_last_sample():
    *most, last = frames(2, length=[1999, 1])
    heard = Listener().hear(most)
    assert heard.windows == []
    assert heard.hear([last]).starts_s == [0]


def test_a_chunk_falls_on_the_grid_of_the_whole():
    whole = Listener().hear(frames(9)).windows
    chunk = Listener(origin_ns=START_NS).hear(frames(9)[33:])
    assert_same(chunk.wait(3).windows, whole[4:])


def test_senders_with_other_rates_types_and_offsets_agree():
    right = frames(5, **RIGHT, rate_hz=2205, dtype="int32", from_s=0.7 / 2205)
    heard = Listener().hear(in_time_order(frames(5, **LEFT, dtype="int16"), right))
    assert heard.snapshots == [3] * 4
    assert all(is_true(window) and len(window.channels_used) == 6 for window in heard.windows)


def test_senders_may_start_apart_and_run_far_ahead():
    left, right = frames(200, **LEFT, length=500), frames(199.7, **RIGHT, from_s=0.3, length=700)
    expected = Listener().hear(in_time_order(left, right))
    assert expected.snapshots == [2] + [3] * 198
    for order in (left + right, right + left, left[:1] + right + left[1:]):
        heard = Listener().hear(order, every_s=0.001)
        assert_same(heard.windows, expected.windows)
        assert heard.faults == {}


def test_one_sender_may_count_its_frames_across_several_sets_of_channels():
    feed = in_time_order(frames(6, channels=(0, 1, 2)), frames(6, channels=(3, 4, 5)))
    heard = Listener().hear(replace(frame, seq=seq) for seq, frame in enumerate(feed))
    assert_same(heard.windows, Listener().hear(feed).windows)
    assert (len(heard.windows), heard.faults) == (5, {})


def test_ignored_channels_are_not_waited_for():
    heard = Listener(wiring=Wiring(6, ignored=(3, 4, 5))).hear(frames(2, **LEFT))
    assert heard.windows[0].channel_faults == {3: "ignored", 4: "ignored", 5: "ignored"}


@pytest.mark.parametrize(
    ("signal", "change", "reason"),
    [
        (SIGNAL, {"channels": (0, 1, 2, 3, 4, 6)}, "channels"),
        (SIGNAL, {"sample_rate_hz": 200.0}, "sample_rate"),
        (replace(SIGNAL, window_s=600, snapshot_s=600), {"sample_rate_hz": 1e6}, "too_large"),
        (Signal((50.0,)), {}, "no_timing"),
    ],
)
def test_frames_that_do_not_suit_the_site_are_refused(signal, change, reason):
    with pytest.raises(RefusedError) as refusal:
        Listener(signal).hear([replace(frames(1)[0], **change)])
    assert refusal.value.reason == reason


def test_too_many_senders_are_refused_until_the_others_have_gone():
    heard = Listener().hear(frames(0.1, sender=str(number))[0] for number in range(256))
    with pytest.raises(RefusedError, match="256 senders"):
        heard.hear(frames(0.1))
    assert heard.wait(3).hear(frames(3)).starts_s == [0, 1]
