"""How long people wait: for help, for a daemon whose caches are warm, and for the first estimate of all."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time

from tests.benchmarks.report import Row
from tests.benchmarks.timing import children_s
from tests.support.daemon import HYDROFIX, running_daemon
from tests.support.outside import SHARED, SITES
from tests.support.release import RELEASE, released_environment


def _help_s():
    started = time.perf_counter()
    subprocess.run([*HYDROFIX, "--help"], check=True, capture_output=True)
    return time.perf_counter() - started


def _ready_s(site_file):
    started = time.perf_counter()
    with running_daemon(site_file):
        return time.perf_counter() - started


def run():
    elba = SHARED / "sea-trials/elba93/fitted.toml"
    name, site_file = ("Elba", elba) if elba.exists() else ("Shelf", SITES / "shelf.toml")
    # The first start warms the caches.
    ready_s, help_s = max([_ready_s(site_file) for _ in range(4)][1:]), max(_help_s() for _ in range(3))
    return [
        Row(
            f"{name}, daemon ready with warm caches, slowest of three", f"{ready_s:.1f} s", "5 s", ready_s < 5
        ),
        Row("`hydrofix --help`, slowest of three", f"{help_s:.2f} s", "0.5 s", help_s < 0.5),
    ]


def _first_estimate_s(environment):
    """From starting the demo with no kernels or tables to its first row; and its processor time."""
    command = [sys.executable, "-u", "-m", "hydrofix_sim", "demo"]
    subprocess.run([*command, "--help"], env=environment, check=True, capture_output=True)
    with tempfile.TemporaryDirectory() as folder:
        cold = environment | {"NUMBA_CACHE_DIR": folder, "HYDROFIX_CACHE_DIR": folder}
        began_s, before_s = time.perf_counter(), children_s()
        with subprocess.Popen(command, env=cold, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as demo:
            next(line for line in demo.stdout if re.match(rb" +\d+  ", line))
            waited_s = time.perf_counter() - began_s
            demo.send_signal(signal.SIGINT)
            demo.communicate()
    return waited_s, children_s() - before_s


def first_minute():
    (theirs_s, their_work_s), (ours_s, our_work_s) = map(
        _first_estimate_s, (released_environment(), os.environ)
    )
    measured = (
        f"{ours_s / theirs_s:.2f} of the time: {ours_s:.1f} s against {theirs_s:.1f} s "
        f"({our_work_s:.0f} s of processor time against {their_work_s:.0f} s)"
    )
    workload = f"The demo's first estimate from empty caches, against {RELEASE}"
    return [Row(workload, measured, "Half", ours_s <= theirs_s / 2)]
