"""How long people wait: for help, and for a daemon whose caches are warm."""

import subprocess
import time

from tests.benchmarks.report import Row
from tests.support.daemon import HYDROFIX, running_daemon
from tests.support.outside import SHARED, SITES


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
