import numpy as np
import pytest
import soundfile

from hydrofix.archive import recording_windows
from hydrofix.archive.chunks import read_chunk
from hydrofix.archive.reading import ArchiveReader
from hydrofix.errors import InputError
from hydrofix.features.builder import WindowBuilder
from hydrofix.formats.site.loader import load_site
from hydrofix.stream.messages import Frame
from tests.support.outside import SITES

SITE = load_site(SITES / "shelf.toml")
RATE_HZ = 1001  # Odd, so that snapshots begin between samples.
COUNTS = np.random.default_rng(0).normal(0, 1000, (80 * RATE_HZ, 21)).astype(np.int16)
NOON_S = 1_706_702_400


@pytest.fixture
def wav(tmp_path):
    def wav(name, from_s, to_s, rate_hz=RATE_HZ, samples=COUNTS):
        soundfile.write(tmp_path / f"{name}.wav", samples[from_s * rate_hz : to_s * rate_hz], rate_hz)
        return tmp_path / f"{name}.wav"

    return wav


def read(*paths, start_s=None):
    failures, windows = [], []
    reader = ArchiveReader(SITE, failures.append, start_ns=start_s and start_s * 10**9)
    for chunk in reader.chunks(paths):
        windows += read_chunk(SITE, chunk)[0]
    return windows, [failure.path.stem for failure in failures]


def starts_s(windows, since_s=NOON_S):
    return [(window.start_ns - since_s * 10**9) / 1e9 for window in windows]


def test_files_that_join_give_the_windows_of_one_unbroken_feed(wav):
    whole = Frame(
        sender="", seq=0, time_ns=0, sample_rate_hz=RATE_HZ, channels=tuple(range(21)), samples=COUNTS
    )
    live = WindowBuilder(SITE.signal, SITE.wiring).add(whole)
    windows, failed = read(
        wav("20240131T120000", 0, 3), wav("20240131T120003", 3, 5), wav("20240131T120005", 5, 80)
    )
    assert (starts_s(windows), failed) == (list(range(76)), [])
    np.testing.assert_allclose([each.spectra for each in windows], [each.spectra for each in live], atol=1e-7)


def test_no_window_spans_a_gap_or_a_change_of_rate(wav):
    windows, _ = read(
        wav("20240131T120000", 0, 6), wav("20240131T120007", 0, 6), wav("20240131T120013", 0, 6, 2000)
    )
    assert starts_s(windows) == [0, 1, 7, 8, 13, 14]


def test_files_without_times_follow_each_other_and_join_only_given_a_start(wav):
    paths = wav("a", 0, 6), wav("b", 6, 12)
    assert starts_s(read(*paths)[0], since_s=0) == [0, 1, 6, 7]
    assert starts_s(read(*paths, start_s=NOON_S)[0]) == list(range(8))


def test_a_start_moves_every_dated_file(wav):
    windows, _ = read(wav("20240131T140000", 0, 5), wav("20240131T140100", 0, 5), start_s=NOON_S)
    assert starts_s(windows) == [0, 60]


def test_each_file_that_gives_nothing_is_named_and_the_rest_go_on(wav, tmp_path):
    windows, failed = read(wav("short", 0, 2), tmp_path / "absent.wav", wav("20240131T120000", 0, 5))
    assert (starts_s(windows), failed) == ([0], ["short", "absent"])


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_clipping_shows_in_every_sample_type(tmp_path, subtype):
    samples = COUNTS[:5000] / 2**15
    samples[:, 4] = np.clip(np.sin(np.arange(5000) / 20) * 3, -1, 1)
    soundfile.write(tmp_path / "a.wav", samples, 1000, subtype)
    (window,) = recording_windows(SITE, tmp_path / "a.wav")
    assert window.channel_faults == {4: "clipped"}


def test_spectra_come_at_the_sites_hop(tmp_path):
    spectra = (COUNTS[:400] + 1j).reshape(40, 5, 2, 21)
    np.savez(tmp_path / "20240131T120000.npz", tones_hz=[64, 49], spectra=spectra)
    windows = list(recording_windows(SITE, tmp_path / "20240131T120000.npz"))
    assert starts_s(windows) == list(range(40))
    np.testing.assert_array_equal([each.spectra[:, :2] for each in windows], spectra[:, :, ::-1])


def test_a_recording_that_does_not_suit_the_site(wav, tmp_path):
    np.savez(tmp_path / "other.npz", tones_hz=[1000], spectra=np.ones((1, 1, 1, 21), complex))
    for path, told in [
        (wav("few", 0, 5, samples=COUNTS[:, :20]), r"20 channels, and the site's \[array\] has 21"),
        (wav("short", 0, 4), "4 s are too short for one window of 4.5 s"),
        (wav("empty", 0, 0), "0 s are too short"),
        (wav("slow", 0, 5, 700), "Nyquist frequency of 350 Hz.*388 Hz"),
        (tmp_path / "other.npz", "none of its tones"),
    ]:
        with pytest.raises(InputError, match=f"{path.name}: .*{told}"):
            list(recording_windows(SITE, path))


def test_a_file_that_shrinks_while_it_is_read_is_a_failure(wav):
    (chunk,) = ArchiveReader(SITE, pytest.fail).chunks([wav("a", 0, 9)])
    wav("a", 0, 2)
    assert "ends early" in read_chunk(SITE, chunk)[1].text
