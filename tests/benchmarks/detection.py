"""False alarms on many arrays, in noises that the detector has and has not been told of."""

from dataclasses import replace

import numpy as np

from hydrofix import Estimator
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix_sim.spectra import SpectraSimulator
from tests.benchmarks.report import Row
from tests.support.scenes import site_named

WINDOWS = 2000
# Hydrophones, the share of the water that they span, tones and snapshots.
ARRAYS = (
    (4, 0.6, 1, 8),
    (4, 0.2, 13, 8),
    (6, 0.8, 4, 7),
    (6, 0.3, 2, 1),
    (10, 0.3, 6, 30),
    (16, 0.8, 1, 3),
    (16, 0.8, 5, 1),
    (48, 0.8, 1, 1),
    (48, 0.8, 13, 3),
)


def array_site(channels, span, tones):
    site = site_named("soak")
    depths_m = site.ocean.water_depth_m * np.linspace(0.9 - span, 0.9, channels)
    tones_hz = np.geomspace(60, 300, tones) if tones > 1 else np.array([150.0])
    return replace(
        site,
        hydrophones=Hydrophones(tuple((0.0, 0.0, depth_m) for depth_m in depths_m.tolist())),
        signal=replace(site.signal, tones_hz=tuple(tones_hz.tolist())),
        search=replace(site.search, max_sources=1),
        invert_channels=(),
        uncertain=None,
    )


def noise_maker(site, kind):
    """`other` is surface noise from a sea 4 m deeper with a faster bed, under white noise half as loud."""
    ocean = site.ocean.adjusted(4, 60) if kind == "other" else site.ocean
    white, surface = (
        SpectraSimulator(ocean, site.hydrophones, site.signal.tones_hz, noise=noise)
        for noise in ("white", "surface")
    )
    if kind != "other":
        return (white if kind == "white" else surface).draw
    levels = 0.7 * surface.noise.amplitudes(surface.tones_hz)[:, None]
    return lambda rng, *window: surface.draw(rng, *window) + levels * white.draw(rng, *window)


def alarms(site, kind, snapshots, windows):
    """How many windows of noise have a source, and how many are `heard`."""
    rng, estimator, draw = np.random.default_rng(0), Estimator(site), noise_maker(site, kind)
    estimates = [estimator.estimate(draw(rng, [], snapshots)) for _ in range(windows)]
    return sum(bool(each.sources) for each in estimates), sum(each.heard for each in estimates)


def arrays(windows=WINDOWS):
    for channels, span, tones, snapshots in ARRAYS:
        site = array_site(channels, span, tones)
        counts = [alarms(site, kind, snapshots, windows) for kind in ("white", "surface", "other")]
        sources, heard = (", ".join(map(str, each)) for each in zip(*counts, strict=True))
        yield Row(
            f"{channels} hydrophones over {span:.0%} of the water, {tones} tones, {snapshots} snapshots: "
            f"false alarms in {windows} windows of white, surface and other noise",
            f"{sources} (heard: {heard})",
            f"≤ {3 * windows // 1000}",
            max(each for each, _ in counts) <= 3 * windows / 1000,
        )
