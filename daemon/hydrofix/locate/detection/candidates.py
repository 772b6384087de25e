"""The top peak of one search, and the chance that it is noise."""

from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.false_alarms import Chances, Evidence, peak_chances
from hydrofix.locate.detection.nulling import Nulled
from hydrofix.locate.processors import Processor, processor_named
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.locate.search.cells import SCORE
from hydrofix.locate.search.cutoff import CutoffResult
from hydrofix.locate.search.multilevel import Peaks
from hydrofix.locate.search.searcher import Searcher


class Candidate(NamedTuple):
    peaks: Peaks
    processor: Processor
    power: float
    chances: Chances
    cutoff: CutoffResult | None
    smear: tuple[Reals, ...] = ()

    @property
    def nulls(self) -> Reals:
        return np.vstack([self.peaks.best, *self.smear])


def top_candidate(searcher: Searcher, data: DataVectors) -> Candidate:
    kind, cutoff = processor_named(searcher.search.processor), None
    processor = Bartlett(data) if kind.coherent and data.spectra is None else kind(data)
    peaks, first_level = searcher.peaks(processor)
    # Detection always goes by Bartlett's power, which the usual search has already worked out.
    if type(processor) is Bartlett and first_level is not None:
        evidence = Evidence(
            data, searcher.tables.grid, first_level, peaks.best[0], float(peaks.cells[0, SCORE])
        )
    else:
        evidence = gather_evidence(searcher, data, peaks)
    chances = weigh(searcher, evidence._replace(residual=data.spectra is None, white_only=processor.coherent))
    if searcher.search.strategy == "cutoff":
        peaks, cutoff = searcher.as_printed(processor, peaks)
    return Candidate(peaks, processor, evidence.power, chances, cutoff)


def gather_evidence(searcher: Searcher, data: DataVectors, peaks: Peaks) -> Evidence:
    power = float(searcher.scorer(Bartlett(data))(peaks.best)[0])
    return Evidence(data, searcher.tables.grid, searcher.first_level(Bartlett(data)), peaks.best[0], power)


def weigh(searcher: Searcher, evidence: Evidence) -> Chances:
    def scan_without_peak() -> Reals:
        nulled = Nulled(evidence.data, searcher.tables.replicas_at(evidence.peak[None]))
        return searcher.first_level(Bartlett(nulled.data))

    return peak_chances(evidence, searcher.search.false_alarm_rate, scan_without_peak)
