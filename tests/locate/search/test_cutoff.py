import numpy as np
import pytest

from hydrofix.errors import InputError
from hydrofix.locate.search import cutoff
from hydrofix.locate.search.cutoff import cutoff_search

LOW, HIGH = (10, 10, 10), (40, 40, 40)


def peak_at(position_m, floor=0.01):
    def indicator(points_m):
        with np.errstate(divide="ignore"):
            return 1 / (floor + ((points_m - position_m) ** 2).sum(axis=1))

    return indicator


def flat(points_m):
    return np.ones(len(points_m))


@pytest.mark.parametrize("floor", [0.01, 0.0])
def test_a_peak_on_a_vertex_keeps_its_eight_cubes_at_every_level(floor):
    result = cutoff_search(peak_at((18, 22, 26), floor), LOW, HIGH, 4, 0.95, 3)

    assert result.best_m.tolist() == [18, 22, 26]
    assert result.points_evaluated == 9**3 + 5**3 + 5**3
    assert [level.size_m for level in result.levels] == [4, 2, 1]
    for level in result.levels:
        assert level.centres_m.shape == (8, 3)
        assert np.all(np.abs(level.centres_m - (18, 22, 26)) == level.size_m / 2)


def test_bisection_closes_on_a_peak_between_vertices():
    result = cutoff_search(peak_at((19.3, 27.7, 39.1)), LOW, HIGH, 4, 0.95, 7)
    assert result.best_m == pytest.approx((19.3, 27.7, 39.1), abs=4 / 2**7)


def test_a_narrow_peak_between_vertices_is_lost_to_a_lower_one():
    def indicator(points_m):
        return peak_at((20, 20, 20), 0.01)(points_m) + peak_at((34, 34, 34), 1)(points_m)

    assert cutoff_search(indicator, LOW, HIGH, 4, 0.95, 3).best_m.tolist() == [34, 34, 34]


def test_no_point_outside_the_box_is_tried():
    def indicator(points_m):
        assert np.all((points_m >= LOW) & (points_m <= HIGH))
        return points_m.sum(axis=1)

    assert cutoff_search(indicator, LOW, HIGH, 4, 0.95, 3).best_m.tolist() == list(HIGH)


def test_a_flat_box_is_cut_into_squares():
    result = cutoff_search(peak_at((0, 48, 20)), (0, 0, 0), (0, 100, 40), 4, 0.95, 2)
    assert result.levels[-1].centres_m.tolist() == [[0, 47, 19], [0, 47, 21], [0, 49, 19], [0, 49, 21]]


def test_a_flat_indicator_stops_at_the_cell_limit(monkeypatch):
    monkeypatch.setattr(cutoff, "MAX_CELLS", 5000)
    result = cutoff_search(flat, LOW, HIGH, 4, 0.95, 20)
    assert [len(level.centres_m) for level in result.levels] == [8**3, 15**3]


@pytest.mark.parametrize(
    ("mesh_m", "threshold", "levels"), [(1e-3, 0.95, 3), (0, 0.95, 3), (4, 2, 3), (4, 1, 0)]
)
def test_unusable_settings_are_refused(mesh_m, threshold, levels):
    with pytest.raises(InputError, match="initial_mesh_m"):
        cutoff_search(flat, LOW, HIGH, mesh_m, threshold, levels)
