"""The fitted ocean through reloads and restarts."""

import itertools
import json
import os
import shutil
import signal
import time
from dataclasses import replace

import pytest

from hydrofix.formats.recordings import open_recording
from hydrofix.formats.site.loader import load_site
from hydrofix.inversion.calibration import Calibration, PositionError
from hydrofix.pipeline import Pipeline
from hydrofix.service import state
from hydrofix.service.state import State, state_file
from hydrofix.stream.messages import Frame
from tests.support.daemon import hydrofix_with, running_daemon
from tests.support.elba import elba_file
from tests.support.small_site import source_spectrum, write_small_site

UNCERTAIN = "[uncertain]\nwater_depth_m = 3"
FITTED = Calibration(
    (("water_depth_m", (1.25,)),),
    settled=True,
    scatter=PositionError(0.01, 0.2, 0.0),
    alternatives=(Calibration((("water_depth_m", (-2.0,)),)),),
    explained_share=0.93,
)


def site_in(folder, old="", new=""):
    folder.mkdir(exist_ok=True)
    path = write_small_site(folder, UNCERTAIN)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    return load_site(path)


def resumed(site):
    return State(lambda: None).resume(site)


@pytest.fixture
def kept(tmp_path):
    site = site_in(tmp_path)
    State(pytest.fail).keep(site, FITTED)
    return site


def elba_frames(site):
    """The clip without end, one window to a frame."""
    recording = open_recording(elba_file("clip.wav"))
    rate_hz, window_s = recording.sample_rate_hz, site.signal.window_s
    length = round(window_s * rate_hz)
    for seq in itertools.count():
        samples = recording.read(seq % (recording.length // length) * length, length)
        time_ns, channels = round(seq * window_s * 1e9), tuple(range(recording.channel_count))
        yield Frame(
            sender="a", seq=seq, time_ns=time_ns, sample_rate_hz=rate_hz, channels=channels, samples=samples
        )


def is_reliable_hit(estimate):
    return any(
        abs(source["range_m"] - 5800) < 580 and abs(source["depth_m"] - 79) < 10 and source["reliable"]
        for source in estimate["sources"][:1]
    )


def test_elba_as_charted_hits_with_the_first_window_after_a_reload_a_stop_and_a_kill(tmp_path):
    site = tmp_path / "charted.toml"
    text = elba_file("charted.toml").read_text() + '\n[daemon]\nstate_dir = "state"\nsilence_s = 600\n'
    site.write_text(text)
    shutil.copy(elba_file("sound-speed.csv"), tmp_path)
    frames = elba_frames(load_site(site))

    def next_estimate():
        publisher.send(next(frames))
        return estimates.next()

    with running_daemon(site) as daemon, daemon.publisher() as publisher:
        estimates = daemon.subscribe()
        assert not is_reliable_hit(next_estimate())
        daemon.wait_until(lambda: next_estimate()["calibration"]["settled"])
        for edited in (f"{text}# a comment", text.replace("[500, 10000]", "[600, 9000]")):
            site.write_text(edited)
            daemon.reload()
            first = next_estimate()
            assert first["site_version"] == load_site(site).version and is_reliable_hit(first)
        assert daemon.stop(within_s=5) == 0
    for _ in ("after a stop", "after a kill"):
        with running_daemon(site) as daemon, daemon.publisher() as publisher:
            estimates = daemon.subscribe()
            first = next_estimate()
            assert first["seq"] == 0 and is_reliable_hit(first)
            daemon.stop(signal.SIGKILL)


def test_a_fit_goes_on_through_a_reload_for_a_comment_and_ends_at_a_stop(tmp_path):
    endless = hydrofix_with(
        "import logging, hydrofix.inversion.calibrator as calibrator\n"
        "def fit(problem, tones_hz, spectra, current, *args, **options):\n"
        "    logging.warning('fitting'), problem.cancelled.wait(), logging.warning('cancelled')\n"
        "    return current\n"
        "calibrator.fit_calibration = fit"
    )
    path = site_in(tmp_path).path
    with running_daemon(path, command=endless) as daemon, daemon.publisher() as publisher:
        for seq in range(8):
            publisher.send(source_spectrum(path, seq))
            daemon.wait_for_metric("hydrofix_windows_total", seq + 1, outcome="ok")
            if seq == 3:
                daemon.wait_until(lambda: "fitting" in daemon.log)
                path.write_text(path.read_text() + "# a comment")
                daemon.reload()
        assert (daemon.log.count("fitting"), daemon.log.count("cancelled")) == (1, 0)
        assert daemon.stop(within_s=5) == 0
        assert "cancelled" in daemon.log


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ("[search]", "# a comment\n[search]", True),
        ('name = "small"', 'name = "renamed"', True),
        ("bottom_m = 100", "bottom_m = 100.0", True),
        ("49.3", "60.0", True),
        ("[1000, 2000]", "[1000, 2500]", True),
        ("[array]", "[array]\nignore_channels = [1]", True),
        ("bottom_m = 100", "bottom_m = 101", False),
        ("speed_m_s = 1500", "speed_m_s = 1501", False),
        ("[15, 30", "[16, 30", False),
        ("[array]", "[array]\ntilt_deg = 1", False),
        ("[array]", "[array]\ninvert_channels = [1]", False),
        ("water_depth_m = 3", "water_depth_m = 4", False),
        ("water_depth_m = 3", "water_depth_m = 3\ntilt_deg = 0", False),
    ],
)
def test_only_a_change_to_what_the_fit_depends_on_throws_it_away(
    tmp_path, kept, monkeypatch, old, new, is_kept
):
    monkeypatch.setattr(Pipeline, "_warm_up", lambda *_: None)
    edited = site_in(tmp_path, old, new)
    assert resumed(edited) == (FITTED if is_kept else None)
    assert (Pipeline(kept, resumed=FITTED).successor(edited).calibration == FITTED) == is_kept


def test_a_changed_cast_throws_it_away(tmp_path):
    (cast := tmp_path / "cast.csv").write_text("depth_m,speed_m_s\n0,1510\n100,1500")
    site = site_in(tmp_path, "speed_m_s = 1500", 'speed_m_s = "cast.csv"')
    State(pytest.fail).keep(site, FITTED)
    assert resumed(load_site(site.path)) == FITTED
    cast.write_text("depth_m,speed_m_s\n0,1512\n100,1500")
    assert resumed(load_site(site.path)) is None


def test_two_sites_that_are_alike_in_all_but_place_share_nothing(tmp_path, kept):
    other = site_in(tmp_path / "other")
    assert state_file(other).parent == state_file(kept).parent
    assert resumed(other) is None
    State(pytest.fail).keep(other, replace(FITTED, explained_share=0.5))
    assert resumed(kept) == FITTED


def test_a_site_can_be_moved_with_its_folder(tmp_path):
    State(pytest.fail).keep(site_in(tmp_path / "a", "[daemon]", '[daemon]\nstate_dir = "state"'), FITTED)
    (tmp_path / "a").rename(tmp_path / "b")
    assert resumed(load_site(tmp_path / "b" / "site.toml")) == FITTED


def test_the_default_is_the_users_own_folder(tmp_path, kept, monkeypatch):
    monkeypatch.delenv("HYDROFIX_STATE_DIR")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert state_file(kept).parent == tmp_path / "hydrofix"
    monkeypatch.delenv("XDG_STATE_HOME")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert state_file(kept).parent == tmp_path / ".local/state/hydrofix"


@pytest.mark.parametrize("away_s", [3600, -3600])
def test_after_a_long_time_away_it_must_settle_again(kept, monkeypatch, away_s):
    later_s = time.time() + away_s
    monkeypatch.setattr(time, "time", lambda: later_s)
    assert resumed(kept) == replace(FITTED, settled=False)


def test_a_fit_that_stays_in_use_stays_fresh(kept, monkeypatch):
    running = State(pytest.fail)
    running.keep(kept, FITTED)
    wall_s, steady_s = time.time(), time.monotonic()
    monkeypatch.setattr(time, "time", lambda: wall_s + 3600)
    monkeypatch.setattr(time, "monotonic", lambda: steady_s + 3600)
    running.keep(kept, FITTED)
    assert resumed(kept) == FITTED


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[:200],
        lambda text: text.replace(b"1.25", b"2.25"),
        lambda _: b"[]",
        lambda _: b"\xff",
    ],
)
def test_a_damaged_file_is_told_of_and_not_used(kept, caplog, spoil):
    path, errors = state_file(kept), []
    path.write_bytes(spoil(path.read_bytes()))
    assert State(lambda: errors.append(1)).resume(kept) is None
    assert errors and "is damaged" in caplog.text


def test_a_later_version_is_not_misread(kept, monkeypatch, caplog):
    assert json.loads(state_file(kept).read_text())["v"] == 1
    monkeypatch.setattr(state, "VERSION", 0)
    assert resumed(kept) is None
    assert "is of version 1" in caplog.text


def test_a_write_that_fails_leaves_the_last_file_whole(kept, monkeypatch, caplog):
    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    errors = []
    running = State(lambda: errors.append(1))
    for share in (0.5, 0.6):
        running.keep(kept, replace(FITTED, explained_share=share))
    assert (len(errors), caplog.text.count("No space")) == (2, 1)
    assert resumed(kept) == FITTED
    assert not state_file(kept).with_suffix(".draft").exists()
