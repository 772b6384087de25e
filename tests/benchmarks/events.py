"""Events: how well pings and calls are located, how often noise passes for one, and what listening costs."""

from dataclasses import replace

import numpy as np

from hydrofix.pipeline import Pipeline
from hydrofix_sim.event_scene import EventScene
from tests.benchmarks.report import Row
from tests.support.events import event_site, pinger, scores_of, sources_of, whale

# Where sources are drawn, as a radius, and the error that counts as a hit and on how many axes.
CASES = {"shallow": (150, 10, 3), "deep": (600, 30, 3), "calls": (1500, 100, 2)}


def true_ocean(site, rng):
    """Faster or slower throughout by the site's own doubt, and up to that much more or less at the top."""
    water, sigma = site.ocean.water[0], site.tolerances.sound_speed_m_s
    shift, top = rng.normal(0, sigma), rng.uniform(-sigma, sigma)
    speeds = tuple((depth, speed + shift + top * (depth <= 20)) for depth, speed in water.speed_m_s)
    return replace(site.ocean, water=(replace(water, speed_m_s=speeds),))


def trials(name, count, snr_db, *, site=None, sounds=3, snaps=False, callers=1, seed=0, skip=0):
    """The scores of `count` scenes, each with its own source and its own errors of place, clock and speed."""
    site = site or event_site(name)
    pipeline, rng, scores = Pipeline(site), np.random.default_rng(seed), []
    oceans = [true_ocean(site, rng) for _ in range(6)]
    for trial in range(count):
        made = [_caller(name, site, rng, snr_db, index) for index in range(callers)]
        last_s = made[0].first_s + (sounds - 0.5) * made[0].period_s
        duration_s = last_s + (2.5 if name != "shallow" else 0.3)
        scene = EventScene(
            site, made, ocean=oceans[trial % 6], snaps=snaps, seed=seed + trial, duration_s=duration_s
        )
        scores += scores_of(scene, sources_of(scene, pipeline), last_s)[skip:]
    return scores


def _caller(name, site, rng, snr_db, index):
    radius_m, angle = CASES[name][0] * rng.uniform() ** 0.5, rng.uniform(0, 2 * np.pi)
    x_m, y_m = radius_m * np.sin(angle), radius_m * np.cos(angle)
    if name == "calls":
        return whale((x_m, y_m, rng.uniform(5, 30)), snr_db, first_s=3 + index * rng.uniform(-0.7, 0.7))
    depth_m, tone_hz = site.ocean.water_depth_m - rng.uniform(0.1, 1), 37_500 + rng.choice([-600, 600])
    return pinger(
        (x_m, y_m, depth_m),
        snr_db,
        tone_hz=tone_hz,
        first_s=rng.uniform(0.2, 0.6),
        period_s=rng.uniform(0.92, 1.1),
    )


def row(label, name, scores, *, targets=False):
    """Wrong is further than a hit and than three sigmas, or a source where there was no sound."""
    _, within_m, axes = CASES[name]
    sounds = [each for each in scores if each.truth_m is not None]
    found = [each for each in sounds if each.source]
    reliable = [each for each in scores if each.source and each.source.reliable]
    hits = np.mean([each.error_m(axes) <= within_m for each in sounds])
    missing = [each for each in reliable if each.error_m(axes) > within_m]
    wrong = sum(each.sigmas.max() > 3 for each in missing)
    covered = np.mean([(each.sigmas <= 2).all() for each in found]) if found else 0
    measured = (
        f"{hits:.1%} of {len(sounds)} within {within_m} m, "
        f"median {np.median([each.error_m(axes) for each in sounds]):.1f} m; "
        f"{len(reliable)} reliable, of which {len(missing)} further and {wrong} wrong; "
        f"{len(scores) - len(sounds)} extra; 2σ covers {covered:.0%} on all axes"
    )
    if not targets:
        return Row(label, measured)
    return Row(
        label, measured, "90%; 1% wrong; 85%", hits >= 0.9 and wrong <= 0.01 * len(sounds) and covered >= 0.85
    )
