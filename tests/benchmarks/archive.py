"""How much sooner `hydrofix locate` ends on two workers than in one process."""

import subprocess
import tempfile
import time
from pathlib import Path

from tests.benchmarks.report import Row
from tests.support.archive import simulated_archive
from tests.support.daemon import HYDROFIX
from tests.support.outside import SITES


def timed_locate(site_path, paths, workers):
    command = [*HYDROFIX, "locate", site_path, *paths, "--json", f"--workers={workers}"]
    began_s = time.perf_counter()
    output = subprocess.run(command, capture_output=True, check=True).stdout
    return time.perf_counter() - began_s, output.splitlines()


def speed_ups(site_name, *lengths_min):
    site_path = SITES / site_name
    with tempfile.TemporaryDirectory() as folder:
        paths = simulated_archive(site_path, Path(folder), max(lengths_min))
        timed_locate(site_path, paths[:1], 1)  # Warms the caches of tables and kernels.
        for minutes in lengths_min:
            runs = [timed_locate(site_path, paths[:minutes], workers) for workers in (1, 2, 1, 2)]
            (one_s, alone), (two_s, shared) = min(runs[::2]), min(runs[1::2])
            yield Row(
                f"`locate`, {minutes} min of `{site_name}`, {len(alone)} windows: two workers against one",
                f"{one_s / two_s:.2f}× ({one_s:.1f} s to {two_s:.1f} s, start-up included)",
                "the same estimates, and no slower to within 5%",
                alone == shared and two_s <= 1.05 * one_s,
            )


def run():
    return [*speed_ups("volume.toml", 6), *speed_ups("shelf.toml", 2, 20, 90)]
