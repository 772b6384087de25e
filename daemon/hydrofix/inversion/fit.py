"""Finds the ocean in which a few windows peak highest, with no knowledge of where the source is.

It maximises, over the offsets θ inside their bounds, the mean over windows of max_x B(x; θ), where B is the
Bartlett power at the position x. It then looks past the bounds, and at what the site left unstated, to see
how far that ocean can be trusted.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.errors import InputError
from hydrofix.inversion.calibration import PRIOR_PRECISION, Calibration, PositionError
from hydrofix.inversion.climb import Summit, climb, prior_precisions, score
from hydrofix.inversion.problem import Problem
from hydrofix.inversion.survey import finished, is_elsewhere, ranked, survey
from hydrofix.inversion.trials import LocatedWindow, Trial, Trials
from hydrofix.locate.ambient import AmbientNoise
from hydrofix.locate.search.tables import Tables

# Gains are in tolerances, each a factor of e in the odds. Refitting noise gains less than the first, so
# oceans closer than that tie. The site is taken to be wrong at the second, which is 400 to 1.
_SIGNIFICANT_GAIN, _OVERRULING_GAIN = 1.5, 6.0
_MAX_ALTERNATIVES = 3
# With less of the sound explained than this, a better ocean may have been missed.
_COMPLETE_SHARE = 0.97
# Values that still explain as much as they did, to within this, need no new posterior.
_STEADY_SHARE = 0.02
# The share of its bounds by which the sea may drift before the next fit.
_DRIFT = 0.02


class _Summits(NamedTuple):
    """Inside the stated bounds, past them, and with the unstated values free as well."""

    inside: list[Summit]
    loose: list[Summit]
    wide: list[Summit]


def fit_calibration(
    problem: Problem,
    tones_hz: Sequence[float],
    windows: Sequence[LocatedWindow],
    current: Calibration,
    noise: AmbientNoise | None,
    *,
    afresh: bool,
) -> Calibration:
    """Climb from `current` and its alternatives, and with `afresh` from oceans spread over all the bounds.

    Settled values stand unless others are significantly better, so that they do not wander.
    """
    unknowns, limits = problem.unknowns, problem.unknowns.stated_limits
    if not unknowns.any_stated:
        return current
    assert noise is not None
    try:
        trials = Trials(problem, tones_hz, windows, unknowns.scaled(current), noise)
    except InputError:
        return current
    if not (start := trials.search(unknowns.scaled(current))):
        return current
    inside, loose, wide = summits = _Summits([finished(trials, start, limits)], [], [])
    scopes = _scopes(trials)
    for other in current.alternatives:
        if trial := trials.search(unknowns.scaled(other)):
            scope = sum(bool((abs(trial.scaled) > each + 1e-9).any()) for each in scopes[:2])
            summits[scope].append(finished(trials, trial, scopes[scope]))

    rounds = [(inside, limits, 0), (inside, limits, 1), (loose, unknowns.loose_limits, 0)]
    rounds += [(wide, unknowns.wide_limits, 0)] if (limits == 0).any() else []
    for found, scope_limits, round_ in rounds if afresh else ():
        leader = ranked(inside, limits)[0].trial
        if len(inside) > 1 + len(current.alternatives) and trials.explained_share(leader) >= _COMPLETE_SHARE:
            break
        found += survey(trials, scope_limits, [leader] * (1 if found is inside else 2), round_)

    best = ranked(inside, limits)[0]
    tolerance = best.slope.tolerance
    if (
        current.settled
        and score(best.trial, limits, tolerance) - score(start, limits, tolerance)
        < _SIGNIFICANT_GAIN * tolerance
    ):
        is_steady = abs(trials.explained_share(start) - current.explained_share) < _STEADY_SHARE
        if is_steady and not (afresh or current.alternatives or current.at_bound):
            return current
        return replace(_posterior(trials, Summit(start, inside[0].slope), summits), offsets=current.offsets)
    return _posterior(trials, best, summits)


def with_own_error(
    problem: Problem,
    tones_hz: Sequence[float],
    windows: Sequence[LocatedWindow],
    fitted: Calibration,
    tables: Tables,
) -> Calibration:
    """Adds to the scatter how far the source would move if the trials coupled modes, as `tables` do.

    On a slope, another depth of water makes up for some of what adiabatic modes lack.
    """
    if not problem.charted.ocean.is_range_dependent:
        return fitted
    assert tables.noise is not None
    scaled = problem.unknowns.scaled(fitted)
    try:
        trials = Trials(problem, tones_hz, windows, scaled, tables.noise)
    except InputError:
        return fitted
    here = Trial(scaled, trials.located.clip(trials.space.lower_edge, trials.space.upper_edge), 0.0)
    trials.correct_by(tables, here)
    start = trials.follow(scaled, here.peaks) or here
    there = climb(trials, start, problem.unknowns.stated_limits, 8).trial
    own = _scatter(trials, here, [(there, math.inf)])
    return replace(fitted, scatter=PositionError(*np.hypot(fitted.scatter, own).tolist()))


def _scopes(trials: Trials) -> tuple[Reals, Reals, Reals]:
    unknowns = trials.problem.unknowns
    return unknowns.stated_limits, unknowns.loose_limits, unknowns.wide_limits


def _posterior(trials: Trials, best: Summit, summits: _Summits) -> Calibration:
    unknowns, tolerance = trials.problem.unknowns, best.slope.tolerance
    stated, loose, wide = _scopes(trials)
    fitted = unknowns.calibration(best.trial.scaled)

    def gain(trial: Trial, over: Trial, limits: Reals) -> float:
        return (score(trial, limits, tolerance) - score(over, limits, tolerance)) / tolerance

    freed = climb(trials, best.trial, loose, 8).trial if fitted.at_bound else best.trial
    widest = climb(trials, freed, wide, 8).trial if (stated == 0).any() else freed
    # Each other ocean, and the log of its odds. One that the site rules out must win to tie.
    ruled_out = [(each.trial, gain(each.trial, freed, loose)) for each in summits.loose]
    ruled_out += [(each.trial, gain(each.trial, widest, wide)) for each in summits.wide]
    odds = [(each.trial, gain(each.trial, best.trial, stated)) for each in summits.inside]
    odds += [(trial, log_odds - _SIGNIFICANT_GAIN) for trial, log_odds in ruled_out]
    rivals: list[Trial] = []
    for trial, log_odds in sorted(odds, key=lambda each: -each[1]):
        if log_odds > -_SIGNIFICANT_GAIN and all(
            is_elsewhere(trials, trial, other) for other in (best.trial, *rivals)
        ):
            rivals.append(trial)
    is_overruled = gain(freed, best.trial, loose) > _OVERRULING_GAIN or any(
        log_odds > _SIGNIFICANT_GAIN and is_elsewhere(trials, trial, best.trial)
        for trial, log_odds in ruled_out
    )
    near = [each for each in odds if not is_elsewhere(trials, each[0], best.trial)]
    near += [
        (freed, gain(freed, best.trial, loose)),
        (widest, gain(widest, best.trial, wide) - _SIGNIFICANT_GAIN),
    ]
    return replace(
        fitted,
        settled=True,
        is_past_bounds=is_overruled,
        covariance=tuple(map(tuple, _covariance(trials, best).tolist())),
        scatter=_scatter(trials, best.trial, near),
        alternatives=tuple(
            Calibration(unknowns.calibration(each.scaled).offsets) for each in rivals[:_MAX_ALTERNATIVES]
        ),
        explained_share=trials.explained_share(best.trial),
    )


def _covariance(trials: Trials, best: Summit) -> Reals:
    """Laplace's approximation for the fitted values. The others keep their default errors."""
    limits = trials.problem.unknowns.stated_limits
    precision = best.slope.curvature / best.slope.tolerance + np.diag(prior_precisions(limits))
    return np.asarray(np.linalg.inv(precision) + np.diag(limits) * _DRIFT**2 / PRIOR_PRECISION)


def _scatter(trials: Trials, best: Trial, near: list[tuple[Trial, float]]) -> PositionError:
    """The furthest that another ocean moves the peaks, weighed by the chance that it is the true one."""
    here_m, scatter = trials.space.positions_m(best.peaks), np.zeros(3)
    here = here_m[:, 1] + 1j * here_m[:, 0] + 1e-9
    for trial, log_odds in near:
        there_m = trials.space.positions_m(trial.peaks)
        change = np.log((there_m[:, 1] + 1j * there_m[:, 0] + 1e-9) / here)
        # A mirror image is no shift of the bearing, and shows in each window by itself.
        turns_deg = np.where(abs(change.imag) < 0.3, np.degrees(change.imag), 0)
        shifts = np.median(np.abs([change.real, there_m[:, 2] - here_m[:, 2], turns_deg]), axis=1)
        scatter = np.maximum(scatter, shifts * math.sqrt((1 + math.tanh(log_odds / 2)) / 2))
    return PositionError(*scatter.tolist())
