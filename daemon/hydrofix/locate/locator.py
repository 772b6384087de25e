"""From one window's spectra to its sources."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.locate.cells import CENTRE, SCORE, SIZE, is_within
from hydrofix.locate.cutoff import CutoffResult
from hydrofix.locate.detection import Chances, Evidence, peak_chances
from hydrofix.locate.finding import MERGING_WIDTHS, Finding
from hydrofix.locate.first_level import refined_mesh
from hydrofix.locate.fixes import describe_fix
from hydrofix.locate.polish import Score, polish
from hydrofix.locate.processors import Bartlett, Misfit, Mvdr, Nulled, Processor, WhiteNoiseConstrained
from hydrofix.locate.search import Peaks, exhaustive_search, multilevel_search, search_as_printed
from hydrofix.locate.settings import Search
from hydrofix.locate.tables import Tables, build_tables
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.propagation.replicas import from_blocks

# A source that moves in a window, or two too close to part, is smeared along the replicas beside its peak.
# Each of those that is nulled takes up one more derivative, and costs one more search.
_SMEAR_STEP_CELLS, _MAX_SMEAR_POINTS = 0.25, 3


class _Candidate(NamedTuple):
    """The top of one search, with the data that it was found in."""

    peaks: Peaks
    data: Bartlett
    processor: Processor
    power: float
    chances: Chances
    cutoff: CutoffResult | None
    smear: tuple[Reals, ...] = ()

    @property
    def nulls(self) -> Reals:
        return np.vstack([self.peaks.best, *self.smear])


class Locator:
    """The search over warm tables. Each thread needs its own, though they may share the tables."""

    def __init__(self, tables: Tables, search: Search) -> None:
        self.tables = tables
        self._search, self._space = search, tables.space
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
        whole = self._checked(spectra)
        self._points_evaluated = 0
        first = self._search_once(whole, spectra)
        found = self._sources(whole, first)
        fixes = [describe_fix(self.tables, each.peaks, each.processor, each.data, whole) for each in found]
        return Finding(
            fixes=tuple(sorted(fixes, key=lambda fix: -fix.power)),
            best_m=self._space.positions_m(first.peaks.best)[0],
            best_power=first.power,
            best_false_alarm_chance=first.chances.false_alarm,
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
        self._first_level = self.tables.first_level(processor)
        self._points_evaluated += self._first_level.size
        return self._first_level

    def _sources(self, whole: Bartlett, first: _Candidate) -> list[_Candidate]:
        """The top peak, then that of what it leaves, and so on while they stand out.

        Two sources raise each other's background, so a second that stands out also vouches for the first.
        """
        found, rate = [first], self._search.false_alarm_rate
        while (
            first.chances.in_white_noise <= rate
            and len(found) < self._search.max_sources
            # Each null takes one of the channels' dimensions, and noise needs some to be measured in.
            and sum(len(each.nulls) for each in found) < whole.channels // 2
        ):
            nulled = self._without(whole, found)
            further = self._search_once(nulled.residual)
            if further.chances.in_white_noise > rate:
                break
            if smear := self._smear_behind(further, found, nulled):
                index, point = smear
                if len(found[index].smear) == _MAX_SMEAR_POINTS:
                    break
                found[index] = found[index]._replace(smear=(*found[index].smear, point))
            elif self._stands_out(further, nulled):
                found.append(further)
            else:
                break
        if len(found) == 1:
            return found if first.chances.false_alarm <= rate else []
        for index, candidate in enumerate(found):
            found[index] = self._disentangled(
                candidate, self._without(whole, found[:index] + found[index + 1 :])
            )
        return found

    def _processor(self, data: Bartlett, spectra: Complexes | None) -> Processor:
        match self._search.processor:
            case "mvdr":
                return Mvdr(data)
            case "wnc":
                return WhiteNoiseConstrained(data)
            case "misfit" if spectra is not None:
                return Misfit(spectra, data)
        return data

    def _search_once(self, data: Bartlett, spectra: Complexes | None = None) -> _Candidate:
        """Without `spectra`, the data are what other sources leave."""
        search, space, mesh = self._search, self._space, self.tables.mesh
        processor, cutoff = self._processor(data, spectra), None
        score, is_misfit = self._scorer(processor), isinstance(processor, Misfit)
        if search.strategy == "exhaustive":
            peaks = exhaustive_search(score, space, mesh, refined_mesh(mesh, space, search.resolution_m))
        else:
            peaks = multilevel_search(score, space, mesh, self._scan(processor))
        # Detection always goes by Bartlett's power, which the usual search has already worked out.
        if processor is data and search.strategy != "exhaustive":
            evidence = Evidence(data, mesh, self._first_level, peaks.best[0], float(peaks.cells[0, SCORE]))
        else:
            evidence = self._evidence(data, peaks)
        chances = self._chances(evidence._replace(residual=spectra is None, white_only=is_misfit))
        if search.strategy == "cutoff":
            peaks, cutoff = search_as_printed(score, space, mesh, search, peaks, by_odds=is_misfit)
        return _Candidate(peaks, data, processor, evidence.power, chances, cutoff)

    def _evidence(self, data: Bartlett, peaks: Peaks) -> Evidence:
        power = float(self._scorer(data)(peaks.best)[0])
        return Evidence(data, self.tables.mesh, self._scan(data), peaks.best[0], power)

    def _chances(self, evidence: Evidence) -> Chances:
        def scan_without_peak() -> Reals:
            return self._scan(self._nulled(evidence.data, evidence.peak[None]).residual)

        return peak_chances(evidence, self._search.false_alarm_rate, scan_without_peak)

    def _stands_out(self, further: _Candidate, nulled: Nulled) -> bool:
        """Where the others' model error can be taken out, a further source need only pass the usual test."""
        chances, rate = further.chances, self._search.false_alarm_rate
        if rate < chances.false_alarm and (data := nulled.incoherent_residual()):
            chances = self._chances(self._evidence(data, further.peaks))
        return chances.false_alarm <= rate

    def _nulled(self, data: Bartlett, coordinates: Reals) -> Nulled:
        return Nulled(data, self.replicas(self._space.positions_m(coordinates)))

    def _without(self, whole: Bartlett, others: list[_Candidate]) -> Nulled:
        return self._nulled(whole, np.concatenate([other.nulls for other in others]))

    def _smear_behind(
        self, further: _Candidate, found: list[_Candidate], nulled: Nulled
    ) -> tuple[int, Reals] | None:
        """Which source, and which point beside it, explains the residual better than a new source does."""
        space, cells = self._space, [each.peaks.cells[0] for each in found]
        for index, cell in enumerate(cells):
            if is_within(further.peaks.cells[0], cell, MERGING_WIDTHS, space.wraps):
                return index, further.peaks.best[0]
        steps = _SMEAR_STEP_CELLS * np.vstack([np.eye(3), -np.eye(3)])
        beside = np.vstack([cell[CENTRE] + steps * cell[SIZE] for cell in cells]).clip(space.low, space.high)
        points = np.vstack([beside, further.peaks.best])
        best = int(nulled.gains(self.replicas(space.positions_m(points))).argmax())
        return (best // len(steps), beside[best]) if best < len(beside) else None

    def _disentangled(self, candidate: _Candidate, nulled: Nulled) -> _Candidate:
        """Polished again without the other sources, whose sidelobes pull on the peak."""
        cells = candidate.peaks.cells.copy()
        score = self._scorer(nulled)
        cells[:1, CENTRE], _ = polish(score, self._space, cells[:1, CENTRE], cells[:1, SIZE])
        cells[:, SCORE] = score(cells[:, CENTRE].copy())
        peaks = Peaks(cells, candidate.peaks.background)
        return candidate._replace(peaks=peaks, data=nulled.residual, processor=nulled)
