"""`hydrofix-sim stream` and `replay`, as far as they can be judged without a daemon."""

import csv
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import zmq
from typer.testing import CliRunner

from hydrofix.features.builder import WindowBuilder
from hydrofix.formats import wire
from hydrofix.formats.recordings import open_recording
from hydrofix.formats.site.loader import load_site
from hydrofix.ocean.bathymetry import Transect
from hydrofix.ocean.hydrophones import Tolerances
from hydrofix.propagation.green import Green
from hydrofix_sim.cli import app
from hydrofix_sim.event_scene import EventScene
from hydrofix_sim.faults import CHANNEL_FAULTS, SENDER_FAULTS
from hydrofix_sim.link import carry
from hydrofix_sim.replay import replayed
from tests.support.daemon import free_endpoint
from tests.support.events import FILES, event_site
from tests.support.outside import SITES

SITE = """
name = "pond"
[[ocean.water]]
bottom_m = 60
speed_m_s = 1500
[ocean.basement]
speed_m_s = 1700
density_kg_m3 = 1800
[array]
depths_m = [8, 16, 24, 32, 40, 48]
invert_channels = [2]
[search]
range_m = [300, 3000]
depth_m = [1, 59]
[signal]
tones_hz = [90, 130]
"""
TIMING = "window_s = 2\nsnapshot_s = 1\nhop_s = 1\n"


@pytest.fixture
def site_file(tmp_path):
    (tmp_path / "site.toml").write_text(SITE + TIMING)
    return tmp_path / "site.toml"


def run(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def windows_of(messages, site):
    builder = WindowBuilder(site.signal, site.wiring)
    return [window for message in messages for window in builder.add(message)] + builder.flush()


def recorded_windows(path, site):
    return windows_of((sound.message for sound in replayed(open_recording(path), site)), site)


def match(spectra, ocean, tones_hz, source_m, receivers_m):
    """The least share, over the tones, of the power that lies along the model's field."""
    fields = np.array([Green(ocean, tone_hz).between([source_m], receivers_m)[0] for tone_hz in tones_hz])
    along = np.sum(np.abs((spectra * fields).sum(axis=2)) ** 2, axis=0)
    return min(along / np.sum(np.abs(spectra) ** 2, axis=(0, 2)) / np.sum(np.abs(fields) ** 2, axis=1))


def published(*arguments):
    """Every message of a command, by a subscriber that joins when it can."""
    endpoint = free_endpoint()
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber, ThreadPoolExecutor() as pool:
        subscriber.subscribe(b"")
        subscriber.connect(endpoint)
        command = pool.submit(run, *arguments, "--speed", 0, "--endpoint", endpoint)
        messages = []
        while not command.done() or subscriber.poll(100):
            if subscriber.poll(10):
                messages.append(wire.unpack(subscriber.recv_multipart()))
        command.result()
    return messages


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.npz"])
def test_a_recording_is_the_field_of_its_truth(site_file, tmp_path, name):
    source = "range_m=1500,depth_m=20,speed_m_s=2,snr_db=35"
    run("stream", site_file, "--source", source, "--duration", 6, "-o", tmp_path / name)
    site = load_site(site_file)
    truth = list(csv.DictReader((tmp_path / "a.truth.csv").read_text().splitlines()))
    assert [float(row["range_m"]) for row in truth] == [1502, 1504, 1506, 1508, 1510]
    for window, row in zip(recorded_windows(tmp_path / name, site), truth, strict=True):
        source_m = [float(row[key]) for key in ("x_m", "y_m", "depth_m")]
        assert window.start_ns == int(row["start_ns"])
        assert match(window.spectra, site.ocean, (90, 130), source_m, site.hydrophones.leaning_m()) > 0.995


def test_a_mismatch_changes_the_ocean_and_the_array(site_file, tmp_path):
    mismatch = "water_depth_m=2,array_depth_m=1,sediment_speed_m_s=-40,tilt_deg=5"
    source = "range_m=1500,depth_m=20,snr_db=40"
    run("stream", site_file, "--source", source, "--mismatch", mismatch, "-o", tmp_path / "a.npz")
    site = load_site(site_file)
    spectra = recorded_windows(tmp_path / "a.npz", site)[0].spectra
    heights_m = np.arange(40, -1, -8)
    receivers_m = np.outer(heights_m, [0, np.sin(np.radians(5)), -np.cos(np.radians(5))]) + np.array(
        [0, 0, 49]
    )
    assert match(spectra, site.ocean.adjusted(2, -40), (90, 130), (0, 1500, 20), receivers_m) > 0.999
    assert match(spectra, site.ocean, (90, 130), (0, 1500, 20), site.hydrophones.leaning_m()) < 0.8


def test_the_seed_decides_the_samples(site_file, tmp_path):
    def samples(seed):
        run("stream", site_file, "--seed", seed, "--duration", 2, "-o", tmp_path / "a.wav")
        return soundfile.read(tmp_path / "a.wav")[0]

    assert np.array_equal(samples(1), samples(1))
    assert not np.array_equal(samples(1), samples(2))


@pytest.mark.parametrize("kind", CHANNEL_FAULTS)
def test_a_channel_fault_is_in_the_windows_that_it_touches(site_file, tmp_path, kind):
    fault = f"{kind},start_s=3,duration_s=2,channel=4"
    run("stream", site_file, "--fault", fault, "--duration", 8, "-o", tmp_path / "a.wav")
    faults = [window.channel_faults for window in recorded_windows(tmp_path / "a.wav", load_site(site_file))]
    assert faults == [{}, {}, {4: kind}, {4: kind}, {4: kind}, {}, {}]


def test_several_senders_publish_what_one_would_record(site_file, tmp_path):
    run("stream", site_file, "--duration", 3, "-o", tmp_path / "a.wav")
    frames = published("stream", site_file, "--duration", 3, "--senders", 2)
    assert {frame.channels for frame in frames} == {(0, 1, 2), (3, 4, 5)}
    halves = [np.concatenate([frame.samples for frame in frames[first::2]]) for first in (0, 1)]
    assert np.array_equal(np.hstack(halves), soundfile.read(tmp_path / "a.wav", dtype="float32")[0])


@pytest.mark.parametrize("signal", ["tones_hz = [90, 130]", "band_hz = [90, 130]"])
def test_a_site_with_no_timing_gets_spectra(site_file, signal):
    site_file.write_text(SITE.replace("tones_hz = [90, 130]", signal))
    windows = windows_of(published("stream", site_file, "--duration", 4), load_site(site_file))
    assert [window.channels_used for window in windows] == [tuple(range(6))] * 4


def test_a_misfit_site_gets_a_source_of_amplitude_one(tmp_path):
    source = "x_m=20,y_m=25,depth_m=30,snr_db=60"
    run("stream", SITES / "paper.toml", "--source", source, "--duration", 1, "-o", tmp_path / "a.npz")
    site = load_site(SITES / "paper.toml")
    field = Green(site.ocean, 75).between([(20, 25, 30)], site.hydrophones.leaning_m(), scattered=True)
    assert np.allclose(np.load(tmp_path / "a.npz")["spectra"] / field.conj(), 1, atol=0.02)


@pytest.mark.parametrize(
    ("subtype", "dtype"), [("PCM_16", "int16"), ("PCM_24", "int32"), ("FLOAT", "float32")]
)
def test_a_replay_has_every_sample_unchanged(site_file, tmp_path, subtype, dtype):
    path = tmp_path / "x_20240131T120000Z.wav"
    soundfile.write(path, np.random.default_rng(0).uniform(-1, 1, (20_011, 6)), 441, subtype)
    frames = published("replay", site_file, path)
    assert frames[0].time_ns == 1_706_702_400 * 10**9
    assert frames[-1].end_ns - frames[0].time_ns == pytest.approx(20_011 / 441 * 1e9, abs=2)
    assert np.array_equal(
        np.concatenate([each.samples for each in frames]), soundfile.read(path, dtype=dtype)[0]
    )


def test_a_replay_of_a_duty_cycle_keeps_each_stretchs_time():
    files = Path(__file__).parents[1] / "field_files"
    site, path = load_site(files / "site.toml"), files / "recordings/BAY_20250301_090000.x.wav"
    first, second = open_recording(path).stretches()
    sounds = list(replayed(open_recording(path), site))
    assert sounds[-1].message.end_ns == second.start_ns + round(1e9 * second.length / second.sample_rate_hz)
    assert sounds[-1].to_s == pytest.approx((first.length + second.length) / second.sample_rate_hz)


def test_short_sounds_on_a_slope_reach_hydrophones_below_the_origins_depth(caplog):
    site = event_site("calls")
    ocean = replace(site.ocean, bathymetry=Transect([(0, 40), (500, 90)]))
    hydrophones = replace(site.hydrophones, positions_m=((0, 0, 39), (0, 900, 85), (900, 0, 39)))
    scene = EventScene(replace(site, ocean=ocean, hydrophones=hydrophones, tolerances=Tolerances()), [])
    assert scene.receivers_m[1, 2] == pytest.approx(85, abs=0.1)
    assert "flat seabed" in caplog.text


@pytest.mark.parametrize(
    ("groups", "sender_count", "places", "clocks"),
    [((), 1, 5, 5), ((), 2, 5, 2), (((0, 1), (2, 3, 4)), 3, 2, 2)],
)
def test_errors_of_place_and_clock_are_shared_as_the_locator_takes_them_to_be(
    groups, sender_count, places, clocks
):
    site = event_site("calls")
    hydrophones = replace(site.hydrophones, groups=groups)
    scene = EventScene(replace(site, hydrophones=hydrophones), [], sender_count=sender_count)
    east_errors_m = (scene.receivers_m - hydrophones.leaning_m())[:, 0].round(6)
    assert (len(set(east_errors_m)), len(set(scene.clock_errors_s))) == (places, clocks)


@pytest.mark.parametrize(("sample_rate_hz", "is_heard"), [(200, True), (20, False)])
def test_a_call_under_the_first_modes_cutoff_is_told_of(tmp_path, caplog, sample_rate_hz, is_heard):
    """The skirts of its spectrum reach 0 Hz, and at the higher rate the cutoff at 20 Hz."""
    site = tmp_path / "site.toml"
    site.write_text(FILES["calls"].read_text().replace("[80, 220]", "[2, 4]"))
    options = "--duration", 6, "--source", "tone_hz=3", "--sample-rate", sample_rate_hz
    run("stream", site, *options, "-o", tmp_path / "a.wav")
    assert ("reaches no hydrophone" not in caplog.text) == is_heard


@pytest.mark.parametrize("mismatch", ["array_depth_m=-50", "water_depth_m=-50"])
def test_an_impossible_mismatch_is_named_for_short_sounds_too(tmp_path, mismatch):
    options = "--mismatch", mismatch, "--duration", 1, "-o", tmp_path / "a.wav"
    assert "make it smaller" in run("stream", FILES["calls"], *options, status=2).output


def test_a_replay_of_spectra_has_every_window_unchanged(site_file, tmp_path):
    run("stream", site_file, "--duration", 9, "-o", tmp_path / "a.npz")
    spectra = [message.spectra for message in published("replay", site_file, tmp_path / "a.npz")]
    assert np.array_equal(spectra, np.load(tmp_path / "a.npz")["spectra"])


def test_a_replay_is_due_in_real_time(site_file, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros((250, 6)), 1000)
    bursts = carry(replayed(open_recording(tmp_path / "a.wav"), load_site(site_file)))
    assert [burst.due_s for burst in bursts] == [0.1, 0.2, 0.25]


def test_the_help_names_every_fault():
    words = run("stream", "--help").output.replace(",", " ").replace(";", " ").split()
    assert {*SENDER_FAULTS, *CHANNEL_FAULTS} <= set(words)


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ("--source range=3", "keys from range_m"),
        ("--source depth_m=deep", "depth_m must be a number"),
        ("--source depth_m=nan", "depth_m must be a number"),
        ("--source depth_m=0", "no sound from"),
        ("--source range_m=9,x_m=9", "not both"),
        ("--mismatch water_depth_m=-70", "--mismatch"),
        ("--mismatch array_depth_m=-9", "above the surface"),
        ("--fault melted", "all, lost"),
        ("--fault dead,channel=6", "from 0 to 5"),
        ("--fault dead,channel=1.5", "whole numbers"),
        ("--fault clipped --spectra", "this scene can have"),
        ("--fault lost -o a.wav", "this scene can have"),
        ("--senders 7", "--senders"),
        ("--speed -1", "--speed"),
        ("--duration 0", "--duration"),
        ("--duration 1 -o a.npz", "at least one window"),
        ("--sample-rate 200", "twice the top tone"),
        ("--sample-rate 0", "twice the top tone"),
        ("--endpoint nonsense", "cannot bind"),
        ("-o a.mp3", ".wav, .flac or .npz"),
        ("-o absent/a.wav", "cannot write"),
        ("-o absent/a.npz", "cannot write"),
        ("-o a.wav --truth absent/a.csv", "absent/a.csv"),
        ("-o a.wav --spectra", "end the name in .npz"),
    ],
)
def test_a_mistake_in_stream_is_named(site_file, tmp_path, monkeypatch, options, told):
    monkeypatch.chdir(tmp_path)
    assert told in run("stream", site_file, *options.split(), status=2).output


@pytest.mark.parametrize(
    ("shape", "rate_hz", "told"),
    [((900, 5), 1000, "5 channels"), ((900, 6), 200, "Nyquist"), ((0, 6), 900, "a.wav")],
)
def test_a_recording_that_does_not_suit_is_not_replayed(site_file, tmp_path, shape, rate_hz, told):
    soundfile.write(tmp_path / "a.wav", np.zeros(shape), rate_hz)
    assert told in run("replay", site_file, tmp_path / "a.wav", status=2).output
