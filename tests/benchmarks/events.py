"""Events: how well pings and calls are located, how often noise passes for one, and what listening costs."""

import math
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hydrofix import Estimator
from hydrofix.formats import wire
from hydrofix.pipeline import Pipeline
from hydrofix_sim.event_scene import EventScene
from hydrofix_sim.short_sounds import Waveform
from tests.benchmarks.report import Row
from tests.support.event_trials import HORNBY_FIXES_M, florida_errors_m, hornby_sources
from tests.support.events import (
    Score,
    estimates_of,
    event_site,
    frames_of,
    located_from_recorders,
    pinger,
    place_of,
    scores_of,
    sources_of,
    whale,
)
from tests.support.groups import heard_by_groups, triangle_site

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


def pingers():
    for name, count in (("shallow", 100), ("deep", 100)):
        yield row(f"Pinger, {name}, +15 dB", name, trials(name, count, 15, sounds=2, seed=1000), targets=True)
    yield row(
        "Pinger, shallow, +15 dB, among snaps",
        "shallow",
        trials("shallow", 40, 15, sounds=2, snaps=True, seed=2000),
    )
    yield row(
        "Two pingers, shallow, +15 dB", "shallow", trials("shallow", 30, 15, sounds=2, callers=2, seed=3000)
    )


def weak_pings():
    """With the period, the first 12 pings are left for it to be found."""
    alone = event_site("shallow", period_s=None)
    for snr_db in (3, 0, -3):
        scores = trials("shallow", 10, snr_db, site=alone, sounds=2, seed=4000)
        yield row(f"Pinger, shallow, {snr_db:+} dB, no period_s".replace("-", "−"), "shallow", scores)
    for snr_db in (-3, -6, -9):
        scores = trials("shallow", 5, snr_db, sounds=18, skip=12, seed=4000)
        yield row(f"Pinger, shallow, {snr_db:+} dB, with period_s".replace("-", "−"), "shallow", scores)


def calls():
    with TemporaryDirectory() as folder:
        rng, scores = np.random.default_rng(5000), []
        for trial in range(12):
            site = event_site("calls")
            whales = [
                replace(
                    _caller("calls", site, rng, 10, 0),
                    first_s=3 + 7 * index + rng.uniform(0, 1),
                    period_s=np.inf,
                )
                for index in range(10)
            ]
            scene = EventScene(site, whales, ocean=true_ocean(site, rng), seed=trial, duration_s=74)
            scores += scores_of(scene, located_from_recorders(scene, Path(folder)), 74)
    yield row("Upsweeps, +10 dB, five recorders' files, places in degrees", "calls", scores, targets=True)
    yield row("Upsweeps, 0 dB", "calls", trials("calls", 25, 0, sounds=2, seed=6000))
    yield row(
        "Two whales, the same upsweep within 0.7 s",
        "calls",
        trials("calls", 30, 10, sounds=2, callers=2, seed=7000),
    )


def snaps():
    """The pinger's band is moved down to spare the simulator. The picker never sees where it lay."""
    for label, duration_s, site in (
        ("pinger", 3600, event_site("shallow", band_hz=(1000, 4000))),
        ("pinger with no period_s", 600, event_site("shallow", band_hz=(1000, 4000), period_s=None)),
        ("calls", 3600, event_site("calls")),
    ):
        sources = sources_of(EventScene(site, [], snaps=True, seed=8000, duration_s=duration_s))
        reliable = sum(source.reliable for source in sources)
        measured = f"{reliable} reliable, {len(sources) - reliable} doubted"
        yield Row(f"{duration_s} s of noise and snaps, {label}", measured, "0 reliable", not reliable)


def groups():
    with TemporaryDirectory() as folder:
        site = triangle_site(Path(folder), more="[uncertain]\nposition_m = 5")
    rng = np.random.default_rng(9000)
    for label, ocean, target in (
        ("", None, 0.95),
        (", water 0.5 m deeper than charted", site.ocean.adjusted(0.5), None),
    ):
        estimator, sources_m = Estimator(site), rng.uniform([-2400, -2400, 5], [2400, 2400, 70], (200, 3))
        heard = heard_by_groups(site, sources_m, 0, rng, ocean=ocean, off_m=5)
        found = (next(iter(estimator.estimate(spectra).sources), None) for spectra in heard)
        scores = [Score(*each) for each in zip(found, sources_m, strict=True)]
        hits = np.mean([each.error_m(2) <= 50 for each in scores])
        reliable = [each for each in scores if each.source and each.source.reliable]
        wrong = sum(each.error_m(2) > 50 and each.sigmas.max() > 3 for each in reliable)
        measured = f"{hits:.1%} of 200 within 50 m; {len(reliable)} reliable, {wrong} of them wrong"
        name = f"Three vertical arrays 3 km apart, placed to 5 m, 0 dB{label}"
        yield Row(name, measured, "95%" if target else "", target and hits >= target)


def events_at_sea():
    sources = [source for source in hornby_sources() if source.reliable]
    errors_m = [
        math.dist(place_of(source), fix_m) for source, fix_m in zip(sources, HORNBY_FIXES_M, strict=False)
    ]
    measured = f"{len(sources)} reliable, off by {', '.join(f'{each:.2f}' for each in errors_m)} m"
    yield Row("Hornby Island, three knocks", measured, "0.4 m", len(sources) == 3 and max(errors_m) <= 0.4)
    errors_m = florida_errors_m()
    median_m, most_m = np.percentile(errors_m, [50, 90])
    measured = f"{np.isfinite(errors_m).sum()} of {len(errors_m)} placed; "
    measured += f"median {median_m:.1f} m, 90% within {most_m:.1f} m"
    yield Row("Florida Bay, from the GPS", measured, "3.3 m; 8.3 m", median_m <= 3.3 and most_m <= 8.3)


def cost():
    """All that the daemon does between its two sockets, on int16 frames, in CPU time."""
    site = event_site("shallow")
    more_m = (*site.hydrophones.positions_m, (70.0, 40.0, 80.0), (-60.0, -30.0, 50.0))
    site = replace(site, hydrophones=replace(site.hydrophones, positions_m=more_m))
    rng, duration_s = np.random.default_rng(0), 10
    places_m = rng.uniform([-120, -120, 99], [120, 120, 99.9], (10, 3))
    fleet = [
        pinger(at, tone_hz=36_400 + 250 * n, first_s=rng.uniform(0, 1), period_s=1)
        for n, at in enumerate(places_m)
    ]
    wide = replace(site.events, band_hz=(20_000, 80_000), duration_s=0.001, period_s=None)
    clicks = [
        replace(
            pinger(places_m[0], 20, first_s=0.05, period_s=0.1), waveform=Waveform(30_000, 70_000, 0.001, 0.2)
        )
    ]
    for label, events, callers in (
        ("one pinger", replace(site.events, period_s=0.1), [pinger(places_m[0], first_s=0.05, period_s=0.1)]),
        ("ten pingers", site.events, fleet),
        ("1 ms sweeps in a band of 60 kHz", wide, clicks),
    ):
        listening = replace(site, events=events)
        scene = EventScene(listening, callers, duration_s=duration_s, sample_rate_hz=192_000)
        messages = [
            wire.pack(replace(each, samples=(each.samples * 3e4).astype(np.int16)))
            for each in frames_of(scene)
        ]
        pipeline = Pipeline(listening)
        began_s = time.process_time()
        estimates = estimates_of(listening, map(wire.unpack, messages), pipeline)
        for estimate in estimates:
            wire.pack_estimate(estimate.to_message())
        share = (time.process_time() - began_s) / duration_s
        scores = scores_of(scene, [source for each in estimates for source in each.sources], duration_s - 0.6)
        hits, sounds = (
            sum(each.error_m() < 10 for each in scores),
            sum(each.truth_m is not None for each in scores),
        )
        measured = f"{share:.2f} of a core; {hits} of {sounds} within 10 m, {len(scores) - sounds} extra"
        target = () if events is wide else ("under 0.5", share < 0.5)
        yield Row(f"Events, 8 channels at 192 kHz, ten a second: {label}", measured, *target)


ACCURACY = (pingers, weak_pings, calls, snaps, groups, events_at_sea)
