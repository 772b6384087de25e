"""Several sources in one window: each is nulled in turn, and what it leaves is searched again."""

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.detection.candidates import Candidate, gather_evidence, top_candidate, weigh
from hydrofix.locate.detection.nulling import Nulled
from hydrofix.locate.detection.result import MERGING_WIDTHS
from hydrofix.locate.search.cells import CENTRE, SCORE, SIZE, is_within
from hydrofix.locate.search.multilevel import Peaks
from hydrofix.locate.search.polish import polish
from hydrofix.locate.search.searcher import Searcher

# A source that moves in a window, or two too close to part, is smeared along the replicas beside its peak.
# Each of those that is nulled takes up one more derivative, and costs one more search.
_SMEAR_STEP_CELLS, _MAX_SMEAR_POINTS = 0.25, 3


def separate_sources(searcher: Searcher, first: Candidate) -> list[Candidate]:
    """The top peak, then that of what it leaves, and so on while they stand out.

    Two sources raise each other's background, so a second that stands out also vouches for the first.
    """
    found, whole, rate = [first], first.processor.data, searcher.search.false_alarm_rate

    def without(others: list[Candidate]) -> Nulled:
        return Nulled(whole, searcher.tables.replicas_at(np.concatenate([other.nulls for other in others])))

    while (
        first.chances.in_white_noise <= rate
        and len(found) < searcher.search.max_sources
        # Each null takes one of the channels' dimensions, and noise needs some to be measured in.
        and sum(len(each.nulls) for each in found) < whole.channels // 2
    ):
        nulled = without(found)
        further = top_candidate(searcher, nulled.data)
        if further.chances.in_white_noise > rate:
            break
        if smear := _smear_behind(searcher, further, found, nulled):
            index, point = smear
            if len(found[index].smear) == _MAX_SMEAR_POINTS:
                break
            found[index] = found[index]._replace(smear=(*found[index].smear, point))
        elif _stands_out(searcher, further, nulled):
            found.append(further)
        else:
            break
    if len(found) == 1:
        return found if first.chances.false_alarm <= rate else []
    for index, candidate in enumerate(found):
        found[index] = _disentangled(searcher, candidate, without(found[:index] + found[index + 1 :]))
    return found


def _stands_out(searcher: Searcher, further: Candidate, nulled: Nulled) -> bool:
    """Where the others' model error can be taken out, a further source need only pass the usual test."""
    chances, rate = further.chances, searcher.search.false_alarm_rate
    if rate < chances.false_alarm and (data := nulled.incoherent_residual()):
        chances = weigh(searcher, gather_evidence(searcher, data, further.peaks))
    return chances.false_alarm <= rate


def _smear_behind(
    searcher: Searcher, further: Candidate, found: list[Candidate], nulled: Nulled
) -> tuple[int, Reals] | None:
    """Which source, and which point beside it, explains the residual better than a new source does."""
    space, cells = searcher.tables.space, [each.peaks.cells[0] for each in found]
    for index, cell in enumerate(cells):
        if is_within(further.peaks.cells[0], cell, MERGING_WIDTHS, space.wraps):
            return index, further.peaks.best[0]
    steps = _SMEAR_STEP_CELLS * np.vstack([np.eye(3), -np.eye(3)])
    beside = np.vstack([cell[CENTRE] + steps * cell[SIZE] for cell in cells]).clip(space.low, space.high)
    best = int(nulled.gains(searcher.tables.replicas_at(np.vstack([beside, further.peaks.best]))).argmax())
    return (best // len(steps), beside[best]) if best < len(beside) else None


def _disentangled(searcher: Searcher, candidate: Candidate, nulled: Nulled) -> Candidate:
    """Polished again without the other sources, whose sidelobes pull on the peak."""
    cells, score = candidate.peaks.cells.copy(), searcher.scorer(nulled)
    cells[:1, CENTRE], _ = polish(score, searcher.tables.space, cells[:1, CENTRE], cells[:1, SIZE])
    cells[:, SCORE] = score(cells[:, CENTRE].copy())
    return candidate._replace(peaks=Peaks(cells, candidate.peaks.background), processor=nulled)
