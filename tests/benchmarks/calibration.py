"""What self-calibration costs: a first fit beside the release's, and a long line with many tones."""

import os
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from hydrofix import Estimator
from hydrofix.inversion.calibration import Uncertain
from hydrofix.locate.settings import Region, Search
from hydrofix.ocean.hydrophones import Hydrophones
from tests.benchmarks.report import Row
from tests.benchmarks.search import baseline_scan_s
from tests.benchmarks.seas import FOUR_KEYS, KINDS, SIX_KEYS, SNAPSHOTS, SNR_DB, random_sea
from tests.benchmarks.timing import one_core
from tests.support.release import python_says, released_environment
from tests.support.scenes import has_hit, simulator_of, site_named

SEAS = 5
# The first fit comes with the third window. The first sea is fitted twice, so that all is compiled.
_FIRST_FITS = """
import json, sys, time, numpy, hydrofix
seconds = []
for name in sys.argv[1:2] + sys.argv[1:]:
    estimator, windows = hydrofix.Estimator(hydrofix.load_site(name + ".toml")), numpy.load(name + ".npy")
    started = time.process_time()
    for window in windows:
        estimator.estimate(window)
    seconds.append(time.process_time() - started)
print(json.dumps(seconds[1:]))
"""


def _site_text(site, bounds):
    (water,), (bed,), base = site.ocean.water, site.ocean.sediment, site.ocean.basement
    return f"""
        [ocean]
        water = [{{bottom_m = {water.bottom_m}, speed_m_s = {[list(pair) for pair in water.speed_m_s]}}}]
        basement = {{speed_m_s = {base.speed_m_s}, density_kg_m3 = 2000, attenuation_db_per_wavelength = 0.2}}
        [[ocean.sediment]]
        thickness_m = {bed.bottom_m - water.bottom_m}
        speed_m_s = {bed.profile[1].tolist()}
        density_kg_m3 = {bed.density_kg_m3}
        attenuation_db_per_wavelength = {bed.attenuation_db_per_wavelength}
        [array]
        depths_m = {[depth_m for _, _, depth_m in site.hydrophones.positions_m]}
        [signal]
        tones_hz = {list(site.signal.tones_hz)}
        [search]
        range_m = {list(site.search.region.range_m)}
        depth_m = {list(site.search.region.depth_m)}
        [uncertain]
    """ + "\n".join(f"{key} = {bound}" for key, bound in bounds.items())


def _first_fits_s(bounds, environment):
    with tempfile.TemporaryDirectory() as folder:
        names = [str(Path(folder) / str(sea)) for sea in range(SEAS)]
        for sea, name in enumerate(names):
            rng = np.random.default_rng(sea)
            site, simulator = random_sea(KINDS["moved"], rng)
            Path(f"{name}.toml").write_text(_site_text(site, bounds))
            np.save(
                f"{name}.npy", [simulator.draw(rng, [((0, 3500, 40), SNR_DB)], SNAPSHOTS) for _ in range(3)]
            )
        return python_says(_FIRST_FITS, *names, environment=environment)


def first_fit():
    with one_core():
        then_s, now_s = _first_fits_s(FOUR_KEYS, released_environment()), _first_fits_s(SIX_KEYS, os.environ)
    ratios = np.divide(now_s, then_s)
    yield Row(
        f"A first fit of six values against 1f3d8d1's of four, in {SEAS} seas whose thermocline has moved",
        f"{statistics.median(now_s):.1f} s against {statistics.median(then_s):.1f} s: "
        f"{ratios.min():.1f} to {ratios.max():.1f} times",
        "≤ 3 times",
        ratios.max() <= 3,
    )


def long_line():
    site = site_named("line")
    site = replace(
        site,
        hydrophones=Hydrophones(tuple((2.0 * (index - 63.5), 0.0, 60.0) for index in range(128))),
        signal=replace(site.signal, tones_hz=tuple(np.linspace(60, 216, 53).tolist())),
        search=Search(Region((2, 98), (1000, 4000), (0, 90))),
        uncertain=None,
    )
    rng, truth_m = np.random.default_rng(0), (2400, 1500, 40)
    simulator = simulator_of(site, deeper_m=1.5, lower_m=0.6, faster_m_s=20)
    windows = [simulator.draw(rng, [(truth_m, 0)], 4) for _ in range(6)]
    seconds = []
    with one_core():
        Estimator(site_named("line")).estimate(simulator_of(site_named("line")).draw(rng, [(truth_m, 0)], 4))
        for uncertain in (None, Uncertain(FOUR_KEYS)):
            with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, HYDROFIX_CACHE_DIR=cache):
                started = time.process_time()
                estimator = Estimator(replace(site, uncertain=uncertain))
                *_, last = (estimator.estimate(window) for window in windows)
                seconds.append(time.process_time() - started)
        allowed_s = 2 * seconds[0] + 2500 * baseline_scan_s(1)
    yield Row(
        "A line of 128 hydrophones and 53 tones: its tables and six windows, with four values uncertain",
        f"{seconds[1]:.1f} s, and {seconds[0]:.1f} s with none",
        f"≤ {allowed_s:.1f} s: twice that, and 2,500 baseline scans",
        seconds[1] <= allowed_s and has_hit(last, truth_m),
    )
