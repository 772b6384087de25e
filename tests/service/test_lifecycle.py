"""Starts, reloads, overload and the ways to end. Each test has a daemon of its own."""

import json
import os
import signal
import socket
import subprocess
from dataclasses import replace

import psutil
import pytest

from hydrofix.errors import InputError
from hydrofix.formats.site.loader import load_site
from hydrofix.service.feed.sender import Sender
from tests.support.daemon import HYDROFIX, TIMEOUT_S, free_endpoint, free_port, hydrofix_with, running_daemon
from tests.support.feeds import START_NS, frames
from tests.support.small_site import source_spectrum, write_small_site


def test_reloads_lose_no_window_and_a_bad_file_changes_nothing(tmp_path):
    site = write_small_site(tmp_path, "lateness_s = 60\nsilence_s = 600")
    feed = iter(frames(41, length=500))
    changes = [
        {"speed_m_s": 1490},
        {"tones_hz": [49.3], "array": "ignore_channels = [0]"},
        {"speed_m_s": 1.5},
    ]
    versions, taken = [load_site(site).version], []
    with running_daemon(site) as daemon, daemon.publisher() as publisher:
        estimates = daemon.subscribe()

        def play(count):
            for _ in range(count):
                publisher.send(next(feed))
            taken.extend(estimates.take(10))

        play(22)
        for change, outcome in zip(changes, ["applied", "applied", "refused"], strict=True):
            write_small_site(tmp_path, "lateness_s = 60\nsilence_s = 600", **change)
            daemon.reload(outcome)
            versions.append(load_site(site).version if outcome == "applied" else versions[-1])
            play(20)
        assert "reload refused" in daemon.log
        assert "speed_m_s" in daemon.log
        assert daemon.metric("hydrofix_site_info", site="small", version=versions[-1]) == 1
    assert [each["start_ns"] for each in taken] == [START_NS + index * 10**9 for index in range(40)]
    assert [each["seq"] for each in taken] == list(range(40))
    assert len(set(versions)) == 3
    # The window that was under way when the tones changed still belongs to the site before.
    expected = [versions[0]] * 10 + [versions[1]] * 11 + [versions[2]] * 19
    assert [each["site_version"] for each in taken] == expected
    assert [len(each["channels_used"]) for each in taken] == [6] * 21 + [5] * 19


def test_silence_clears_the_position_and_the_journal_survives_a_kill(tmp_path):
    site = write_small_site(tmp_path, 'silence_s = 0.3\njournal = "log/estimates.jsonl"')
    with running_daemon(site) as daemon, daemon.publisher() as publisher:
        estimates = daemon.subscribe()
        publisher.send(source_spectrum(site))
        heard, silent = estimates.take(2)
        assert daemon.metric("hydrofix_sources") == 0
        assert str(daemon.metric("hydrofix_source_range_meters")) == "nan"
        assert daemon.metric("hydrofix_silences_total") >= 1
        daemon.stop(signal.SIGKILL)
    assert heard["status"] == "ok"
    assert (silent["status"], silent["sources"]) == ("insufficient_data", [])
    assert "silent" in silent["reason"]
    lines = (tmp_path / "log" / "estimates.jsonl").read_text().splitlines()
    assert list(map(json.loads, lines[:2])) == [heard, silent]


def test_a_full_disk_stops_nothing(tmp_path):
    (tmp_path / "full").symlink_to("/dev/full")
    site = write_small_site(tmp_path, 'journal = "full"\nsilence_s = 600')
    with running_daemon(site) as daemon, daemon.publisher() as publisher:
        estimates = daemon.subscribe()
        for seq in range(3):
            publisher.send(source_spectrum(site, seq))
        assert [each["status"] for each in estimates.take(3)] == ["ok"] * 3
        assert daemon.metric("hydrofix_journal_errors_total") == 3
        assert daemon.stop(signal.SIGINT) == 0
        assert "No space left" in daemon.log


def test_blas_keeps_to_one_thread(tmp_path):
    site = write_small_site(tmp_path)
    telling = hydrofix_with(
        "import logging, threadpoolctl\n"
        "threads = lambda: {pool['num_threads'] for pool in threadpoolctl.threadpool_info()}\n"
        "Pipeline.process = lambda *args: logging.warning('threads %s', threads()) or process(*args)"
    )
    env = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    with running_daemon(site, command=telling, env=env) as daemon, daemon.publisher() as publisher:
        publisher.send(source_spectrum(site))
        daemon.wait_for_metric("hydrofix_windows_total", 1, outcome="ok")
        assert "threads {1}" in daemon.log


def test_a_slow_locator_under_a_flood_skips_to_the_newest_in_bounded_memory(tmp_path):
    site = write_small_site(tmp_path, "silence_s = 600")
    slow = hydrofix_with("Pipeline.process = lambda *args: time.sleep(0.3) or process(*args)")
    big = source_spectrum(site, snapshots=10_000)
    with running_daemon(site, command=slow) as daemon, daemon.publisher() as publisher:
        process, estimates = psutil.Process(daemon.process.pid), daemon.subscribe()
        first_bytes = most_bytes = process.memory_info().rss
        for seq in range(700):
            publisher.send(replace(big, seq=seq, time_ns=seq * 10**9))
            most_bytes = max(most_bytes, process.memory_info().rss)
        taken = estimates.until(lambda each: each["start_ns"] == 699 * 10**9)
        assert most_bytes - first_bytes < 700 * big.spectra.nbytes / 2.5
        assert daemon.metric("hydrofix_windows_total", outcome="skipped") == 700 - len(taken) > 350
        assert daemon.metric("hydrofix_windows_built_total") == 700


def test_a_dead_thread_fails_healthz_and_ends_the_process(tmp_path):
    site = write_small_site(tmp_path)
    hold_the_exit = (
        "Pipeline.process = lambda *args: 1 / 0\n"
        "import hydrofix.service.signals\nhydrofix.service.signals.STOP_LIMIT_S = 600\n"
        "import pathlib, hydrofix.service.queues as queues\n"
        "def skip(*args, **options):\n"
        f"    while not pathlib.Path({str(tmp_path / 'go')!r}).exists(): time.sleep(0.05)\n"
        "queues.Backlog.skip = skip"
    )
    with (
        running_daemon(site, command=hydrofix_with(hold_the_exit)) as daemon,
        daemon.publisher() as publisher,
    ):
        publisher.send(source_spectrum(site))
        daemon.wait_until(lambda: daemon.get("/healthz") == (503, "dead threads: locator\n"))
        (tmp_path / "go").touch()
        assert daemon.process.wait(TIMEOUT_S) == 1
        assert "ZeroDivisionError" in daemon.log


def test_a_window_that_never_ends_cannot_hold_up_a_stop(tmp_path):
    site = write_small_site(tmp_path)
    stuck = hydrofix_with("Pipeline.process = lambda *args: time.sleep(600)")
    with running_daemon(site, command=stuck) as daemon, daemon.publisher() as publisher:
        publisher.send(source_spectrum(site))
        daemon.wait_for_metric("hydrofix_windows_queued", 1)
        assert daemon.stop(within_s=5) == 0
        assert "cut off" in daemon.log


def test_a_start_that_is_deep_in_a_kernel_cannot_hold_up_a_stop(tmp_path):
    """Like a kernel, a mutex of the C library lets no Python signal handler run."""
    deaf = hydrofix_with(
        "import ctypes, logging\n"
        "def build(*args, **options):\n"
        "    lock, mutex = ctypes.CDLL(None).pthread_mutex_lock, ctypes.create_string_buffer(64)\n"
        "    lock(mutex), logging.warning('in the kernel'), lock(mutex)\n"
        "Pipeline.__init__ = build"
    )
    with running_daemon(write_small_site(tmp_path), command=deaf, wait=False) as daemon:
        daemon.wait_until(lambda: "in the kernel" in daemon.log and daemon.get("/healthz")[0] == 200)
        assert daemon.stop(within_s=5) == 0
        assert "cut off" in daemon.log


def test_each_run_has_its_own_id_and_needs_no_call_that_windows_lacks(tmp_path):
    site = write_small_site(tmp_path, 'journal = "estimates.jsonl"\nsilence_s = 600')
    without_posix = hydrofix_with(
        "import os, signal\ndel signal.SIGHUP, os.pread, os.fork, os.sched_getaffinity, os.killpg, os.getuid"
    )
    for command in (HYDROFIX, without_posix):
        with running_daemon(site, command=command) as daemon, daemon.publisher() as publisher:
            for seq in range(2):
                publisher.send(source_spectrum(site, seq))
            daemon.wait_for_metric("hydrofix_windows_total", 2, outcome="ok")
            assert daemon.stop() == 0
    lines = list(map(json.loads, (tmp_path / "estimates.jsonl").read_text().splitlines()))
    assert [line["seq"] for line in lines] == [0, 1, 0, 1]
    assert lines[0]["run_id"] == lines[1]["run_id"] != lines[2]["run_id"] == lines[3]["run_id"]


def test_a_second_daemon_leaves_the_ipc_path_to_the_first(tmp_path):
    site, endpoint = write_small_site(tmp_path), f"ipc://{tmp_path}/e"
    with running_daemon(site, estimates=endpoint) as first, first.publisher() as publisher:
        with running_daemon(site, estimates=endpoint, wait=False) as second:
            assert second.process.wait(TIMEOUT_S) == 2
            assert "already in use" in second.log
        estimates = first.subscribe()
        publisher.send(source_spectrum(site))
        assert estimates.next()["status"] == "ok"
    # The kill has left the path behind, and it is free.
    assert (tmp_path / "e").exists()
    Sender(endpoint).close()
    with pytest.raises(InputError, match="already in use"):
        Sender(f"ipc://{site}")
    assert site.is_file()


def test_it_is_alive_but_not_ready_while_it_builds_tables_and_can_be_stopped_then(tmp_path):
    endless = hydrofix_with("Pipeline.__init__ = lambda *args, **options: time.sleep(600)")
    with running_daemon(write_small_site(tmp_path), command=endless, wait=False) as daemon:
        daemon.wait_until(lambda: daemon.get("/healthz")[0] == 200)
        assert daemon.get("/readyz")[0] == 503
        assert daemon.stop() == 0
        assert "Traceback" not in daemon.log


@pytest.mark.parametrize(
    ("option", "words"),
    [("--http=127.0.0.1:{}", "cannot serve HTTP"), ("--estimates=tcp://127.0.0.1:{}", "cannot bind")],
)
def test_a_busy_port_is_a_mistake(tmp_path, option, words):
    site = write_small_site(tmp_path)
    free = [
        f"--frames={free_endpoint()}",
        f"--estimates={free_endpoint()}",
        f"--http=127.0.0.1:{free_port()}",
    ]
    with socket.create_server(("127.0.0.1", 0)) as busy:
        command = [*HYDROFIX, "serve", site, *free, option.format(busy.getsockname()[1])]
        result = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_S)
    assert result.returncode == 2
    assert result.stderr.startswith(f"error: {words}")
