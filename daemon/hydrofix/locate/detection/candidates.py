"""One search's top peak, and detection's two questions: is there a sound, and does the model place it?"""

from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.false_alarms import neighbours_chance, noise_chance
from hydrofix.locate.detection.match import Match
from hydrofix.locate.detection.sidelobes import sidelobe_chance
from hydrofix.locate.doubts import GOOD_FIT
from hydrofix.locate.processors import Processor, processor_named
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.locate.search.cells import CENTRE, SIZE
from hydrofix.locate.search.cutoff import CutoffResult
from hydrofix.locate.search.multilevel import Peaks
from hydrofix.locate.search.searcher import Searcher

# A peak places a sound if it explains more of it than it leaves.
PLACING_SHARE = 0.5
# One that takes twice what it leaves needs only to beat the noise.
_DOMINANT_POWER = 2 / 3
# Along the range, either way: past the peak's own width, and near enough to hold the same modes.
_NEIGHBOURS_CELLS = np.outer([-11, -7, -4, -2, 2, 4, 7, 11], [0.0, 1.0, 0.0])


class Candidate(NamedTuple):
    """Detection always goes by Bartlett's power, in `match`, whichever processor found the peak."""

    peaks: Peaks
    processor: Processor
    match: Match
    noise_chance: float
    cutoff: CutoffResult | None
    smear: tuple[Reals, ...] = ()
    is_incoherent: bool = False  # found in what does not rise and fall with the stronger sources

    @property
    def power(self) -> float:
        return float(self.match.powers.sum()) / max(self.match.data.tones_heard, 1)

    @property
    def nulls(self) -> Reals:
        return np.vstack([self.peaks.best, *self.smear])


def top_candidate(searcher: Searcher, data: DataVectors) -> Candidate:
    tables, search = searcher.tables, searcher.search
    kind, cutoff = processor_named(search.processor), None
    processor = Bartlett(data) if kind.coherent and data.spectra is None else kind(data)
    peaks = searcher.peaks(processor)
    match = match_of(searcher, data, tables.replicas_at(peaks.best)[0])
    # The sea's own noise is in the total field alone.
    is_white = processor.coherent or search.field == "scattered"
    chance = noise_chance(match, tables.grid.shape, search.false_alarm_rate, white=is_white)
    if search.strategy == "cutoff":
        peaks, cutoff = searcher.as_printed(processor, peaks)
    return Candidate(peaks, processor, match, chance, cutoff)


def match_of(searcher: Searcher, data: DataVectors, replicas: Complexes) -> Match:
    assert searcher.tables.noise is not None
    return Match(data, replicas, searcher.tables.noise)


def is_placed(searcher: Searcher, candidate: Candidate) -> bool:
    """Whether the peak explains most of a sound that is its own, or else stands clear of the sidelobes."""
    if candidate.processor.coherent or candidate.power > _DOMINANT_POWER:
        return True
    # Nulling a stronger source also takes some of a weaker one, which then cannot fit so well.
    least_share = PLACING_SHARE if candidate.is_incoherent else GOOD_FIT
    explains_most = candidate.power > PLACING_SHARE or candidate.match.explained_share > least_share
    return (explains_most and _beats_neighbours(searcher, candidate)) or stands_clear(
        searcher, candidate, steady=False
    )


def _beats_neighbours(searcher: Searcher, candidate: Candidate) -> bool:
    tables, (cell, *_) = searcher.tables, candidate.peaks.cells
    points = (cell[CENTRE] + _NEIGHBOURS_CELLS * cell[SIZE]).clip(
        tables.space.lower_edge, tables.space.upper_edge
    )
    chance = neighbours_chance(candidate.match, tables.replicas_at(points), tables.grid.shape)
    return chance <= searcher.search.false_alarm_rate


def stands_clear(searcher: Searcher, candidate: Candidate, *, steady: bool) -> bool:
    data, grid, peak = candidate.match.data, searcher.tables.grid, candidate.peaks.best[0]
    surface = searcher.first_level(Bartlett(data))
    chance = sidelobe_chance(data, grid, surface, peak, candidate.power, steady=steady)
    return chance <= searcher.search.false_alarm_rate
