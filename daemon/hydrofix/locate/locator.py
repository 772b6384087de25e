"""From one window's spectra to its sources."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.locate.cutoff import CutoffResult, cutoff_search
from hydrofix.locate.detection import Background, false_alarm_chance, is_white
from hydrofix.locate.finding import Finding, Fix, Rival
from hydrofix.locate.first_level import refined_mesh
from hydrofix.locate.polish import Score, polish
from hydrofix.locate.processors import Bartlett, Misfit, Mvdr, Nulled, Processor, WhiteNoiseConstrained
from hydrofix.locate.replicas import from_blocks
from hydrofix.locate.search import Peaks, exhaustive_search, multilevel_search
from hydrofix.locate.settings import Hydrophones, Search
from hydrofix.locate.tables import Tables, build_tables
from hydrofix.locate.uncertainty import bartlett_spread, misfit_spread, probe_points, rival_allowance
from hydrofix.ocean.environment import Ocean

# A peak this close to the region's edge, in first-level cells, may be the flank of one outside.
_EDGE_CELLS = 0.05
# Ambient noise has an incoherent part, so a closer match than this need only beat white noise.
_BEYOND_AMBIENT = 0.98
# Nulling the peak of fewer spectra than this can leave ambient noise looking white.
_FEWEST_SPECTRA_FOR_COLOUR = 3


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
        if spectra.shape[1:] != self.tables.tones_and_channels:
            raise InputError(
                f"spectra have shape {spectra.shape}; (tones, channels) must be {self.tables.tones_and_channels}"
            )
        self._points_evaluated = 0
        whole = Bartlett.of_spectra(spectra)
        first = self._search_once(spectra, whole, residual=False)
        found = [first] if first.false_alarm_chance <= self._search.false_alarm_rate else []
        # Each source takes one of the channels' dimensions, and noise needs some to be measured in.
        while found and len(found) < min(self._search.max_sources, whole.channels // 2):
            further = self._search_once(spectra, self._without(whole, found).residual, residual=True)
            if further.false_alarm_chance > self._search.false_alarm_rate or self._is_among(further, found):
                break
            found.append(further)
        if len(found) > 1:
            for index in range(len(found)):
                found[index] = self._disentangle(found[index], whole, found[:index] + found[index + 1 :])
        fixes = sorted((self._describe(candidate, whole) for candidate in found), key=lambda fix: -fix.power)
        best_m = self._space.positions_m(first.peaks.coordinates[:1])[0]
        chance = first.false_alarm_chance
        return Finding(tuple(fixes), best_m, first.power, chance, self._points_evaluated, first.cutoff)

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
        processor, mesh = self._processor(spectra, data, residual), self.tables.mesh
        score, cutoff = self._scorer(processor), None
        if self._search.strategy == "multilevel":
            peaks = multilevel_search(score, self._space, mesh, self._scan(processor))
        elif self._search.strategy == "exhaustive":
            peaks = exhaustive_search(
                score, self._space, mesh, refined_mesh(mesh, self._space, self._search.resolution_m)
            )
        else:
            peaks, cutoff = self._cutoff_search(processor, score)
        if processor is data and self._search.strategy == "multilevel":
            power, surface = float(peaks.scores[0]), self._first_level
        else:
            power, surface = float(self._scorer(data)(peaks.coordinates[:1])[0]), self._scan(data)
        # Whether there is a source does not depend on a search that may have missed its peak.
        evidence = max(power, float(surface.max())) if cutoff else power
        chance = self._false_alarm_chance(data, surface, peaks.coordinates[:1], evidence, residual)
        return _Candidate(peaks, data, processor, power, chance, cutoff)

    def _false_alarm_chance(
        self, data: Bartlett, surface: Reals, peak: Reals, power: float, residual: bool
    ) -> float:
        mesh = self.tables.mesh
        background = Background.around(peak[0], surface, mesh)
        chance = false_alarm_chance(power, background, data, mesh, residual=residual)
        if residual or chance <= self._search.false_alarm_rate:
            return chance
        # A source's own sidelobes raise its background. If all else is white, only white noise is to be beaten.
        in_white_noise = false_alarm_chance(power, background.whitened(data), data, mesh)
        if self._search.processor == "misfit" or power > _BEYOND_AMBIENT:
            return in_white_noise
        if in_white_noise > 0.5 or data.spectra_count < _FEWEST_SPECTRA_FOR_COLOUR:
            return chance
        rest = Nulled(data, self.replicas(self._space.positions_m(peak))).residual
        return in_white_noise if is_white(self._scan(rest), data) else chance

    def _cutoff_search(self, processor: Processor, score: Score) -> tuple[Peaks, CutoffResult]:
        """The paper's search, over the box around the region. Its own best point stands, unpolished."""
        space, search, mesh = self._space, self._search, self.tables.mesh

        def indicator(points_m: Reals) -> Reals:
            coordinates = space.coordinates(points_m)
            scores = score(coordinates.clip(space.low, space.high)).astype(float)
            values = scores / (1 - scores + 1e-15) if isinstance(processor, Misfit) else scores
            return np.where(space.contains(coordinates), values, 0) + 1e-30

        result = cutoff_search(
            indicator, *space.bounding_box_m(), search.initial_mesh_m, search.cutoff, search.levels
        )
        best = space.coordinates(np.array([result.best_m], dtype=float)).clip(space.low, space.high)
        # The cut-off hides rivals along with their cells, so they are sought apart.
        rivals = multilevel_search(score, space, mesh, self._scan(processor))
        return rivals.led_by(space, best, score(best), mesh.sizes_at(best)), result

    def _without(self, whole: Bartlett, others: list[_Candidate]) -> Nulled:
        coordinates = np.array([other.peaks.coordinates[0] for other in others])
        return Nulled(whole, self.replicas(self._space.positions_m(coordinates)))

    def _is_among(self, candidate: _Candidate, found: list[_Candidate]) -> bool:
        """What a moving or slightly misplaced source leaves behind peaks right beside it."""
        others = np.array([other.peaks.coordinates[0] for other in found])
        apart = self._space.separation(others, candidate.peaks.coordinates[0])
        return bool((apart <= 2 * candidate.peaks.cell_sizes[0]).all(axis=1).any())

    def _disentangle(self, candidate: _Candidate, whole: Bartlett, others: list[_Candidate]) -> _Candidate:
        """Polish again without the other sources, whose sidelobes pull on the peak."""
        nulled, peaks = self._without(whole, others), candidate.peaks
        score, coordinates = self._scorer(nulled), peaks.coordinates.copy()
        coordinates[:1] = polish(score, self._space, coordinates[:1], peaks.cell_sizes[:1] / 8)
        peaks = peaks._replace(coordinates=coordinates, scores=score(coordinates))
        return candidate._replace(peaks=peaks, data=nulled.residual, processor=nulled)

    def _describe(self, candidate: _Candidate, whole: Bartlett) -> Fix:
        space, peaks = self._space, candidate.peaks
        peak, cell_size = peaks.coordinates[0], peaks.cell_sizes[0]
        probes, steps = probe_points(space, peak, cell_size)
        points_m = space.positions_m(np.concatenate([probes, peaks.coordinates[1:]]))
        blocks = self.tables.model.replica_blocks(points_m)
        replicas, powers = from_blocks(blocks, len(points_m)), whole.scores(blocks).clip(0, 1).tolist()
        if isinstance(candidate.processor, Misfit):
            spread = misfit_spread(space, candidate.processor, replicas[:4], steps)
        else:
            spread = bartlett_spread(space, candidate.data, replicas[:4], steps)
        rivals: tuple[Rival, ...] = ()
        if len(peaks.scores) > 1:
            likeness = Bartlett.of(replicas[0, :, None].conj(), whole.used).scores(blocks)[4 : len(points_m)]
            allowance = rival_allowance(float(peaks.scores[0]), peaks.background, spread, likeness)
            standing = 4 + np.flatnonzero(peaks.scores[1:] >= peaks.scores[0] - allowance)
            rivals = tuple(Rival(points_m[index], powers[index]) for index in standing)
        to_metres = space.metres_per_unit(peak)
        to_edge = np.minimum(peak - space.lower_edge, space.upper_edge - peak)
        return Fix(
            position_m=points_m[0],
            power=powers[0],
            covariance_m2=to_metres @ spread.covariance @ to_metres.T,
            width_m=(float(cell_size[1]), float(cell_size[2])),
            tolerance=spread.tolerance,
            on_edge=bool((to_edge < _EDGE_CELLS * cell_size).any()),
            rivals=rivals,
        )
