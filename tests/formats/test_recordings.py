import contextlib
import io
import struct

import numpy as np
import pytest
import soundfile
from hypothesis import given
from scipy.io import savemat

from hydrofix.errors import InputError
from hydrofix.formats.recordings import SampledRecording, list_recordings, open_recording
from tests.support.damage import arbitrary_or_damaged, seeded
from tests.support.outside import shared
from tests.support.recordings import add_broadcast_time, add_chunk, harp_chunk, write_mat_73, write_sio

COUNTS = np.random.default_rng(0).integers(-(2**15), 2**15, (10_000, 3), dtype=np.int16)
SPECTRA = (COUNTS[:40] + 1j * COUNTS[40:80]).reshape(5, 4, 2, 3)
NOON_NS = 1_706_702_400 * 10**9


def samples_of(path, sample_rate_hz=None):
    return np.concatenate(list(open_recording(path, sample_rate_hz).blocks(3001)))


def write_sound(path, file_format="WAV", subtype="PCM_16", samples=COUNTS):
    soundfile.write(path, samples, 1000, format=file_format, subtype=subtype)
    return path


@pytest.mark.parametrize("file_format", ["WAV", "WAVEX", "RF64", "W64", "FLAC", "AIFF"])
@pytest.mark.parametrize(("subtype", "dtype", "scale"), [("PCM_16", "int16", 1), ("PCM_24", "int32", 2**16)])
def test_integer_samples_fill_their_type(tmp_path, file_format, subtype, dtype, scale):
    samples = samples_of(write_sound(tmp_path / "no-suffix", file_format, subtype))
    np.testing.assert_array_equal(samples, COUNTS.astype(dtype) * scale, strict=True)


@pytest.mark.parametrize(
    ("subtype", "dtype"), [("PCM_32", "int32"), ("FLOAT", "float32"), ("DOUBLE", "float32")]
)
def test_wide_samples(tmp_path, subtype, dtype):
    path = write_sound(tmp_path / "a.wav", "WAV", subtype, COUNTS.astype(dtype))
    np.testing.assert_array_equal(samples_of(path), COUNTS.astype(dtype), strict=True)


@pytest.mark.parametrize("kind", ["WAV", "RF64", "FLAC", "AIFF", "SIO"])
def test_a_file_cut_short_gives_what_it_holds_and_says_so(tmp_path, caplog, kind):
    path = write_sio(tmp_path / "a", COUNTS) if kind == "SIO" else write_sound(tmp_path / "a", kind)
    path.write_bytes(path.read_bytes()[:55_001])
    samples = samples_of(path, 1000)
    assert 8000 < len(samples) < 9200
    np.testing.assert_array_equal(samples, COUNTS[: len(samples)])
    assert "cut short" in caplog.text


@pytest.mark.parametrize("stated_size", [0, 600, 2**32 - 1])
def test_a_header_that_was_never_finished_loses_no_sample(tmp_path, stated_size):
    content = write_sound(tmp_path / "a.wav").read_bytes()
    size = struct.pack("<I", stated_size)
    (tmp_path / "a.wav").write_bytes(content[:4] + size + content[8:40] + size + content[44:])
    np.testing.assert_array_equal(samples_of(tmp_path / "a.wav"), COUNTS)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_sio(tmp_path, order, dtype):
    path = write_sio(tmp_path / "a.sio", COUNTS.astype(dtype), order)
    np.testing.assert_array_equal(samples_of(path, 1500), COUNTS.astype(dtype), strict=True)


@pytest.mark.parametrize("matrix", [COUNTS, COUNTS.T.astype(float)], ids=["int16", "doubles by row"])
@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}], ids=["v4", "v6", "v7"])
def test_mat_counts_are_int16_again_and_bring_their_rate(tmp_path, matrix, options):
    others = {"note": "text", "gains": np.ones(3, complex), "positions": np.eye(3), "Fs": 1500.5}
    savemat(tmp_path / "a.mat", others | {"samples": matrix}, **options)
    np.testing.assert_array_equal(samples_of(tmp_path / "a.mat"), COUNTS, strict=True)
    assert open_recording(tmp_path / "a.mat").sample_rate_hz == 1500.5


def test_two_rates_in_a_mat_file_are_told(tmp_path, caplog):
    savemat(tmp_path / "a.mat", {"samples": COUNTS, "rate": 2, "fs": 1500})
    assert open_recording(tmp_path / "a.mat").sample_rate_hz == 2
    assert "rate and fs differ" in caplog.text


@pytest.mark.parametrize("matrix", [COUNTS, COUNTS.T.astype(float), COUNTS[:, :1], COUNTS.astype("f4") / 8])
def test_mat_7_3_gives_what_version_7_does(tmp_path, matrix):
    variables = {"samples": matrix, "positions": np.eye(3), "fs": np.array([[1500.5]])}
    savemat(tmp_path / "old.mat", variables)
    write_mat_73(tmp_path / "new.mat", variables)
    np.testing.assert_array_equal(
        samples_of(tmp_path / "new.mat"), samples_of(tmp_path / "old.mat"), strict=True
    )
    recording = open_recording(tmp_path / "new.mat")
    assert (recording.sample_rate_hz, recording.length) == (1500.5, len(COUNTS))


@pytest.mark.parametrize(("version", "kind"), [(1, "WAV"), (2, "WAV"), (1, "FLAC")])
def test_each_stretch_of_a_harp_file_has_its_own_time(tmp_path, version, kind):
    path = write_sound(tmp_path / "a.x.wav", kind)
    add_chunk(path, b"harp", harp_chunk([(0, 0, 0), (4000, 10, 250), (12_000, 20, 0)], 3, 2000, version))
    first, second = open_recording(path).stretches()
    assert (first.start_ns, first.length, first.sample_rate_hz) == (NOON_NS, 4000, 2000)
    assert second.start_ns == NOON_NS + 600_250_000_000
    np.testing.assert_array_equal(np.concatenate(list(second.blocks(999))), COUNTS[4000:])


@pytest.mark.parametrize(
    ("attributes", "start_ns"),
    [
        ('SamplingStartTimeUTC="2024-01-31T12:00:00"', NOON_NS),
        (
            'SamplingStartTimeUTC="2024-01-31T12:00:00"/><W SamplingStartTimeSubS="43047 us"',
            NOON_NS + 43_047_000,
        ),
        ('SamplingStartTimeUTC="31/01/2024 12:00:00 p.m."', NOON_NS),
        ('SamplingStartTimeUTC="2/1/2024 12:00:00 AM"', NOON_NS + 12 * 3600 * 10**9),
        ('SampleCount="9"', NOON_NS + 13 * 3600 * 10**9),
    ],
)
def test_a_soundtrap_log_gives_utc_where_the_name_is_local(tmp_path, caplog, attributes, start_ns):
    (tmp_path / "1234.240201010000.log.xml").write_text(f"<ST><WavFileHandler {attributes} /></ST>")
    assert open_recording(write_sound(tmp_path / "1234.240201010000.wav")).start_ns == start_ns
    assert ("may be in local time" in caplog.text) == ("UTC" not in attributes)


def test_the_zones_that_wildlife_recorders_state(tmp_path):
    with soundfile.SoundFile(tmp_path / "20240131_070000.wav", "w", 1000, 3) as file:
        file.comment = "Recorded at 07:00:00 31/01/2024 (UTC-5) by AudioMoth 0123456789ABCDEF"
    add_chunk(
        write_sound(tmp_path / "b.wav"), b"guan", b"GUANO|Version:1.0\nTimestamp:2024-01-31 17:30:00+05:30"
    )
    assert [open_recording(path).start_ns for path in tmp_path.iterdir()] == [NOON_NS, NOON_NS]


def test_the_published_mat_file_holds_the_samples_of_the_wav():
    mat, wav = (shared(f"sea-trials/elba93/clip.{suffix}") for suffix in ("mat", "wav"))
    np.testing.assert_array_equal(samples_of(mat, 1000), samples_of(wav), strict=True)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("order", "CF")
def test_npz(tmp_path, save, order):
    save(tmp_path / "a.npz", tones_hz=[50, 75], spectra=SPECTRA.copy(order), start_ns=NOON_NS + 1)
    recording = open_recording(tmp_path / "a.npz")
    assert (recording.tones_hz, recording.length, recording.start_ns) == ((50, 75), 5, NOON_NS + 1)
    np.testing.assert_array_equal(list(recording.windows()), SPECTRA)


@pytest.mark.parametrize(
    ("arrays", "told"),
    [
        ({"spectra": SPECTRA}, "holds no tones_hz"),
        ({"spectra": SPECTRA[0], "tones_hz": [1, 2]}, r"of shape \(4, 2, 3\)"),
        ({"spectra": SPECTRA.real, "tones_hz": [1, 2]}, "spectra is float"),
        ({"spectra": SPECTRA, "tones_hz": [1, 2, 3]}, "not 2 numbers"),
        ({"spectra": SPECTRA, "tones_hz": np.array([1, {}], object)}, "tones_hz is object"),
        ({"spectra": SPECTRA, "tones_hz": [1, np.nan]}, "not positive"),
    ],
)
def test_a_wrong_npz_is_refused_and_never_unpickled(tmp_path, arrays, told):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(InputError, match=told):
        open_recording(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("name", "start_ns"),
    [
        ("north_20240131T120000Z", NOON_NS),
        ("2024-01-31_12-00-00.25", NOON_NS + 250_000_000),
        ("unit0042_20240131_120000", NOON_NS),
        ("20240131T140000+0200", NOON_NS),
        ("67416073.240131120000", NOON_NS),
        ("bay_20240131T050000-0700", NOON_NS),
        ("bay_20240131_083000-03_30", NOON_NS),
        ("20240131T220000+10", NOON_NS),
        ("20240131_040000_UTC-8", NOON_NS),
        ("20240131_120000-0001", NOON_NS),
        ("PAM_20240131_120000_750", NOON_NS + 750_000_000),
        ("20240131T120000750Z", NOON_NS + 750_000_000),
        ("20240131T130000,5+0100", NOON_NS + 500_000_000),
        ("20240131_120000_384kHz", NOON_NS),
        ("20240131_120000_240131_130000", NOON_NS),
        ("GLIDER_240131_120000", NOON_NS),
        ("123456_240131_120000", NOON_NS),
        ("unit7_240131-120000.250", NOON_NS + 250_000_000),
        ("BAY_01_12345678_240131120000", NOON_NS),
        ("SM_20240131$120000", NOON_NS),
        ("2024-01-31T12-00", NOON_NS),
        ("20240131_0001", None),
        ("990131_120000", None),
        ("take_99999999999999", None),
        ("2024-01-31", None),
    ],
)
def test_start_times_in_names(tmp_path, name, start_ns):
    assert open_recording(write_sound(tmp_path / f"{name}.wav", samples=COUNTS[:9])).start_ns == start_ns


@pytest.mark.parametrize("zone", ["_PST", "-07", " local"])
def test_what_may_be_a_zone_is_told(tmp_path, caplog, zone):
    assert open_recording(write_sound(tmp_path / f"20240131T120000{zone}.wav")).start_ns == NOON_NS
    assert f"if {zone} is a zone" in caplog.text


def test_start_times_in_metadata_come_before_names(tmp_path, caplog):
    with soundfile.SoundFile(tmp_path / "a.flac", "w", 1000, 3) as file:
        file.date = "2024-01-31T12:00:00Z"
        file.write(COUNTS)
    assert open_recording(tmp_path / "a.flac").start_ns == NOON_NS
    path = write_sound(tmp_path / "20240131T130000.wav")
    add_broadcast_time(path, "2024-01-31", "12:00:00", 43_200_007)
    assert open_recording(path).start_ns == NOON_NS + 7_000_000
    assert "3600 s apart" in caplog.text


def test_a_folder_stands_for_its_recordings_in_order(tmp_path):
    (tmp_path / "02").mkdir()
    with pytest.raises(InputError, match="holds no"):
        list_recordings([tmp_path])
    (tmp_path / ".Trashes").mkdir()
    for name in "02/a.WAV", "01.flac", "._01.flac", ".Trashes/00.wav", "notes.txt":
        (tmp_path / name).touch()
    assert [path.name for path in list_recordings([tmp_path, tmp_path / "x"])] == ["01.flac", "a.WAV", "x"]


def test_no_file_in_a_folder_is_passed_over_in_silence(tmp_path, caplog):
    caplog.set_level("INFO")
    for name in "take_10.wav", "take_9.001", "clicks.dwv":
        write_sound(tmp_path / name)
    for name in "packed.sud", "notes.txt", ".hidden.wav":
        (tmp_path / name).touch()
    (tmp_path / "loop").symlink_to(tmp_path)
    assert [path.name for path in list_recordings([tmp_path])] == ["take_9.001", "take_10.wav"]
    assert "hidden files: .hidden.wav, notes.txt" in caplog.text
    assert "no known format: clicks.dwv, packed.sud" in caplog.text


def test_mistakes(tmp_path):
    savemat(tmp_path / "two.mat", {"a": COUNTS, "b": COUNTS})
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM" + bytes(500))
    (tmp_path / "words.wav").write_text("not sound")
    for path, rate_hz, told in [
        (tmp_path / "absent.wav", None, "cannot read"),
        (tmp_path, None, "cannot read"),
        (tmp_path / "words.wav", None, "not a WAV"),
        (tmp_path / "two.mat", 1000, "a and b could be the samples"),
        (tmp_path / "new.mat", 1000, "damaged or cut short"),
        (write_sio(tmp_path / "a.sio", COUNTS), None, "--sample-rate HZ"),
        (tmp_path / "a.sio", float("nan"), "no sample rate"),
        (write_sound(tmp_path / "a.wav"), 2000, "states 1000 Hz"),
    ]:
        with pytest.raises(InputError, match=f"{path.name}: .*{told}"):
            open_recording(path, rate_hz)


def small_file(kind, path):
    if kind == "sio":
        return write_sio(path, COUNTS[:100]).read_bytes()
    if kind == "mat7.3":
        return write_mat_73(path, {"x": COUNTS[:20], "fs": np.array([[1000]])}).read_bytes()
    if kind == "harp":
        chunk = harp_chunk([(0, 0, 0), (40, 10, 0)], 3, 1000)
        return add_chunk(write_sound(path, samples=COUNTS[:100]), b"harp", chunk).read_bytes()
    content = io.BytesIO()
    if kind == "npz":
        np.savez(content, spectra=SPECTRA, tones_hz=[50, 75])
    elif kind.startswith("mat"):
        savemat(content, {"x": COUNTS[:20], "fs": 1000}, format=kind[-1])
    else:
        write_sound(content, kind, samples=COUNTS[:100])
    return content.getvalue()


@pytest.mark.parametrize(
    "kind", ["WAV", "RF64", "FLAC", "AIFF", "harp", "sio", "mat4", "mat5", "mat7.3", "npz"]
)
def test_any_bytes_give_all_that_they_promise_or_are_refused(tmp_path_factory, kind):
    good = small_file(kind, tmp_path_factory.mktemp("good") / "a")

    @seeded
    @given(arbitrary_or_damaged(good, reach=len(good) if kind == "mat7.3" else 400))
    def check(content):
        path = tmp_path_factory.mktemp("damaged") / f"a.{kind[:3]}"
        path.write_bytes(content)
        with contextlib.suppress(InputError):
            recording = open_recording(path, 1000)
            if isinstance(recording, SampledRecording):
                blocks = (block for stretch in recording.stretches() for block in stretch.blocks())
                assert sum(map(len, blocks)) == recording.length
            else:
                assert len(list(recording.windows())) == recording.length

    check()
