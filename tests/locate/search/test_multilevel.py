import numpy as np
import pytest

from hydrofix.locate.search.grid import SearchGrid
from hydrofix.locate.search.multilevel import multilevel_search
from hydrofix.locate.settings import Region
from hydrofix.locate.space import Space
from hydrofix.ocean.hydrophones import Hydrophones


@pytest.mark.parametrize("rival", [(0, 5.5, 5.5), (0, 5.375, 5.375)])
def test_a_peak_between_cells_beats_a_slightly_lower_one_on_a_cell_of_the_first_or_last_level(rival):
    space = Space(Region((0, 20), range_m=(0, 20)), Hydrophones(((0.0, 0.0, 1.0), (0.0, 0.0, 2.0))))
    grid, peak = SearchGrid(np.zeros(2), np.arange(21.0), np.arange(21.0)), (0, 14, 14)

    def score(points):
        """Half a cell away, a peak keeps the 81% that a grid is designed for."""
        own, other = (0.81 ** (4 * ((points - at) ** 2).sum(axis=1)) for at in (peak, rival))
        return own + 0.995 * other

    first_level = score(grid.centres()).astype(np.float32).reshape(grid.shape)
    assert multilevel_search(score, space, grid, first_level).best[0] == pytest.approx(peak, abs=0.01)
