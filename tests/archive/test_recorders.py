"""Arrays whose recorders each write their own files."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from hydrofix.archive import recording_windows
from hydrofix.errors import InputError
from hydrofix.formats.site.loader import load_site
from tests.support.outside import FIELD_FILES

SITE = load_site(FIELD_FILES / "site.toml")
PATTERNS = ("north_*", "mid/*.wav", "SOUTH_*")
CHANNELS = {"north_": slice(0, 3), "mid/": slice(3, 4), "south_": slice(4, 6)}
NINE_NS = 1_740_819_600 * 10**9


@pytest.fixture
def record(tmp_path):
    """Writes one recorder's part of a sound that holds the site's tones, at other phases on each channel."""

    def record(name, from_s, to_s, rate_hz=600, named_s=None, channels=None):
        times_s = from_s + np.arange(round((to_s - from_s) * rate_hz)) / rate_hz
        sound = sum(
            np.sin(2 * np.pi * tone * times_s[:, None] + np.arange(6)) for tone in SITE.signal.tones_hz
        )
        path = tmp_path / f"{name}20250301T0900{named_s or f'{from_s:09.6f}'}Z.wav"
        path.parent.mkdir(exist_ok=True)
        soundfile.write(path, sound[:, channels or CHANNELS.get(name, slice(6))] / 8, rate_hz, "FLOAT")
        return path

    return record


def windows_of(folder, patterns=PATTERNS):
    windows = recording_windows(replace(SITE, recorders=patterns), folder)
    return {(window.start_ns - NINE_NS) / 1e9: window for window in windows}


def test_recorders_with_their_own_starts_cuts_and_rates_give_the_spectra_of_one_file(record, tmp_path):
    whole = windows_of(record("whole/", 1, 13), ())
    record("north_", 0, 7), record("north_", 7, 13), record("mid/", 0.0003, 14), record("south_", 1, 13, 900)
    apart = windows_of(tmp_path)
    assert list(apart) == list(whole) == [1, 3, 5, 7, 9]
    for start_s, window in apart.items():
        expected = whole[start_s].spectra
        np.testing.assert_allclose(window.spectra, expected, atol=1e-3 * np.abs(expected).max())


def test_a_file_of_all_channels_such_as_a_clip_needs_no_pattern(record):
    assert list(windows_of(record("clips/", 1, 7))) == [1, 3]


def test_the_others_go_on_while_a_recorder_rests_and_windows_begin_afresh_after_all_did(record, tmp_path):
    for name in CHANNELS:
        record(name, 31, 35)
    record("north_", 0, 16), record("south_", 0, 16), record("mid/", 0, 5), record("mid/", 9, 16)
    faults = {start_s: list(window.channel_faults) for start_s, window in windows_of(tmp_path).items()}
    assert faults == {0: [], 2: [3], 4: [3], 6: [3], 8: [3], 10: [], 12: [], 31: []}


def test_a_name_rounded_to_the_second_closes_an_overlap_and_no_gap(record, tmp_path):
    record("north_", 0, 5.4, named_s="00"), record("north_", 5.4, 12, named_s="05")
    record("mid/", 0, 4.5, named_s="00"), record("mid/", 5, 12, named_s="05"), record("south_", 0, 12)
    windows = windows_of(tmp_path)
    assert [list(window.channel_faults) for window in windows.values()] == [[], [3], [3], [], []]
    np.testing.assert_allclose(windows[8].spectra, windows[0].spectra, atol=1e-4)


def test_files_of_no_recorder_and_recorders_with_no_file_are_named(record, tmp_path, caplog):
    record("north_", 0, 4), record("south_", 0, 4), record("spare_", 0, 4)
    assert list(windows_of(tmp_path)[0].channel_faults) == [3]
    assert "fit none of array.recorders: spare_2025" in caplog.text
    assert "no recording of mid/*.wav" in caplog.text


@pytest.mark.parametrize(
    ("patterns", "told"),
    [
        (("north_*", "*th_*"), r"is named like north_\* and like \*th_\*"),
        (("north_*", "south_*"), r"has 6 channels, but north_\* has 3, south_\* has 2"),
        (("a*", "b*"), r"no recording that can be read is named like a\*, b\*"),
        ((), r'3 recorders.*recorders = \["\*.wav", "north_\*.wav", "south_\*.wav"\]'),
    ],
)
def test_patterns_that_do_not_fit_the_files(record, tmp_path, patterns, told):
    for name in CHANNELS:
        record(name, 0, 4)
    with pytest.raises(InputError, match=told):
        windows_of(tmp_path, patterns)
