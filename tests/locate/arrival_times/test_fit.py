"""Arrival times in uniform water, where they are distances over one speed."""

import numpy as np
import pytest

from hydrofix import Estimator, InputError, load_site
from hydrofix.features.events.picks import Pick
from hydrofix.locate.arrival_times.search import TimeSearch
from hydrofix.pipeline.events import site_network
from tests.support.events import AXES, place_of

RING = [
    [0, 150, 10],
    [143, 46, 70],
    [88, -121, 15],
    [-88, -121, 60],
    [-143, 46, 30],
    [0, 0, 90],
    [60, 60, 40],
]
SOURCE_M = np.array([40.0, -70.0, 55.0])


@pytest.fixture
def site_of(tmp_path):
    def build(
        positions_m, uncertain="position_m = 0.2", search="x_m = [-300, 300]\ny_m = [-300, 300]", array=""
    ):
        (tmp_path / "site.toml").write_text(
            f"[[ocean.water]]\nbottom_m = 100\nspeed_m_s = 1500\n[ocean.basement]\nrigid = true\n"
            f"[array]\npositions_m = {positions_m}\n{array}\n[events]\n"
            f"[search]\ndepth_m = [1, 99]\n{search}\n"
            f"[uncertain]\n{uncertain}"
        )
        return load_site(tmp_path / "site.toml")

    return build


def times_of(positions_m, source_m=SOURCE_M, speed_m_s=1500):
    return dict(enumerate(7 + np.linalg.norm(np.array(positions_m) - source_m, axis=1) / speed_m_s))


def source_from(site, times_s):
    (source,) = Estimator(site).from_arrivals(times_s).sources
    return source


def test_exact_times_give_the_place_and_the_moment(site_of):
    estimate = Estimator(site_of(RING)).from_arrivals(times_of(RING), start_ns=10**18)
    (source,) = estimate.sources
    assert place_of(source) == pytest.approx(SOURCE_M, abs=0.05)
    assert source.emitted_ns - 10**18 == pytest.approx(7e9, abs=5e4)
    assert (estimate.kind, source.reliable, source.fit) == ("event", True, 1)


@pytest.mark.parametrize("channel", [0, 2, 5])
@pytest.mark.parametrize("late_s", [0.012, -3.0])
def test_an_echo_or_a_stray_time_is_left_out(site_of, channel, late_s):
    times_s = times_of(RING)
    times_s[channel] += late_s
    estimate = Estimator(site_of(RING)).from_arrivals(times_s)
    assert channel not in estimate.channels_used
    assert place_of(estimate.sources[0]) == pytest.approx(SOURCE_M, abs=0.1)


@pytest.mark.parametrize("errors", [(2, 0, 0), (0, 0.002, 0), (0, 0, 25)])
def test_sigma_matches_each_stated_error(site_of, errors):
    stated = "position_m = {}\nclock_s = {}\nsound_speed_m_s = {}".format(*errors)
    estimator, rng, scores = Estimator(site_of(RING, stated)), np.random.default_rng(0), []
    for _ in range(60):
        times_s = times_of(RING + rng.normal(0, errors[0], (7, 3)), speed_m_s=rng.normal(1500, errors[2]))
        # Times from elsewhere are taken to be good to 0.3% of the time across the array.
        times_s = {at: each + rng.normal(0, np.hypot(errors[1], 6e-4)) for at, each in times_s.items()}
        (source,) = estimator.from_arrivals(times_s).sources
        scores.append((place_of(source) - SOURCE_M) / [source.sigma[key] for key in AXES])
    assert 0.65 < np.sqrt(np.mean(np.square(scores))) < 1.2


def test_a_group_shares_its_clock(site_of):
    stated, times_s = "position_m = 0\nclock_s = 0.02", times_of(RING)
    times_s[6] += 0.02
    apart = source_from(site_of(RING, stated), times_s)
    together = source_from(site_of(RING, stated, array="groups = [[0, 1, 2, 3, 4, 5], [6]]"), times_s)
    assert together.sigma["x_m"] < 2 < 10 < apart.sigma["x_m"]
    assert place_of(together) == pytest.approx(SOURCE_M, abs=0.5)


def test_a_depth_that_the_array_cannot_tell_gets_the_width_of_the_region(site_of):
    wide = [[20 * x, 20 * y, 98] for x, y, _ in RING[:5]]
    site = site_of(wide, "position_m = 5", "x_m = [-3000, 3000]\ny_m = [-3000, 3000]")
    source = source_from(site, times_of(wide, np.array([400, -700, 5])))
    assert source.reliable
    assert (source.depth_m, source.sigma["depth_m"]) == pytest.approx((50, 98 / 12**0.5), abs=2)


def test_a_level_array_has_a_mirror_in_depth(site_of):
    level = [[x, y, 50] for x, y, _ in RING]
    source = source_from(site_of(level), times_of(level, np.array([40, -20, 90])))
    assert source.doubts == ["ambiguous"]
    assert sorted([source.depth_m, source.alternatives[0].depth_m]) == pytest.approx([10, 90], abs=1)


def test_a_line_has_a_mirror_unless_the_region_leaves_it_out(site_of):
    line = [[x, 0, depth] for x, depth in zip(range(-150, 151, 60), [10, 90, 20, 80, 30, 70], strict=True)]
    both = source_from(site_of(line), times_of(line))
    assert sorted([both.y_m, both.alternatives[0].y_m]) == pytest.approx([-70, 70], abs=1)
    one = source_from(site_of(line, search="range_m = [0, 300]\nbearing_deg = [90, 270]"), times_of(line))
    assert one.reliable
    assert one.y_m == pytest.approx(-70, abs=1)


def test_a_vertical_array_gives_range_and_depth(site_of):
    string = [[0, 0, depth] for depth in (5, 25, 50, 75, 95)]
    source = source_from(site_of(string, search="range_m = [10, 300]"), times_of(string))
    assert (source.range_m, source.depth_m, source.x_m) == (
        pytest.approx(80.6, abs=0.5),
        pytest.approx(55, abs=0.2),
        None,
    )


@pytest.mark.parametrize("east_m", [400, 900])
def test_a_source_outside_the_region_is_never_reliable(site_of, east_m):
    estimate = Estimator(site_of(RING)).from_arrivals(times_of(RING, np.array([east_m, 50, 50])))
    assert estimate.heard
    assert all("outside_region" in source.doubts for source in estimate.sources)
    assert estimate.sources or east_m > 450


def test_too_few_arrivals(site_of):
    estimator, times_s = Estimator(site_of(RING)), list(times_of(RING).items())
    assert "few_arrivals" in estimator.from_arrivals(dict(times_s[:4])).sources[0].doubts
    three = estimator.from_arrivals(dict(times_s[:3]) | {5: np.nan})
    assert (three.status, three.reason) == (
        "insufficient_data",
        "it was heard on 3 of the channels, and a position needs 4",
    )
    with pytest.raises(InputError, match="0 to 6"):
        estimator.from_arrivals({7: 1.0})


def test_the_multilevel_search_finds_among_clutter_what_a_wide_one_finds(site_of):
    network, rng, agreed = site_network(site_of(RING)), np.random.default_rng(0), 0
    usual, wide = TimeSearch(network), TimeSearch(network, budget=3000)
    for source_m in network.space.sample(rng, 20):
        anchor, *true = (
            Pick(at, time_s, 1e-4, rate_hz=10) for at, time_s in times_of(RING, source_m).items()
        )
        picks = sorted(
            true
            + [each._replace(time_s=each.time_s + off) for each in true for off in rng.uniform(-0.2, 0.2, 4)]
        )
        found, best = (search.cells(anchor, picks, blurred=False) for search in (usual, wide))
        assert found.log_masses[0] > best.log_masses[0] - 0.1
        agreed += [picks[at] for at in found.choices[0, 1:]] == true
        # Cells of that size over the whole region would be tens of millions.
        assert found.evaluated < 12_000
    # In the rest, some clutter fits as well as the truth.
    assert agreed >= 15
