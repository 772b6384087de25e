"""One daemon, and all that a feed, a subscriber or a browser may do to it."""

import itertools
import json
import math
import signal
import subprocess
from dataclasses import replace

import msgpack
import numpy as np
import psutil
import pytest
import soundfile

from hydrofix import limits
from hydrofix.formats import wire
from tests.support.daemon import HYDROFIX, TIMEOUT_S, running_daemon
from tests.support.feeds import AMPLITUDES, LEFT, RIGHT, frames
from tests.support.outside import ROOT, program
from tests.support.small_site import source_spectrum, write_small_site

_hours = itertools.count()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return write_small_site(tmp_path_factory.mktemp("serve"), "silence_s = 3600\nlateness_s = 1")


@pytest.fixture(scope="module")
def served(site):
    with running_daemon(site, frames=2) as running:
        yield running
        assert running.stop() == 0
        assert "Traceback" not in running.log


@pytest.fixture
def daemon(served):
    served.wait_until(lambda: served.metric("hydrofix_feeds_connected") == 0)
    yield served
    served.unsubscribe()


@pytest.fixture
def fresh():
    """Options for `frames` that make a feed new to the daemon: an hour on from the last, and restarted."""
    return {"clock_error_s": 3600 * next(_hours)}


def changes(daemon, before, prefix):
    now = daemon.metrics()
    return {
        key.removeprefix(prefix): now[key] - before[key]
        for key in before
        if key.startswith(prefix) and now[key] != before[key]
    }


def assert_feed_works(daemon, publisher, fresh, sender="a"):
    estimates = daemon.subscribe()
    feed = frames(4, sender=sender, **fresh)
    for frame in feed:
        publisher.send(frame)
    taken = estimates.take(3)
    assert [each["start_ns"] - feed[0].time_ns for each in taken] == [0, 10**9, 2 * 10**9]
    assert all(each["channels_used"] == [0, 1, 2, 3, 4, 5] for each in taken)


def test_http(daemon):
    assert [daemon.get(path)[0] for path in ("/healthz", "/readyz", "/", "/../x")] == [200, 200, 200, 404]
    listening = [
        each for each in psutil.Process(daemon.process.pid).net_connections() if each.status == "LISTEN"
    ]
    assert [each.laddr.ip for each in listening] == ["127.0.0.1"] * 2


def test_counters_are_there_before_anything_is_counted(daemon):
    metrics = daemon.metrics()
    assert metrics['hydrofix_frames_refused_total{reason="too_many_senders"}'] == 0
    assert metrics['hydrofix_feed_faults_total{fault="rate_change"}'] == 0
    assert metrics['hydrofix_windows_total{outcome="skipped"}'] == 0
    assert 'hydrofix_latency_seconds_bucket{le="0.0001"}' in metrics
    assert metrics["hydrofix_table_bytes"] > 0


def test_every_metric_is_documented(daemon):
    manual = (ROOT / "docs" / "daemon.md").read_text()
    names = [
        line.split()[2]
        for line in daemon.get("/metrics")[1].splitlines()
        if line.startswith("# TYPE hydrofix")
    ]
    assert len(names) > 20
    assert [name for name in names if f"`{name.removeprefix('hydrofix_')}" not in manual] == []


def test_two_publishers_make_one_estimate_for_each_window(daemon, fresh):
    before, estimates = daemon.metrics(), daemon.subscribe()
    with daemon.publisher(0) as left, daemon.publisher(1) as right:
        for one, other in zip(frames(6, **LEFT, **fresh), frames(6, **RIGHT, **fresh), strict=True):
            left.send(one)
            right.send(other)
        taken = estimates.take(5)
    assert [each["seq"] - taken[0]["seq"] for each in taken] == [0, 1, 2, 3, 4]
    assert all(each["channels_used"] == [0, 1, 2, 3, 4, 5] for each in taken)
    assert changes(daemon, before, "hydrofix_frames_") == {"total": 120}
    assert changes(daemon, before, "hydrofix_windows_built") == {"_total": 5}
    assert sum(changes(daemon, before, "hydrofix_windows_total").values()) == 5
    assert changes(daemon, before, "hydrofix_latency_seconds_count") == {"": 5}
    assert changes(daemon, before, "hydrofix_points_evaluated")["_total"] > 0
    assert daemon.metric("hydrofix_windows_queued") == 0


def test_bad_messages_are_counted_and_logged_once_and_the_feed_goes_on(daemon, fresh):
    before, (frame,) = daemon.metrics(), frames(0.1)
    bad = [
        [b"frame", b"\xc1"],
        [b"frame"],
        [b"frames", b""],
        [b"frame", msgpack.packb({"v": 2})],
        wire.pack(replace(frame, channels=(0, 1, 2, 3, 4, 6))),
    ]
    with daemon.publisher() as publisher:
        for parts in bad * 100:
            publisher.send_parts(parts)
        assert_feed_works(daemon, publisher, fresh)
    assert changes(daemon, before, "hydrofix_frames_refused_total") == {
        '{reason="malformed"}': 200,
        '{reason="topic"}': 100,
        '{reason="version"}': 100,
        '{reason="channels"}': 100,
    }
    assert 4 <= daemon.log.count("refused a message") <= 12


def test_the_feed_works_after_a_message_over_the_limit(daemon, fresh):
    with daemon.publisher() as publisher:
        publisher.send_parts([b"frame", bytes(limits.MAX_MESSAGE_BYTES + 1)])
        daemon.wait_for_metric("hydrofix_frames_refused_total", 1, reason="too_large")
        daemon.wait_for_metric("hydrofix_feeds_connected", 1)
        assert publisher.wait_for_subscriber(TIMEOUT_S)
        assert_feed_works(daemon, publisher, fresh)
    assert daemon.metric("hydrofix_frames_refused_total", reason="too_large") == 1


def test_a_senders_name_reaches_no_label_and_forges_no_line(daemon, fresh):
    name = "x\n2030-01-01 ERROR forged\x1b[2J<b>"
    with daemon.publisher() as publisher:
        publisher.send(frames(4, sender=name, **fresh)[0])
        assert_feed_works(daemon, publisher, fresh, name)
    assert "x\\n2030-01-01 ERROR forged\\x1b[2J" in daemon.log
    assert "forged" not in daemon.get("/metrics")[1]


@pytest.mark.parametrize("option", ["--json", "--nmea", None])
def test_watch_prints_each_estimate_at_once(daemon, site, option):
    message = source_spectrum(site, sender=str(option))
    command = [*HYDROFIX, "watch", daemon.estimates, *filter(None, [option])]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watch,
        daemon.publisher() as publisher,
    ):
        try:
            daemon.wait_for_metric("hydrofix_subscriptions", 1)
            publisher.send(message)
            line = watch.stdout.readline()
        finally:
            watch.send_signal(signal.SIGINT)
    assert watch.returncode == 0
    if option == "--json":
        (source,) = json.loads(line)["sources"]
        assert source["range_m"] == pytest.approx(1500, abs=5)
        assert daemon.metric("hydrofix_source_range_meters") == source["range_m"]
        assert math.isnan(daemon.metric("hydrofix_source_bearing_degrees"))
    else:
        assert line.startswith("$RATTM" if option else "window start")


def test_feed_takes_24_bit_samples_from_sox(daemon, tmp_path):
    (frame,) = frames(4, length=4000)
    soundfile.write(tmp_path / "clip.wav", frame.samples, 1000, "PCM_24")
    estimates = daemon.subscribe()
    raw = subprocess.check_output([program("sox"), tmp_path / "clip.wav", "-t", "raw", "-L", "-"])
    options = ["--rate=1000", "--channels=6", "--format=s24", "--start=2030-01-01T01:00:00+01:00"]
    subprocess.run([*HYDROFIX, "feed", f"--endpoint={daemon.frames[0]}", *options], input=raw, check=True)
    taken = estimates.take(3)
    assert [each["start_ns"] for each in taken] == [(1_893_456_000 + index) * 10**9 for index in range(3)]
    levels_db = json.loads(daemon.get("/window.json")[1])["levels_db"]
    assert levels_db == pytest.approx(10 * np.log10((abs(AMPLITUDES) ** 2).sum(axis=0)), abs=0.01)


def test_the_sender_in_the_manual_works(daemon):
    manual = (ROOT / "docs" / "wire.md").read_text()
    code = manual.split("```python\n")[1].split("```")[0]
    assert len(code.strip().splitlines()) <= 20
    estimates = daemon.subscribe()
    subprocess.run([HYDROFIX[0], "-c", code.replace("tcp://127.0.0.1:5555", daemon.frames[0])], check=True)
    assert all(each["channels_used"] == [0, 1, 2, 3] for each in estimates.take(9))
