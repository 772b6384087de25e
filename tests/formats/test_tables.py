"""Casts in plain tables, as people have them."""

import numpy as np
import pytest

from hydrofix.errors import InputError
from hydrofix.formats.casts.cast import read_cast
from tests.support.damage import assert_finite_or_refused
from tests.support.outside import shared

PROFILE = [(0, 1520.5), (10.5, 1510.25), (30, 1495)]
CNV = """* Sea-Bird SBE 9 Data File:
# name 0 = prDM: Pressure, Digiquartz [db]
# name 1 = t090C: Temperature [ITS-90, deg C]
# name 2 = t190C: Temperature, 2 [ITS-90, deg C]
# name 3 = sal00: Salinity, Practical [PSU]
# name 4 = sigma-é00: Density [sigma-theta, kg/m^3]
# bad_flag = -9.990e-29
*END*
      0.000    10.0000    11.0000    35.0000    26.9000
    500.000 -9.990e-29    11.0000    35.0000    26.9000
   1000.000    10.0000    11.0000    35.0000-123456.000
"""


@pytest.mark.parametrize(
    "text",
    [
        "depth_m,speed_m_s\n0,1520.5\n10.5,1510.25\n30,1495",
        "0 1520.5\r10.5   1510.25\r\r30 1.495D3\r\x1a",
        "0, 1520.5,\n10.5, 1510.25,\n,,\n30, 1495,\n",
        "sep=;\nTiefe;Schallgeschwindigkeit\n0;1520,5\n10,5;1510,25\n30;1495",
        "0\t1.520,5\n10,5\t1.510,25\n30\t1.495",
        "0 1520,5\n10,5 1510,25\n30 1495",
        'Depth,Speed\n0,"1,520.5"\n10.5,"1,510.25"\n30,"1,495"',
        'Depth,Speed\n0,"1520,5"\n"10,5","1510,25"\n30,1495',
        "Cast 12\nStation 4\nDepth (m) Sound speed (m/s)\n--- ---\n0 1520.5\n10.5 1510.25\n30 1495\nEnd",
        "# speed depth\n1520.5 0\n1510.25 10.5 # mixed layer\n1495 30",
        "1520.5,0\n1510.25,10.5\n1495,30",
        "time,Sound Velocity,Depth,note\n,km/s,m,\n12:00,1.5205,0\n12:01,1.51025,10.5,soak\n12:02,1.495,30",
        "30,1495\n10.5,1510.25\n0,1520.5",
        "0,1520.5\n-10.5,1510.25\n-30,1495",
        "0,1520\n0,1521\n10.5,1510.25\n10.5,1510.25\n30,1495",
        "0,1520.5\n10.5,1510.25\n30,1495\n20,1400\n5,1401",
        "depth,speed\n-0.3,340\n0,1520.5\n5,NaN\n7,-999\n8,\n10.5,1510.25\ndepth,speed\n30,1495",
        "Depth,SV,Temp,Density\ncm,m/s,C,kg/m^3\n0,1520.5,20,1\n1050,1510.25,17,1\n3000,1495,12,1",
        "Depth,SV,Calc. SV\n0,1520.5,1521\n10.5,1510.25,1511\n30,1495,1496",
        "Pressure (m),speed\n0,1520.5\n10.5,1510.25\n30,1495",
        "0 20 33.5 1520.5 23\n10.5 17 33.6 1510.25 24\n30 12 33.7 1495 25",
    ],
)
def test_every_form_of_a_cast_gives_the_clean_profile(saved, text):
    np.testing.assert_allclose(read_cast(saved(text)), PROFILE, rtol=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings_and_units(saved, encoding):
    cast = read_cast(saved("Depth [ft]\tTemp (°F)\tSalinity\r\n0\t50\t35\r\n100\t50\t35\r\n", encoding))
    np.testing.assert_allclose(cast, [(0, 1489.8), (30.48, 1490.3)], atol=0.05)


@pytest.mark.parametrize(("unit", "standard"), [("S/m", 4.2914), ("mS/cm", 42.914)])
def test_the_standard_conductivity_is_a_salinity_of_35(saved, unit, standard):
    measured = read_cast(saved(f"depth,temp,Conductivity [{unit}]\n0,15,{standard}"))
    np.testing.assert_allclose(measured, read_cast(saved("depth,temp,sal\n0,15,35")), atol=0.01)


def test_a_seabird_cast_and_its_bad_rows(saved, caplog):
    # UNESCO's tables give these for 10 °C and 35 PSU; its formula and TEOS-10 differ by tenths.
    np.testing.assert_allclose(read_cast(saved(CNV, "cp1252")), [(0, 1489.8), (989.5, 1506.3)], atol=0.3)
    assert "left out 1 rows" in caplog.text
    assert "line 10" in caplog.text


@pytest.mark.parametrize("name", ["i9601.prn", "i9605.prn", "i9636.prn"])
def test_published_casts_with_and_without_their_speeds(saved, name):
    path = shared(f"casts/{name}")
    columns = np.loadtxt(path)
    np.testing.assert_array_equal(read_cast(path), columns[:, [0, 3]])
    without_speed = saved("\n".join(" ".join(map(str, row)) for row in columns[:, :3]))
    np.testing.assert_allclose(read_cast(without_speed), columns[:, [0, 3]], atol=0.3)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("", "no rows of numbers"),
        ("0,1.52\n10,1.51", "line 1: .*km/s, write 1520"),
        ("0,1520\n1O,1510\n20,1500\n30,1490", "line 2: '1O' is not a number"),
        ("O,1520\n10,1510\n20,1500\n30,1490", "line 1: 'O' is not a number"),
        ("0,1520\n10,1510\n20,1500\n30,149O", "line 4: '149O' is not a number"),
        ("0;1520,5\n10;1510.25", "line 2: '1510.25' is not a number like the others"),
        ("0\t1,520\n10\t1,510", "line 1: the comma in '1,520' could mark decimals or thousands"),
        ("depth,speed\n0,5,1520,5\n10,5,1510,25", "line 1: these headings do not match the 4 values"),
        ("0,5,1520,5\n10,5,1510,25", "cannot tell which of its 4 columns"),
        ("0 20 1520\n10 1510\n20 18 1500", "line 2: 2 values where there should be 3"),
        ("0 1520 1521\n10 1510 1511", "cannot tell which of its 3 columns"),
        ("1 0 1520\n2 10 1510\n3 20 1500", "cannot tell which of its 3 columns"),
        ("depth,speed,sv\n0,1520,1521", "2 of the columns .* could be speed_m_s"),
        ("depth,speed\n104,1520\n104,1510\n104,1500", "all 3 rows are at 104 m"),
        ("depth,temp\n0,20", "give no sound speed"),
        ("depth,temp,sal\n0,293,35", "line 2: 293 is no temperature_c"),
    ],
)
def test_an_unclear_cast_is_refused_by_name(saved, text, told):
    with pytest.raises(InputError, match=f"table.txt.*{told}"):
        read_cast(saved(text))


@pytest.mark.parametrize(
    ("heading", "depth_m"),
    [("Depth (inches)", 25.4), ("depth_dm", 100), ("z (centimetres)", 10), ("z (positive down)", 1000)],
)
def test_a_known_unit_or_a_mere_remark_gets_no_warning(saved, caplog, heading, depth_m):
    assert read_cast(saved(f"{heading},speed\n0,1520\n1000,1510"))[1][0] == pytest.approx(depth_m)
    assert not caplog.records


def test_an_absolute_pressure_in_psi_loses_the_air(saved):
    assert read_cast(saved("Pressure (psia),speed\n16,1520\n160.9,1510"))[1][0] == pytest.approx(100, abs=0.1)


@pytest.mark.parametrize(
    ("headings", "told"),
    [
        ("Depth (Faden),speed", "'Depth (Faden)' names no unit that is known, and is taken to be in m"),
        ("Depth (футы),speed", "taken to be in m"),
        ("depth_in,speed", "taken to be in m"),
        ("Depth,speed\nbrasses,m/s", "'Depth [brasses]' names no unit"),
        ("Pressure [atm],speed", "taken to be in dbar"),
        ("Depth,speed\nbrasses,noeuds", "line 2: passing over 'brasses noeuds'"),
    ],
)
def test_an_unknown_unit_is_told_once(saved, caplog, headings, told):
    read_cast(saved(f"{headings}\n0,1520\n10,1510"))
    assert caplog.text.count(told) == len(caplog.records) == 1


@pytest.mark.parametrize(
    "sample", ["Cast 1\ndepth (m);speed\n0;1520,5\n10,5;1510\n30;1495\n", CNV], ids=["cast", "cnv"]
)
def test_any_bytes_give_finite_numbers_or_are_refused(tmp_path, sample):
    assert_finite_or_refused(read_cast, sample, tmp_path / "table")
