import numpy as np
import pytest

from hydrofix.stream.faults import RefusedError
from hydrofix.stream.messages import Spectrum
from hydrofix.stream.signal import Signal
from hydrofix.stream.spectra import window_from_spectra
from hydrofix.stream.wiring import Wiring
from tests.support.feeds import AMPLITUDES, LEFT, RIGHT, SIGNAL, START_NS, WIRING, Listener

WHOLE = (1e-7 * AMPLITUDES[None]).astype("complex64")


def spectrum(seq, sender="a", channels=(0, 1, 2, 3, 4, 5)):
    return Spectrum(
        sender=sender,
        seq=seq,
        time_ns=START_NS + seq * 10**9,
        channels=channels,
        tones_hz=SIGNAL.tones_hz,
        spectra=WHOLE[:, :, list(channels)],
    )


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
