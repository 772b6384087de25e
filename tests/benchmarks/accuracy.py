"""`make accuracy`: hits, false alarms and error bars. Name parts to run only those."""

import sys
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from hydrofix import Estimator
from hydrofix_sim.spectra import SpectraSimulator
from tests.benchmarks import events, paper, slopes
from tests.benchmarks.detection import arrays
from tests.benchmarks.report import Row, report, share_row
from tests.benchmarks.seas import seas
from tests.support.elba import EMPTY_BANDS_HZ, SURVEYED_M, elba_estimates
from tests.support.scenes import (
    crossing_ids,
    has_hit,
    locator_of,
    moving_window,
    random_positions,
    simulator_of,
    site_named,
    taken_as_exact,
)
from tests.support.sea_trials import TRIALS, trial_estimates

SNAPSHOTS = 8
NOISES = ("white", "surface")


def trials(site, simulator, snrs_db, count, seed=0, snapshots=SNAPSHOTS):
    """The truths and the estimate of each of `count` windows, with a random source for each SNR."""
    rng, estimator = np.random.default_rng(seed), Estimator(site)
    for _ in range(count):
        truths_m = random_positions(site, rng, len(snrs_db))
        yield (
            truths_m,
            estimator.estimate(simulator.draw(rng, zip(truths_m, snrs_db, strict=True), snapshots)),
        )


def covered(results, key="range_m"):
    """For each source reported in `trials` of one, whether ±2 sigma holds the truth."""
    axis = {"range_m": 1, "depth_m": 2}[key]
    return [
        abs(getattr(source, key) - truths_m[0, axis]) <= 2 * source.sigma[key]
        for truths_m, estimate in results
        for source in estimate.sources
    ]


def verdicts_row(workload, estimates, reference_m):
    hits = np.array([has_hit(each, reference_m) for each in estimates])
    reliable = np.array([any(source.reliable for source in each.sources) for each in estimates])
    doubts = sorted({doubt for each in estimates for source in each.sources for doubt in source.doubts})
    last = next((each.sources[0] for each in reversed(estimates) if each.sources), None)
    place = f"; {last.range_m:.0f} ± {last.sigma['range_m']:.0f} m, {last.depth_m:.1f} m deep" if last else ""
    measured = f"{hits.sum()} of {len(hits)} hit, {reliable.sum()} reliable{place}; doubts: {doubts}"
    return Row(workload, measured, "None reliable and wrong", not (reliable & ~hits).any())


def sea_trials():
    for name in TRIALS:
        yield verdicts_row(name.capitalize(), *trial_estimates(name))


def elba():
    for processor in ("bartlett", "mvdr", "wnc"):
        estimates = elba_estimates("fitted.toml", processor=processor)
        yield verdicts_row(f"Elba, published ocean, `{processor}`", estimates, SURVEYED_M)
    estimates = elba_estimates("fitted.toml", (169.8, 170))
    yield verdicts_row("The same on 169.9 Hz alone", estimates, SURVEYED_M)
    among = [
        any(
            has_hit(replace(each, sources=[first, *first.alternatives]), SURVEYED_M) for first in each.sources
        )
        for each in estimates
    ]
    yield share_row("The same: the true place first or among the alternatives", among, least=100)
    for depth_m in (127, 135, 131, 125.5, 124.5):
        estimates = elba_estimates("charted.toml", deeper_m=depth_m - 127)[3:]
        yield verdicts_row(f"Elba, charted at {depth_m} m, after three windows", estimates, SURVEYED_M)
    sure = [
        any(source.reliable for source in each.sources)
        for band in EMPTY_BANDS_HZ
        for each in elba_estimates("charted.toml", band)
    ]
    yield share_row("Elba, charted, three empty bands: windows with a reliable source", sure, most=0)
    bands = [(low, low + 16) for low in (*range(30, 140, 20), *range(200, 310, 20), *range(360, 480, 20))]
    estimates = [each for band in bands for each in elba_estimates("fitted.toml", band)]
    workload = f"Elba, {len(bands)} bands from 30 to 476 Hz away from the source"
    yield share_row(f"{workload}: heard", [each.heard for each in estimates])
    yield share_row("The same: a source", [bool(each.sources) for each in estimates], most=5)
    sure = [any(source.reliable for source in each.sources) for each in estimates]
    yield share_row("The same: a reliable source", sure, most=0)


def false_alarms():
    site = site_named("shelf")
    for noise in NOISES:
        alarms = [bool(each.sources) for _, each in trials(site, simulator_of(site, noise=noise), [], 10_000)]
        yield share_row(f"Shelf, {noise} noise alone: false alarms at a set rate of 0.1%", alarms, most=0.3)


def one_source():
    site = taken_as_exact(site_named("shelf"))
    for noise in NOISES:
        results = list(trials(site, simulator_of(site, noise=noise), [-6], 1000))
        hits = [has_hit(estimate, truths_m[0]) for truths_m, estimate in results]
        yield share_row(f"Shelf, one source at −6 dB, {noise} noise: detected and hit", hits, least=95)
        for key in ("range_m", "depth_m"):
            yield share_row(f"The same: `{key}` within ±2 sigma", covered(results, key), least=90, most=99)


def two_sources():
    site = site_named("shelf", max_sources=3)
    results = list(trials(site, simulator_of(site), [6, 0], 500))
    both = [
        len(each.sources) >= 2 and all(has_hit(each, at) for at in truths_m) for truths_m, each in results
    ]
    yield share_row("Shelf, sources at +6 and 0 dB: both found", both, least=90)
    yield share_row("The same: a third source reported", [len(each.sources) > 2 for _, each in results])
    wrong_ocean = simulator_of(site, deeper_m=0.5, tilt_deg=1)
    for snr_db in (6, 20):
        workload = f"Shelf, 0.5 m and 1° off the chart, one source at +{snr_db} dB"
        extra = [len(each.sources) > 1 for _, each in trials(site, wrong_ocean, [snr_db], 500)]
        yield share_row(f"{workload}: a second reported", extra)
        found = [has_hit(each, at[1]) for at, each in trials(site, wrong_ocean, [snr_db, 0], 500)]
        yield share_row("The same with a second at 0 dB: that one found", found)
    rng, simulator, estimator = np.random.default_rng(0), simulator_of(site), Estimator(site)
    windows = (moving_window(simulator, rng, at, 10, 20) for at in random_positions(site, rng, 200))
    extra = [len(estimator.estimate(window).sources) > 1 for window in windows]
    yield share_row("Shelf, one source at +20 dB and 10 m/s: a second reported", extra)
    for name, depths_m in (("30 m apart in depth", (60, 90)), ("at the same depth", (60, 60))):
        kept = [[len(ids) for ids in crossing_ids(site, depths_m, seed)] == [1, 1] for seed in range(20)]
        yield share_row(f"Shelf, two tracks that cross {name}: both keep their ids", kept, least=100)


def adaptive():
    site, rng = site_named("shelf"), np.random.default_rng(0)
    simulator = simulator_of(site)
    for processor in ("mvdr", "wnc"):
        quick = locator_of(site, processor=processor)
        full = locator_of(site, processor=processor, strategy="exhaustive")
        same = []
        for truth_m in random_positions(site, rng, 40):
            spectra = simulator.draw(rng, [(truth_m, rng.uniform(-8, 20))], SNAPSHOTS)
            same.append(np.abs(quick.locate(spectra).best_m - full.locate(spectra).best_m).max() < 2)
        yield share_row(f"Shelf, `{processor}`, −8 to +20 dB: the exhaustive search's peak", same)


def limits():
    site = site_named("shelf")
    one_tone = replace(site, signal=replace(site.signal, tones_hz=(148.0,)))
    water = site.ocean.water[0]
    warmer = tuple((depth_m, speed + 8 * (depth_m <= 30)) for depth_m, speed in water.speed_m_s)
    warm_ocean = replace(site.ocean, water=(replace(water, speed_m_s=warmer),))
    cases = [
        (f"{snr_db} dB, {noise} noise", site, simulator_of(site, noise=noise), snr_db, SNAPSHOTS)
        for noise, snr_db in (("white", -12), ("white", -15), ("surface", -9))
    ]
    cases += [
        ("one snapshot, −6 dB, surface noise", site, simulator_of(site, noise="surface"), -6, 1),
        ("one tone, 0 dB, white noise", one_tone, simulator_of(one_tone), 0, SNAPSHOTS),
        ("one tone, 0 dB, surface noise", one_tone, simulator_of(one_tone, noise="surface"), 0, SNAPSHOTS),
        ("one tone, one snapshot, +10 dB, white noise", one_tone, simulator_of(one_tone), 10, 1),
        (
            "0 dB, the top 30 m faster by 8 m/s",
            site,
            SpectraSimulator(warm_ocean, site.hydrophones, site.signal.tones_hz),
            0,
            SNAPSHOTS,
        ),
    ]
    for name, each_site, simulator, snr_db, snapshots in cases:
        results = list(trials(each_site, simulator, [snr_db], 300, snapshots=snapshots))
        hits = np.array([has_hit(each, truths_m[0]) for truths_m, each in results])
        wrong = np.array([bool(each.sources) for _, each in results]) & ~hits
        sure = wrong & [any(source.reliable for source in each.sources) for _, each in results]
        measured = f"{hits.mean():.0%} hits, {wrong.mean():.0%} wrong, {sure.mean():.1%} reliable and wrong"
        yield Row(f"Shelf, {name}".replace("-", "−"), measured)


PARTS = {
    part.__name__: part
    for part in (elba, sea_trials, false_alarms, arrays, one_source, two_sources, seas, adaptive, limits)
}
PARTS["paper"] = paper.accuracy
PARTS |= {part.__name__: part for part in (slopes.slopes, slopes.line_on_slopes, slopes.bearing_over_a_grid)}
PARTS |= {part.__name__: part for part in events.ACCURACY}

if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(report(PARTS, sys.argv[1:]))
