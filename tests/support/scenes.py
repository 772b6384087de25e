"""Sites, simulated windows and the yardsticks that the locator's tests and benchmarks share."""

from dataclasses import replace

import numpy as np

from hydrofix import Estimator
from hydrofix.formats.site.loader import load_site
from hydrofix.inversion.parameters import PARAMETERS
from hydrofix.locate.locator import Locator
from hydrofix.locate.space import Space
from hydrofix_sim.spectra import SpectraSimulator
from tests.support.outside import SITES


def site_named(name, **search):
    site = load_site(SITES / f"{name}.toml")
    return replace(site, search=replace(site.search, **search))


def taken_as_exact(site):
    return replace(site, exact=frozenset(PARAMETERS))


def locator_of(site, **search):
    return Locator.build(site.ocean, site.hydrophones, site.signal.tones_hz, replace(site.search, **search))


def simulator_of(
    site, *, deeper_m=0.0, faster_m_s=0.0, lower_m=0.0, tilt_deg=0.0, toward_deg=0.0, noise="white"
):
    """Windows from the site's ocean and array, or from ones that differ from them."""
    positions_m = tuple((x, y, depth + lower_m) for x, y, depth in site.hydrophones.positions_m)
    hydrophones = replace(
        site.hydrophones, positions_m=positions_m, tilt_deg=tilt_deg, tilt_bearing_deg=toward_deg
    )
    ocean = site.ocean.adjusted(deeper_m, faster_m_s)
    return SpectraSimulator(ocean, hydrophones, site.signal.tones_hz, noise=noise)


def random_positions(site, rng, count):
    return Space(site.search.region, site.hydrophones).sample(rng, count)


def moving_window(simulator, rng, middle_m, speed_m_s, snr_db, others=()):
    """Eight snapshots, half a second apart, of a source that heads north."""
    places_m = middle_m + np.outer(np.arange(-3.5, 4) / 2, (0, speed_m_s, 0))
    return np.concatenate([simulator.draw(rng, [(place_m, snr_db), *others]) for place_m in places_m])


def has_hit(estimate, truth_m):
    """Whether a source is within 10% of the true range and 10 m of the true depth."""
    range_m = np.hypot(*truth_m[:2])
    return any(
        abs(source.range_m - range_m) <= 0.1 * range_m and abs(source.depth_m - truth_m[2]) <= 10
        for source in estimate.sources
    )


def crossing_ids(site, depths_m, seed):
    """The track ids that each of two sources gets, before and after they pass at 5 and 4 m/s."""
    rng, simulator, estimator = np.random.default_rng(seed), simulator_of(site), Estimator(site)
    crossing_m, ids = rng.uniform(1000, 8000), (set(), set())
    for second in range(-50, 50):
        truths_m = np.array(
            [(0, crossing_m + 5 * second, depths_m[0]), (0, crossing_m - 4 * second, depths_m[1])]
        )
        estimate = estimator.estimate(simulator.draw(rng, zip(truths_m, (6, 3), strict=True), 8))
        for source in estimate.sources if abs(second) > 10 else []:
            ids[np.abs(truths_m[:, 1] - source.range_m).argmin()].add(source.track_id)
    return ids


def bartlett_power(replicas, spectra):
    """The textbook formula, for `replicas[point, tone, channel]`."""
    matched = np.abs(np.einsum("ptc,stc->pts", replicas, spectra.astype(complex))) ** 2
    energies = (np.abs(replicas) ** 2).sum(axis=2) * (np.abs(spectra) ** 2).sum(axis=(0, 2))
    return (matched.sum(axis=2) / energies).mean(axis=1)
