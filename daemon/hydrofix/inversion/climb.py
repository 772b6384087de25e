"""From an ocean to the best one near it, by Gauss and Newton's steps with Levenberg's damping.

It maximises  B(θ) − ½ τ Σ 3 (θ / limit)²,  the mean Bartlett power less a slight pull toward the site's
values, which holds those that the data say nothing about. Over the tolerance τ, that is the log-posterior.
"""

from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.inversion.calibration import PRIOR_PRECISION
from hydrofix.inversion.trials import Slope, Trial, Trials

# A climb ends when a step gains less than this many tolerances.
_CONVERGED = 0.05
# In power for a step of a whole bound, squared. The first is tried first, and the others if that fails.
_DAMPINGS = (0.0, 0.1, 1.0, 10.0)
# Steps are cut to this share of the limits, past which no quadratic holds.
_LONGEST_STEP = 0.5


class Summit(NamedTuple):
    trial: Trial
    slope: Slope  # here, or one small step away


def score(trial: Trial, limits: Reals, tolerance: float) -> float:
    return trial.power - tolerance / 2 * float(prior_precisions(limits) @ trial.scaled**2)


def prior_precisions(limits: Reals) -> Reals:
    return np.asarray(PRIOR_PRECISION / np.where(limits > 0, limits, 1.0) ** 2)


def climb(trials: Trials, trial: Trial, limits: Reals, most_steps: int) -> Summit:
    for _ in range(most_steps):
        slope = trials.slope(trial, limits)
        before = score(trial, limits, slope.tolerance)
        trial = _step(trials, trial, slope, limits)
        if score(trial, limits, slope.tolerance) - before < _CONVERGED * slope.tolerance:
            break
    return Summit(trial, slope)


def _step(trials: Trials, trial: Trial, slope: Slope, limits: Reals) -> Trial:
    def tried(move: Reals) -> Trial:
        scaled = trials.problem.unknowns.confined(trial.scaled + move, limits)
        moved = trials.follow(scaled, trial.peaks + slope.shifts @ (scaled - trial.scaled))
        return moved or trial

    def worth(each: Trial) -> float:
        return score(each, limits, slope.tolerance)

    for damping in _DAMPINGS:
        move, promised = _best_move(trial.scaled, slope, limits, damping)
        if promised < _CONVERGED * slope.tolerance:
            break
        moved = tried(move)
        if (gain := worth(moved) - worth(trial)) > 0:
            # On the flank of a peak the curvature is less than at its top, and the step too short.
            return max(moved, tried(2 * move), key=worth) if gain > 1.25 * promised else moved
    return trial


def _best_move(scaled: Reals, slope: Slope, limits: Reals, damping: float) -> tuple[Reals, float]:
    """To the top of the quadratic inside the limits, and the gain that it promises."""
    pulls = slope.tolerance * prior_precisions(limits)
    gradient, curvature = slope.gradient - pulls * scaled, slope.curvature + np.diag(pulls)
    damped = curvature + damping * np.diag(prior_precisions(limits)) / PRIOR_PRECISION
    move, is_free = np.zeros(len(scaled)), limits > 0
    while is_free.any():
        held = damped[np.ix_(is_free, ~is_free)] @ move[~is_free]
        move[is_free] = np.linalg.solve(damped[np.ix_(is_free, is_free)], gradient[is_free] - held)
        excess = np.where(is_free, abs(scaled + move) - limits, 0)
        if excess[worst := excess.argmax()] <= 0:
            break
        move[worst], is_free[worst] = np.sign(move[worst]) * limits[worst] - scaled[worst], False
    move /= max(float((abs(move) / np.maximum(limits, 1)).max()) / _LONGEST_STEP, 1.0)
    return move, float(gradient @ move - move @ curvature @ move / 2)
