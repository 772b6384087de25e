import numpy as np
import pytest

from hydrofix.errors import InputError
from hydrofix.formats.site.loader import load_site
from hydrofix.tracking.zones import Fix, Occupancy, Zone
from tests.support.outside import SITES

NEAR = Zone("near", range_m=(0, 2000))
SHALLOW = Zone("shallow", range_m=(0, 9000), depth_m=(0, 30))
# An L, so that its bounding box holds places that are outside it.
BERTH = Zone("berth", polygon_m=((0, 0), (2000, 0), (2000, 500), (500, 500), (500, 2000), (0, 2000)))


def inside(zone, places_m, sigma_m=1.0):
    occupancy = Occupancy()
    return [bool(occupancy.zones_of(1, Fix(*each, *[sigma_m] * 3), (zone,))) for each in places_m]


def test_what_is_inside():
    places_m = [(100, 1900, 10), (1900, 100, 50), (1000, 1000, 10), (-100, 2100, 31)]
    assert [[inside(zone, [place])[0] for place in places_m] for zone in (NEAR, SHALLOW, BERTH)] == [
        [True, True, True, False],
        [True, False, True, False],
        [True, True, False, False],
    ]


@pytest.mark.parametrize(
    ("zone", "boundary_m", "sigma_m"),
    [(NEAR, (0, 2000, 10), 40), (BERTH, (500, 1000, 10), 25), (SHALLOW, (0, 900, 30), 2)],
)
def test_a_source_that_sits_on_the_boundary_enters_once(zone, boundary_m, sigma_m):
    places_m = np.random.default_rng(0).normal(boundary_m, sigma_m, (1000, 3))
    alone = [inside(zone, [place], sigma_m)[0] for place in places_m]
    assert np.count_nonzero(np.diff(alone)) > 400
    assert np.count_nonzero(np.diff([False, *inside(zone, places_m, sigma_m)])) == 1


def test_a_source_enters_at_the_boundary_and_leaves_soon_after_it():
    ranges_m = [*range(2020, 1980, -5), *range(1980, 2100, 5)]
    found = np.array(ranges_m)[inside(NEAR, [(0, range_m, 10) for range_m in ranges_m])]
    assert (found[0], found[-1]) == (2000, 2030)
    assert inside(NEAR, [(0, 1990, 10), (0, 2100, 10), (0, 2010, 10)]) == [True, False, False]


def test_a_doubted_fix_inside_does_not_draw_in_a_reliable_one_outside():
    occupancy = Occupancy()
    assert occupancy.zones_of(1, Fix(0, 1900, 10, 200, 0, 1), (NEAR,), is_reliable=False) == ["near"]
    assert occupancy.zones_of(1, Fix(0, 2010, 10, 10, 0, 1), (NEAR,)) == []


def site_with(tmp_path, zones, name="line"):
    (tmp_path / "site.toml").write_text(f"{(SITES / f'{name}.toml').read_text()}\n[[zones]]\n{zones}")
    return load_site(tmp_path / "site.toml")


def test_zones_are_read_and_one_that_is_not_searched_is_warned_of(tmp_path, caplog):
    site = site_with(tmp_path, 'name = "a"\npolygon_m = [[0, 0], [900, 0], [0, 900]]\ndepth_m = [0, 20]')
    assert site.zones == (Zone("a", None, ((0, 0), (900, 0), (0, 900)), (0, 20)),)
    assert not caplog.text
    site_with(tmp_path, 'name = "far"\nrange_m = [90000, 99000]')
    assert "outside [search]" in caplog.text


@pytest.mark.parametrize(
    ("name", "zones", "mend"),
    [
        ("line", 'name = "a"', "either range_m or polygon_m"),
        ("line", 'name = "a"\nrange_m = [9, 1]', "low, high"),
        ("line", 'name = "a"\npolygon_m = [[0, 0], [1, 1], [0, 0]]', "three corners"),
        ("line", 'name = "a"\npolygon_m = [[0, 0], [9, 9], [0, 9], [9, 0]]', "crosses itself"),
        ("line", 'name = "a"\nrange_m = [0, 900]\n[[zones]]\nname = "a"\nrange_m = [0, 9]', "used twice"),
        ("line", 'name = "a"\nradius_m = 5', "unknown key"),
        ("shelf", 'name = "a"\npolygon_m = [[0, 0], [9, 0], [0, 9]]', "tells no bearing"),
    ],
)
def test_mistakes(tmp_path, name, zones, mend):
    with pytest.raises(InputError, match=rf"zones\[\d\].*{mend}"):
        site_with(tmp_path, zones, name)
