"""The simulators and the daemon as separate processes, over TCP on loopback."""

import csv
import json
import subprocess
import sys
from contextlib import contextmanager

import pytest

from hydrofix_sim.faults import CHANNEL_FAULTS
from tests.support.daemon import HYDROFIX, TIMEOUT_S, running_daemon
from tests.support.outside import SITES, shared

SIM = [sys.executable, "-m", "hydrofix_sim"]
ELBA_WINDOWS = 19


@contextmanager
def publishing(daemon, *arguments):
    with subprocess.Popen([*SIM, *map(str, arguments), "--endpoint", daemon.frames[0]]) as process:
        try:
            yield process
        finally:
            process.kill()


def publish(daemon, *arguments):
    with publishing(daemon, *arguments) as process:
        assert process.wait(TIMEOUT_S) == 0


def is_hit(estimate, range_m, depth_m, *, range_share, within_m):
    return any(
        abs(source["range_m"] - range_m) <= range_share * range_m
        and abs(source["depth_m"] - depth_m) <= within_m
        for source in estimate["sources"][:1]
    )


def is_elba_hit(estimate):
    return is_hit(estimate, 5800, 79, range_share=0.1, within_m=10)


@pytest.fixture(scope="module")
def plain_site(tmp_path_factory):
    """The soak's site with nothing to calibrate, and no silence told before a test has looked."""
    text = (SITES / "soak.toml").read_text().partition("[uncertain]")[0]
    path = tmp_path_factory.mktemp("site") / "plain.toml"
    path.write_text(f"{text}[daemon]\nlateness_s = 0.3\nsilence_s = 600\n")
    return path


def test_a_replay_of_elba_hits_and_gives_the_estimates_of_locate():
    site, clip = shared("sea-trials/elba93/fitted.toml"), shared("sea-trials/elba93/clip.wav")
    with running_daemon(site) as daemon:
        estimates = daemon.subscribe()
        publish(daemon, "replay", site, clip, "--speed", 20)
        live = estimates.take(ELBA_WINDOWS)
    assert sum(map(is_elba_hit, live)) >= 0.95 * ELBA_WINDOWS
    printed = subprocess.check_output([*HYDROFIX, "locate", site, clip, "--json"], timeout=TIMEOUT_S)
    assert [each | {"run_id": None} for each in live] == list(map(json.loads, printed.splitlines()))


@pytest.mark.long
def test_elba_as_charted_hits_once_the_daemon_has_calibrated():
    """The clip is replayed until it settles, since how long that takes depends on the machine."""
    site, clip = shared("sea-trials/elba93/charted.toml"), shared("sea-trials/elba93/clip.wav")
    with running_daemon(site) as daemon:
        estimates, heard, settled = daemon.subscribe(), [], []
        while len(settled) < ELBA_WINDOWS / 2:
            assert len(heard) < 20 * ELBA_WINDOWS, "it never settled"
            publish(daemon, "replay", site, clip, "--speed", 10)
            heard += [each for each in estimates.waiting() if each["status"] != "insufficient_data"]
            settled = [each for each in heard if each["calibration"]["settled"]]
    assert not heard[0]["calibration"]["settled"]
    assert sum(map(is_elba_hit, settled)) >= 0.9 * len(settled)


def test_the_daemon_follows_a_moving_source_and_its_metrics_say_so(plain_site, tmp_path):
    scene = ["--source", "range_m=2000,depth_m=33,speed_m_s=2,course_deg=180", "--noise", "surface"]
    with running_daemon(plain_site) as daemon:
        estimates, before = daemon.subscribe(), daemon.metrics()
        options = ["--senders", 2, "--duration", 80, "--speed", 0, "--truth", tmp_path / "truth.csv"]
        publish(daemon, "stream", plain_site, *scene, *options)
        heard, after = estimates.take(20), daemon.metrics()
    truth = list(csv.DictReader((tmp_path / "truth.csv").read_text().splitlines()))
    assert [float(truth[row]["range_m"]) for row in (0, -1)] == [1996, 1844]
    for estimate, row in zip(heard, truth, strict=True):
        assert estimate["start_ns"] == int(row["start_ns"])
        assert is_hit(estimate, float(row["range_m"]), 33, range_share=0.005, within_m=1)
    last = heard[-1]["sources"][0]
    assert {each["sources"][0]["track_id"] for each in heard} == {last["track_id"]}
    assert last["track"]["range_rate_m_s"] == pytest.approx(-2, abs=0.3)
    change = {name: after[name] - before.get(name, 0) for name in after}
    assert change["hydrofix_frames_total"] == 2 * 800
    assert change['hydrofix_windows_total{outcome="ok"}'] == change["hydrofix_latency_seconds_count"] == 20
    assert change["hydrofix_points_evaluated_total"] > 0
    assert after["hydrofix_source_range_meters"] == last["range_m"]
    assert after["hydrofix_source_depth_meters"] == last["depth_m"]
    assert after["hydrofix_source_power_ratio"] == last["power"]


def test_every_fault_in_turn_is_counted_and_leaves_the_daemon_locating(plain_site):
    source = ["--source", "range_m=2000,depth_m=33", "--senders", 2]
    with running_daemon(plain_site) as daemon:
        estimates = daemon.subscribe()
        publish(daemon, "stream", plain_site, *source, "--fault", "all", "--duration", 280, "--speed", 100)
        heard = estimates.take(70)
        counted = daemon.metrics()
    for fault in ("lost", "late", "duplicate", "reordered", "restart", "clock_step", "rate_change"):
        assert counted[f'hydrofix_feed_faults_total{{fault="{fault}"}}'] > 0, fault
    assert counted['hydrofix_feed_faults_total{fault="wild_timestamp"}'] == 1
    assert counted['hydrofix_frames_refused_total{reason="malformed"}'] > 0
    for kind in CHANNEL_FAULTS:
        assert any(each["channels_excluded"] == {kind: [8]} for each in heard), kind
    assert all(is_hit(each, 2000, 33, range_share=0.02, within_m=3) for each in heard if each["sources"])
    assert heard[-1]["status"] == "ok"
    assert len(heard[-1]["channels_used"]) == 16


def test_a_stalled_sender_is_counted_and_costs_only_its_channels(plain_site):
    scene = ["--source=range_m=2000,depth_m=33", "--fault=stall,start_s=4,duration_s=inf"]
    with running_daemon(plain_site) as daemon:
        estimates = daemon.subscribe()
        with publishing(daemon, "stream", plain_site, *scene, "--senders", 2, "--speed", 20):
            whole, halved = estimates.take(2)
            assert daemon.metric("hydrofix_feed_faults_total", fault="stall") >= 1
    assert whole["channels_used"] == list(range(16))
    assert halved["channels_used"] == list(range(8))
    assert is_hit(halved, 2000, 33, range_share=0.02, within_m=3)
