"""The seabed in a site file: transects, grids in every format, profiles and shear."""

import contextlib
from functools import partial

import h5py
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from pyproj import CRS, Geod, Transformer
from scipy.io import netcdf_file

from hydrofix import InputError, load_site
from hydrofix.pipeline.site_tables import model_warnings
from tests.support.damage import arbitrary_or_damaged

LATITUDE, LONGITUDE = 42.5, -70.25
SITE = """
[[ocean.water]]
speed_m_s = 1500
[ocean.basement]
speed_m_s = 1700
density_kg_m3 = 1800
[ocean.bathymetry]
{chart}
[array]
depths_m = [10, 20]
latitude_deg = 42.5
longitude_deg = -70.25
[signal]
tones_hz = [50]
[search]
range_m = [500, 2000]
depth_m = [1, 110]
"""
PLACES_M = np.array([(0, 0), (1500, 0), (0, 1500), (-900, -1200)]).T
LONGITUDES, LATITUDES = LONGITUDE + np.arange(-11, 13) / 240, LATITUDE + np.arange(-10, 14) / 240
AXIS_M = np.arange(-2400.0, 2700, 300)
UTM = Transformer.from_crs(4326, 32619, always_xy=True)
EASTINGS, NORTHINGS = (round(at, -2) + AXIS_M for at in UTM.transform(LONGITUDE, LATITUDE))


def plane_m(x_m, y_m):
    return 100 + 0.01 * x_m - 0.005 * y_m


def at_degrees_m(longitudes, latitudes):
    ones = np.ones_like(longitudes)
    bearings, _, ranges_m = Geod(ellps="WGS84").inv(LONGITUDE * ones, LATITUDE * ones, longitudes, latitudes)
    return plane_m(ranges_m * np.sin(np.radians(bearings)), ranges_m * np.cos(np.radians(bearings)))


LOCAL_M = plane_m(*np.meshgrid(AXIS_M, AXIS_M))
GEOGRAPHIC_M = at_degrees_m(*np.meshgrid(LONGITUDES, LATITUDES))
PROJECTED_M = at_degrees_m(*UTM.transform(*np.meshgrid(EASTINGS, NORTHINGS), direction="INVERSE"))


def xyz(path, x, y, z, heading="", delimiter=" "):
    rows = np.column_stack([each.ravel() for each in (*np.meshgrid(x, y), z)])
    np.savetxt(
        path, np.random.default_rng(0).permutation(rows), "%.7f", delimiter, header=heading, comments=""
    )


def scattered(path):
    places_m = np.random.default_rng(0).uniform(-2500, 2500, (2, 400))
    np.savetxt(path, np.column_stack([*places_m, plane_m(*places_m)]))


def esri(path, x, y, z, anchor="corner", prj=None):
    step = x[1] - x[0]
    x0, y0 = (axis[0] - step / 2 * (anchor == "corner") for axis in (x, y))
    heading = f"NCOLS {len(x)}\nnrows {len(y)}\nxll{anchor} {x0}\nyll{anchor} {y0}\n"
    heading += f"cellsize {step}\nNODATA_value -1"
    np.savetxt(path, z[::-1], "%.3f", header=heading, comments="")
    if prj:
        path.with_suffix(".prj").write_text(prj)


def gebco(path):
    with h5py.File(path, "w") as file:
        file["lat"], file["lon"], file["elevation"] = LATITUDES, LONGITUDES, -GEOGRAPHIC_M


def netcdf_in(unit, metres):
    def write(path):
        with h5py.File(path, "w") as file:
            file["x"], file["y"], file["depth"] = AXIS_M, AXIS_M, LOCAL_M / metres
            file["depth"].attrs["units"] = unit

    return write


def sounded_twice(path):
    places_m = [each.ravel() for each in np.meshgrid(AXIS_M, AXIS_M)]
    np.savetxt(path, np.vstack([np.column_stack([*places_m, LOCAL_M.ravel() + by_m]) for by_m in (-1, 1)]))


def etopo(path):
    """Classic, packed, from 0 to 360, and with its axes the other way round."""
    with netcdf_file(path, "w") as file:
        for name, axis, units in (
            ("x", LONGITUDES + 360, "degrees_east"),
            ("y", LATITUDES[::-1], "degrees_north"),
        ):
            file.createDimension(name, len(axis))
            variable = file.createVariable(name, "d", (name,))
            variable[:], variable.units = axis, units
        z = file.createVariable("z", "h", ("x", "y"))
        z[:], z.scale_factor, z.positive = np.round(-100 * GEOGRAPHIC_M[::-1].T), 0.01, "up"


def geotiff(path, x, y, z, keys, are_points=False, **options):
    step, keys = x[1] - x[0], keys | {1025: 1 + are_points}
    directory = [1, 1, 0, len(keys), *(each for key in sorted(keys) for each in (key, 0, 1, keys[key]))]
    half = step / 2 * (not are_points)
    tags = [
        (33550, "d", 3, (step, step, 0)),
        (33922, "d", 6, (0, 0, 0, x[0] - half, y[-1] + half, 0)),
        (34735, "H", len(directory), directory),
    ]
    tifffile.imwrite(path, z[::-1].astype("f4"), extratags=tags, **options)


GRIDS = {
    "xyz": lambda path: xyz(path, AXIS_M, AXIS_M, LOCAL_M),
    "xyz of elevations": lambda path: xyz(path, AXIS_M, AXIS_M, -LOCAL_M, "x,y,z", ","),
    "xyz in feet": lambda path: xyz(path, AXIS_M, AXIS_M, LOCAL_M / 0.3048, "east;north;depth (ft)", ";"),
    "xyz in degrees": lambda path: xyz(path, LONGITUDES, LATITUDES, -GEOGRAPHIC_M),
    "xyz with latitude first": lambda path: xyz(path, LATITUDES, LONGITUDES, GEOGRAPHIC_M.T, "lat lon depth"),
    "xyz in UTM": lambda path: xyz(path, EASTINGS, NORTHINGS, PROJECTED_M),
    "scattered": scattered,
    "esri": lambda path: esri(path, AXIS_M, AXIS_M, LOCAL_M, "center"),
    "esri in degrees": lambda path: esri(path, LONGITUDES, LATITUDES, -GEOGRAPHIC_M),
    "esri with prj": lambda path: esri(
        path, EASTINGS, NORTHINGS, PROJECTED_M, prj=CRS(32619).to_wkt("WKT1_ESRI")
    ),
    "gebco": gebco,
    "etopo": etopo,
    "netCDF in feet": netcdf_in("US survey foot", 0.3048),
    "sounded twice": sounded_twice,
    "geotiff in feet": lambda path: geotiff(
        path, LONGITUDES, LATITUDES, -GEOGRAPHIC_M / 0.3048, {1024: 2, 4099: 9002}
    ),
    "geotiff": lambda path: geotiff(
        path, LONGITUDES, LATITUDES, -GEOGRAPHIC_M, {1024: 2}, compression="lzw", predictor=True
    ),
    "geotiff in UTM": lambda path: geotiff(
        path, EASTINGS, NORTHINGS, PROJECTED_M, {1024: 1, 3072: 32619}, True
    ),
}


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    def load(chart, write=None, *edits):
        folder, text = tmp_path_factory.mktemp("chart"), SITE.format(chart=chart)
        if write:
            write(folder / "chart")
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (folder / "site.toml").write_text(text)
        return load_site(folder / "site.toml")

    return load


def text_file(text):
    return lambda path: path.write_text(text)


@pytest.mark.parametrize("name", GRIDS)
def test_every_kind_of_grid_gives_the_same_seabed(load, caplog, name):
    site = load('grid = "chart"', GRIDS[name])
    assert site.ocean.water_depth_at(*PLACES_M) == pytest.approx(plane_m(*PLACES_M), abs=0.02)
    assert (site.hydrophones.is_vertical, site.search.region.bearing_deg) == (False, (0, 360))
    assert ("is taken as UTM" in caplog.text) == ("WARNING" in caplog.text) == (name == "xyz in UTM")


def test_a_grids_unknown_unit_is_told(load, caplog):
    load('grid = "chart"', netcdf_in("brasses", 1))
    assert "'depth [brasses]' names no unit that is known" in caplog.text


def test_a_grids_map_is_in_the_sites_version(load):
    maps = (CRS(32619).to_wkt("WKT1_ESRI"), CRS(26919).to_wkt("WKT1_ESRI"))
    writers = (partial(esri, x=EASTINGS, y=NORTHINGS, z=PROJECTED_M, prj=prj) for prj in maps)
    assert len({load('grid = "chart"', write).version for write in writers}) == 2


@pytest.mark.parametrize(
    "text",
    [
        "-1000 90\n2000 120\n",
        "Range (km);Depth (m)\n2;120\n-1;90\n",
        "distance_m,elevation_m\n-1000,-90\n2000,-120\n",
    ],
)
def test_a_transect_is_linear_along_its_line_and_constant_across_and_past_it(load, text):
    chart = "transect_m = {}\ntransect_bearing_deg = 90"
    ocean = load(chart.format('"chart"'), text_file(text)).ocean
    assert ocean == load(chart.format("[[-1000, 90], [2000, 120]]")).ocean
    assert ocean.water_depth_at([-5000, 0, 1000, 9000], [0, 0, 700, 0]) == pytest.approx([90, 100, 110, 120])


def test_a_transect_may_be_in_nautical_miles(load):
    ocean = load('transect_m = "chart"', text_file("Range (nmi),Depth\n-1,90\n2,120\n")).ocean
    assert ocean == load("transect_m = [[-1852, 90], [3704, 120]]").ocean


def test_gaps_are_land_and_the_user_is_told(load):
    holed = np.where(np.meshgrid(AXIS_M, AXIS_M)[0] < -1000, -1, LOCAL_M)
    site = load('grid = "chart"', lambda path: esri(path, AXIS_M, AXIS_M, holed))
    assert site.ocean.water_depth_at([-1500, 1500], [0, 0]) == pytest.approx([0, 115])
    assert any("the grid has no depth for" in warning for warning in model_warnings(site))


def test_a_bottom_that_differs_from_the_chart_moves_the_whole_seabed_with_a_warning(load, caplog):
    site = load(
        "transect_m = [[0, 100], [2000, 120]]", None, "speed_m_s = 1500", "speed_m_s = 1500\nbottom_m = 102"
    )
    assert site.ocean.water_depth_at(0, 2000) == 122
    assert "moved by +2.0 m" in caplog.text


def test_profiles_give_the_waters_speed_and_a_line_is_laid_on_the_seabed(load):
    profiles = "[[ocean.profiles]]\ndistance_m = {}\nspeed_m_s = {}\n"
    chart = (
        "transect_m = [[0, 100], [2000, 120]]\n"
        + profiles.format(1000, 1480)
        + profiles.format(-1000, "[[0, 1520], [100, 1500]]")
    )
    edits = "speed_m_s = 1500\n", "", "depths_m = [10, 20]", "positions_m = [[0, 0, 100], [0, 100, 101.3]]"
    site = load(chart, None, *edits, "[search]", "[search]\nbearing_deg = [0, 90]")
    speeds = [site.ocean.at(0, y_m).speed_at([0, 100]).tolist() for y_m in (-3000, 0, 500, 3000)]
    assert np.ravel(speeds) == pytest.approx([1520, 1500, 1500, 1490, 1490, 1485, 1480, 1480])
    assert site.hydrophones.positions_m[1] == (0, 100, pytest.approx(101))


@pytest.mark.parametrize(("distance_m", "is_short"), [(0, False), (2000, True)])
def test_a_profiles_cast_is_held_against_the_water_where_it_was_taken(load, caplog, distance_m, is_short):
    chart = "transect_m = [[0, 100], [2000, 200]]\ntransect_bearing_deg = 90\n"
    chart += f'[[ocean.profiles]]\ndistance_m = {distance_m}\nspeed_m_s = "chart"'
    load(chart, text_file("0,1510\n100,1490"), "speed_m_s = 1500", "salinity_psu = 35")
    assert ("stops at 100 m, well short of the water's 200 m" in caplog.text) == is_short
    assert "water[0].salinity_psu is not used" in caplog.text


def test_shear_is_read_in_sediment_and_basement(load):
    solid = "shear_speed_m_s = {}\nshear_attenuation_db_per_wavelength = 0.5\n"
    sediment = "[[ocean.sediment]]\nthickness_m = 9\nspeed_m_s = 1650\ndensity_kg_m3 = 1700\n" + solid.format(
        [200, 300]
    )
    edits = "[ocean.bathymetry]", solid.format(700) + sediment, "= 1500\n", "= 1500\nbottom_m = 110\n"
    ocean = load("", None, *edits).ocean
    assert ocean.sediment[0].shear_speed_m_s == ((110, 200), (119, 300))
    assert (ocean.basement.shear_speed_m_s, ocean.basement.shear_attenuation_db_per_wavelength) == (700, 0.5)
    with pytest.raises(InputError, match=r"search\.depth_m: .* 110 m, where its fluid layers end"):
        load("", None, *edits, "[1, 110]", "[1, 115]")


SLOPE = "transect_m = [[0, 100], [2000, 120]]"
GRID = 'grid = "chart"'


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("",), "either transect_m or grid"),
        ((f"{SLOPE}\n{GRID}",), "either transect_m or grid"),
        (("transect_m = [[0, -100], [2000, -120]]",), "transect_m: distance 0 is on land"),
        (("transect_m = [[0, 100], [0, 120]]",), "two depths at 0 m"),
        (("transect_m = [[0, 100], [1, 110], [2, 120]]",), "not km"),
        (("transect_m = [[0, 100], [2000, 105]]",), r"search\.depth_m: .* down to 105 m"),
        ((SLOPE, None, "[10, 20]", "[10, 105]"), "channel 1: .* down to 100 m"),
        ((SLOPE, None, "= 1800", "= 1800\nshear_speed_m_s = 500"), "changes with range, shear cannot"),
        (
            (SLOPE, None, "= 1800", "= 1800\nshear_speed_m_s = 1600"),
            r"ocean\.basement: shear_speed_m_s must be under",
        ),
        ((SLOPE, None, "= 1800", "= 1800\nshear_speed_m_s = 0.5"), "km/s, write 500"),
        ((SLOPE, None, "speed_m_s = 1500", ""), r"water\[0\]\.speed_m_s: is missing"),
        ((GRID,), "cannot read it"),
        ((GRID, gebco, "latitude_deg = 42.5\nlongitude_deg = -70.25", ""), "add the site's latitude_deg"),
        ((GRID, gebco, "-70.25", "70.25"), "check the signs"),
        ((GRID, lambda path: xyz(path, AXIS_M + 9000, AXIS_M, LOCAL_M)), "does not cover x = y = 0"),
        (
            (GRID, lambda path: xyz(path, AXIS_M, AXIS_M, LOCAL_M, "x y elevation")),
            "origin, x = y = 0, is on land",
        ),
        ((GRID, lambda path: xyz(path, AXIS_M, [0], LOCAL_M[0])), "at least 2 rows"),
        (
            (GRID, text_file("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3")),
            "3 values, for 2 rows of 2",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_named(load, arguments, message):
    with pytest.raises(InputError, match=message):
        load(*arguments)


@pytest.mark.parametrize("name", ["xyz", "esri in degrees", "etopo", "geotiff"])
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_grid_gives_a_seabed_or_an_input_error(load, tmp_path, name):
    GRIDS[name](tmp_path / "whole")

    @settings(max_examples=40, deadline=None, derandomize=True)
    @given(arbitrary_or_damaged((tmp_path / "whole").read_bytes(), reach=500))
    def damaged(content):
        with contextlib.suppress(InputError):
            assert load(GRID, lambda path: path.write_bytes(content)).ocean.water_depth_m > 0

    damaged()
