"""Finds the ocean in which a few windows peak highest, with no knowledge of where the source is.

It maximises, over the offsets θ inside their bounds, the mean over windows of max_x B(x; θ), where B is the
Bartlett power at the position x.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.inversion.calibration import Calibration, Unknowns
from hydrofix.inversion.candidates import CandidateOcean, Candidates, Problem
from hydrofix.inversion.parameters.parameter import PositionError
from hydrofix.locate.search.polish import stencil

# The survey tries this many oceans, and in each this many placings of the array.
_SURVEYED_OCEANS, _PLACINGS = 32, 3
# The best few of the survey get a short climb each, and the winner a long one. Tries are for each unknown.
_STARTS, _SHORT_CLIMB_TRIES, _LONG_CLIMB_TRIES = 3, 5, 12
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
    """Climb from `current` and, with `survey`, from the best of candidates spread over all the bounds.

    Settled values stand unless others are significantly better, so that they do not wander.
    """
    if not len(problem.unknowns):
        return current
    candidates = Candidates(problem, tones_hz, windows)
    best = start = candidates.run(problem.unknowns.scaled(current))
    alternative = current.alternative
    if survey:
        best, runner_up = _survey(candidates, start, problem.unknowns)
        alternative = runner_up and problem.unknowns.calibration(runner_up.scaled)
    best = _climb(candidates, best, _LONG_CLIMB_TRIES, 0.1)
    if not best.results:
        return current
    if current.settled and best.power - start.power < _SIGNIFICANT_GAIN * best.tolerance:
        # A tie that favours the other ocean this time makes that one the alternative.
        if candidates.is_elsewhere(best, start):
            alternative = problem.unknowns.calibration(best.scaled)
        return (
            current
            if bool(alternative) == bool(current.alternative)
            else replace(current, alternative=alternative)
        )
    fitted = problem.unknowns.calibration(best.scaled)
    return replace(
        fitted, settled=True, position_error=_position_error(candidates, best), alternative=alternative
    )


def _survey(
    candidates: Candidates, start: CandidateOcean, unknowns: Unknowns
) -> tuple[CandidateOcean, CandidateOcean | None]:
    """The best over all the bounds, and any that ties with it though its source is elsewhere."""
    ranked = sorted(
        [start, *map(candidates.run, _survey_points(unknowns))], key=lambda candidate: -candidate.power
    )
    starts = _apart(ranked)
    # The best few often share one peak, which need not be the source's.
    elsewhere = (each for each in ranked if all(candidates.is_elsewhere(each, other) for other in starts))
    if outsider := next(elsewhere, None):
        starts.append(outsider)
    climbed = (_climb(candidates, each, _SHORT_CLIMB_TRIES, 0.2) for each in starts)
    best, *others = sorted(climbed, key=lambda candidate: -candidate.power)
    tied = (each for each in others if each.power > best.power - best.tolerance)
    return best, next((each for each in tied if candidates.is_elsewhere(each, best)), None)


def _survey_points(unknowns: Unknowns) -> Reals:
    """Evenly spread points (a Halton sequence), in runs that share an ocean."""
    from scipy.stats.qmc import Halton

    slow = unknowns.changes_modes
    placings = _PLACINGS if slow.any() and not slow.all() else 1
    points = Halton(len(unknowns), rng=0).random(_SURVEYED_OCEANS * placings) * 2 - 1
    points[:, slow] = np.repeat(points[:_SURVEYED_OCEANS, slow], placings, axis=0)
    return np.asarray(points)


def _apart(ranked: list[CandidateOcean]) -> list[CandidateOcean]:
    starts: list[CandidateOcean] = []
    for candidate in ranked:
        if len(starts) < _STARTS and all(
            np.abs(candidate.scaled - start.scaled).max() > 0.4 for start in starts
        ):
            starts.append(candidate)
    return starts


def _climb(
    candidates: Candidates, start: CandidateOcean, tries_per_unknown: int, first_step: float
) -> CandidateOcean:
    """A slight pull toward the site's values holds those that the data say nothing about."""
    from scipy.optimize import minimize

    if not start.results:
        return start
    region, pull = candidates.region_around(start), start.tolerance * _PRIOR_PRECISION / 2
    result = minimize(
        lambda scaled: pull * (scaled @ scaled) - candidates.run(scaled, region).power,
        start.scaled,
        method="COBYQA",
        bounds=[(-1, 1)] * len(start.scaled),
        options={
            "maxfev": 3 + tries_per_unknown * len(start.scaled),
            "initial_tr_radius": first_step,
            "final_tr_radius": 0.002,
        },
    )
    return candidates.run(result.x.clip(-1, 1))


def _position_error(candidates: Candidates, best: CandidateOcean) -> PositionError:
    """How far the last peak moves among the oceans that fit about as well, by Laplace's approximation."""
    count, step = len(best.scaled), 0.08
    offsets, to_derivatives = stencil(count)
    region = candidates.region_around(best)
    around = [
        candidate if (candidate := candidates.run(best.scaled + step * offset, region)).results else best
        for offset in offsets
    ]
    hessian = (to_derivatives[count:] @ [candidate.power for candidate in around]).reshape(
        count, count
    ) / step**2
    sharpness, directions = np.linalg.eigh(-hessian / max(best.tolerance, 1e-9))
    x_m, y_m, depths_m = np.array([candidate.results[-1].best_m for candidate in around]).T
    places = np.column_stack(
        [np.log1p(np.hypot(x_m, y_m)), depths_m, np.degrees(np.unwrap(np.arctan2(x_m, y_m)))]
    )
    shifts = directions.T @ (to_derivatives[:count] @ places) / step
    return PositionError(
        *np.sqrt((shifts**2 / (sharpness.clip(0) + _PRIOR_PRECISION)[:, None]).sum(axis=0)).tolist()
    )
