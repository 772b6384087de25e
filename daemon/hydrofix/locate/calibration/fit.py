"""Finds the ocean in which a few windows peak highest, with no knowledge of where the source is."""

import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.locate.calibration.values import Calibration, Doubt, Unknowns
from hydrofix.locate.finding import Finding
from hydrofix.locate.first_level import Mesh
from hydrofix.locate.locator import Locator
from hydrofix.locate.polish import stencil
from hydrofix.locate.settings import Hydrophones, Region, Search
from hydrofix.locate.space import Space
from hydrofix.locate.tables import build_trial_tables
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.modes import Modes, solve_modes

# A trial's cost goes with its tones, and this many, spread over the band, pin a handful of unknowns.
_MAX_TONES = 9
# The survey tries this many oceans, and in each this many placings of the array.
_SURVEYED_OCEANS, _PLACINGS = 32, 3
# The best few of the survey get a short climb each, and the winner a long one. Trials are for each unknown.
_STARTS, _SHORT_CLIMB_TRIALS, _LONG_CLIMB_TRIALS = 3, 5, 12
# An error spread evenly between −1 and 1 has a variance of 1/3.
_PRIOR_PRECISION = 3.0
# Refitting noise gains less than this many tolerances.
_SIGNIFICANT_GAIN = 1.5


@dataclass(frozen=True)
class Problem:
    ocean: Ocean
    hydrophones: Hydrophones
    region: Region
    unknowns: Unknowns
    cancelled: threading.Event = field(default_factory=threading.Event)


class Trial(NamedTuple):
    scaled: Reals
    findings: list[Finding]

    @property
    def power(self) -> float:
        return float(np.mean([finding.best_power for finding in self.findings] or 0.0))

    @property
    def tolerance(self) -> float:
        return float(np.median([fix.tolerance for finding in self.findings for fix in finding.fixes] or 0.0))


def fit_calibration(
    problem: Problem,
    tones_hz: Sequence[float],
    windows: Sequence[Complexes],
    current: Calibration,
    *,
    survey: bool,
) -> Calibration:
    """Climb from `current` and, with `survey`, from the best of trials spread over all the bounds.

    Settled values stand unless others are significantly better, so that they do not wander.
    """
    if not len(problem.unknowns):
        return current
    trials = _Trials(problem, tones_hz, windows)
    best = start = trials.run(problem.unknowns.scaled(current))
    if survey:
        surveyed = sorted(
            [start, *map(trials.run, _survey_points(problem.unknowns))], key=lambda trial: -trial.power
        )
        climbed = [_climb(trials, each, _SHORT_CLIMB_TRIALS, 0.2) for each in _apart(surveyed)]
        best = max(climbed, key=lambda trial: trial.power)
    best = _climb(trials, best, _LONG_CLIMB_TRIALS, 0.1)
    if not best.findings or (
        current.settled and best.power - start.power < _SIGNIFICANT_GAIN * best.tolerance
    ):
        return current
    fitted = problem.unknowns.calibration(best.scaled)
    return replace(fitted, settled=True, doubt=_remaining_doubt(trials, best))


class _Trials:
    """Searches the same windows in one candidate ocean after another."""

    def __init__(self, problem: Problem, tones_hz: Sequence[float], windows: Sequence[Complexes]) -> None:
        heard = np.flatnonzero(windows[0].any(axis=(0, 2)))
        chosen = heard[np.unique(np.linspace(0, len(heard) - 1, _MAX_TONES).round().astype(int))]
        self._problem = problem
        self._tones_hz = [tones_hz[tone] for tone in chosen]
        at_tones = (spectra[:, chosen] for spectra in windows)
        self._windows = [spectra for spectra in at_tones if spectra.any(axis=(0, 1)).sum() >= 2]
        self._meshes: dict[Region, Mesh] = {}
        self._modes = lru_cache(maxsize=8)(self._solve)

    def _solve(self, ocean: Ocean) -> list[Modes]:
        return [solve_modes(ocean, tone_hz) for tone_hz in self._tones_hz]

    def run(self, scaled: Reals, region: Region | None = None) -> Trial:
        problem, region = self._problem, region or self._problem.region
        if problem.cancelled.is_set():
            raise CancelledError
        calibration = problem.unknowns.calibration(scaled)
        try:
            ocean = calibration.ocean(problem.ocean)
            hydrophones = calibration.hydrophones(problem.hydrophones, ocean)
            space = Space(region, hydrophones)
            tables = build_trial_tables(
                ocean, self._modes(ocean), hydrophones, space, self._meshes.get(region)
            )
        except InputError:  # wide bounds can hold oceans that are impossible, or that carry no mode
            return Trial(scaled, [])
        self._meshes[region] = tables.mesh
        locator = Locator(tables, Search(region, false_alarm_rate=1))
        return Trial(scaled, [locator.locate(spectra) for spectra in self._windows])

    def region_around(self, trial: Trial) -> Region:
        """Where this trial's peaks can go as the ocean changes a little."""
        space = Space(self._problem.region, self._problem.hydrophones)
        positions_m = np.array([finding.best_m for finding in trial.findings])
        peaks, reach_m = space.coordinates(positions_m), 0.1 * np.hypot(*positions_m.T[:2]).max() + 10
        margins = [10 if space.polar else reach_m, reach_m, 0.12 * self._problem.ocean.water_depth_m]
        low = np.maximum(peaks.min(axis=0) - margins, space.lower_edge).tolist()
        high = np.minimum(peaks.max(axis=0) + margins, space.upper_edge).tolist()
        across, along, depth_m = zip(low, high, strict=True)
        if space.vertical or space.polar:
            return Region(depth_m, range_m=along, bearing_deg=across)
        return Region(depth_m, x_m=across, y_m=along)


def _survey_points(unknowns: Unknowns) -> Reals:
    """Evenly spread points (a Halton sequence), in runs that share an ocean."""
    from scipy.stats.qmc import Halton

    slow = unknowns.changes_modes
    placings = _PLACINGS if slow.any() and not slow.all() else 1
    points = Halton(len(unknowns), rng=0).random(_SURVEYED_OCEANS * placings) * 2 - 1
    points[:, slow] = np.repeat(points[:_SURVEYED_OCEANS, slow], placings, axis=0)
    return np.asarray(points)


def _apart(ranked: list[Trial]) -> list[Trial]:
    starts: list[Trial] = []
    for trial in ranked:
        if len(starts) < _STARTS and all(np.abs(trial.scaled - start.scaled).max() > 0.4 for start in starts):
            starts.append(trial)
    return starts


def _climb(trials: _Trials, start: Trial, trials_per_unknown: int, first_step: float) -> Trial:
    """A slight pull toward the site's values holds those that the data say nothing about."""
    from scipy.optimize import minimize

    if not start.findings:
        return start
    region, pull = trials.region_around(start), start.tolerance * _PRIOR_PRECISION / 2
    result = minimize(
        lambda scaled: pull * (scaled @ scaled) - trials.run(scaled, region).power,
        start.scaled,
        method="COBYQA",
        bounds=[(-1, 1)] * len(start.scaled),
        options={
            "maxfev": 3 + trials_per_unknown * len(start.scaled),
            "initial_tr_radius": first_step,
            "final_tr_radius": 0.002,
        },
    )
    return trials.run(result.x.clip(-1, 1))


def _remaining_doubt(trials: _Trials, best: Trial) -> Doubt:
    """How far the last peak moves among the oceans that fit about as well, by Laplace's approximation."""
    count, step = len(best.scaled), 0.08
    offsets, to_derivatives = stencil(count)
    region = trials.region_around(best)
    around = [
        trial if (trial := trials.run(best.scaled + step * offset, region)).findings else best
        for offset in offsets
    ]
    hessian = (to_derivatives[count:] @ [trial.power for trial in around]).reshape(count, count) / step**2
    sharpness, directions = np.linalg.eigh(-hessian / max(best.tolerance, 1e-9))
    x_m, y_m, depths_m = np.array([trial.findings[-1].best_m for trial in around]).T
    places = np.column_stack(
        [np.log1p(np.hypot(x_m, y_m)), depths_m, np.degrees(np.unwrap(np.arctan2(x_m, y_m)))]
    )
    shifts = directions.T @ (to_derivatives[:count] @ places) / step
    return Doubt(*np.sqrt((shifts**2 / (sharpness.clip(0) + _PRIOR_PRECISION)[:, None]).sum(axis=0)).tolist())
