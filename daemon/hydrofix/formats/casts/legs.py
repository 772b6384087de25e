"""Which rows of a cast were taken on the way down. The way up is measured in the instrument's wake."""

import logging
from pathlib import Path

import numpy as np

from hydrofix.arrays import Integers, Reals
from hydrofix.formats.casts.makers.rows import warn_of_others

log = logging.getLogger(__name__)

# With this many rows, whose steps are this small a share of the whole depth, they are in order of time.
_LOG_ROWS, _LOG_STEP = 50, 0.05


def first_descent(depths_m: Reals, path: Path) -> Integers:
    """The rows to use: all of them, if they are an upcast or in no order."""
    casts = np.split(depths_m, np.flatnonzero(np.diff(depths_m) < -0.5 * np.ptp(depths_m)) + 1)
    if all(_sinks(cast) and cast[-1] > cast[0] for cast in casts):
        warn_of_others(path, len(casts))
        depths_m = casts[0]
    deepest, span_m = int(np.argmax(depths_m)), np.ptp(depths_m)
    down, up = depths_m[: deepest + 1], depths_m[deepest:]
    is_log = len(depths_m) > _LOG_ROWS and np.mean(np.abs(np.diff(depths_m))) < _LOG_STEP * span_m
    if np.ptp(down) <= 0.9 * span_m or not (is_log or (_sinks(down) and _sinks(up[::-1]))):
        return np.arange(len(depths_m))
    if np.ptp(up) > 0.1 * span_m:
        log.info("%s goes down and up again: using the way down", path)
    if not is_log:
        return np.arange(len(down))
    # The last pass through each depth leaves out the soak, and the loops that the ship's heave makes.
    return np.flatnonzero(down <= np.minimum.accumulate(down[::-1])[::-1])


def _sinks(depths_m: Reals) -> bool:
    """Whether the rows run one way, but for a soak at the start and the ship's heave."""
    return len(depths_m) > 2 and bool(np.sum(np.abs(np.diff(depths_m))) < 2 * np.ptp(depths_m))
