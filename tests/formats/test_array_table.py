"""Tables of hydrophones, as people have them."""

import numpy as np
import pytest

from hydrofix.errors import InputError
from hydrofix.formats.array_table import read_array_table
from hydrofix.formats.geography import latitude_longitude
from hydrofix.formats.points import read_points
from hydrofix.formats.site import Origin
from hydrofix.formats.site.fitted import fitted_site_text
from hydrofix.formats.site.loader import load_site
from hydrofix.inversion.calibration import Calibration
from tests.support.damage import assert_finite_or_refused
from tests.support.outside import FIELD_FILES
from tests.support.resaving import resaved

ORIGIN = Origin(44.1, 9.2)
AROUND_ORIGIN_M = [(0, 0, 80), (0, 55.6, 81), (56.0, 0, 82), (-40.0, -55.6, 83)]
RIGHT_M = {
    "latlon_unknown_headings.csv": AROUND_ORIGIN_M,
    "latlon_bare.txt": AROUND_ORIGIN_M,
    "latlon_headed.csv": AROUND_ORIGIN_M,
    "array_channel.csv": [(0, 0, 15), (10, 0, 28), (0, 10, 41), (-10, 0, 54)],
    "z_up.csv": [(0, 0, 15), (10, 0, 28), (0, 10, 41), (-10, 0, 54)],
    "hydrophone_number.csv": [(0, 0, depth_m) for depth_m in range(15, 81, 13)],
    "cell_with_line_break.csv": [(0, 60, 20), (-15, 58, 40), (30, -12, 60), (4, -33, 80)],
}


@pytest.fixture
def site_of(tmp_path, saved):
    def site_of(text, array=""):
        site = (FIELD_FILES / "site.toml").read_text()
        site = site.replace(
            "depths_m = [15, 28, 41, 54, 67, 80]", f'positions_m = "{saved(text).name}"\n{array}'
        )
        (tmp_path / "site.toml").write_text(f"{site}bearing_deg = [0, 360]\n")
        return load_site(tmp_path / "site.toml")

    return site_of


@pytest.mark.parametrize("name", RIGHT_M)
def test_field_files_however_they_are_saved(tmp_path, name):
    for path in resaved(FIELD_FILES / "arrays" / name, tmp_path):
        layout = read_array_table(path, ORIGIN, vertical=name == "hydrophone_number.csv")
        np.testing.assert_allclose(layout.positions_m, RIGHT_M[name], atol=0.06, err_msg=path.name)


@pytest.mark.parametrize(
    "text",
    [
        "1.5 -2 30\n4 5 60",
        "0,1.5,-2,30\n1,4,5,60",
        "1.5 -2 -30\n4 5 -60",
        "name,depth_m,y_m,x_m\nbow,30,\u22122,1.5\naft,60,5,4",
        "Channel;East (m);North (m);Depth (m)\n2;4;5;60\n1;1,5;-2;30",
        "name,x,y,z\n*bow*,1.5,-2,30\naft,4,5,60\nTotal,5.5,3,90",
        "Depth m  X m  Y m\n30 1.5 -2\n60 4 5",
        ",x_cm,y_cm,z_cm\n0,150,-200,3000\n1,400,500,6000",
        "ch,x,y,elevation\nCH2,4,5,-60\nCH1,1.5,-2,-30",
        "Hydrophone,DAQ channel,x,y,z\n1,1,4,5,60\n2,0,1.5,-2,30",
        "Sensor ID,x,y,z\n5120,1.5,-2,30\n4077,4,5,60",
        "x,y,Water depth,Height above seabed\n1.5,-2,70,40\n4,5,61,1",
        "name;x;y;z\nbow, port;1.500;-2.000;30.000\naft;4.000;5.000;60.000",
        "x,y,lat,lon,depth\n1.5,-2,44,9,30\n4,5,44,9,60",
    ],
)
def test_every_form_gives_the_positions(saved, text):
    np.testing.assert_allclose(read_array_table(saved(text)).positions_m, [[1.5, -2, 30], [4, 5, 60]])


@pytest.mark.parametrize(
    "text",
    [
        "longitude_deg,latitude_deg,depth_m\n-70.25,-33.5,10\n-70.255,-33.51,20",
        "Lat (°S);Long (°W);Depth\n33,5;70,25;10\n33,51;70,255;20",
        "lat,lon,z\n33.5S,70.25W,10\nS 33.51,W 70.255,20",
        "lat,lon,z\n33 30.0 S,070 15.0 W,10\n-33 30.6,-70 15.3,20",
        "Latitude\tLongitude\tDepth\n33°30'00\"S\t70°15'00\"W\t10\n33°30'36\"S\t70°15'18\"W\t20",
        "lat,lon,z\n-3.350e+01,-7.0250E+01,10\n-3.351e+01,-7.0255E+01,20",
        "lat,NS,lon,EW,z\n33.5,S,70.25,W,10\n33.51,S,70.255,W,20",
        "decimalLatitude,decimalLongitude,depth\n-33.5,289.75,10\n-33.51,289.745,20",
        "easting,northing,deploy_lat,deploy_long,z\n383888,6292580,-33.5,-70.25,10\n0,0,-33.51,-70.255,20",
        "x,y,z\n-70.25,-33.5,10\n-70.255,-33.51,20",
    ],
)
def test_every_form_of_degrees(saved, text):
    # At 33.5° a degree of latitude is 110.91 km, and one of longitude 92.92 km.
    positions_m = read_array_table(saved(text), Origin(-33.5, -70.25)).positions_m
    np.testing.assert_allclose(positions_m, [[0, 0, 10], [-464.6, -1109.1, 20]], atol=0.1)


def test_with_no_origin_the_centre_is_taken_even_across_180_and_outlives_a_fit(site_of, tmp_path):
    site = site_of("lat,lon,depth\n-17,179.99,50\n-17.01,-179.98,60")
    assert (site.origin.latitude_deg, site.origin.longitude_deg) == pytest.approx((-17.005, -179.995))
    assert latitude_longitude(site.origin, *site.hydrophones.positions_m[0][:2]) == pytest.approx(
        (-17, 179.99)
    )
    (tmp_path / "fitted.toml").write_text(fitted_site_text(site, Calibration((("array_depth_m", (1.0,)),))))
    assert load_site(tmp_path / "fitted.toml").origin == site.origin


def test_a_string_at_one_place_is_vertical(site_of):
    assert site_of("lat,lon,depth\n44.1,9.2,50\n44.1,9.2,60").hydrophones.is_vertical


@pytest.mark.parametrize("heading", ["height_above_seabed_m", "z (m above bottom)", "Altitude"])
def test_heights_stand_on_the_sites_seabed(site_of, heading):
    assert site_of(f"x,y,{heading}\n0,0,2\n5,0,30").hydrophones.positions_m == ((0, 0, 98), (5, 0, 70))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ((FIELD_FILES / "arrays/utm.csv").read_text(), "4904 km from the search region"),
        ("lat,lon,z\n44.1,-9.2,5\n44.1,-9.21,9", "km from the search region"),
        ((FIELD_FILES / "arrays/latlon_bare.txt").read_text(), "as degrees, with the latitude first"),
        ((FIELD_FILES / "arrays/array_channel.csv").read_text(), "channel order from 'array_channel'"),
        ("Kanal,x,y,z\n2,0,0,5\n1,5,5,9", "if 'Kanal' should, head it channel"),
        ("x,y,height\n0,0,5\n5,5,9", "'height' as height above the seabed"),
        ("x,y,Depth (Faden)\n0,0,5\n5,5,9", "'Depth (Faden)' names no unit that is known"),
        ("name,x,y,z\nbow,NaN,NaN,NaN\nmid,0,0,5\naft,5,5,9", "line 2: passing over 'bow NaN NaN NaN'"),
        ("x,y,z\n0,0,5\n5,5,9\n#REF!,#REF!,#REF!", "line 4: passing over"),
    ],
)
def test_what_may_be_a_mistake_is_told(site_of, caplog, text, told):
    site_of(text, "latitude_deg = 44.1\nlongitude_deg = 9.2")
    assert told in caplog.text


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("x,y,depth\n1,2,3\n4,,6", "line 3: a value is missing"),
        ("name,x,y,z\nbow,NaN,2,3\nmid,1,2,3\naft,1,2,4", "line 2: a value is missing"),
        ("x,y,z\n#REF!,2,3\n1,2,3\n1,2,4", "line 2: '#REF!' is not a number"),
        ("ch,x,y,z\n0,1,2,3\n2,1,2,4", "skips or repeats"),
        ("1,2\n3,4", "cannot tell which of its 2 columns"),
        ("44.1 9.2 80\n44.1005 9.2 81", "look like degrees"),
        ("lat,lon,z\n4406.00,912.00,5", "line 2: '4406.00' is no latitude"),
        ("lat,lon,z\n9.2E,44.1N,5", "'9.2E' is no latitude"),
        ("lat_deg,lat_min,lon_deg,lon_min,z\n44,6,9,12,5", "'lat_min' is a column of its own"),
    ],
)
def test_an_unclear_table_is_refused_by_name(saved, text, told):
    with pytest.raises(InputError, match=told):
        read_array_table(saved(text))


@pytest.mark.parametrize(
    ("read", "sample"),
    [
        (read_points, "x_m,y_m,depth_m\n1,2,3\n4.5,5,6\n"),
        (lambda path: read_array_table(path)[0], 'id,lat,lon,z\n"H\n2",44 6 N,9.2,-8\nH1,44.2,9.2,-9\n'),
        (lambda path: read_array_table(path, ORIGIN)[0], "44.1 9.2 80\n44.1005 9.2 81\n"),
    ],
    ids=["points", "degrees", "bare"],
)
def test_any_bytes_give_finite_numbers_or_are_refused(tmp_path, read, sample):
    assert_finite_or_refused(read, sample, tmp_path / "table")
