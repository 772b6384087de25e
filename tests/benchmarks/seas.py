"""Random summer seas that differ from their site files, and what is said of a source in each.

The seas are drawn with no code of the fit's. The true thermocline is a tanh that has moved and has another
thickness and contrast, over water that has warmed and under a mixed layer with a gradient of its own.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hydrofix import Estimator, HalfSpace, Layer, Ocean
from hydrofix.formats.estimate import Estimate
from hydrofix.inversion.calibration import Uncertain
from hydrofix.inversion.parameters import PARAMETERS
from hydrofix.locate.settings import Region, Search
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.stream.signal import Signal
from hydrofix_sim.spectra import SpectraSimulator
from tests.benchmarks.report import Row, share_row
from tests.support.scenes import has_hit, site_named

SEAS, WINDOWS, SNAPSHOTS, SNR_DB = 30, 10, 6, 5
FOUR_KEYS = {"water_depth_m": 2, "array_depth_m": 1, "sediment_speed_m_s": 30, "tilt_deg": 2}
SIX_KEYS = FOUR_KEYS | {"thermocline_m": 12, "sound_speed_m_s": 5}


class Kind(NamedTuple):
    """`water_m` and `thermocline_m` are how far those are off, at least and at most."""

    name: str
    bounds: dict
    water_m: tuple[float, float] = (0, 1.7)
    thermocline_m: tuple[float, float] | None = None
    others_are_off: bool = True
    lowest_hz: tuple[float, float] = (60, 110)


KINDS = {
    "inside": Kind("Inside the bounds of four keys", FOUR_KEYS),
    "moved": Kind("The thermocline moved 5 to 10 m, with all six keys", SIX_KEYS, thermocline_m=(5, 10)),
    "stale": Kind("The same with four keys", FOUR_KEYS, thermocline_m=(5, 10)),
    "tight": Kind("The water 4 to 6 m off, with a bound of 2 m", FOUR_KEYS, (4, 6)),
    # Low tones feel the thermocline less, so here a wrong ocean can pass for the right one.
    "mild": Kind(
        "Low tones, and it moved 3 to 8 m, with four keys", FOUR_KEYS, (0, 1.7), (3, 8), True, (33, 60)
    ),
    "neglected": Kind("The same with no `[uncertain]`", {}, (0, 1.5), (3, 8), False, (33, 60)),
    "unstated": Kind("The water 1 to 1.5 m off, with no `[uncertain]`", {}, (1, 1.5), others_are_off=False),
    "exact": Kind("Exact, with every key at 0", dict.fromkeys(PARAMETERS, 0), (0, 0), others_are_off=False),
}


class Fix(NamedTuple):
    truth_m: np.ndarray
    estimate: Estimate

    @property
    def is_hit(self):
        return has_hit(self.estimate, self.truth_m)

    @property
    def is_reliable(self):
        return any(source.reliable for source in self.estimate.sources)

    def is_covered(self, key):
        source = self.estimate.sources[0]
        return abs(getattr(source, key) - self.truth_m[1 + (key == "depth_m")]) <= 2 * source.sigma[key]


def summer_ocean(depth_m, middle_m, thickness_m, contrast_m_s, deep_m_s, mixed_per_s, bed_m_s):
    depths_m = np.arange(0, 145, 2.0)
    speeds_m_s = deep_m_s + contrast_m_s / 2 * (1 - np.tanh((depths_m - middle_m) / thickness_m * 2))
    speeds_m_s += 0.016 * depths_m + mixed_per_s * np.minimum(depths_m - middle_m, 0)
    water = Layer(depth_m, tuple(zip(depths_m.tolist(), speeds_m_s.tolist(), strict=True)))
    sediment = Layer(depth_m + 12, ((depth_m, bed_m_s), (depth_m + 12, bed_m_s + 40)), 1750, 0.3)
    return Ocean([water], [sediment], HalfSpace(1800, 2000, 0.2))


def random_sea(kind, rng):
    """A site, and a simulator of the sea as it is."""

    def either_way(least, most):
        return rng.choice([-1, 1]) * rng.uniform(least, most)

    depth_m = rng.uniform(60, 130)
    cast = [
        rng.uniform(0.25, 0.45) * depth_m,
        rng.uniform(8, 22),
        rng.uniform(20, 45),
        rng.uniform(1485, 1505),
        0,
    ]
    bed_m_s, depths_m = rng.uniform(1580, 1700), np.linspace(0.12, 0.88, 16) * depth_m
    tones_hz = np.geomspace(1, rng.uniform(3, 4.5), 5) * rng.uniform(*kind.lowest_hz)
    site = replace(
        site_named("shelf"),
        ocean=summer_ocean(depth_m, *cast, bed_m_s),
        hydrophones=Hydrophones(tuple((0.0, 0.0, at_m) for at_m in depths_m.tolist())),
        signal=Signal(tuple(tones_hz.round().tolist()), window_s=3.5, snapshot_s=1, hop_s=2),
        search=Search(Region((1, depth_m - 2), range_m=(500, 7000))),
        uncertain=Uncertain(kind.bounds) if any(kind.bounds.values()) else None,
        exact=frozenset(key for key, bound in kind.bounds.items() if not bound),
    )
    lower_m, faster_m_s, tilt_deg = rng.uniform(-0.85, 0.85, 3) * (1, 30, 2) * kind.others_are_off
    deeper_m = either_way(*kind.water_m)
    if kind.thermocline_m:
        cast = np.multiply(cast, [1, rng.uniform(0.7, 1.4), rng.uniform(0.9, 1.1), 1, 1])
        cast += [either_way(*kind.thermocline_m), 0, 0, rng.uniform(-1, 1), rng.uniform(-0.04, 0.04)]
    hydrophones = Hydrophones(tuple((0.0, 0.0, at_m + lower_m) for at_m in depths_m.tolist()), tilt_deg)
    ocean = summer_ocean(depth_m + deeper_m, *cast, bed_m_s + faster_m_s)
    return site, SpectraSimulator(ocean, hydrophones, site.signal.tones_hz)


def run_sea(kind, seed):
    """Each window after the third, of a source that moves at 2 m/s."""
    rng = np.random.default_rng(seed)
    site, simulator = random_sea(kind, rng)
    start_m = np.array([0, rng.uniform(2000, 5500), rng.uniform(0.1, 0.85) * site.ocean.water_depth_m])
    estimator, truths_m = Estimator(site), start_m + np.outer(range(WINDOWS), (0, 4, 0))
    return [Fix(at, estimator.estimate(simulator.draw(rng, [(at, SNR_DB)], SNAPSHOTS))) for at in truths_m][
        3:
    ]


# In percent: hits at least, reliable at least, and coverage of the reliable at least and at most.
TARGETS = {
    "inside": (None, 90, 85, None),
    "moved": (90, 70, None, None),
    "stale": (None, None, 85, None),
    "tight": (None, None, 85, None),
    "unstated": (None, 70, 85, None),
    "mild": (None, None, 85, None),
    "neglected": (None, None, 85, None),
    "exact": (None, None, 90, 99),
}


def coverage_rows(fixes, least=None, most=None):
    for axis in ("range_m", "depth_m"):
        covered = [fix.is_covered(axis) for fix in fixes if fix.is_reliable]
        yield share_row(f"The same: reliable `{axis}` within ±2 sigma", covered, least, most)


def _rows_for_other_thresholds(fixes):
    """What would be reliable if `poor_fit` were raised elsewhere, with the other doubts as they are."""
    for least_fit in (0.7, 0.75, 0.8, 0.85, 0.9):
        sure = [
            fix.is_hit
            for fix in fixes
            for source in fix.estimate.sources
            if source.fit >= least_fit and set(source.doubts) <= {"poor_fit"}
        ]
        measured = f"{len(sure)} of {len(fixes)} reliable, and {sure.count(False)} of those wrong"
        yield Row(f"All those seas, with `poor_fit` under {least_fit}", measured)


def seas():
    every_fix = []
    for index, (key, kind) in enumerate(KINDS.items()):
        with ProcessPoolExecutor() as pool:
            runs = pool.map(partial(run_sea, kind), range(1000 * index, 1000 * index + SEAS))
            fixes = [fix for run in runs for fix in run]
        every_fix += fixes
        hits, reliable, *coverage = TARGETS[key]
        yield share_row(f"{kind.name}: hits", [fix.is_hit for fix in fixes], hits)
        yield share_row("The same: reliable", [fix.is_reliable for fix in fixes], reliable)
        wrong = [fix for fix in fixes if fix.estimate.sources and not fix.is_hit]
        yield share_row(
            "The same: reliable and wrong", [fix.is_reliable and not fix.is_hit for fix in fixes], most=1
        )
        if wrong:
            best_fit = max(fix.estimate.sources[0].fit for fix in wrong)
            yield Row("The same: the best `fit` of a wrong position", f"{best_fit:.2f}")
        if any(fix.is_reliable for fix in fixes):
            yield from coverage_rows(fixes, *coverage)
    yield from _rows_for_other_thresholds(every_fix)
