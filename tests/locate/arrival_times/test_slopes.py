"""Arrival times where the ocean changes with range."""

import numpy as np
import pytest

from hydrofix import Estimator, Layer, Ocean, load_site
from hydrofix.propagation.rays.eigenrays import find_eigenrays
from tests.support.events import AXES, place_of

# Land to the south of y = −200, a shelf of 20 m at the origin, and 400 m of water from y = 300.
SLOPE = "[ocean.bathymetry]\ntransect_m = [[-400, -20], [-200, 0], [0, 20], [300, 400]]\n"
OFFSHORE = [[0, 400, 390], [400, 700, 200], [0, 1000, 380], [-400, 700, 100], [0, 700, 300], [300, 400, 40]]
INSHORE = [[-300, 0, 19], [300, 0, 19], [0, -100, 9], [200, 30, 19], [-100, 40, 19], [0, 0, 19]]


def located(folder, ocean, positions_m, times_s):
    (folder / "site.toml").write_text(
        f"{ocean}\n[ocean.basement]\nrigid = true\n[array]\npositions_m = {positions_m}\n[events]\n"
        "[search]\nx_m = [-600, 600]\ny_m = [-400, 1200]\ndepth_m = [1, 399]\n"
        "[uncertain]\nposition_m = 0.2\nsound_speed_m_s = 1"
    )
    (source,) = Estimator(load_site(folder / "site.toml")).from_arrivals(dict(enumerate(times_s))).sources
    return source


def straight_s(positions_m, source_m, speed_m_s=1500):
    return np.linalg.norm(np.subtract(positions_m, source_m), axis=1) / speed_m_s


def sigmas_off(source, source_m):
    return max(abs(place_of(source) - source_m) / [source.sigma[key] for key in AXES])


def test_rays_follow_the_profile_below_the_depth_at_the_origin(tmp_path):
    profile, source_m = [[0, 1530], [20, 1528], [60, 1490], [400, 1480]], (250, 900, 250)
    deep = Ocean((Layer(400, profile),))
    times_s = [
        find_eigenrays(deep, 30_000, source_m[2], z_m, np.hypot(x_m - 250, y_m - 900)).times_s[0]
        for x_m, y_m, z_m in OFFSHORE
    ]
    source = located(tmp_path, f"{SLOPE}[[ocean.water]]\nspeed_m_s = {profile}", OFFSHORE, times_s)
    assert place_of(source) == pytest.approx(source_m, abs=1)
    assert source.reliable


@pytest.mark.parametrize(("positions_m", "source_m"), [(INSHORE, (50, -280, 5)), (OFFSHORE, (0, 150, 350))])
def test_no_position_on_land_or_under_the_seabed_is_reliable(tmp_path, positions_m, source_m):
    ocean = f"{SLOPE}[[ocean.water]]\nspeed_m_s = 1500"
    assert "outside_region" in located(tmp_path, ocean, positions_m, straight_s(positions_m, source_m)).doubts


def test_sigma_allows_for_a_profile_that_changes_with_range(tmp_path):
    ocean = SLOPE + "".join(
        f"[[ocean.profiles]]\ndistance_m = {at_m}\nspeed_m_s = {speed}\n"
        for at_m, speed in ((0, 1520), (300, 1490))
    )
    source_m = (350, 950, 250)
    assert sigmas_off(located(tmp_path, ocean, OFFSHORE, straight_s(OFFSHORE, source_m, 1490)), source_m) < 2
