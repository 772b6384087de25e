"""Frames and spectra are put through the same troubles, and must give the same windows."""

from dataclasses import replace

import pytest

from hydrofix import limits
from hydrofix.stream.faults import RefusedError
from hydrofix.stream.signal import Signal
from tests.support.feeds import LEFT, RIGHT, SIGNAL, Listener, frames, spectrum

ONE_A_SECOND = Signal(SIGNAL.tones_hz, window_s=1.0, snapshot_s=1.0, hop_s=1.0)


def frame(seq, clock_error_s=0, **sender):
    return frames(1, length=1000, from_s=seq, first_seq=seq, clock_error_s=clock_error_s, **sender)[0]


@pytest.fixture(params=[frame, spectrum])
def message(request):
    return request.param


def channel_counts(heard):
    return [len(window.channels_used) for window in heard.windows]


@pytest.mark.parametrize("first_seq", [0, 1, 500])
def test_a_short_replay_is_heard_again_whatever_its_first_seq(message, first_seq):
    replay = [replace(message(seq), seq=first_seq + seq) for seq in range(2)]
    heard = Listener(ONE_A_SECOND).hear(replay).wait(4).hear(replay).wait(4)
    assert heard.starts_s == [0, 1, 0, 1]
    assert "duplicate" not in heard.faults


def test_a_prompt_repeat_of_the_first_message_is_a_duplicate(message):
    heard = Listener(ONE_A_SECOND).hear(map(message, [0, 0, 1]), every_s=0.5)
    assert (heard.starts_s, heard.faults) == ([0, 1], {"duplicate": 1})


def test_after_a_silence_the_first_sender_back_waits_for_the_others(message):
    heard = Listener(ONE_A_SECOND)
    for seq in range(3):
        heard.hear([message(seq, **LEFT), message(seq, **RIGHT)], every_s=0.1).wait(30)
    assert channel_counts(heard) == [6] * 3


def test_a_sender_that_has_stalled_is_remembered_when_another_comes(message):
    heard = Listener(ONE_A_SECOND).hear([message(0, **LEFT)]).wait(4)
    heard.hear([message(4, **RIGHT), message(4, **LEFT)]).wait(4)
    assert heard.faults["lost"] == 3


def test_only_senders_that_have_stopped_give_up_their_room(message, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SENDERS", 1)
    heard = Listener(ONE_A_SECOND).hear([message(0)])
    with pytest.raises(RefusedError, match="1 senders at once"):
        heard.hear([message(1, sender="next")])
    assert heard.wait(4).hear([message(1, sender="next")]).wait(4).starts_s == [0, 1]


def test_a_tie_between_clocks_goes_to_the_one_near_the_windows_so_far(message):
    heard = Listener(ONE_A_SECOND)
    for seq in range(16):
        errors_s = (-3600, -10) if seq >= 4 else (0, 0)
        pair = zip((LEFT, RIGHT), errors_s, strict=True)
        heard.hear([message(seq, **side, clock_error_s=error_s) for side, error_s in pair]).wait(1)
    assert min(heard.starts_s) == -6
    assert heard.windows[-1].channels_used == (3, 4, 5)
