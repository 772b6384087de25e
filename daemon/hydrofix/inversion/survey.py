"""Oceans spread over all the bounds, and climbs from the best of them for each place of the source."""

from collections.abc import Sequence

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.inversion.climb import Summit, climb, score
from hydrofix.inversion.problem import are_apart
from hydrofix.inversion.trials import Trial, Trials

# Seabeds are few, since each needs its modes solved. Oceans are counted for each unknown.
_SEABEDS, _OCEANS_PER_UNKNOWN = 16, 16
# Starts get a short climb each, and those that then lead get a long one.
_STARTS, _STARTS_PER_PLACE, _SHORT_CLIMB, _FINALISTS, _LONG_CLIMB = 6, 2, 2, 3, 10


def survey(trials: Trials, limits: Reals, known: Sequence[Trial], round_: int) -> list[Summit]:
    """Each `round_` tries other oceans. Places that `known` trials have reached get fewer starts."""
    tried = (trials.search(each, quickly=True) for each in _points(trials, limits, round_))
    starts: list[Trial] = []
    for trial in sorted(filter(None, tried), key=lambda each: -each.power):
        neighbours = sum(not is_elsewhere(trials, trial, other) for other in (*starts, *known))
        if neighbours < _STARTS_PER_PLACE:
            starts.append(trial)
        if len(starts) == _STARTS:
            break
    whole = (trials.search(each.scaled) for each in starts)
    summits = [climb(trials, each, limits, _SHORT_CLIMB) for each in whole if each]
    return [finished(trials, each.trial, limits) for each in ranked(summits, limits)[:_FINALISTS]]


def finished(trials: Trials, trial: Trial, limits: Reals) -> Summit:
    """Climbed to the top. In the better ocean, a window that peaked in a wrong place may find its source."""
    summit = climb(trials, trial, limits, _LONG_CLIMB)
    again = trials.search(summit.trial.scaled)
    if again and again.power > summit.trial.power + summit.slope.tolerance / 4:
        return climb(trials, again, limits, _LONG_CLIMB)
    return summit


def ranked(summits: Sequence[Summit], limits: Reals) -> list[Summit]:
    tolerance = min((each.slope.tolerance for each in summits), default=0.0)
    return sorted(summits, key=lambda each: -score(each.trial, limits, tolerance))


def is_elsewhere(trials: Trials, trial: Trial, other: Trial) -> bool:
    count = min(len(trial.peaks), len(other.peaks))
    return are_apart(
        trials.problem, *(trials.space.positions_m(each.peaks[:count]) for each in (trial, other))
    )


def _points(trials: Trials, limits: Reals, round_: int) -> list[Reals]:
    """Evenly spread, in runs that share a seabed."""
    unknowns, is_free = trials.problem.unknowns, limits > 0
    is_slow = unknowns.moves_seabed & is_free
    run = int(is_free.sum()) * _OCEANS_PER_UNKNOWN // _SEABEDS if (is_free & ~is_slow).any() else 1
    count = _SEABEDS * run if run > 1 else _OCEANS_PER_UNKNOWN * int(is_free.sum())
    points = np.zeros((count, len(limits)))
    points[:, is_slow] = np.repeat(_spread(count // run, int(is_slow.sum()), round_), run, axis=0)
    points[:, is_free & ~is_slow] = _spread(count, int((is_free & ~is_slow).sum()), round_)
    return [unknowns.confined(point * limits, limits) for point in points]


def _spread(count: int, dimensions: int, round_: int) -> Reals:
    """Points between −1 and 1: multiples of the powers of 1 / φ, where φ^(dimensions + 1) = φ + 1."""
    ratio = 2.0
    for _ in range(32):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    indices = np.arange(round_ * count, (round_ + 1) * count) + 1
    return np.asarray((0.5 + np.outer(indices, ratio ** -np.arange(1.0, dimensions + 1))) % 1 * 2 - 1)
