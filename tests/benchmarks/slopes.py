"""Sloping seas: the cost of their tables and windows, and what is said of sources whose sound is pyram's."""

import itertools
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from hydrofix import Estimator
from hydrofix.inversion.calibration import Uncertain
from hydrofix.locate.search.tables import build_tables
from hydrofix.locate.settings import Region, Search
from hydrofix.ocean.bathymetry import DepthGrid, Transect
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.stream.signal import Signal
from hydrofix_sim.noise import complex_normal
from tests.benchmarks.report import Row, share_row
from tests.benchmarks.seas import FOUR_KEYS, SNAPSHOTS, SNR_DB, WINDOWS, Fix, coverage_rows, summer_ocean
from tests.benchmarks.timing import one_core, timed
from tests.support import parabolic
from tests.support.parabolic import Mesh
from tests.support.reference_seas import match
from tests.support.scenes import random_positions, site_named
from tests.support.slopes import line_on_the_seabed_m, string_over_a_grid

SEAS, GRIDS, SOURCES_A_GRID = 30, 6, 20
LEAST_MATCH = 0.998
JUDGED_TONES_HZ = (49, 130, 388)
# The nearest is the quickest to rule a mesh out.
JUDGED_SOURCES_M = np.array([(0, 1700, 60), (0, 5200, 110), (0, 9000, 25.0)])
FINEST = Mesh(130, 1, 6, 0.15)
MESHES = sorted(
    map(Mesh._make, itertools.product((15, 22, 32, 45, 65, 90), (8, 4, 2, 1), (3, 4, 6), (0.3,))),
    key=lambda mesh: mesh.rows_a_wavelength * mesh.pade_terms / mesh.step_wavelengths,
)


def on_half_a_degree(site):
    depth_m = site.ocean.water_depth_m
    slope = Transect([(0, depth_m), (10_000, depth_m - 10_000 * np.tan(np.radians(0.5)))])
    return replace(site, ocean=replace(site.ocean, bathymetry=slope))


def heard(rng, field, snr_db, snapshots):
    """Spectra of `field[tone, channel]` in white noise."""
    unit = field.conj() / np.sqrt(np.mean(abs(field) ** 2, axis=1, keepdims=True))
    phases = np.exp(2j * np.pi * rng.random((snapshots, len(field), 1)))
    return (10 ** (snr_db / 20) * phases * unit + complex_normal(rng, (snapshots, *field.shape))).astype("c8")


def tables_of(site):
    return build_tables(site.ocean, site.hydrophones, site.signal.tones_hz, site.search, cached=False)


def window():
    with one_core():
        return list(_window_rows())


def build():
    with one_core():
        return list(_build_rows())


def _window_rows():
    flat = site_named("shelf")
    sites, rng = (flat, on_half_a_degree(flat)), np.random.default_rng(0)
    points_m = random_positions(flat, rng, 300)
    points_m = points_m[sites[1].ocean.holds(points_m)][:200]
    fields, estimators = [tables_of(site).replicas(points_m) for site in sites], list(map(Estimator, sites))
    snrs_db = rng.uniform(-10, 20, len(points_m))
    for snapshots in (1, 8):
        windows = [
            [heard(rng, *each, snapshots) for each in zip(own, snrs_db, strict=True)] for own in fields
        ]
        # In turns, so that other work on the machine falls on both alike.
        rounds = [
            [timed(each.estimate, own)[0].mean() for each, own in zip(estimators, windows, strict=True)]
            for _ in range(5)
        ]
        flat_s, slope_s = np.min(rounds, axis=0)
        yield Row(
            f"Shelf on half a degree, a window of {snapshots} snapshot(s), against the flat shelf's",
            f"{slope_s / flat_s:.1f}×: {slope_s * 1e3:.2f} ms against {flat_s * 1e3:.2f} ms",
            "at most 3×",
            slope_s <= 3 * flat_s,
        )


def _build_rows():
    """pyram gets, at each tone, the cheapest mesh that is accurate enough at the nearest judged tone."""
    site = on_half_a_degree(site_named("shelf"))
    site = replace(site, ocean=replace(site.ocean, max_phase_speed_m_s=None))
    ocean, receivers_m, tones_hz = site.ocean, site.hydrophones.leaning_m(), site.signal.tones_hz
    tables_of(replace(site, signal=replace(site.signal, tones_hz=tones_hz[:1])))
    (ours_s,), (tables,) = timed(tables_of, [site])
    replicas, ours, meshes = tables.replicas(JUDGED_SOURCES_M).astype(complex), [], {}
    for tone_hz in JUDGED_TONES_HZ:
        truths = [parabolic.field(ocean, tone_hz, at_m, receivers_m, FINEST) for at_m in JUDGED_SOURCES_M]
        ours += map(match, replicas[:, tones_hz.index(tone_hz)], truths)
        meshes[tone_hz] = next((mesh for mesh in MESHES if _is_accurate(site, tone_hz, mesh, truths)), FINEST)
    theirs_s = 0.0
    for tone_hz in tones_hz:
        mesh = meshes[min(meshes, key=lambda judged_hz: abs(np.log(judged_hz / tone_hz)))]
        started_s = time.process_time()
        parabolic.Run(ocean, tone_hz, receivers_m[10], (0, 10_000), mesh, site.search.resolution_m).run()
        theirs_s += len(receivers_m) * (time.process_time() - started_s)
    workload = "Shelf on half a degree, with no phase-speed limit"
    yield Row(
        f"{workload}: the tables' worst match to pyram's finest run",
        f"{min(ours):.4f}",
        f"{LEAST_MATCH}",
        min(ours) >= LEAST_MATCH,
    )
    yield Row(
        f"The same: building them, against pyram at {LEAST_MATCH} (one hydrophone's runs, times "
        f"{len(receivers_m)})",
        f"{theirs_s / ours_s:.1f}×: {ours_s:.1f} s and {tables.size_bytes / 1e6:.0f} MB, against "
        f"{theirs_s:.0f} s "
        f"on meshes {[tuple(mesh) for mesh in meshes.values()]}",
        "10×",
        theirs_s >= 10 * ours_s,
    )


def _is_accurate(site, tone_hz, mesh, truths):
    fields = (
        parabolic.field(site.ocean, tone_hz, at_m, site.hydrophones.leaning_m(), mesh)
        for at_m in JUDGED_SOURCES_M
    )
    return all(each >= LEAST_MATCH for each in map(match, fields, truths))


def random_slope(seed, is_line):
    """A charted site, a source, and its field in a sea that is off the chart inside the site's bounds.

    The seabed rises or falls by a fifth over 6 km. A line lies down it, with its source off one end.
    """
    rng = np.random.default_rng(seed)
    depth_m, fall = rng.uniform(60, 130), rng.choice([-0.2, 0.2]) / 6000
    cast = (
        rng.uniform(0.25, 0.45) * depth_m,
        rng.uniform(8, 22),
        rng.uniform(20, 45),
        rng.uniform(1485, 1505),
        0,
    )
    bed_m_s, tones_hz = (
        rng.uniform(1580, 1700),
        np.geomspace(1, rng.uniform(3, 4.5), 5) * rng.uniform(60, 110),
    )
    slope = Transect([(at_m, depth_m * (1 + fall * at_m)) for at_m in (-6000, 7000)])
    charted = replace(summer_ocean(depth_m, *cast, bed_m_s), bathymetry=slope)
    deeper_m, lower_m, faster_m_s, tilt_deg = rng.uniform(-0.85, 0.85, 4) * list(FOUR_KEYS.values())
    ocean, range_m, bearing = charted.adjusted(deeper_m, faster_m_s), rng.uniform(2000, 5500), 0.0
    region, bounds = Region((1, slope.depths_m[-1] if fall > 0 else depth_m - 2), (500, 7000)), FOUR_KEYS
    if is_line:
        places_m = line_on_the_seabed_m(charted, 24)
        receivers_m, bearing = np.add(places_m, [0, 0, deeper_m]), np.radians(rng.uniform(5, 35))
        region, tones_hz = replace(region, bearing_deg=(0, 45)), tones_hz * 0.7
        bounds = {"water_depth_m": 2, "array_depth_m": 2, "sediment_speed_m_s": 30}
    else:
        places_m = np.outer(np.linspace(0.12, 0.88, 16) * depth_m, (0, 0, 1))
        receivers_m = Hydrophones(tuple(map(tuple, np.add(places_m, [0, 0, lower_m]))), tilt_deg).leaning_m()
    site = replace(
        site_named("shelf"),
        ocean=charted,
        hydrophones=Hydrophones(tuple(map(tuple, places_m.tolist()))),
        signal=Signal(tuple(tones_hz.round().tolist()), window_s=3.5, snapshot_s=1, hop_s=2),
        search=Search(region),
        uncertain=Uncertain(bounds),
    )
    field = parabolic.field if is_line else parabolic.leaning_field
    x_m, y_m = range_m * np.sin(bearing), range_m * np.cos(bearing)
    source_m = np.array([x_m, y_m, rng.uniform(0.1, 0.85) * min(depth_m, ocean.water_depth_at(x_m, y_m))])
    return (
        site,
        source_m,
        np.array(
            [field(ocean, tone_hz, source_m, receivers_m, Mesh(45, 2, 4)) for tone_hz in site.signal.tones_hz]
        ),
    )


def withheld(site):
    """Flat, at the depth of x = y = 0."""
    ocean, (top_m, bottom_m) = site.ocean.at(0, 0), site.search.region.depth_m
    region = replace(site.search.region, depth_m=(top_m, min(bottom_m, ocean.water_depth_m - 2)))
    positions_m = tuple((x, y, min(z, ocean.water_depth_m)) for x, y, z in site.hydrophones.positions_m)
    return replace(site, ocean=ocean, hydrophones=Hydrophones(positions_m), search=Search(region))


def fixes_of(site, source_m, field, seed):
    """Each window after the third."""
    rng, estimator = np.random.default_rng(seed), Estimator(site)
    truth_m = np.array([0, np.hypot(*source_m[:2]), source_m[2]])
    return [Fix(truth_m, estimator.estimate(heard(rng, field, SNR_DB, SNAPSHOTS))) for _ in range(WINDOWS)][
        3:
    ]


def _with_and_without_chart(is_line, seed):
    site, *truth = random_slope(1000 * is_line + seed, is_line)
    return fixes_of(site, *truth, seed), fixes_of(withheld(site), *truth, seed)


def _trial(name, is_line):
    with ProcessPoolExecutor() as pool:
        seas = list(pool.map(partial(_with_and_without_chart, is_line), range(SEAS)))
    charted, flat = ([fix for fixes in each for fix in fixes] for each in zip(*seas, strict=True))
    yield share_row(
        f"{SEAS} random slopes, {name}, with the chart: hits", [fix.is_hit for fix in charted], 95
    )
    yield share_row("The same: reliable", [fix.is_reliable for fix in charted], 80)
    yield share_row(
        "The same: reliable and wrong", [fix.is_reliable and not fix.is_hit for fix in charted], most=0
    )
    yield from coverage_rows(charted, 85)
    yield share_row("The same with the chart withheld: hits", [fix.is_hit for fix in flat])
    yield share_row("The same: reliable", [fix.is_reliable for fix in flat])
    yield share_row(
        "The same: reliable and wrong", [fix.is_reliable and not fix.is_hit for fix in flat], most=1
    )
    if sure := [fix for fix in flat if fix.is_reliable]:
        yield from coverage_rows(sure)
        worst = max(abs(fix.estimate.sources[0].range_m / fix.truth_m[1] - 1) for fix in sure)
        yield Row("The same: the worst reliable error in range", f"{worst:.1%}")


def slopes():
    return _trial("a vertical array", False)


def line_on_slopes():
    return _trial("a line on the seabed", True)


def _over_a_grid(seed):
    """Each source's true bearing and what is said of it, over a slope with banks and holes, at any tide."""
    rng, site = np.random.default_rng(2000 + seed), string_over_a_grid()
    axis_m = site.ocean.bathymetry.x_m
    east_m, north_m = np.meshgrid(axis_m, axis_m)
    rises_m = np.tensordot(rng.normal(0, 0.006, 2), [east_m, north_m], 1)
    for x_m, y_m, height_m in rng.uniform(-1, 1, (4, 3)) * (2000, 2000, 12):
        rises_m += height_m * np.exp(-((east_m - x_m) ** 2 + (north_m - y_m) ** 2) / 800**2)
    chart = DepthGrid(axis_m, axis_m, 120 - rises_m + rises_m[len(axis_m) // 2, len(axis_m) // 2])
    site = replace(site, ocean=replace(site.ocean, bathymetry=chart))
    estimator, receivers_m, results = Estimator(site), site.hydrophones.leaning_m(), []
    for _ in range(SOURCES_A_GRID):
        range_m, bearing = rng.uniform(1000, 2300), rng.uniform(0, 2 * np.pi)
        source_m = np.array([range_m * np.sin(bearing), range_m * np.cos(bearing), rng.uniform(10, 70)])
        ocean = site.ocean.adjusted(rng.uniform(-1, 1))
        field = [parabolic.field(ocean, each, source_m, receivers_m, Mesh()) for each in site.signal.tones_hz]
        for source in estimator.estimate(heard(rng, np.array(field), SNR_DB, SNAPSHOTS)).sources:
            results.append((np.degrees(bearing), source))
    return results


def bearing_over_a_grid():
    with ProcessPoolExecutor() as pool:
        results = [each for grid in pool.map(_over_a_grid, range(GRIDS)) for each in grid]
    errors_deg = np.array([abs((source.bearing_deg - truth + 180) % 360 - 180) for truth, source in results])
    is_covered = errors_deg <= [2 * source.sigma["bearing_deg"] for _, source in results]
    is_reliable = np.array([source.reliable for _, source in results])
    workload = f"A string over {GRIDS} random grids, {SOURCES_A_GRID} sources each"
    yield share_row(f"{workload}: bearing within 18°, as a tenth would be by chance", errors_deg < 18)
    yield share_row("The same: `ambiguous`", [source.ambiguous for _, source in results])
    yield share_row("The same: reliable", is_reliable)
    yield share_row("The same: reliable, with a bearing outside ±2 sigma", is_reliable & ~is_covered, most=1)
