import pytest

from hydrofix.formats.site.fitted import fitted_site_text
from hydrofix.formats.site.loader import load_site
from hydrofix.inversion.calibration import Calibration

LAYERS = """
[[ocean.water]]
bottom_m = 100 # from the chart
speed_m_s = "cast.csv"
[[ocean.sediment]]
thickness_m = 2
speed_m_s = [1550, 1570]
density_kg_m3 = 1700
[ocean.basement]
rigid = true
"""
HALF_SPACE = """
[ocean]
water = [{bottom_m = 102, speed_m_s = 1500}] # from the chart
basement = {speed_m_s = 1700, density_kg_m3 = 1800}
"""
ENV = '[ocean]\nenv_file = "bay.env" # from the chart\n'
ENV_FILE = "'bay'\n120\n1\n'NVF'\n0 0 102\n0 1500 /\n102 1490 /\n'A' 0\n102 1700 0 1.8 0.5 /\n1400 1690\n"
REST = """
[uncertain]
water_depth_m = 4
[signal]
tones_hz = [100]
[search]
range_m = [100, 900]
bearing_deg = [0, 90]
depth_m = [1, 101]
[daemon]
journal = "out.jsonl"
[array]
"""


@pytest.mark.parametrize(
    ("ocean", "array"),
    [
        (LAYERS, "depths_m = [10, 20]"),
        (LAYERS, 'depths_m = "depths.csv"'),
        (HALF_SPACE, "positions_m = [[5, 0, 10], [0, 0, 20]]"),
        (ENV, 'positions_m = "array.csv"'),
    ],
    ids=["layers", "depths file", "half-space", "env and positions file"],
)
def test_the_fitted_site_loads_anywhere_with_its_values_and_comments(tmp_path, ocean, array):
    (tmp_path / "cast.csv").write_text("0,1510\n100,1490\n")
    (tmp_path / "depths.csv").write_text("10\n20\n")
    (tmp_path / "array.csv").write_text("5,0,10\n0,0,20\n")
    (tmp_path / "bay.env").write_text(ENV_FILE)
    (tmp_path / "bay.toml").write_text(ocean + REST + array)
    site = load_site(tmp_path / "bay.toml")

    tilt = (3,) if site.hydrophones.is_vertical else (-3, 0)
    offsets = {
        "water_depth_m": (-2.5,),
        "array_depth_m": (0.75,),
        "sediment_speed_m_s": (12,),
        "tilt_deg": tilt,
    }
    text = fitted_site_text(site, Calibration(tuple(offsets.items())))
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/fitted.toml").write_text(text)
    fitted = load_site(tmp_path / "elsewhere/fitted.toml")

    assert "# from the chart" in text
    assert fitted.ocean == site.ocean.adjusted(-2.5, 12.0)
    assert fitted.hydrophones.positions_m == tuple(
        (x, y, z + 0.75) for x, y, z in site.hydrophones.positions_m
    )
    assert fitted.hydrophones.tilt_deg == 3
    assert fitted.hydrophones.tilt_bearing_deg == (0 if site.hydrophones.is_vertical else 270)
    assert fitted.search.region.depth_m == (1, 99.5)
    assert (fitted.uncertain, fitted.name, fitted.daemon) == (None, "bay", site.daemon)


@pytest.mark.parametrize("ocean", [LAYERS, HALF_SPACE, ENV], ids=["cast", "one speed", "env"])
def test_the_fitted_profile_is_written(tmp_path, ocean):
    (tmp_path / "cast.csv").write_text("0,1510\n20,1509\n40,1491\n100,1490\n")
    (tmp_path / "bay.env").write_text(ENV_FILE)
    (tmp_path / "bay.toml").write_text(ocean + REST + "depths_m = [10, 20]")
    site, depths_m = load_site(tmp_path / "bay.toml"), range(0, 99, 3)
    calibration = Calibration(
        (("thermocline_m", (-6, 3)), ("sound_speed_m_s", (2, -1)), ("water_depth_m", (1,)))
    )
    (tmp_path / "fitted.toml").write_text(fitted_site_text(site, calibration))
    speeds_m_s = load_site(tmp_path / "fitted.toml").ocean.speed_at(depths_m)
    assert speeds_m_s == pytest.approx(calibration.applied_to(site.setup).ocean.speed_at(depths_m), abs=0.01)
    assert speeds_m_s != pytest.approx(site.ocean.speed_at(depths_m), abs=1)


def refitted(folder, text, **offsets):
    (folder / "bay.toml").write_text(text)
    site = load_site(folder / "bay.toml")
    (folder / "elsewhere").mkdir()
    (folder / "elsewhere/fitted.toml").write_text(fitted_site_text(site, Calibration(tuple(offsets.items()))))
    return site, load_site(folder / "elsewhere/fitted.toml")


def test_what_no_fit_settles_stays_uncertain(tmp_path):
    rest = REST.replace("[signal]", "position_m = 7\nclock_s = 0.02\ntilt_deg = 0\n[events]\n[signal]")
    _, fitted = refitted(tmp_path, HALF_SPACE + rest + "depths_m = [10, 20, 30]", water_depth_m=(1,))
    assert (fitted.tolerances[:2], fitted.exact, fitted.uncertain) == ((7, 0.02), {"tilt_deg"}, None)


def test_hydrophones_given_by_height_stay_at_the_depths_that_were_fitted(tmp_path):
    (tmp_path / "array.csv").write_text("x_m,y_m,height above seabed\n5,0,10\n0,0,20\n")
    site, fitted = refitted(tmp_path, HALF_SPACE + REST + 'positions_m = "array.csv"', water_depth_m=(3,))
    assert fitted.hydrophones.positions_m == site.hydrophones.positions_m == ((5, 0, 92), (0, 0, 82))


def test_a_fitted_slope_finds_its_files_from_elsewhere(tmp_path):
    (tmp_path / "cast.csv").write_text("0,1510\n200,1490\n")
    (tmp_path / "line.csv").write_text("0,102\n900,130\n")
    ocean = """
    [ocean]
    bathymetry = {transect_m = "line.csv"}
    profiles = [{distance_m = 0, speed_m_s = "cast.csv"}, {distance_m = 900, speed_m_s = 1500}]
    basement = {speed_m_s = 1700, density_kg_m3 = 1800}
    """
    rest = REST.replace("[array]", 'state_dir = "state"\nclips_dir = "clips"\n[array]')
    site, fitted = refitted(tmp_path, ocean + rest + "depths_m = [10, 20]", water_depth_m=(2,))
    assert (fitted.ocean, fitted.daemon) == (site.ocean.adjusted(2.0), site.daemon)
