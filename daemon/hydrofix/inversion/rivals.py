"""Other places that a window's sound may come from: in another ocean, or outside the region.

They are sought with quick models on a few tones, and compared with what the same tones give at the detection.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.errors import InputError
from hydrofix.inversion.calibration import Calibration
from hydrofix.inversion.problem import OceanModels, Problem, are_apart, spread_tones
from hydrofix.inversion.trials import bartlett_score
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.result import Detection
from hydrofix.locate.processors.bartlett import Bartlett
from hydrofix.locate.search.cells import SCORE
from hydrofix.locate.search.grid import design_grid
from hydrofix.locate.search.polish import polish
from hydrofix.locate.search.searcher import Searcher
from hydrofix.locate.search.tables import Tables, tables_on_grid
from hydrofix.locate.settings import Interval, Region, Search
from hydrofix.locate.space import FULL_CIRCLE_DEG, Space
from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.groups import rows_of
from hydrofix.propagation.replicas import PropagationModel

# With more of the sound explained than this, no other place or ocean can match it much better.
_WELL_EXPLAINED = 0.95
# The surroundings reach this many times as far as the region. Trapped modes fail nearer than the other.
_FURTHER, _NEAREST_DEPTHS = 2.5, 2.0
# A scan of more cells would hold up the windows behind it. Bearings are given up first, and then range.
_MAX_CELLS = 500_000


class Rivals:
    """`tables` are those of `calibration`."""

    def __init__(
        self, problem: Problem, tones_hz: Sequence[float], calibration: Calibration, tables: Tables
    ) -> None:
        self._problem, self._calibration = problem, calibration
        self._space, self._grid = tables.space, tables.grid
        self._tones = spread_tones(np.ones(len(tones_hz)))
        self._highest_hz = max(tones_hz[tone] for tone in self._tones)
        self._models = OceanModels(problem, [tones_hz[tone] for tone in self._tones])

    def contest(self, detection: Detection, spectra: Complexes, others: Sequence[Detection]) -> Detection:
        """The strongest `detection`, with any alternatives and doubts that rivals add."""
        is_suspect = detection.on_edge or detection.explained_share < _WELL_EXPLAINED
        if not (is_suspect or self._calibration.alternatives) or self._own is None:
            return detection
        data = DataVectors.of(spectra[:, rows_of(self._tones, self._problem.charted.hydrophones)])
        space = self._space
        if data.channels < 2:
            return detection
        at = space.coordinates(detection.position_m[None])
        _, (power,) = polish(bartlett_score(self._own, space, data), space, at, self._grid.sizes_at(at))
        # Surprises cost several scans, and have nothing to add to a source that is already doubted.
        surprises = self._surprises if is_suspect and not detection.doubts else []
        for tables in (*self._alternatives, *surprises):
            position_m, rival_power = self._top_peak(tables, data)
            is_apart = are_apart(self._problem, position_m[None], detection.position_m[None])
            if is_apart and not any(other.covers(position_m) for other in others):
                detection = detection.contested_by(position_m, float(rival_power - power))
        if is_suspect and self._surroundings:
            position_m, rival_power = self._top_peak(self._surroundings, data)
            # A mirror image that the region leaves out on purpose only ties.
            is_better = rival_power - power > detection.power - detection.tying_power
            if is_better and not space.contains(space.coordinates(position_m[None]))[0]:
                return detection.doubted("outside_region")
        return detection

    def _top_peak(self, tables: Tables, data: DataVectors) -> tuple[Reals, float]:
        peaks = Searcher(tables, Search(self._problem.region)).peaks(Bartlett(data))
        return tables.space.positions_m(peaks.best)[0], float(peaks.cells[0, SCORE])

    def _model(self, calibration: Calibration, space: Space) -> PropagationModel | None:
        try:
            return self._models.at(self._problem.unknowns.scaled(calibration), space.extent)
        except InputError:
            return None

    @cached_property
    def _own(self) -> PropagationModel | None:
        return self._model(self._calibration, self._space)

    @cached_property
    def _alternatives(self) -> list[Tables]:
        return self._tables_of(self._calibration.alternatives)

    @cached_property
    def _surprises(self) -> list[Tables]:
        """Oceans far from what the site left unstated. A fit has already looked at those, and more."""
        unknowns = self._problem.unknowns
        oceans = [] if unknowns.any_stated else unknowns.surprises()
        return self._tables_of(oceans if len(oceans) * np.prod(self._grid.shape) <= _MAX_CELLS else [])

    def _tables_of(self, calibrations: Sequence[Calibration]) -> list[Tables]:
        models = (self._model(each, self._space) for each in calibrations)
        return [tables_on_grid(model, self._space, self._grid) for model in models if model]

    @cached_property
    def _surroundings(self) -> Tables | None:
        ocean, hydrophones = self._calibration.applied_to(self._problem.charted)
        for further, all_round in ((_FURTHER, True), (_FURTHER, False), (1.5, False)):
            space = Space(_around(self._problem.region, ocean, further, all_round), hydrophones)
            if model := self._model(self._calibration, space):
                grid = design_grid(model, space, ocean.shortest_wavelength_m(self._highest_hz))
                if np.prod(grid.shape) <= _MAX_CELLS:
                    return tables_on_grid(model, space, grid)
        return None


def _around(region: Region, ocean: Ocean, further: float, all_round: bool) -> Region:
    deepest_m = ocean.deepest_water_m
    region = replace(
        region, depth_m=(min(region.depth_m[0], 0.01 * deepest_m), max(region.depth_m[1], deepest_m))
    )
    if region.range_m is None:
        return replace(region, x_m=_grown(region.x_m, further), y_m=_grown(region.y_m, further))
    nearest_m, furthest_m = region.range_m
    bearing_deg = (0.0, FULL_CIRCLE_DEG) if all_round else region.bearing_deg
    nearest_m = min(nearest_m, _NEAREST_DEPTHS * ocean.water_depth_m)
    return replace(region, range_m=(nearest_m, further * furthest_m), bearing_deg=bearing_deg)


def _grown(interval: Interval | None, times: float) -> Interval:
    assert interval is not None
    margin = (times - 1) * (interval[1] - interval[0]) / 2
    return interval[0] - margin, interval[1] + margin
