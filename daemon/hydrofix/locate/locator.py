"""From one window's spectra to its sources."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.locate.cells import CENTRE, SCORE, SIZE, is_within
from hydrofix.locate.cutoff import CutoffResult
from hydrofix.locate.detection import Evidence, false_alarm_chance
from hydrofix.locate.finding import Finding
from hydrofix.locate.first_level import refined_mesh
from hydrofix.locate.fixes import describe_fix
from hydrofix.locate.polish import Score, polish
from hydrofix.locate.processors import Bartlett, Misfit, Mvdr, Nulled, Processor, WhiteNoiseConstrained
from hydrofix.locate.replicas import from_blocks
from hydrofix.locate.search import Peaks, exhaustive_search, multilevel_search, search_as_printed
from hydrofix.locate.settings import Hydrophones, Search
from hydrofix.locate.tables import Tables, build_tables
from hydrofix.ocean.environment import Ocean

# What a moving or slightly misplaced source leaves behind peaks within this many first-level cells of it.
_OWN_CELLS = 2.0


class _Candidate(NamedTuple):
    """The top of one search, with the data that it was found in."""

    peaks: Peaks
    data: Bartlett
    processor: Processor
    power: float
    false_alarm_chance: float
    cutoff: CutoffResult | None


class Locator:
    """The search over warm tables. Each thread needs its own, though they may share the tables."""

    def __init__(self, tables: Tables, search: Search) -> None:
        self.tables = tables
        self._search, self._space = search, tables.space
        self._first_level = np.empty(tables.mesh.shape, np.float32)
        self._points_evaluated = 0

    @classmethod
    def build(
        cls, ocean: Ocean, hydrophones: Hydrophones, tones_hz: Sequence[float], search: Search
    ) -> "Locator":
        return cls(build_tables(ocean, hydrophones, tones_hz, search, cached=True), search)

    @property
    def table_bytes(self) -> int:
        return self.tables.size_bytes

    def replicas(self, points_m: Reals) -> Complexes:
        """The fields `[point, tone, channel]` of unit sources in the region, in the model's convention."""
        points_m = np.ascontiguousarray(points_m, dtype=float)
        return from_blocks(self.tables.model.replica_blocks(points_m), len(points_m))

    def locate(self, spectra: Complexes) -> Finding:
        """`spectra[snapshot, tone, channel]` as measured. A channel or tone that is all zero is left out."""
        whole, rate = self._checked(spectra), self._search.false_alarm_rate
        self._points_evaluated = 0
        first = self._search_once(spectra, whole, residual=False)
        found = [first] if first.false_alarm_chance <= rate else []
        # Each source takes one of the channels' dimensions, and noise needs some to be measured in.
        while found and len(found) < min(self._search.max_sources, whole.channels // 2):
            further = self._search_once(spectra, self._without(whole, found).residual, residual=True)
            if further.false_alarm_chance > rate or self._is_among(further, found):
                break
            found.append(further)
        if len(found) > 1:
            for index in range(len(found)):
                found[index] = self._disentangle(found[index], whole, found[:index] + found[index + 1 :])
        fixes = [describe_fix(self.tables, each.peaks, each.processor, each.data, whole) for each in found]
        return Finding(
            fixes=tuple(sorted(fixes, key=lambda fix: -fix.power)),
            best_m=self._space.positions_m(first.peaks.best)[0],
            best_power=first.power,
            best_false_alarm_chance=first.false_alarm_chance,
            points_evaluated=self._points_evaluated,
            cutoff=first.cutoff,
        )

    def _checked(self, spectra: Complexes) -> Bartlett:
        shape = self.tables.tones_and_channels
        if spectra.shape[1:] != shape:
            raise InputError(f"the spectra have shape {spectra.shape}, and (tones, channels) must be {shape}")
        whole = Bartlett.of(spectra)
        if whole.channels < 2:
            raise InputError("the spectra must be finite, with sound on at least two channels")
        return whole

    def _scorer(self, processor: Processor) -> Score:
        def score(coordinates: Reals) -> Reals:
            self._points_evaluated += len(coordinates)
            blocks = self.tables.model.replica_blocks(self._space.positions_m(coordinates))
            return processor.scores(blocks)[: len(coordinates)]

        return score

    def _scan(self, processor: Processor) -> Reals:
        self._points_evaluated += self._first_level.size
        self.tables.scan.first_level(processor, self._first_level)
        return self._first_level

    def _processor(self, spectra: Complexes, data: Bartlett, residual: bool) -> Processor:
        match self._search.processor:
            case "mvdr":
                return Mvdr(data)
            case "wnc":
                return WhiteNoiseConstrained(data)
            case "misfit" if not residual:
                return Misfit(spectra, data)
        return data

    def _search_once(self, spectra: Complexes, data: Bartlett, *, residual: bool) -> _Candidate:
        search, space, mesh = self._search, self._space, self.tables.mesh
        processor, cutoff = self._processor(spectra, data, residual), None
        score, is_misfit = self._scorer(processor), isinstance(processor, Misfit)
        if search.strategy == "exhaustive":
            peaks = exhaustive_search(score, space, mesh, refined_mesh(mesh, space, search.resolution_m))
        else:
            peaks = multilevel_search(score, space, mesh, self._scan(processor))
        # Detection always goes by Bartlett's power, at the true peak.
        if processor is data and search.strategy != "exhaustive":
            power, surface = float(peaks.cells[0, SCORE]), self._first_level
        else:
            power, surface = float(self._scorer(data)(peaks.best)[0]), self._scan(data)
        best = peaks.best
        evidence = Evidence(data, mesh, surface, best[0], power, residual=residual, white_only=is_misfit)
        chance = false_alarm_chance(
            evidence, search.false_alarm_rate, lambda: self._scan(self._nulled(data, best).residual)
        )
        if search.strategy == "cutoff":
            peaks, cutoff = search_as_printed(score, space, mesh, search, peaks, by_odds=is_misfit)
        return _Candidate(peaks, data, processor, power, chance, cutoff)

    def _nulled(self, data: Bartlett, coordinates: Reals) -> Nulled:
        return Nulled(data, self.replicas(self._space.positions_m(coordinates)))

    def _without(self, whole: Bartlett, others: list[_Candidate]) -> Nulled:
        return self._nulled(whole, np.concatenate([other.peaks.best for other in others]))

    def _is_among(self, candidate: _Candidate, found: list[_Candidate]) -> bool:
        cell = candidate.peaks.cells[0]
        return any(is_within(cell, other.peaks.cells[0], _OWN_CELLS, self._space.wraps) for other in found)

    def _disentangle(self, candidate: _Candidate, whole: Bartlett, others: list[_Candidate]) -> _Candidate:
        """Polish again without the other sources, whose sidelobes pull on the peak."""
        nulled, cells = self._without(whole, others), candidate.peaks.cells.copy()
        score = self._scorer(nulled)
        cells[:1, CENTRE], _ = polish(score, self._space, cells[:1, CENTRE], cells[:1, SIZE])
        cells[:, SCORE] = score(cells[:, CENTRE].copy())
        peaks = Peaks(cells, candidate.peaks.background)
        return candidate._replace(peaks=peaks, data=nulled.residual, processor=nulled)
