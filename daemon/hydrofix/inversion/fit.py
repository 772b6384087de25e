"""Finds the ocean in which a few windows peak highest, with no knowledge of where the source is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.inversion.trials import Problem, Trial, Trials
from hydrofix.inversion.values import Calibration, Doubt, Unknowns
from hydrofix.locate.polish import stencil

# The survey tries this many oceans, and in each this many placings of the array.
_SURVEYED_OCEANS, _PLACINGS = 32, 3
# The best few of the survey get a short climb each, and the winner a long one. Trials are for each unknown.
_STARTS, _SHORT_CLIMB_TRIALS, _LONG_CLIMB_TRIALS = 3, 5, 12
# An error spread evenly between −1 and 1 has a variance of 1/3.
_PRIOR_PRECISION = 3.0
# Refitting noise gains less than this many tolerances.
_SIGNIFICANT_GAIN = 1.5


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
    trials = Trials(problem, tones_hz, windows)
    best = start = trials.run(problem.unknowns.scaled(current))
    rival = current.rival
    if survey:
        best, runner_up = _survey(trials, start, problem.unknowns)
        rival = runner_up and problem.unknowns.calibration(runner_up.scaled)
    best = _climb(trials, best, _LONG_CLIMB_TRIALS, 0.1)
    if not best.findings:
        return current
    if current.settled and best.power - start.power < _SIGNIFICANT_GAIN * best.tolerance:
        # A tie that favours the other ocean this time makes that one the rival.
        if trials.is_elsewhere(best, start):
            rival = problem.unknowns.calibration(best.scaled)
        return current if bool(rival) == bool(current.rival) else replace(current, rival=rival)
    fitted = problem.unknowns.calibration(best.scaled)
    return replace(fitted, settled=True, doubt=_remaining_doubt(trials, best), rival=rival)


def _survey(trials: Trials, start: Trial, unknowns: Unknowns) -> tuple[Trial, Trial | None]:
    """The best over all the bounds, and any that ties with it though its source is elsewhere."""
    ranked = sorted([start, *map(trials.run, _survey_points(unknowns))], key=lambda trial: -trial.power)
    starts = _apart(ranked)
    # The best few often share one peak, which need not be the source's.
    elsewhere = (each for each in ranked if all(trials.is_elsewhere(each, other) for other in starts))
    if outsider := next(elsewhere, None):
        starts.append(outsider)
    climbed = (_climb(trials, each, _SHORT_CLIMB_TRIALS, 0.2) for each in starts)
    best, *others = sorted(climbed, key=lambda trial: -trial.power)
    tied = (each for each in others if each.power > best.power - best.tolerance)
    return best, next((each for each in tied if trials.is_elsewhere(each, best)), None)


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


def _climb(trials: Trials, start: Trial, trials_per_unknown: int, first_step: float) -> Trial:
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


def _remaining_doubt(trials: Trials, best: Trial) -> Doubt:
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
