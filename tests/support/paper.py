"""The paper's scenes, and what the daemon makes of them."""

import numpy as np

from hydrofix.stream.messages import NS_PER_S, Spectrum
from hydrofix_sim.paper.examples import EXAMPLES, FIVE_TONES_HZ
from hydrofix_sim.paper.trials import measure
from tests.support.daemon import running_daemon
from tests.support.outside import SITES

THREE_CUBES = SITES / "three_cubes.toml"


def three_cube_scene(name, count, seed=1):
    """Random sources, and their windows with the paper's 10% noise."""
    rng, example = np.random.default_rng(seed), EXAMPLES[name].with_three_cubes()
    sources_m = example.random_sources_m(rng, count)
    return sources_m, measure(rng, example, sources_m, FIVE_TONES_HZ, 0.1, scattered=True)


def served(site_file, windows):
    """The daemon's estimate of each window."""
    found = []
    with running_daemon(site_file) as daemon, daemon.publisher() as publisher:
        estimates = daemon.subscribe()
        for seq, spectra in enumerate(windows):
            stamp = {"sender": "test", "seq": seq, "time_ns": seq * NS_PER_S}
            publisher.send(
                Spectrum(**stamp, channels=tuple(range(5)), tones_hz=FIVE_TONES_HZ, spectra=spectra)
            )
            found.append(estimates.until(lambda estimate: estimate["status"] != "insufficient_data")[-1])
    return found


def within_two_sigma(estimates, sources_m):
    """For each axis of each source that was reported."""
    return [
        abs(source[key] - truth_m) <= 2 * source["sigma"][key]
        for each, source_m in zip(estimates, sources_m, strict=True)
        for source in each["sources"][:1]
        for key, truth_m in zip(("x_m", "y_m", "depth_m"), source_m, strict=True)
    ]


def errors_m(estimates, sources_m):
    """Infinite for a window with no source."""
    nowhere = dict.fromkeys(("x_m", "y_m", "depth_m"), np.inf)
    found_m = [[(each["sources"] or [nowhere])[0][key] for key in nowhere] for each in estimates]
    return np.linalg.norm(found_m - sources_m, axis=1)
