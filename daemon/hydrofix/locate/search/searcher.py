"""Runs a site's search strategy on warm tables."""

import numpy as np

from hydrofix.arrays import Reals
from hydrofix.locate.processors import Processor
from hydrofix.locate.search.cells import is_within
from hydrofix.locate.search.cutoff import CutoffResult, cutoff_search
from hydrofix.locate.search.grid import refined_grid
from hydrofix.locate.search.multilevel import Peaks, exhaustive_search, multilevel_search
from hydrofix.locate.search.polish import Score
from hydrofix.locate.search.tables import Tables
from hydrofix.locate.settings import Search


class Searcher:
    """For one window. It counts the points that it scores."""

    def __init__(self, tables: Tables, search: Search) -> None:
        self.tables, self.search, self.points_evaluated = tables, search, 0

    def scorer(self, processor: Processor) -> Score:
        def score(coordinates: Reals) -> Reals:
            self.points_evaluated += len(coordinates)
            return self.tables.scores(processor, coordinates)

        return score

    def first_level(self, processor: Processor) -> Reals:
        surface = self.tables.first_level(processor)
        self.points_evaluated += surface.size
        return surface

    def peaks(self, processor: Processor) -> Peaks:
        score, space, grid = self.scorer(processor), self.tables.space, self.tables.grid
        if self.search.strategy == "exhaustive":
            return exhaustive_search(score, space, grid, refined_grid(grid, space, self.search.resolution_m))
        first_level = self.tables.quick_first_level(processor)
        self.points_evaluated += first_level.size
        return multilevel_search(score, space, grid, first_level)

    def as_printed(self, processor: Processor, found: Peaks) -> tuple[Peaks, CutoffResult]:
        """The paper's search, over the box around the region. Its own best point stands, unpolished.

        Its cut-off hides other peaks along with their cells, so those are the ones already `found`.
        """
        score, space, grid, search = self.scorer(processor), self.tables.space, self.tables.grid, self.search

        def indicator(points_m: Reals) -> Reals:
            coordinates = space.coordinates(points_m)
            scores = score(coordinates.clip(space.low, space.high))
            values = scores / (1 - scores + 1e-15) if processor.coherent else scores
            return np.where(space.contains(coordinates), values, 0) + 1e-30

        result = cutoff_search(
            indicator, *space.bounding_box_m(), search.initial_mesh_m, search.cutoff, search.levels
        )
        best = space.coordinates(np.array([result.best_m], dtype=float)).clip(space.low, space.high)
        cell = np.concatenate([best[0], grid.sizes_at(best)[0], score(best)])
        others = [peak for peak in found.cells if not is_within(peak, cell, 1.0, space.wraps)]
        return Peaks(np.array([cell, *others]), found.background), result
