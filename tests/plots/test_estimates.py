from dataclasses import replace

import numpy as np
import pytest

from hydrofix.features.spectrogram import ROWS, Lens, Spectrogram
from hydrofix.formats.site.loader import load_site
from hydrofix.locate.surface import Surface
from hydrofix.plots import estimates
from hydrofix.tracking.zones import Zone
from tests.support.outside import SITES

START_NS = 1_700_000_000 * 10**9
RANGES_M, DEPTHS_M = np.linspace(500, 3000, 6), np.linspace(5, 95, 4)
SECTION = np.linspace(0, 0.8, 24).reshape(4, 6)
VERTICAL = Surface(RANGES_M, DEPTHS_M, SECTION)
VOLUME = Surface(RANGES_M, DEPTHS_M, SECTION, RANGES_M, RANGES_M, np.diag([0.8] * 5 + [np.nan]))


def message(seq, *ranges_m, bearing_deg=None, hop_s=1, doubts=(), **fields):
    places = [
        {"range_m": range_m, "depth_m": 40.0, "bearing_deg": bearing_deg, "x_m": 600.0, "y_m": 800.0}
        for range_m in ranges_m
    ]
    sources = [
        {**place, "sigma": dict.fromkeys(place, 1.0), "track": place, "track_id": index, "alternatives": []}
        | {"doubts": list(doubts)}
        for index, place in enumerate(places)
    ]
    times = {"start_ns": START_NS + seq * hop_s * 10**9, "end_ns": START_NS + (seq + 1) * hop_s * 10**9}
    return {"seq": seq, "kind": "window", "heard": bool(sources), "sources": sources, **times, **fields}


@pytest.fixture
def draw(tmp_path, monkeypatch):
    """Gives the saved figure's axes in order."""

    def draw(messages, surface, sound=None, name="shelf", zones=()):
        site = replace(load_site(SITES / f"{name}.toml"), name="bay $\\1$", zones=zones)
        figures, save = [], estimates.save_figure
        monkeypatch.setattr(estimates, "save_figure", lambda *given: (figures.append(given[0]), save(*given)))
        estimates.plot_estimates(site, messages, surface, sound, tmp_path / "plot.png")
        assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
        return [axes for axes in figures[0].axes if not axes.get_ylabel().startswith("Power")]

    return draw


def points(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_xydata().tolist()


def test_a_vertical_array_gets_a_section_and_two_histories(draw):
    messages = [message(0, 1000, 2000), message(1), message(2, 1010, 1990), message(3)]
    section, ranges, depths = draw(messages, VERTICAL)
    assert points(section, "estimate in window 2") == [[1010, 40], [1990, 40]]
    assert points(ranges, "track 1") == [[0.5, 2000], [2.5, 1990]]
    assert [axes.yaxis_inverted() for axes in (section, ranges, depths)] == [True, False, True]
    assert depths.get_xlabel() == "Time (s) after 2023-11-14T22:13:20.000Z"


def test_a_volume_also_gets_a_plan_and_bearings_that_do_not_streak_across_north(draw):
    messages = [message(seq, 1000, bearing_deg=(357 + 2 * seq) % 360, hop_s=3600) for seq in range(4)]
    _, plan, _, _, bearings = draw(messages, VOLUME, name="line")
    assert points(plan, "estimate in window 3") == [[600, 800]]
    wanted = [[0.5, 357], [1.5, 359], [np.nan] * 2, [2.5, 1], [3.5, 3]]
    np.testing.assert_equal(points(bearings, "track 0"), wanted)
    assert bearings.get_xlabel().startswith("Time (h)")


@pytest.mark.parametrize(("messages", "surface"), [([], None), ([message(0), message(1)], VERTICAL)])
def test_having_found_nothing_is_said(draw, messages, surface):
    assert [text.get_text() for text in draw(messages, surface)[-1].texts] == ["no source"]


def test_windows_without_times_are_drawn_by_number(draw):
    ranges, depths = draw([message(seq, 1000, hop_s=0) for seq in range(2)], None)
    assert (points(ranges, "track 0"), depths.get_xlabel()) == ([[0, 1000], [1, 1000]], "Window")


def test_a_doubted_position_and_an_unplaced_sound_do_not_pass_for_a_track(draw):
    messages = [message(0, 1000), message(1, heard=True), message(2, 2500, doubts=["poor_fit"])]
    section, ranges, _ = draw(messages, VERTICAL)
    assert section.figure.figure.get_suptitle().endswith("a source in 2 of 3 windows, reliable in 1")
    assert points(section, "estimate in window 2 (doubted: poor fit)") == [[2500, 40]]
    assert points(ranges, "track 0") == [[0.5, 1000]]
    assert [line.get_xydata().tolist() for line in ranges.lines if line.get_gid()] == [[[2.5, 2500]]]
    assert [time for time, _ in points(ranges, "heard, not placed")] == [1.5]


def test_events_get_a_chart_and_are_marked_on_the_sound(draw):
    sound = Spectrogram(3, START_NS - 10**9, START_NS + 9 * 10**9, Lens(0, 256, 1, 1), np.zeros((10, ROWS)))
    messages = [message(seq, 1000, bearing_deg=37, kind="event") for seq in (4, 2)]
    zones = (Zone("$\\a$", range_m=(0, 1500)), Zone("b", polygon_m=((0, 0), (9, 0), (0, 9))))
    whole, close, heard, *_ = draw(messages, None, sound, "line", zones)
    assert [[600, 800]] * 2 in [line.get_xydata().tolist() for line in close.lines]
    assert len(whole.patches) == 3 and whole.get_xlim()[0] < 0 < close.get_xlim()[0]
    assert heard.images[0].get_extent() == [0, 10, -0.5, 255.5]
    assert [time for time, _ in points(heard, "events")] == [5, 3]
    assert [tone_hz for _, tone_hz in points(heard, "tones")] == [60, 85, 120]
