import numpy as np
import pytest

from hydrofix.locate.surface import Surface
from hydrofix.plots import estimates

START_NS = 1_700_000_000 * 10**9
RANGES_M, DEPTHS_M = np.linspace(500, 3000, 6), np.linspace(5, 95, 4)
SECTION = np.linspace(0, 0.8, 24).reshape(4, 6)
VERTICAL = Surface(RANGES_M, DEPTHS_M, SECTION)
VOLUME = Surface(RANGES_M, DEPTHS_M, SECTION, RANGES_M, RANGES_M, np.diag([0.8] * 5 + [np.nan]))


def message(seq, *ranges_m, bearing_deg=None, hop_s=1):
    places = [
        {"range_m": range_m, "depth_m": 40.0, "bearing_deg": bearing_deg, "x_m": 600.0, "y_m": 800.0}
        for range_m in ranges_m
    ]
    sources = [
        {**place, "sigma": dict.fromkeys(place, 1.0), "track": place, "track_id": index, "alternatives": []}
        for index, place in enumerate(places)
    ]
    times = {"start_ns": START_NS + seq * hop_s * 10**9, "end_ns": START_NS + (seq + 1) * hop_s * 10**9}
    return {"site": "bay $1$", "seq": seq, "sources": sources, **times}


@pytest.fixture
def draw(tmp_path, monkeypatch):
    """Gives the saved figure's axes in order."""

    def draw(messages, surface):
        figures, save = [], estimates.save_figure
        monkeypatch.setattr(estimates, "save_figure", lambda *given: (figures.append(given[0]), save(*given)))
        estimates.plot_estimates(messages, surface, tmp_path / "plot.png")
        assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
        return [axes for axes in figures[0].axes if not axes.get_ylabel().startswith("Power")]

    return draw


def points(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_xydata().tolist()


def test_a_vertical_array_gets_a_section_and_two_histories(draw):
    messages = [message(0, 1000, 2000), message(1), message(2, 1010, 1990), message(3)]
    section, ranges, depths = draw(messages, VERTICAL)
    assert points(section, "estimate in window 2") == [[1010, 40], [1990, 40]]
    assert points(ranges, "track 1") == [[1, 2000], [3, 1990]]
    assert [axes.yaxis_inverted() for axes in (section, ranges, depths)] == [True, False, True]
    assert depths.get_xlabel() == "Time (s) after 2023-11-14T22:13:20.000Z"


def test_a_volume_also_gets_a_plan_and_bearings_that_do_not_streak_across_north(draw):
    messages = [message(seq, 1000, bearing_deg=(357 + 2 * seq) % 360, hop_s=3600) for seq in range(4)]
    _, plan, _, _, bearings = draw(messages, VOLUME)
    assert points(plan, "estimate in window 3") == [[600, 800]]
    np.testing.assert_equal(points(bearings, "track 0"), [[1, 357], [2, 359], [np.nan] * 2, [3, 1], [4, 3]])
    assert bearings.get_xlabel().startswith("Time (h)")


@pytest.mark.parametrize(("messages", "surface"), [([], None), ([message(0), message(1)], VERTICAL)])
def test_having_found_nothing_is_said(draw, messages, surface):
    assert [text.get_text() for text in draw(messages, surface)[-1].texts] == ["no source"]


def test_windows_without_times_are_drawn_by_number(draw):
    ranges, depths = draw([message(seq, 1000, hop_s=0) for seq in range(2)], None)
    assert (points(ranges, "track 0"), depths.get_xlabel()) == ([[0, 1000], [1, 1000]], "Window")
