"""Searches of the same few windows in one candidate ocean after another."""

import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.inversion.calibration import Unknowns
from hydrofix.inversion.parameters.parameter import Setup
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.result import WindowResult
from hydrofix.locate.locator import Locator
from hydrofix.locate.search.grid import SearchGrid, design_grid
from hydrofix.locate.search.tables import tables_on_grid
from hydrofix.locate.settings import Region, Search
from hydrofix.locate.space import Space
from hydrofix.propagation.models import quick_models

# A candidate's cost goes with its tones, and this many, spread over the band, pin a handful of unknowns.
_MAX_TONES = 9
# How far a peak can move as the ocean changes a little: in range, in depth of the water, and in bearing.
_REACH_RANGE_SHARE, _REACH_DEPTH_SHARE, _REACH_DEG = 0.1, 0.12, 10.0


@dataclass(frozen=True)
class Problem:
    charted: Setup
    region: Region
    unknowns: Unknowns
    cancelled: threading.Event = field(default_factory=threading.Event)


class CandidateOcean(NamedTuple):
    scaled: Reals
    results: list[WindowResult]

    @property
    def power(self) -> float:
        return float(np.mean([result.best_power for result in self.results] or 0.0))

    @property
    def tolerance(self) -> float:
        return float(
            np.median(
                [detection.tolerance for result in self.results for detection in result.detections] or 0.0
            )
        )


class Candidates:
    def __init__(self, problem: Problem, tones_hz: Sequence[float], windows: Sequence[Complexes]) -> None:
        heard = np.flatnonzero(windows[0].any(axis=(0, 2)))
        chosen = heard[np.unique(np.linspace(0, len(heard) - 1, _MAX_TONES).round().astype(int))]
        self._problem = problem
        self._tones_hz = [tones_hz[tone] for tone in chosen]
        at_tones = (spectra[:, chosen] for spectra in windows)
        self._windows = [spectra for spectra in at_tones if DataVectors.of(spectra).channels >= 2]
        self._grids: dict[Region, SearchGrid] = {}
        self._model_of = quick_models(self._tones_hz)

    def run(self, scaled: Reals, region: Region | None = None) -> CandidateOcean:
        problem, region = self._problem, region or self._problem.region
        if problem.cancelled.is_set():
            raise CancelledError
        calibration = problem.unknowns.calibration(scaled)
        try:
            ocean, hydrophones = calibration.applied_to(problem.charted)
            space = Space(region, hydrophones)
            model = self._model_of(ocean, hydrophones, space.extent)
            wavelength_m = ocean.shortest_wavelength_m(max(self._tones_hz))
            tables = tables_on_grid(
                model, space, self._grids.get(region) or design_grid(model, space, wavelength_m)
            )
        except InputError:  # wide bounds can hold oceans that are impossible, or that carry no mode
            return CandidateOcean(scaled, [])
        self._grids[region] = tables.grid
        locator = Locator(tables, Search(region, false_alarm_rate=1))
        return CandidateOcean(scaled, [locator.locate(spectra) for spectra in self._windows])

    def region_around(self, candidate: CandidateOcean) -> Region:
        """Where this candidate's peaks can go as the ocean changes a little."""
        space = Space(self._problem.region, self._problem.charted.hydrophones)
        positions_m = np.array([result.best_m for result in candidate.results])
        peaks, (reach_m, depth_m) = space.coordinates(positions_m), self._reach_m(positions_m)
        margins = [_REACH_DEG if space.polar else reach_m, reach_m, depth_m]
        low = np.maximum(peaks.min(axis=0) - margins, space.lower_edge).tolist()
        high = np.minimum(peaks.max(axis=0) + margins, space.upper_edge).tolist()
        across, along, depths_m = zip(low, high, strict=True)
        if space.vertical or space.polar:
            return Region(depths_m, range_m=along, bearing_deg=across)
        return Region(depths_m, x_m=across, y_m=along)

    def is_elsewhere(self, candidate: CandidateOcean, other: CandidateOcean) -> bool:
        """Whether most windows peak beyond the reach of `other`'s peaks, mirror images and all."""
        moved = 0
        for here, there in zip(candidate.results, other.results, strict=False):
            alternatives_m = (
                alternative.position_m
                for detection in there.detections
                for alternative in detection.alternatives
            )
            known_m = np.array([there.best_m, *alternatives_m])
            (x_m, y_m, depth_m), reach_m = (known_m - here.best_m).T, self._reach_m(here.best_m[None])
            moved += bool(((np.hypot(x_m, y_m) > reach_m[0]) | (abs(depth_m) > reach_m[1])).all())
        return 2 * moved > len(candidate.results)

    def _reach_m(self, positions_m: Reals) -> tuple[float, float]:
        range_m = float(np.hypot(*positions_m.T[:2]).max())
        return (
            _REACH_RANGE_SHARE * range_m + 10,
            _REACH_DEPTH_SHARE * self._problem.charted.ocean.water_depth_m,
        )
