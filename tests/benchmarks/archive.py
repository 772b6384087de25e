"""How much sooner `hydrofix locate` ends on two workers than in one process."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.report import Row
from tests.support.archive import simulated_archive
from tests.support.outside import SITES

# Dask keeps each worker to one core, so the single process gets one too.
ONE_THREAD = {"OMP_NUM_THREADS": "1"}


def timed_locate(site_path, paths, workers):
    command = [
        sys.executable,
        "-m",
        "hydrofix",
        "locate",
        site_path,
        *paths,
        "--json",
        f"--workers={workers}",
    ]
    began_s = time.perf_counter()
    output = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, check=True).stdout
    return time.perf_counter() - began_s, output.splitlines()


def speed_up(site_name, minutes):
    site_path = SITES / site_name
    with tempfile.TemporaryDirectory() as folder:
        paths = simulated_archive(site_path, Path(folder), minutes)
        timed_locate(site_path, paths[:1], 1)  # Warms the caches of tables and kernels.
        (one_s, alone), (two_s, shared) = (timed_locate(site_path, paths, workers) for workers in (1, 2))
    return Row(
        f"`locate`, {minutes} files of `{site_name}`, {len(alone)} windows: two workers against one core",
        f"{one_s / two_s:.2f}× ({one_s:.1f} s to {two_s:.1f} s, start-up included)",
        "the same estimates",
        alone == shared,
    )


def run():
    return [speed_up("volume.toml", minutes=30), speed_up("shelf.toml", minutes=120)]
