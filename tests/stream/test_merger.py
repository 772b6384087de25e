from dataclasses import replace

import numpy as np
import pytest

from hydrofix.features.spectra import window_from_spectra
from hydrofix.stream.faults import RefusedError
from hydrofix.stream.signal import Signal
from hydrofix.stream.wiring import Wiring
from tests.support.feeds import LEFT, RIGHT, SIGNAL, START_NS, WHOLE, WIRING, Listener, spectrum


def test_values_are_unscaled_and_polarity_is_mended():
    (window,) = Listener(wiring=Wiring(6, inverted=(1,), ignored=(4,))).hear([spectrum(0)]).windows
    np.testing.assert_array_equal(window.spectra, WHOLE * [1, -1, 1, 1, 0, 1])
    assert (window.start_ns, window.end_ns) == (START_NS, START_NS + 2 * 10**9)


def test_tones_are_matched_by_value():
    window = window_from_spectra(WHOLE, (float(np.float32(112.7)), 300), SIGNAL, WIRING)
    np.testing.assert_array_equal(window.spectra[0], [np.zeros(6), WHOLE[0, 0]])


def test_a_band_takes_the_tones_inside_it():
    assert Listener(Signal((), band_hz=(100, 200))).hear([spectrum(0)]).windows[0].tones_hz == (112.7,)


@pytest.mark.parametrize(
    ("spectra", "tones_hz", "words"),
    [(WHOLE, (1, 2), "none of its tones"), (WHOLE[:, :, :5], SIGNAL.tones_hz, "the 6 channels")],
)
def test_spectra_that_do_not_suit_the_site_are_refused(spectra, tones_hz, words):
    with pytest.raises(RefusedError, match=words):
        window_from_spectra(spectra, tones_hz, SIGNAL, WIRING)


def test_senders_are_merged_by_time_however_far_one_runs_ahead():
    heard = Listener().hear(spectrum(seq, **side) for side in (LEFT, RIGHT) for seq in range(5))
    assert heard.starts_s == [0, 1, 2, 3, 4]
    np.testing.assert_array_equal(heard.windows[3].spectra, WHOLE)


def test_a_subset_of_channels_is_waited_on_only_once():
    heard = Listener().hear([spectrum(0, **LEFT)]).wait(2.1).hear([spectrum(1, **LEFT)])
    assert [window.channels_used for window in heard.windows] == [(0, 1, 2)] * 2
    assert heard.hear([spectrum(1, **RIGHT)]).faults == {"late": 1}


def test_faults_are_counted():
    heard = Listener().hear(map(spectrum, [5, 6, 6, 8, 7, 9, 0]))
    assert heard.starts_s == [5, 6, 8, 9, 0]
    assert heard.faults == {"duplicate": 1, "lost": 1, "late": 1, "restart": 1}
    assert heard.wait(4).faults["stall"] == 1


@pytest.mark.parametrize("sides", [[{}], [LEFT, RIGHT]])
def test_a_replay_may_be_run_again_at_once(sides):
    replay = [spectrum(seq, **side) for side in sides for seq in range(4)]
    heard = Listener().hear(replay).wait(2.5).hear(replay).hear(replay)
    assert heard.starts_s == [0, 1, 2, 3] * 3
    assert all(len(window.channels_used) == 6 for window in heard.windows)


def test_senders_that_state_no_time_are_merged_in_turn():
    feed = [replace(spectrum(seq, **side), time_ns=0) for seq in range(9) for side in (LEFT, RIGHT)]
    assert [len(window.channels_used) for window in Listener().hear(feed, every_s=0.5).windows] == [6] * 9


@pytest.mark.parametrize("error_s", [3600, -3600])
@pytest.mark.parametrize("split", [3, 4])
def test_a_sender_whose_clock_leaves_the_others_costs_its_channels_until_it_returns(error_s, split):
    heard = Listener()
    for seq in range(20):
        stray = spectrum(seq, "stray", tuple(range(split, 6)), error_s if 5 <= seq < 15 else 0)
        heard.hear([stray, spectrum(seq, "true", tuple(range(split)))]).wait(1)
        assert len(heard.windows) >= seq - 2
    assert heard.starts_s == list(range(20))
    assert [len(window.channels_used) for window in heard.windows] == [6] * 5 + [split] * 10 + [6] * 5
    assert heard.faults == {"clock_step": 2, "out_of_step": 10}


def test_senders_that_step_their_clocks_together_are_followed():
    feed = [
        spectrum(seq, **side, clock_error_s=-3600 * (seq > 3)) for seq in range(8) for side in (LEFT, RIGHT)
    ]
    assert [len(window.channels_used) for window in Listener().hear(feed, every_s=0.5).windows] == [6] * 8


def test_a_sender_that_has_only_run_ahead_outvotes_no_one():
    ahead = [spectrum(seq, "most", (0, 1, 2, 3)) for seq in range(200) if seq != 5]
    heard = Listener().hear(ahead).hear((spectrum(seq, "few", (4, 5)) for seq in range(200)), every_s=0.01)
    assert heard.wait(1).starts_s == list(range(200))
