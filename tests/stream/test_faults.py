from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydrofix import limits
from tests.support.feeds import LEFT, RIGHT, Listener, frames, in_time_order, is_true

YEAR_S = 365 * 86_400


def shifted(frame, by_s):
    return replace(frame, time_ns=frame.time_ns + round(by_s * 1e9))


def test_a_lost_frame_costs_only_the_snapshots_that_it_touches():
    right = frames(8, **RIGHT)
    del right[32]
    heard = Listener().hear(in_time_order(frames(8, **LEFT), right))
    assert heard.snapshots == [3, 3, 1, 2, 3, 3, 3]
    assert all(is_true(window) and len(window.channels_used) == 6 for window in heard.windows)
    assert heard.faults == {"lost": 1}


def test_each_window_of_a_long_gap_says_why_it_is_empty():
    feed = frames(12)
    heard = Listener().hear(feed[:30] + feed[70:])
    assert heard.snapshots == [3, 3, 1, 0, 0, 0, 1, 3, 3, 3, 3]
    assert heard.windows[4].shortfall == "a gap in the feed touches every snapshot"
    assert heard.faults == {"lost": 40}


def test_frames_behind_a_hole_are_not_held_once_the_feed_stops():
    feed = frames(4)
    heard = Listener().hear(feed[:37] + feed[38:])
    assert heard.wait(2.2).snapshots == [3, 3, 2]


@pytest.mark.parametrize(
    ("order", "snapshots", "faults"),
    [
        ([*range(12), 13, 14, 12, *range(15, 60)], [3] * 5, {"reordered": 1}),
        ([1, 0, *range(2, 60)], [3] * 5, {"reordered": 1}),
        ([*range(13), 12, 5, 6, 7, *range(13, 60)], [3] * 5, {"duplicate": 4}),
        ([*range(12), *range(13, 50), 12, *range(50, 60)], [1, 2, 3, 3, 3], {"lost": 1, "late": 1}),
    ],
)
def test_frames_out_of_turn(order, snapshots, faults):
    feed = frames(6)
    heard = Listener().hear(feed[index] for index in order)
    assert (heard.snapshots, heard.faults) == (snapshots, faults)
    assert all(map(is_true, heard.windows))


@pytest.mark.parametrize("error_s", [0.05, -0.7, 30, YEAR_S, -YEAR_S])
def test_one_wild_timestamp_costs_nothing(error_s):
    feed = frames(6)
    feed[25] = shifted(feed[25], error_s)
    heard = Listener().hear(feed)
    assert (heard.snapshots, heard.faults) == ([3] * 5, {"wild_timestamp": 1})
    assert all(map(is_true, heard.windows))


@pytest.mark.parametrize("error_s", [YEAR_S, -YEAR_S])
def test_a_wild_first_timestamp_does_not_capture_the_grid(error_s):
    first, *rest = frames(6)
    assert Listener().hear([shifted(first, error_s), *rest]).starts_s == [0.1, 1.1, 2.1, 3.1]


@pytest.mark.parametrize("step_s", [3600, -3600, -10])
def test_senders_that_step_their_clocks_together_are_followed(step_s):
    heard = Listener()
    for part in ({}, {"from_s": 4, "clock_error_s": step_s, "first_seq": 40}):
        heard.hear(in_time_order(frames(4, **LEFT, **part), frames(4, **RIGHT, **part)))
    assert heard.starts_s == [0, 1, 2, 4 + step_s, 5 + step_s, 6 + step_s]
    assert all(is_true(window, step_s) and len(window.channels_used) == 6 for window in heard.windows[3:])
    assert heard.faults == {"clock_step": 2}


@pytest.mark.parametrize("step_s", [3600, -3600])
def test_a_sender_whose_clock_leaves_the_others_costs_its_channels_until_it_returns(step_s):
    right = frames(20, **RIGHT)
    right[50:120] = [shifted(frame, step_s) for frame in right[50:120]]
    pairs = zip(frames(20, **LEFT), right, strict=True)
    heard = Listener().hear((frame for pair in pairs for frame in pair), every_s=0.05)
    assert heard.starts_s == list(range(19))
    assert [len(window.channels_used) for window in heard.windows] == [6] * 5 + [3] * 6 + [6] * 8
    assert all(map(is_true, heard.windows))
    assert heard.faults == {"clock_step": 2, "out_of_step": 70}


def test_the_clock_of_most_channels_wins():
    few = frames(8, sender="few", channels=(0, 1), clock_error_s=-3600)
    most = frames(8, sender="most", channels=(2, 3, 4, 5))
    heard = Listener().hear((frame for pair in zip(few, most, strict=True) for frame in pair), every_s=0.05)
    assert heard.starts_s == list(range(7))
    assert {window.channels_used for window in heard.windows} == {(2, 3, 4, 5)}


@pytest.mark.parametrize(
    ("again", "starts_s", "faults"),
    [
        ({"from_s": 4}, [0, 1, 2, 3, 4, 5, 6], {"restart": 1}),
        ({"from_s": 4.3}, [0, 1, 2, 3, 4, 5, 6], {"restart": 1}),
        ({}, [0, 1, 2, 0, 1, 2], {"restart": 1}),
        ({"sender": "new name", "from_s": 4}, [0, 1, 2, 3, 4, 5, 6], {}),
        ({"from_s": 4, "first_seq": 40, "rate_hz": 2000}, [0, 1, 2, 3, 4, 5, 6], {"rate_change": 1}),
    ],
)
def test_a_sender_that_starts_again(again, starts_s, faults):
    heard = Listener().hear(frames(4) + frames(4, **again))
    assert (heard.starts_s, heard.faults) == (starts_s, faults)
    assert all(is_true(window) and not window.shortfall for window in heard.windows)


@pytest.mark.parametrize("pause_s", [0, 1, 10])
def test_a_replay_that_begins_again_in_real_time_loses_nothing(pause_s):
    heard = Listener().hear(frames(5), every_s=0.1).wait(pause_s).hear(frames(5), every_s=0.1)
    assert (heard.starts_s, heard.snapshots) == ([0, 1, 2, 3] * 2, [3] * 8)


def test_a_replay_of_one_long_frame_may_be_run_again():
    feed = frames(4, length=4000)
    heard = Listener().hear(feed).wait(2.5).hear(feed).wait(7)
    assert heard.starts_s == [0, 1, 2] * 2


def test_a_sender_that_has_ended_does_not_outvote_its_successor():
    heard = Listener().hear(frames(8, length=4000)).wait(0.5)
    heard.hear(frames(8, sender="next", from_s=1000), every_s=0.1)
    assert heard.starts_s == [*range(7), *range(1000, 1007)]


def test_new_senders_on_a_new_clock_are_all_waited_for():
    heard = Listener().hear(frames(2)).wait(10)
    heard.hear(frames(4, **LEFT, from_s=1000) + frames(4, **RIGHT, from_s=1000))
    assert [len(window.channels_used) for window in heard.windows] == [6] * 4


@pytest.mark.parametrize("time_scale", [0, 1e-3])
def test_frames_whose_times_make_no_window_are_reported(time_scale):
    feed = [replace(frame, time_ns=round(frame.time_ns * time_scale)) for frame in frames(8)]
    heard = Listener().hear(feed, every_s=0.1)
    assert not heard.windows
    assert "check time_ns" in heard.builder.silence(heard.now_s).shortfall


def test_two_senders_that_begin_again_in_real_time_lose_nothing():
    feed = in_time_order(frames(5, **LEFT), frames(5, **RIGHT, length=250))
    heard = Listener().hear(feed, every_s=0.07).wait(1).hear(feed, every_s=0.07)
    assert (heard.starts_s, heard.snapshots) == ([0, 1, 2, 3] * 2, [3] * 8)
    assert all(len(window.channels_used) == 6 for window in heard.windows)


def test_a_straggler_from_before_a_restart_is_dropped():
    *before, straggler = frames(4, first_seq=9000)
    after = frames(4, from_s=4)
    heard = Listener().hear([*before, *after[:5], straggler, *after[5:]])
    assert (heard.snapshots[-3:], heard.faults) == ([3, 3, 3], {"restart": 1, "late": 1})


def test_a_missing_sender_costs_only_its_channels_and_is_waited_for_once():
    left, right = frames(20, **LEFT), frames(20, **RIGHT)
    heard = Listener().hear(in_time_order(left[:120], right[:50]), every_s=0.05)
    assert heard.starts_s == list(range(11))
    heard.hear(in_time_order(left[120:], right[120:]), every_s=0.05)
    assert [len(window.channels_used) for window in heard.windows] == [6] * 5 + [3] * 6 + [6] * 8
    assert heard.windows[6].channel_faults == {3: "missing", 4: "missing", 5: "missing"}
    assert heard.faults == {"stall": 1, "lost": 70}


def test_after_a_silence_the_first_sender_back_waits_for_the_others():
    left, right = frames(10, **LEFT), frames(10, **RIGHT)
    heard = Listener().hear(left[:30] + right[:30]).wait(60).hear(left[30:] + right[30:])
    assert [len(window.channels_used) for window in heard.windows] == [6] * 9


def test_waiting_for_a_sender_is_bounded_in_bytes(monkeypatch):
    monkeypatch.setattr(limits, "MAX_WAITING_BYTES", 20_000)
    heard = Listener().hear(frames(0.1, **RIGHT) + frames(100, **LEFT))
    assert 80 < len(heard.windows) <= 99


def test_silence_is_told_again_and_again_but_only_once_a_feed_has_begun():
    heard = Listener()
    assert heard.builder.silence(100) is None
    heard.wait(100).hear(frames(3))
    notices = [heard.builder.silence(now_s) for now_s in (104, 106, 107, 112)]
    assert [notice and notice.shortfall for notice in notices] == [
        None,
        "the feed has been silent for 6 s",
        None,
        "the feed has been silent for 12 s",
    ]
    assert notices[1].start_ns == heard.windows[-1].start_ns + 10**9


@pytest.mark.parametrize("jitter_s", [1e-6, 4e-4, 5e-3])
def test_jitter_in_timestamps_moves_no_sample(jitter_s):
    first, *rest = frames(20, rate_hz=8000, length=400)
    errors_s = np.random.default_rng(2).uniform(-jitter_s, jitter_s, len(rest))
    heard = Listener().hear([first, *map(shifted, rest, errors_s)])
    assert (heard.snapshots, heard.faults) == ([3] * 19, {})
    assert all(map(is_true, heard.windows))


FEED = in_time_order(frames(8, **LEFT, length=[250, 90]), frames(8, **RIGHT, rate_hz=1500, length=400))


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.randoms(use_true_random=True), st.sampled_from([1, 4, 20, 1000]), st.sampled_from([0, 0.05, 1.5]))
def test_no_order_loss_or_repetition_of_frames_misplaces_a_sample(random, reach, every_s):
    copies = random.choices([0, 1, 2], weights=[1, 20, 2], k=len(FEED))
    turns = sorted((i + random.uniform(0, reach), i) for i, count in enumerate(copies) for _ in range(count))
    heard = Listener().hear((FEED[index] for _, index in turns), every_s).wait(10)
    assert all(map(is_true, heard.windows))
    assert heard.windows or reach > 4


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.randoms(use_true_random=True))
def test_a_clean_feed_is_followed_whatever_came_before(random):
    def mangled(frame):
        return replace(
            shifted(frame, random.choice([0, 0, 0, 0.01, -3, 50, 70, YEAR_S, -YEAR_S])),
            seq=random.choice([frame.seq, frame.seq, 0, 2**62]),
            sample_rate_hz=random.choice([frame.sample_rate_hz] * 5 + [300.0, 1e5]),
        )

    heard = Listener().hear(map(mangled, random.choices(FEED, k=40)), random.choice([0, 0.3])).wait(3)
    clean = in_time_order(frames(12, **LEFT, from_s=100), frames(12, **RIGHT, from_s=100))
    last = heard.hear(clean, every_s=0.05).windows[-1]
    assert last.end_ns > clean[-1].end_ns - 10**9
    assert is_true(last)
    assert len(last.channels_used) == 6
