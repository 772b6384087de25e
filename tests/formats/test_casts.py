"""Casts as instruments and archives write them. Every one holds the same sea."""

import contextlib
import time

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.io import netcdf_file
from typer.testing import CliRunner

from hydrofix.cli.main import app
from hydrofix.errors import InputError
from hydrofix.formats.casts.cast import read_cast
from hydrofix.formats.site.loader import load_site
from tests.support.damage import arbitrary_or_damaged, seeded
from tests.support.outside import FIELD_FILES
from tests.support.resaving import resaved

CASTS = FIELD_FILES / "casts"
# Depth, pressure, speed, temperature and conductivity, at a salinity of 35.
SEA = np.array(
    [
        (0, 0.0, 1515, 17.728, 45.626),
        (20, 20.165, 1512, 16.613, 44.522),
        (40, 40.331, 1496, 11.575, 39.609),
        (70, 70.585, 1493, 10.578, 38.670),
        (100, 100.843, 1490, 9.604, 37.762),
    ]
)
TOLD_OF_FILE = {
    "caris_two_casts.svp": "holds 2 casts",
    "one_spike.cnv": "left out 1 rows",
    "sensor_dropouts.txt": "left out 2 rows",
    "zero_in_air.000": "left out 1 rows",
}
NOT_THE_SEA = {"argo_like.nc", "impossible_speeds.cnv", "short_cast.csv", "xbt_temperature_only.txt"}


def rows(form):
    """A line for each depth."""
    return "".join(
        form.format(n=n, z=z, p=p, c=c, t=t, k=k, ft=z / 0.3048, fps=c / 0.3048, mpa=p / 100, sm=k / 10)
        + "\n"
        for n, (z, p, c, t, k) in enumerate(SEA.tolist(), 1)
    )


MINI = "Now: 01/03/2025 09:00:00\n{}: S/N 1\nTare: 10.1\nPressure units: {}\n"
CNV = "# name 0 = dNMEA: Depth, NMEA [salt water, m]\n# name 1 = prDM: Pressure [db]\n"
CNV += "# name 2 = svCM: Sound Velocity [m/s]\n# name 3 = flag: 0.000e+00\n# bad_flag = -9.990e-29\n*END*\n"
ODV = "Cruise\tStation\tDepth [m]\tTemperature [degC]\tQV:SEADATANET\tSalinity [psu]\tQV:ODV:Salinity\n"
ODF = "".join(
    f"PARAMETER_HEADER,\n  UNITS= '{unit}',\n  CODE= '{code}_01',\n"
    for code, unit in [("SYTM", "GMT"), ("PRES", "db"), ("TEMP", "C"), ("QQQQ", "none"), ("PSAL", "PSU")]
)
# Each maker's other forms, and what must be told of them.
FORMS = {
    "older EDF, in feet": (
        "// This is a MK21 EXPORT DATA FILE  (EDF)\nTerminal Depth   :  200 m\n3847 Meters\n"
        "Depth (ft) - Sound Velocity (ft/s)\n" + rows("{ft:.2f}\t{fps:.2f}"),
        "",
    ),
    "older EDF, with a status": (
        "Depth (m) - Temperature (°C) - Conductivity (mS/cm) - Salinity (ppt) - Sound Velocity (m/s)\n"
        + rows("{z} {t} {k} 35.0 {c} 8000"),
        "",
    ),
    "SSP of pressure and conductivity": (
        "$MVS05,00001,0005,090100,01,03,2025," + rows("{mpa:.5f},,{t},{sm:.4f},") + "*00\\\n",
        "",
    ),
    "SSP with no point on its first line": ("$MVS01,0,5,09,01,00,01,03,2025\n" + rows("  {z},{c}"), ""),
    "miniCTD": (
        MINI.format("MiniCTD", "dBar") + "00.004\t18.9\t-0.013\n" + rows("{p}\t{t}\t{k}"),
        "left out 1",
    ),
    "rapidSV": (MINI.format("RapidSV", "m") + rows("{z}\t{c}"), ""),
    "MIDAS in metres": (
        "Tare Setting :\t10.1\nDate / Time\tCalc. SOS; M/SEC\tSOUND VELOCITY;M/SEC\tPRESSURE;M\t\n"
        + rows("01/03/2025 09:01:0{n}\t1500.5\t{c}\t{z}\t"),
        "",
    ),
    "SeaCast, with a dead sensor": (
        "[cast header]\ndate=2025-03-01\n[data]\nDate,SV (m/s),Depth (m),Temperature (C),Salinity (PSU)\n"
        + rows("2025-03-01,0.000,{z},{t},35.0"),
        "holds no speed of water",
    ),
    "AML log that lists its sensors": (
        "[SensorMetaData]\nColumns=Port,Model\n[SensorData]\n1,CT.X2\n[MeasurementMetadata]\n"
        "Columns=Time,Cond,TempCT,Pressure\nUnits=hh:mm:ss.ss,S/m,C,dbar\n[MeasurementData]\n"
        + rows("09:01:0{n}.00,{sm:.4f},{t},{p}"),
        "",
    ),
    "CALC": (
        "CALC,0001,03-01-2025,1,meters\nDEPTH OFFSET (M):00000.0\nDEPTH (M) VELOCITY (M/S) TEMP (C)\n"
        + rows("  {z} {c} {t}")
        + " 0  0  0\n*** NAV ****\nBottom Depth (m): 104.0\n",
        "",
    ),
    "M1 with its summaries": (
        "Bottom Depth (m): 104\n<END_OF_HEADER>\n\nDepth, SV\nm, m/s\n\n"
        + "0.0, 1490.0\n100.0, 1515.0\n46.0, 1501.2\n35.6, 10.3\n\n" * 2
        + rows("{z}, {c}"),
        "",
    ),
    "TOB with dates": (
        "001 CTM1 001  P  Press  dbar -3.0E+0002  1.0E-0001\nLines :  5\n; Datasets Press SOUND IntD IntT\n"
        ";  [ dbar]  [  m/s]  [ Date]  [ Time]\n;\n" + rows("  {n} {p} {c} 01.03.2025 09:01:0{n}"),
        "",
    ),
    "CNV with a scan marked bad": (
        CNV + rows("10{n}.0 {p} {c} 0.000e+00") + "104.0 20.3 1470.0 -9.990e-29",
        "left out 1",
    ),
    "ODV with flags and stations": (
        ODV
        + "A\t1\t19\t30.0\t4\t35.0\t0\n\t\t21\t16.0\t1\t3.0\t8\n"
        + rows("\t\t{z}\t{t}\t1\t35.0\t0")
        + "A\t2\t20\t5.0\t1\t35.0\t0",
        "holds 2 casts",
    ),
    "WHP with flags": (
        "CTD,20250301\n# CTDPRS and CTDTMP are final\nNUMBER_HEADERS = 2\nDEPTH = 104\n"
        "CTDPRS,CTDTMP,CTDTMP_FLAG_W,CTDSAL\nDBAR,ITS-90,,PSS-78\n20.2,3.0,4,35.0\n"
        + rows("{p},{t},2,35.0")
        + "END_DATA",
        "left out 1",
    ),
    "ODF": (
        ODF + "-- DATA --\n'01-MAR 09:00' 20.2 3.0 4 35.0\n" + rows("'01-MAR 09:00' {p} {t} 1 35.0"),
        "left out 1",
    ),
    "underway CTD": (
        "*DeviceType= UCTD\n*scan# C[S/m]  T[degC]  P[dbar]\n" + rows("{n} {sm:.4f} {t} {p}"),
        "",
    ),
    "Digibar S": (rows("3-01-25, 9:1:{n}, {c}, {z}, {t}, 4.20"), ""),
    "UNB": (
        "2  # JWC watercolumn file\n44.1 9.2 # place\n5 # rows\n" + rows("{n} {z} {c} {t} 35.0 0.0 0"),
        "",
    ),
    "HYPACK": ("FTP NEW 3 44.1 9.2 09:00 03/01/2025\n" + rows("{z} {c}"), ""),
    "ISS": ("000 SVPT 44.1 9.2 090000 25060 SVPMON 000000 00005 100.0 0.0\n" + rows("{z} {c}"), ""),
    "a table whose depth is the seabed's": ("Depth,Pressure,SV\n" + rows("104,{p},{c}"), "never changes"),
    "a table with a wrong unit": ("Depth,Pressure,SV\n" + rows("{z},{mpa:.5f},{c}"), "Check their units"),
    "a table of a ship's speed": (
        "depth,speed,temp,sal\n" + rows("{z},2.5,{t},35"),
        "holds no speed of water",
    ),
    "a table that disagrees with itself": (
        "depth,sv,temp,sal\n" + rows("{z},{c},{t},20"),
        "other columns allow",
    ),
    "a table with no unit of conductivity": (
        "depth,temp,cond\n" + rows("{z},{t},{k}"),
        "taking 'cond' as mS/cm",
    ),
    "a table with unknown headings": (
        "Tiefe,Temperatur,Schall\n" + rows("{z},{t},{c}"),
        "no heading is known",
    ),
    "a table of two casts": ("depth,sv\n" + rows("{z},{c}") + rows("{z},1500.5"), "holds 2 casts"),
    "a table of pressures with the air's": (
        "pressure,sv\n10.1,0\n" + "".join(f"{p + 10.1:.3f},{c}\n" for _, p, c, *_ in SEA),
        "10.1 dbar in air",
    ),
}


def assert_the_sea(profile, label=""):
    np.testing.assert_allclose(
        np.interp(SEA[:, 0], *np.transpose(profile)), SEA[:, 2], atol=0.2, err_msg=label
    )
    assert profile[-1][0] > 99


def assert_the_sea_however_saved(path, told, folder, caplog):
    for copy in resaved(path, folder):
        caplog.clear()
        assert_the_sea(read_cast(copy), copy.name)
        warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
        assert any(told in warning for warning in warnings) if told else not warnings, copy.name


@pytest.fixture
def site_with(tmp_path):
    def site_with(name, more=""):
        head, _, rest = (FIELD_FILES / "site.toml").read_text().partition("speed_m_s = [[")
        text = f'{head}speed_m_s = "{(CASTS / name).as_posix()}"\n{more}\n{rest.partition("]]")[2]}'
        (tmp_path / "site.toml").write_text(text)
        return tmp_path / "site.toml"

    return site_with


@pytest.mark.parametrize("name", sorted({path.name for path in CASTS.iterdir()} - NOT_THE_SEA))
def test_field_files(name, tmp_path, caplog):
    assert_the_sea_however_saved(CASTS / name, TOLD_OF_FILE.get(name), tmp_path, caplog)


@pytest.mark.parametrize("name", FORMS)
def test_other_forms(name, saved, tmp_path, caplog):
    text, told = FORMS[name]
    assert_the_sea_however_saved(saved(text), told, tmp_path, caplog)


def test_a_site_reads_netcdf_and_gives_a_salinity_to_temperatures(site_with):
    assert_the_sea(load_site(site_with("argo_like.nc")).ocean.water[0].speed_m_s)
    assert_the_sea(
        load_site(site_with("xbt_temperature_only.txt", "salinity_psu = 35")).ocean.water[0].speed_m_s
    )
    with pytest.raises(InputError, match="give the layer a salinity_psu"):
        load_site(site_with("xbt_temperature_only.txt"))


def test_a_salinity_replaces_an_xbts_assumed_one_and_never_a_measurement(caplog):
    # A unit of salinity is worth 1.1 to 1.2 m/s at this temperature.
    assert read_cast(CASTS / "xbt_fields.edf", 38)[0][1] == pytest.approx(1518.5, abs=0.2)
    assert read_cast(CASTS / "xbt_fields.edf")[-1][0] == pytest.approx(129.8, abs=0.05)
    assert_the_sea(read_cast(CASTS / "mini_svp.txt", 38))
    assert "mini_svp.txt: salinity_psu is not used" in caplog.text


def test_speeds_of_no_water_are_refused_from_an_instrument_and_told_of_a_model(saved, caplog):
    with pytest.raises(InputError, match="no sea water has speeds from 8800"):
        read_cast(CASTS / "impossible_speeds.cnv")
    assert read_cast(saved("0 1000\n50 1100")) == ((0, 1000), (50, 1100))
    assert "taking them as written" in caplog.text


def test_a_log_loses_its_soak_spikes_garble_and_way_up_but_keeps_a_sharp_step(saved):
    def sea_m_s(depths_m):
        return np.where(depths_m < 30, 1520, 1490)

    soak_m, down_m = 5 - np.abs(np.linspace(-5, 4.5, 200)), np.arange(0, 100.1, 0.5)
    down_m_s = sea_m_s(down_m) + 25.0 * np.isin(down_m, [12, 60, 60.5])
    logged = np.column_stack(
        [[*soak_m, *down_m, *down_m[-2::-1]], [*soak_m + 1500, *down_m_s, *down_m[1:] + 1400]]
    )
    lines = [f"{depth_m:.3f}\t{speed_m_s:.3f}" for depth_m, speed_m_s in logged]
    lines[300:302] = "50.000\t14§0.0", "50.5"
    depths_m, speeds_m_s = np.transpose(read_cast(saved(MINI.format("RapidSV", "m") + "\n".join(lines)))[1:])
    np.testing.assert_array_equal(speeds_m_s, sea_m_s(depths_m))
    assert len(depths_m) == 200 - 3 - 2


def test_an_xbt_ends_where_its_wire_broke(saved):
    text = "Depth (m) - Temperature (C) - Sound Velocity (m/s)\n0 20 1521.5\n500 8 1490.7\n600 34.5 1564\n"
    assert read_cast(saved(text)) == ((0, 1521.5), (500, 1490.7))


def write_argo(path, version):
    """Two profiles. The raw salinity is wrong, and the second level is flagged."""
    pressures, temperatures = (np.insert(SEA[:, column], 1, bad) for column, bad in ((1, 20), (3, 3)))
    variables = {
        "PRES": ([pressures] * 2, {"units": "decibar"}),
        "PRES_ADJUSTED": (np.full((2, 6), 99999.0), {"_FillValue": 99999.0}),
        "TEMP": (
            np.int16([temperatures * 1000, [0] * 6]),
            {"scale_factor": 0.001, "add_offset": 273.15, "units": "K"},
        ),
        "TEMP_QC": (np.array([list("141111")] * 2, "S1"), {}),
        "PSAL": (np.full((2, 6), 30.0), {"standard_name": "sea_water_salinity"}),
        "PSAL_ADJUSTED": (np.full((2, 6), 35.0), {}),
    }
    with h5py.File(path, "w") if version == 4 else netcdf_file(path, "w") as file:
        if version == 3:
            file.createDimension("N_PROF", 2), file.createDimension("N_LEVELS", 6)
        for name, (values, attributes) in variables.items():
            if version == 4:
                file.create_dataset(name, data=values).attrs.update(attributes)
            else:
                variable = file.createVariable(name, np.asarray(values).dtype, ("N_PROF", "N_LEVELS"))
                variable[:] = values
                variable._attributes.update(attributes)
    return path


@pytest.mark.parametrize("version", [3, 4])
def test_netcdf_with_adjusted_packed_and_flagged_values(tmp_path, caplog, version):
    assert_the_sea(read_cast(write_argo(tmp_path / "cast", version)))
    assert "holds 2 casts" in caplog.text


def test_check_says_what_was_read_and_that_it_stops_short(site_with):
    def report(name):
        return " ".join(
            CliRunner().invoke(app, ["check", str(site_with(name)), "--trials", "1"]).stdout.split()
        )

    short = report("short_cast.csv")
    assert "3 depths from 0 to 20 m, with speeds from 1512.0 to 1515.0 m/s, by depth_m and speed_m_s" in short
    assert "Warning short_cast.csv stops at 20 m" in short
    assert "No warnings" not in short
    assert "No warnings" in report("kongsberg.asvp")


@pytest.mark.parametrize("name", [*sorted(path.name for path in CASTS.iterdir()), *FORMS, "netCDF-4"])
def test_any_bytes_give_a_profile_or_are_refused_quickly(tmp_path, name):
    if name == "netCDF-4":
        good = write_argo(tmp_path / "good", 4).read_bytes()
    else:
        good = FORMS[name][0].encode() if name in FORMS else (CASTS / name).read_bytes()[:1500]

    @settings(seeded, max_examples=25)
    @given(arbitrary_or_damaged(good, reach=len(good)))
    def check(content):
        (tmp_path / "cast").write_bytes(content)
        start_s = time.process_time()
        with contextlib.suppress(InputError):
            depths_m, speeds_m_s = np.transpose(read_cast(tmp_path / "cast"))
            assert np.all(np.diff(depths_m) > 0) and depths_m[0] >= 0 and np.all(speeds_m_s >= 100)
        assert time.process_time() - start_s < 5

    check()
