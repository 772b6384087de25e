"""Several sources in one window: each is nulled in turn, and what it leaves is searched again."""

from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.candidates import (
    PLACING_SHARE,
    Candidate,
    is_placed,
    match_of,
    stands_clear,
    top_candidate,
)
from hydrofix.locate.detection.nulling import Nulled
from hydrofix.locate.detection.result import MERGING_WIDTHS
from hydrofix.locate.search.cells import CENTRE, SCORE, SIZE, is_within
from hydrofix.locate.search.multilevel import Peaks
from hydrofix.locate.search.polish import polish
from hydrofix.locate.search.searcher import Searcher

# A source that moves in a window, or two too close to part, is smeared along the replicas beside its peak.
# Each of those that is nulled takes up one more derivative, and costs one more search.
_SMEAR_STEP_CELLS, _MAX_SMEAR_POINTS = 0.25, 3


class _Smear(NamedTuple):
    source: int
    point: Reals


def separate_sources(searcher: Searcher, first: Candidate) -> list[Candidate]:
    """In a window that holds a sound: the top peak, that of what it leaves, and so on while they stand out.

    Two sources raise each other's background, so a second that stands out also vouches for the first.
    """
    found, whole, search = [first], first.match.data, searcher.search
    stands_alone = first.noise_chance <= search.false_alarm_rate and is_placed(searcher, first)
    while (
        len(found) < max(search.max_sources, 1 if stands_alone else 2)
        # Each null takes one of the channels' dimensions, and noise needs some to be measured in.
        and sum(len(each.nulls) for each in found) < whole.channels // 2
        and (further := _further(searcher, found))
    ):
        if isinstance(further, Candidate):
            found.append(further)
        elif len(found[further.source].smear) < _MAX_SMEAR_POINTS:
            smeared = found[further.source]
            found[further.source] = smeared._replace(smear=(*smeared.smear, further.point))
        else:
            break
    if len(found) == 1:
        return found if stands_alone else []
    for index, candidate in enumerate(found):
        others = found[:index] + found[index + 1 :]
        nulled = _without(searcher, whole, others, incoherent=candidate.is_incoherent)
        found[index] = _disentangled(searcher, candidate, nulled)
    return found[: search.max_sources]


def _without(searcher: Searcher, whole: DataVectors, others: list[Candidate], *, incoherent: bool) -> Nulled:
    replicas = searcher.tables.replicas_at(np.concatenate([other.nulls for other in others]))
    return Nulled(whole, replicas, incoherent=incoherent and min(whole.vectors.shape[1:]) > len(replicas))


def _further(searcher: Searcher, found: list[Candidate]) -> Candidate | _Smear | None:
    """It looks first where the stronger sources' model error cannot be, and then in all that they leave."""
    whole = found[0].match.data
    can_part = min(whole.vectors.shape[1:]) > sum(len(each.nulls) for each in found)
    for incoherent in (True, False) if can_part else (False,):
        nulled = _without(searcher, whole, found, incoherent=incoherent)
        further = top_candidate(searcher, nulled.data)._replace(is_incoherent=incoherent)
        if further.noise_chance > searcher.search.false_alarm_rate:
            continue
        if smear := _smear_behind(searcher, further, found, nulled):
            return smear
        if incoherent and is_placed(searcher, further):
            return further
        # A peak that keeps step with a stronger source is its model error, unless it explains the residual.
        could_be_source = not can_part or further.match.explained_share > PLACING_SHARE
        if not incoherent and could_be_source and stands_clear(searcher, further, steady=True):
            return further
    return None


def _smear_behind(
    searcher: Searcher, further: Candidate, found: list[Candidate], nulled: Nulled
) -> _Smear | None:
    """Which source, and which point beside it, explains the residual better than a new source does."""
    space, cells = searcher.tables.space, [each.peaks.cells[0] for each in found]
    for index, cell in enumerate(cells):
        if is_within(further.peaks.cells[0], cell, MERGING_WIDTHS, space.wraps):
            return _Smear(index, further.peaks.best[0])
    steps = _SMEAR_STEP_CELLS * np.vstack([np.eye(3), -np.eye(3)])
    beside = np.vstack([cell[CENTRE] + steps * cell[SIZE] for cell in cells]).clip(space.low, space.high)
    best = int(nulled.gains(searcher.tables.replicas_at(np.vstack([beside, further.peaks.best]))).argmax())
    return _Smear(best // len(steps), beside[best]) if best < len(beside) else None


def _disentangled(searcher: Searcher, candidate: Candidate, nulled: Nulled) -> Candidate:
    """Polished again without the other sources, whose sidelobes pull on the peak."""
    cells, score = candidate.peaks.cells.copy(), searcher.scorer(nulled)
    cells[:1, CENTRE], _ = polish(score, searcher.tables.space, cells[:1, CENTRE], cells[:1, SIZE])
    cells[:, SCORE] = score(cells[:, CENTRE].copy())
    peaks = Peaks(cells, candidate.peaks.background)
    match = match_of(searcher, nulled.data, nulled.projected(searcher.tables.replicas_at(peaks.best))[0])
    return candidate._replace(peaks=peaks, processor=nulled, match=match)
