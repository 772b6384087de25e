import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydrofix.errors import InputError
from hydrofix.formats.toolbox.env_file import read_env
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.media import HalfSpace, Layer

CLEAN = """\
'Mud over sand'
200
2
'CVW'
500 0.0 80
0 1500 0 1 0 0
80 1490 0 1 0 0
100 0.0 90
80 1550 0 1.5 0.25 0
90 1600 0 1.5 0.25 0
'A' 0.0
90 1700 0 1.5 0.25 0
1400 1650
10
1
25 /
11
0 80 /
"""
OCEAN = Ocean(
    [Layer(80, [(0, 1500), (80, 1490)])],
    [Layer(90, [(80, 1550), (90, 1600)], 1500, 0.25)],
    HalfSpace(1700, 1500, 0.25),
    min_phase_speed_m_s=1400,
    max_phase_speed_m_s=1650,
)
DB_PER_NEPER = 8.6858896


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("env") / "sea.env"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_env(path)

    return read


def edited(*pairs):
    text = CLEAN
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def nepers_per_m(ocean, depth_m, frequency_hz):
    speed = 2 * math.pi * frequency_hz / ocean.wavenumber_at(depth_m, frequency_hz)
    return -speed.imag * 2 * math.pi * frequency_hz / speed.real**2


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        edited("\n", "\r\n", " ", "\t"),
        edited(" ", ", "),
        edited("\n", "  ! it's a note, 3*4 / 5\n\n"),
        edited("'", '"'),
        edited("'", ""),
        edited("\n0 1500 0 1 0 0", "\n0 /", "80 1490 0 1 0 0", "80 1490/"),
        edited("90 1600 0 1.5 0.25 0", "90 1600 / 7 7", "90 1700 0 1.5 0.25 0", "90 1700 /"),
        edited("90 1600 0 1.5 0.25 0", "90,1600,,,,0", "90 1700 0 1.5 0.25 0", ",1700 4*"),
        edited("1 0 0", "1 2*0", "1700", "1.7d3", "1600", "+.16E+4", "1550", "1.55+3"),
        edited("80 1550 0 1.5", "80 1550,\n0\n,1.5", "1400 1650", "1400\n1650"),
        edited("'A' 0.0", "'A' /", "'CVW'", "'CVW .'"),
        CLEAN[: CLEAN.index("\n10\n")],
        CLEAN + "\nMade for a test of 2 media.\n",
        CLEAN.encode("utf-16"),
        edited("Mud", "Vase à").encode("cp1252"),
    ],
    ids=lambda _: "",
)
def test_every_spelling_gives_the_same_ocean(read, content):
    env = read(content)
    assert (env.ocean, env.frequency_hz) == (OCEAN, 200)


@pytest.mark.parametrize(
    ("unit", "at_200_hz", "at_600_hz"),
    [
        ("N", 0.25, 0.25),
        ("M", 0.25 / DB_PER_NEPER, 0.25 / DB_PER_NEPER),
        ("F", 0.25 * 0.2 / DB_PER_NEPER, 0.25 * 0.6 / DB_PER_NEPER),
        ("W", 0.25 * 200 / 1700 / DB_PER_NEPER, 0.25 * 600 / 1700 / DB_PER_NEPER),
        ("Q", math.pi * 200 / 1700 / 0.25, math.pi * 600 / 1700 / 0.25),
        ("L", 0.25 * 2 * math.pi * 200 / 1700, 0.25 * 2 * math.pi * 600 / 1700),
    ],
)
def test_each_loss_unit_keeps_its_own_dependence_on_frequency(read, unit, at_200_hz, at_600_hz):
    ocean = read(edited("CVW", f"CV{unit}", "90 1600", "90 1700")).ocean
    for depth_m in (90, 95):
        assert [nepers_per_m(ocean, depth_m, f) for f in (200, 600)] == pytest.approx([at_200_hz, at_600_hz])
    assert nepers_per_m(ocean, 40, 200) == 0


def test_a_power_law_turns_linear_past_its_transition(read):
    text = edited(
        "CVW", "CVm", "0.0 80", "0.0 80 1 1e4", "0.0 90", "0.0 90 2 400", "'A' 0.0", "'A' 0 1.5 1e4"
    )
    ocean = read(text).ocean
    db = [DB_PER_NEPER * nepers_per_m(ocean, *at) for at in [(90, 200), (90, 400), (90, 800), (95, 800)]]
    assert db == pytest.approx([0.25, 1, 2, 2])


def test_loss_may_vary_inside_a_medium(read):
    ocean = read(edited("90 1600 0 1.5 0.25", "90 1600 0 1.5 0.75")).ocean
    db = [DB_PER_NEPER * nepers_per_m(ocean, z, 500) * ocean.speed_at(z) / 500 for z in (80.0001, 85, 90)]
    assert db == pytest.approx([0.25, 0.5, 0.75], rel=0.01)


def test_thorp_adds_the_absorption_of_sea_water(read):
    ocean = read(edited("CVW", "CVWT")).ocean
    db_per_km = [1000 * DB_PER_NEPER * nepers_per_m(ocean, 80, f) for f in (1000, 10_000)]
    assert db_per_km == pytest.approx([0.0693, 1.190], rel=1e-3)


def test_n_interpolates_the_square_of_slowness(read):
    assert read(CLEAN).ocean.speed_at(85) == pytest.approx(1575)
    expected = np.mean([1550.0**-2, 1600.0**-2]) ** -0.5
    assert read(edited("CVW", "NVW")).ocean.speed_at(85) == pytest.approx(expected)


def test_a_rigid_bottom_has_no_row_and_light_media_are_water(read):
    ocean = read(edited("'A' 0.0\n90 1700 0 1.5 0.25 0", "'R' 0.0", "1.5 0.25", "1.02 0")).ocean
    assert (ocean.basement, ocean.sediment, ocean.water_depth_m) == (None, (), 90)


def test_a_bellhop_file_has_no_phase_speeds(read):
    ocean = read(edited("1400 1650\n10\n", "") + "501\n0 5 /\n'CB'\n0\n-20 20 /\n0 100 5.1\n").ocean
    assert (ocean.layers, ocean.min_phase_speed_m_s, ocean.max_phase_speed_m_s) == (OCEAN.layers, 0, None)


@pytest.mark.parametrize("mark", "*~")
def test_bathymetry_is_read_if_its_file_is_there(tmp_path, caplog, mark):
    path = tmp_path / "slope.env"
    path.write_text(edited("'A'", f"'A{mark}'"))
    assert read_env(path).ocean == OCEAN
    assert "there is no slope.bty" in caplog.text
    path.with_suffix(".bty").write_text("'L'\n3\n0 60\n2.0, 80 /\n1e30 80\n")
    ocean = read_env(path).ocean
    assert ocean.water_depth_at(0, [0, 1000, 9000]) == pytest.approx([60, 70, 80])
    assert (ocean.speed_at(60), ocean.at(0, 2000).layers) == (1492.5, OCEAN.layers)
    for text, message in (
        ("'LL'\n1\n0 60", "speeds change with range"),
        ("'R'\n2", "BELLHOP3D"),
        ("'C'\n2\n1 60\n0 70", "line 4: .*must increase"),
    ):
        path.with_suffix(".bty").write_text(text)
        with pytest.raises(InputError, match=rf"slope\.bty.*{message}"):
            read_env(path)


def test_several_profiles_take_their_ranges_from_the_flp_file(tmp_path, caplog):
    path = tmp_path / "front.env"
    shallower = edited(
        " 80\n", " 60\n", "\n80 ", "\n60 ", "90\n", "70\n", "\n90 ", "\n70 ", "\n0 1500", "\n0 1510"
    )
    path.write_text(CLEAN + CLEAN + shallower)
    for ranges in ("0 2 4", "0 4 /"):
        path.with_suffix(".flp").write_text(f"/\n'RC'\n999\n3\n{ranges}\n101\n0 4 /\n")
        ocean = read_env(path).ocean
        assert ocean.water_depth_at(0, [0, 2000, 3000]) == pytest.approx([80, 80, 70])
        assert ocean.at(0, 3000).speed_at([0, 75, 99]) == pytest.approx([1505, 1575, 1700])
    assert not caplog.records
    path.with_suffix(".flp").rename(tmp_path / "other.flp")
    assert read_env(path).ocean == ocean
    assert "there is no front.flp" in caplog.text
    path.write_text(CLEAN + CLEAN + edited("1700", "1750"))
    with pytest.raises(InputError, match=r"front\.env: profile 3 has another seabed"):
        read_env(path)


def test_a_spline_follows_a_cubic_and_pchip_does_not_overshoot(read):
    def with_profile(option, depths_m, speeds_m_s):
        rows = "".join(f"{z} {c} 0 1 0 0\n" for z, c in zip(depths_m, speeds_m_s, strict=True))
        return read(edited("CVW", option, "0 1500 0 1 0 0\n80 1490 0 1 0 0\n", rows)).ocean.speed_at(at_m)

    cubic, depths_m, at_m = (
        np.polynomial.Polynomial([1500, 0.5, -0.02, 1.5e-4]),
        np.array([0, 10, 30, 55, 80]),
        np.linspace(0, 80, 999),
    )
    assert with_profile("SVW", depths_m, cubic(depths_m)) == pytest.approx(cubic(at_m), abs=5e-4)
    assert with_profile("PVW", depths_m, 1500 + depths_m**2 / 100) == pytest.approx(
        1500 + at_m**2 / 100, abs=5e-4
    )
    step = [1520, 1520, 1490, 1490, 1490]
    assert (
        np.ptp(with_profile("PVW", depths_m, step)),
        np.ptp(with_profile("SVW", depths_m, step)) > 32,
    ) == (pytest.approx(30), True)


def test_shear_and_its_loss_are_read_in_the_files_unit(read):
    solid = edited(
        "1550 0 1.5 0.25 0",
        "1550 200 1.5 0.25 1",
        "1600 0 1.5 0.25 0",
        "1600 200 /",
        "1700 0 1.5 0.25 0",
        "1700 800 1.5 0.25 0.5",
    )
    ocean = read(solid).ocean
    assert (ocean.sediment[0].shear_speed_m_s, ocean.basement.shear_speed_m_s) == (
        ((80, 200), (90, 200)),
        800,
    )
    assert ocean.basement.shear_attenuation_db_per_wavelength == 0.5
    assert read(
        solid.replace("CVW", "CVF")
    ).ocean.basement.shear_attenuation_db_per_wavelength == pytest.approx(0.4)


def test_francois_garrison_loss_takes_its_line_of_values(read):
    ocean = read(edited("'CVW'", "'CVWF'\n10 35 8 0")).ocean
    db_per_km = [1000 * DB_PER_NEPER * nepers_per_m(ocean, 40, f) for f in (1000, 10_000, 100_000)]
    assert db_per_km == pytest.approx([0.06, 0.96, 33.6], rel=0.03)


def test_a_density_that_varies_by_a_hair_is_its_mean(read):
    assert read(edited("1490 0 1 ", "1490 0 1.002 ")).ocean.water[0].density_kg_m3 == pytest.approx(1001)


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (edited("1700 0", "1700 1600"), "line 12: .*under 0.866"),
        (edited("1550 0", "1550 100"), "line 10: .*part fluid and part solid"),
        (edited(" 0 1 0 0", " 700 1 0 0"), "ice is not modelled"),
        (edited("CVW", "CAW"), "surface .*half-space"),
        (edited("500 0.0", "500 0.5"), "line 5: .*roughness is not modelled"),
        (edited("'A' 0.0", "'A' 1"), "line 11: .*roughness is not modelled"),
        (CLEAN + CLEAN, "several profiles"),
        (edited("CVW", "QVW"), "several profiles"),
        (edited("'A'", "'F'"), "line 11: .*reflection table"),
        (edited("'A'", "'P'"), "reflection table"),
        (edited("'A'", "'V'"), "vacuum"),
        (edited("CVW", "CFW"), "line 4: .*surface .*reflection table"),
        (edited("CVW", "CRW"), "surface .*rigid"),
        (edited("CVW", "AVW"), "analytic"),
        (edited("'CVW'", "'CVWF'\n283 35 8 0"), "Francois-Garrison"),
        (edited("CVW", "CVWB"), "biological"),
        (edited("CVW", "CV"), "loss unit .* is unknown"),
        (edited("1600 0 1.5", "1600 0 1.7"), "line 10: a density that varies"),
        (edited("1700 0 1.5", "1700 0 1500"), "line 12: .*g/cm3"),
        (edited("1490", "1.49"), "line 7: .*m/s"),
        (edited("1490", "NaN"), "line 7: the speed is 'NaN'"),
        (edited("1700 0 1.5 0.25", "1700 0 1.5 -1"), "line 12: the loss is -1"),
        (edited("\n0 1500", "\n5 1500"), "line 6: .*start it at 0 m"),
        (edited("80 1490", "85 1490"), "line 7: .*end on the medium's bottom, 80 m"),
        (edited("80 1490", "70 1490"), "line 7: .*stops short, at 70 m.* 80 m"),
        (edited("90 1600", "88 1600"), "line 10: .*stops short, at 88 m.* 90 m"),
        (edited("0 1500 0 1 0 0", "0 1500"), "line 6: .*runs on to line 7.* end it with /"),
        (edited("\n2\n", "\n2.5\n"), "line 3: .*whole number"),
        (edited("\n200\n", "\n-200\n"), "line 2: the frequency"),
        (edited("1400 1650", "1650 1400"), "line 13: .*phase speed"),
        (CLEAN[: CLEAN.index("1400")], "ends before giving the lowest phase speed"),
        ("", "ends before giving the frequency"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_mistake_or_what_is_not_modelled_is_refused_by_name(read, content, text):
    with pytest.raises(InputError, match=f"sea.env.*{text}"):
        read(content)


@st.composite
def damaged_files(draw):
    start = draw(st.integers(0, len(CLEAN)))
    junk = st.binary(max_size=8) | st.text("0123456789 ,/*'\"\n.-edmAR", max_size=12).map(str.encode)
    return CLEAN[:start].encode() + draw(junk) + CLEAN[start + draw(st.integers(0, 6)) :].encode()


@settings(max_examples=600, deadline=None, derandomize=True)
@given(st.binary(max_size=300) | damaged_files())
def test_any_bytes_give_an_ocean_or_an_input_error(read, content):
    with contextlib.suppress(InputError):
        assert read(content).ocean.water_depth_m > 0
