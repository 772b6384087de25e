"""The paper's method with three cubes and five tones: how often it locates, and how fast."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydrofix import Estimator, load_site
from hydrofix_sim.paper.examples import EXAMPLES
from tests.benchmarks.report import Row
from tests.benchmarks.timing import one_core
from tests.support.paper import THREE_CUBES, errors_m, served, three_cube_scene, within_two_sigma
from tests.support.release import python_says, released_environment

_WINDOW_S = """
import sys, time, numpy, hydrofix
estimator, windows = hydrofix.Estimator(hydrofix.load_site(sys.argv[1])), numpy.load(sys.argv[2])
estimator.estimate(windows[0])
started_s = time.process_time()
for window in windows:
    estimator.estimate(window)
print((time.process_time() - started_s) / len(windows))
"""


def _located(workload, estimates, sources_m):
    found_m = errors_m(estimates, sources_m)
    hits = found_m <= 2
    reliable = np.array([bool(each["sources"]) and each["sources"][0]["reliable"] for each in estimates])
    measured = (
        f"{hits.sum()} of {len(hits)}, median error {np.median(found_m):.2f} m; "
        f"{reliable.sum()} reliable, {np.sum(reliable & ~hits)} of those wrong; "
        f"{np.mean(within_two_sigma(estimates, sources_m)):.0%} within ±2 sigma"
    )
    return Row(workload, measured, "≥ 95%", hits.mean() >= 0.95)


def speed():
    sources_m, windows = three_cube_scene("3", 200)
    with one_core(), tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "windows.npy"), windows)
        environments = (released_environment(), os.environ) * 2
        seconds = [python_says(_WINDOW_S, THREE_CUBES, path, environment=each) for each in environments]
    theirs_s, ours_s = min(seconds[::2]), min(seconds[1::2])
    yield Row(
        "Three cubes and five tones, a window, against the last release",
        f"{theirs_s / ours_s:.1f}×: {ours_s * 1e3:.1f} ms against {theirs_s * 1e3:.1f} ms",
        "3×",
        theirs_s / ours_s >= 3,
    )
    yield _located("The same through the daemon: within 2 m", served(THREE_CUBES, windows), sources_m)


def accuracy():
    site = load_site(THREE_CUBES)
    for name, example in EXAMPLES.items():
        ocean, search = example.with_three_cubes().ocean(), replace(site.search, region=example.region)
        estimator = Estimator(replace(site, ocean=ocean, hydrophones=example.hydrophones, search=search))
        sources_m, windows = three_cube_scene(name, 300)
        estimates = [estimator.estimate(window).to_message() for window in windows]
        yield _located(f"Three cubes and five tones, receivers {name}: within 2 m", estimates, sources_m)
