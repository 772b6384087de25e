"""From one window's spectra to its sources."""

from collections.abc import Sequence
from typing import NamedTuple

from hydrofix.arrays import Complexes
from hydrofix.errors import InputError
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.candidates import top_candidate
from hydrofix.locate.detection.false_alarms import repetition_chance
from hydrofix.locate.detection.result import WindowResult
from hydrofix.locate.detection.sources import separate_sources
from hydrofix.locate.search.searcher import Searcher
from hydrofix.locate.search.tables import Tables, build_tables
from hydrofix.locate.settings import Search
from hydrofix.locate.uncertainty.description import describe
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones


class Locator(NamedTuple):
    """A search over warm tables. It keeps nothing between windows, so threads may share it."""

    tables: Tables
    search: Search

    @classmethod
    def build(
        cls, ocean: Ocean, hydrophones: Hydrophones, tones_hz: Sequence[float], search: Search
    ) -> "Locator":
        return cls(build_tables(ocean, hydrophones, tones_hz, search, cached=True), search)

    def locate(self, spectra: Complexes) -> WindowResult:
        """`spectra[snapshot, tone, channel]` as measured. A channel or tone that is all zero is left out."""
        data, searcher = self._checked(spectra), Searcher(self.tables, self.search)
        top = top_candidate(searcher, data)
        rate = self.search.false_alarm_rate
        heard = top.noise_chance <= rate or repetition_chance(data, top.match.noise, rate) <= rate
        sources = separate_sources(searcher, top) if heard else []
        detections = [describe(self.tables, source, data) for source in sources]
        return WindowResult(
            detections=tuple(sorted(detections, key=lambda detection: -detection.power)),
            best_m=self.tables.space.positions_m(top.peaks.best)[0],
            best_power=top.power,
            best_false_alarm_chance=top.noise_chance,
            points_evaluated=searcher.points_evaluated,
            cutoff=top.cutoff,
            heard=heard,
        )

    def _checked(self, spectra: Complexes) -> DataVectors:
        shape = self.tables.tones_and_channels
        if spectra.shape[1:] != shape:
            raise InputError(f"the spectra have shape {spectra.shape}, and (tones, channels) must be {shape}")
        data = DataVectors.of(spectra)
        if data.channels < 2:
            raise InputError("the spectra must be finite, with sound on at least two channels")
        return data
