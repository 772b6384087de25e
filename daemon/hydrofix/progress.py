"""Tells of long builds in the log: what they will cost, and then how far they have come."""

import logging
import time
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import TypeVar

log = logging.getLogger(__name__)

Step = TypeVar("Step")

# The pace is taken over this long, and a build with less than the second figure to go says nothing.
_SAMPLE_S, _NOTABLE_S = 0.3, 3.0
_REPORT_EVERY_S = 5.0

# How many kernels have been compiled. A step in which that happens says nothing of a build's pace.
compiled_count = 0


def paced(
    steps: Sequence[Step], what: str, work: Sequence[float] | None = None, size_bytes: float | None = None
) -> Iterator[Step]:
    """The steps of building `what`. `work` is in proportion to their cost, if that varies."""
    totals = list(accumulate([1.0] * len(steps) if work is None else work))
    began_s = time.monotonic()
    from_s, from_done, compiled, told_s = began_s, 0.0, compiled_count, None
    for step, done in zip(steps, totals, strict=True):
        yield step
        now_s = time.monotonic()
        if compiled != compiled_count:
            from_s, from_done, compiled = now_s, done, compiled_count
        spent_s = now_s - from_s
        if spent_s < _SAMPLE_S or not from_done < done < totals[-1]:
            continue
        left_s = spent_s * (totals[-1] - done) / (done - from_done)
        if told_s is None and left_s >= _NOTABLE_S:
            memory = "" if size_bytes is None else f" and {size_bytes / 2**20:,.0f} MiB"
            log.info("building %s will take about %s%s", what, _duration(left_s), memory)
            told_s = now_s
        elif told_s is not None and now_s - told_s >= max(_REPORT_EVERY_S, (spent_s + left_s) / 20):
            log.info(
                "building %s: %.0f%% done, about %s to go", what, 100 * done / totals[-1], _duration(left_s)
            )
            told_s = now_s
    if told_s is not None:
        log.info("built %s in %s", what, _duration(time.monotonic() - began_s))


def _duration(seconds: float) -> str:
    return f"{max(seconds, 1):.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
