"""Self-calibration in random seas, each of which differs from its chart in every value."""

from dataclasses import replace

import numpy as np

from hydrofix import Estimator, HalfSpace, Layer, Ocean
from hydrofix.formats.casts.cast import read_cast
from hydrofix.inversion.calibration import Uncertain
from hydrofix.locate.settings import Region, Search
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.stream.signal import Signal
from tests.support.outside import shared
from tests.support.scenes import simulator_of, site_named

WINDOWS, SNAPSHOTS = 14, 7


def random_site(rng, cast):
    depth_m = float(rng.choice([40, 70, 110, 216, 350]))
    depths_m = np.linspace(rng.choice([0.1, 0.4]), 0.92, rng.choice([8, 16, 21, 32])) * depth_m
    lowest_hz = rng.uniform(3, 6) * 1500 / depth_m
    tones_hz = [
        np.geomspace(lowest_hz, 4 * lowest_hz, 6),
        2.5 * lowest_hz + np.arange(-6, 7),
        np.array([1.5, 3]) * lowest_hz,
    ][rng.integers(3)]
    sediment = Layer(depth_m + 10, ((depth_m, 1570), (depth_m + 10, 1600)), 1750, 0.25)
    return replace(
        site_named("shelf"),
        ocean=Ocean([Layer(depth_m, cast)], [sediment], HalfSpace(1750, 1900, 0.2)),
        hydrophones=Hydrophones(tuple((0.0, 0.0, at_m) for at_m in depths_m.tolist())),
        signal=Signal(tuple(tones_hz.tolist()), window_s=4, snapshot_s=1, hop_s=2),
        search=Search(Region((1, depth_m - 1), range_m=(4 * depth_m, 50 * depth_m))),
        uncertain=Uncertain(
            water_depth_m=0.025 * depth_m,
            array_depth_m=0.012 * depth_m,
            sediment_speed_m_s=30,
            tilt_deg=float(rng.choice([2, 7])),
        ),
    )


def run_sea(seed, *, wrong_cast):
    """The truths `[1, 3]` and the estimate of each window after the third."""
    rng = np.random.default_rng(seed)
    casts = [read_cast(path) for path in rng.permutation(sorted(shared("casts").iterdir()))]
    site = random_site(rng, casts[0])
    water, bounds = replace(site.ocean.water[0], speed_m_s=casts[wrong_cast]), site.uncertain
    simulator = simulator_of(
        replace(site, ocean=replace(site.ocean, water=(water,))),
        deeper_m=rng.uniform(-0.85, 0.85) * bounds["water_depth_m"],
        lower_m=rng.uniform(-0.85, 0.85) * bounds["array_depth_m"],
        faster_m_s=rng.uniform(-0.85, 0.85) * bounds["sediment_speed_m_s"],
        tilt_deg=rng.uniform(-0.85, 0.85) * bounds["tilt_deg"],
        noise="surface",
    )
    start_m = np.array([0, rng.uniform(8, 40), rng.uniform(0.15, 0.85)]) * water.bottom_m
    snr_db, estimator = rng.choice([3, 10]), Estimator(site)
    truths_m = start_m + np.outer(range(WINDOWS), (0, 4, 0))
    estimates = [estimator.estimate(simulator.draw(rng, [(at, snr_db)], SNAPSHOTS)) for at in truths_m]
    return list(zip(truths_m[:, None], estimates, strict=True))[3:]
