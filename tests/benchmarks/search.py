"""The locator's speed, memory and faithfulness, against exhaustive scans timed in the same run."""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from hydrofix import Estimator
from hydrofix.ocean.hydrophones import Hydrophones
from tests.benchmarks.baselines import ModeScan, VolumeScan
from tests.benchmarks.report import Row
from tests.benchmarks.timing import one_core, timed, timed_command
from tests.support.daemon import HYDROFIX
from tests.support.outside import SITES
from tests.support.scenes import locator_of, random_positions, simulator_of, site_named


def random_windows(site, count, snapshots, seed=1):
    rng, simulator = np.random.default_rng(seed), simulator_of(site)
    return [
        simulator.draw(rng, [(at, rng.uniform(-10, 20))], snapshots)
        for at in random_positions(site, rng, count)
    ]


@cache
def shelf_baseline():
    return ModeScan(site_named("shelf"))


def baseline_scan_s(snapshots):
    """The median time of one full scan of the shelf."""
    windows = random_windows(site_named("shelf"), 15, snapshots)
    return np.median(timed(shelf_baseline().powers, windows)[0])


def locate_s(windows, repeats):
    """What `locate --json` takes for each of these windows of the shelf, and what it takes to start."""
    with tempfile.TemporaryDirectory() as folder:
        seconds = []
        for spectra in (windows[:1], windows[:1], windows * repeats):  # the first run warms the caches
            path = Path(folder, "spectra.npz")
            np.savez(path, tones_hz=site_named("shelf").signal.tones_hz, spectra=np.complex64(spectra))
            took_s, lines = timed_command([*HYDROFIX, "locate", SITES / "shelf.toml", path, "--json"])
            assert len(lines) == len(spectra)
            seconds.append(took_s)
    return (seconds[2] - seconds[1]) / (len(lines) - 1), seconds[1]


@one_core()
def shelf():
    return list(_shelf_rows())  # all inside the one core, which a generator would have left


def _shelf_rows():
    site, rng = site_named("shelf"), np.random.default_rng(2)
    simulator = simulator_of(site)
    for snapshots, target in (1, 12), (8, 40):
        before_s = baseline_scan_s(snapshots)
        ours_s, start_s = locate_s(random_windows(site, 500, snapshots), repeats=10)
        theirs_s = min(before_s, baseline_scan_s(snapshots))
        yield Row(
            f"Shelf, a window through `locate --json`, {snapshots} snapshot(s)",
            f"{theirs_s / ours_s:.1f}×: {ours_s * 1e3:.2f} ms against {theirs_s * 1e3:.1f} ms, "
            f"after {start_s:.1f} s to start",
            f"{target}×",
            theirs_s / ours_s >= target,
        )
        noise_s, _ = locate_s([simulator.draw(rng, [], snapshots) for _ in range(500)], repeats=4)
        yield Row("The same on noise alone", f"{theirs_s / noise_s:.1f}×: {noise_s * 1e3:.2f} ms")
    ours_mb, theirs_mb = locator_of(site).tables.size_bytes / 1e6, shelf_baseline().size_bytes / 1e6
    yield Row("Shelf, tables", f"{ours_mb:.1f} MB against {theirs_mb:.0f} MB")


@one_core()
def faithfulness(count=2000):
    """A quarter of the windows have two sources, a third a wrong ocean, and half of them 8 snapshots."""
    site, rng = site_named("shelf"), np.random.default_rng(3)
    locator, baseline = locator_of(site), shelf_baseline()
    wrong = [
        simulator_of(site, deeper_m=2, tilt_deg=3, faster_m_s=20),
        simulator_of(site, deeper_m=-3, lower_m=1),
    ]
    simulators = [*wrong, *[simulator_of(site)] * 4]
    held = 0
    for _ in range(count):
        first_m, second_m = random_positions(site, rng, 2)
        snr_db = rng.uniform(-10, 20)
        sources = [(first_m, snr_db), (second_m, snr_db - rng.uniform(0, 6))][: 1 + (rng.random() < 0.25)]
        spectra = simulators[rng.integers(6)].draw(rng, sources, rng.choice([1, 8]))
        # The two scans' replicas differ by rounding, which moves a power by up to 1e-4 of itself.
        held += locator.locate(spectra).best_power >= baseline.peak_power(spectra) * (1 - 1e-4)
    workload = "Shelf, the exhaustive scan's peak or a better one"
    return [Row(workload, f"{held} of {count} windows", "99.8%", held >= 0.998 * count)]


def volume():
    """In a process of its own, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
        return process.submit(_volume).result()


def _volume(count=400, snapshots=3):
    site, rng = site_named("volume"), np.random.default_rng(4)
    simulator, truths_m = simulator_of(site), random_positions(site, rng, count)
    windows = [simulator.draw(rng, [(truth_m, 0)], snapshots) for truth_m in truths_m]
    with one_core():
        estimator, baseline = Estimator(site), VolumeScan(site)
        seconds, estimates = timed(estimator.estimate, windows)
        peak_kb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
        scan_s = min(_volume_scan_s(baseline, truths_m[:columns], windows[0]) for columns in (32, 100, 400))
    both_s = timed(estimator.estimate, windows, time.perf_counter)[0].mean()
    located = np.mean(
        [any(_is_close(s, at) for s in e.sources) for e, at in zip(estimates, truths_m, strict=True)]
    )
    slow_s, ratio = np.quantile(seconds, 0.99), scan_s / seconds.mean()
    return [
        Row("Volume at 0 dB, within 2% of range, 3 m and 1°", f"{located:.1%}", "95%", located >= 0.95),
        Row(
            "Volume, 99th-percentile window",
            f"{slow_s * 1e3:.0f} ms",
            "250 ms",
            slow_s < site.signal.hop_s / 4,
        ),
        Row("Volume, peak memory of the process", f"{peak_kb / 1e3:.0f} MB", "1 GB", peak_kb < 1e6),
        Row(
            "Volume, against an exhaustive scan",
            f"{ratio:.0f}×: {seconds.mean() * 1e3:.0f} ms against {scan_s:.0f} s",
            "100×",
            ratio >= 100,
        ),
        Row("Volume, all cores against one", f"{seconds.mean() / both_s:.2f}×"),
    ]


def _volume_scan_s(baseline, columns_m, spectra):
    columns_m, energies = (
        columns_m.astype(np.float32),
        np.ones((len(columns_m), baseline.depth_count), np.float32),
    )
    slice_s = timed(lambda each: baseline.powers(columns_m, each, energies), [spectra] * 20)[0].min()
    return slice_s * baseline.column_count / len(columns_m)


def _is_close(source, truth_m):
    range_m, bearing_deg = np.hypot(*truth_m[:2]), np.degrees(np.arctan2(*truth_m[:2]))
    turn_deg = abs((source.bearing_deg - bearing_deg + 180) % 360 - 180)
    return (
        abs(source.range_m - range_m) <= 0.02 * range_m
        and abs(source.depth_m - truth_m[2]) <= 3
        and turn_deg <= 1
    )


@one_core()
def scaling():
    site = site_named("shelf")
    (near_m, far_m), tones_hz = site.search.region.range_m, site.signal.tones_hz
    region = replace(site.search.region, range_m=(near_m, near_m + 10 * (far_m - near_m)))
    hydrophones = Hydrophones(tuple((0.0, 0.0, float(depth_m)) for depth_m in np.linspace(94, 212, 210)))
    more_tones_hz = np.interp(np.linspace(0, 12, 130), np.arange(13), tones_hz)
    larger = {
        "range span": replace(site, search=replace(site.search, region=region)),
        "channels": replace(site, hydrophones=hydrophones),
        "tones": replace(site, signal=replace(site.signal, tones_hz=tuple(more_tones_hz.tolist()))),
    }

    def cost(site):
        estimator, windows = Estimator(site), random_windows(site, 60, 8)
        # The first pass also builds what a site needs only once.
        window_s = min(timed(estimator.estimate, windows)[0].mean() for _ in range(2))
        return np.array([window_s, locator_of(site).tables.size_bytes])

    base, rows = cost(site), []
    for name, each in larger.items():
        ratios = cost(each) / base
        measured = "{:.1f}× the time, {:.1f}× the memory".format(*ratios)
        rows.append(Row(f"Shelf with ten times the {name}", measured, "About 10×", ratios.max() <= 11))
    return rows
