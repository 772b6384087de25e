import contextlib
import re
import subprocess
import sys

import pytest
from hypothesis import given

from hydrofix.errors import InputError
from hydrofix.formats.site.loader import load_ocean, load_site
from hydrofix.ocean.media import HalfSpace, Layer
from tests.support.damage import arbitrary_or_damaged, seeded
from tests.support.events import FILES
from tests.support.outside import SITES, shared

SHELF = (SITES / "shelf.toml").read_text()
VOLUME = (SITES / "volume.toml").read_text()
PROFILE = "[[0, 1521], [15, 1518], [30, 1498], [60, 1491], [216.5, 1488]]"
TONES = re.search(r"tones_hz = .*", SHELF)[0]
ENV = "'bay'\n120\n1\n'CVW'\n0 0 240\n0 1500 /\n240 1490 /\n'A' 0\n240 1700 0 1.8 0.5 /\n1400 1690\n"


@pytest.fixture
def load(tmp_path):
    def load(text, old="", new="", encoding="utf-8"):
        assert old in text
        path = tmp_path / "site.toml"
        path.write_bytes(text.replace(old, new, 1).encode(encoding))
        return load_site(path)

    return load


def test_every_value_of_a_site_arrives():
    site = load_site(SITES / "shelf.toml")
    assert site.ocean.sediment == (Layer(240, ((216.5, 1572), (240, 1593)), 1760, 0.32),)
    assert (site.ocean.basement, site.ocean.max_phase_speed_m_s) == (HalfSpace(1881, 2060, 0.11), 1800)
    assert site.hydrophones.positions_m[:2] == ((0, 0, 94), (0, 0, 99.9))
    assert (site.signal.window_s, site.signal.snapshot_s, site.signal.hop_s) == (4.5, 1, 1)
    assert (site.search.region.range_m, site.search.resolution_m) == ((100, 10000), (10, 1))
    assert site.daemon.frames == ("tcp://127.0.0.1:5555",)


def test_the_papers_odd_fluids_are_no_unit_slip():
    site = load_site(SITES / "paper.toml")
    assert (site.ocean.water[2].speed_m_s, site.ocean.water[2].density_kg_m3) == (3000, 3000)
    assert (site.search.field, site.search.strategy, site.signal.window_s) == ("scattered", "cutoff", None)


def test_a_band_stands_for_the_tones_of_a_snapshot():
    site = load_site(shared("sea-trials/elba93/charted.toml"))
    assert site.signal.tones_hz == pytest.approx([multiple / 1.024 for multiple in range(166, 183)])
    assert (site.signal.hop_s, site.uncertain.water_depth_m, site.invert_channels) == (2.048, 4, (23,))


def test_a_band_keeps_its_edges_and_needs_no_timing(load):
    banded = SHELF.replace(TONES, "band_hz = [70, 90]")
    assert load(banded, "snapshot_s = 1.0", "snapshot_s = 0.1").signal.tones_hz == (70, 80, 90)
    assert load(banded, "window_s = 4.5\nsnapshot_s = 1.0\n").signal.tones_hz == ()


@pytest.mark.parametrize(("given", "kept"), [("[350, 10]", (350, 370)), ("[-20, 20]", (340, 380))])
def test_bearings_may_span_north(load, given, kept):
    assert load(VOLUME, "[0, 360]", given).search.region.bearing_deg == kept


@pytest.mark.parametrize("key", ["secret_key_file", "allowed_keys_dir"])
def test_one_key_setting_without_the_other_is_refused(load, key):
    with pytest.raises(InputError, match="go together"):
        load(f'{SHELF}\n[daemon]\n{key} = "keys"\n')


def test_a_vertical_array_takes_a_box(load):
    assert load(SHELF, "range_m = [100, 10000]", "x_m = [1, 90]\ny_m = [1, 90]").search.region.x_m == (1, 90)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
def test_windows_editors(load, encoding):
    site = load(SHELF.replace("\n", "\r\n"), 'name = "shelf"', 'name\u00a0= "Côte"', encoding)
    assert (site.name, site.ocean) == ("Côte", load(SHELF).ocean)


def test_paths_are_relative_to_the_site_and_their_content_is_in_its_version(load, tmp_path):
    (tmp_path / "casts").mkdir()
    text = (
        SHELF.replace(PROFILE, r"'casts\may.csv'") + '[daemon]\njournal = "out.jsonl"\nframes = "ipc://feed"'
    )
    sites = []
    for speed_m_s in 1500, 1500, 1501:
        (tmp_path / "casts/may.csv").write_text(f"0,{speed_m_s}\n50,1490\n")
        sites.append(load(text))
    assert sites[0].version == sites[1].version != sites[2].version
    assert sites[2].ocean.water[0].speed_m_s == ((0, 1501), (50, 1490))
    assert (sites[0].daemon.journal, sites[0].daemon.frames) == (tmp_path / "out.jsonl", ("ipc://feed",))


def test_an_env_file_brings_its_frequency_and_an_ocean_needs_no_other_table(tmp_path):
    (tmp_path / "bay.env").write_text(ENV)
    (tmp_path / "bay.toml").write_text('[ocean]\nenv_file = "bay.env"')
    ocean, tones_hz = load_ocean(tmp_path / "bay.toml")
    assert (ocean, tones_hz) == load_ocean(tmp_path / "bay.env")
    assert (tones_hz, ocean.max_phase_speed_m_s) == ((120,), 1690)
    with pytest.raises(InputError, match=r"add \[array\]"):
        load_site(tmp_path / "bay.toml")


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("bottom_m", "botom_m", r"water\[0\].botom_m: unknown key: did you mean bottom_m\?$"),
        ("[search]", "[serach]", "did you mean search"),
        ("hop_s", "hop", "did you mean hop_s"),
        ("hop_s = 1.0", "max_sources = 2", r"belongs under \[search\]"),
        ("thickness_m = 23.5", "", r"sediment\[0\].thickness_m: is missing"),
        ("1760", "1.76", "density_kg_m3: 1.76 is too small for kg/m3: .* write 1760"),
        ("[15, 1518]", "[15, 1.518]", r"speed_m_s\[1\]\[1\]: .*km/s, write 1518"),
        ("[15, 1518]", "[0, 1518]", "a depth has two speeds"),
        ("[15, 1518]", "[15]", r"speed_m_s\[1\]: \[15\] has too few"),
        (PROFILE, '"absent.csv"', r"water\[0\].speed_m_s: .*absent.csv: cannot read"),
        (PROFILE, r'"C:\Users\cast.csv"', "line 9.*with / in place"),
        ("216.5\n", "216,5\n", "line 8.*with a point"),
        ("216.5\n", "nan\n", "bottom_m: nan is not finite"),
        ("216.5\n", "true\n", "bottom_m: True is not a number"),
        ("216.5\n", '"216.5"\n', "no quotes"),
        ('"shelf"', "\u201cshelf\u201d", "straight quotes"),
        ("[[ocean.water]]", "[ocean.water]", "double brackets"),
        (
            "[[ocean.sediment]]",
            "[[ocean.water]]\nbottom_m = 9\nspeed_m_s = 1500\n[[ocean.sediment]]",
            "not below",
        ),
        ("speed_m_s = 1881", "rigid = true", "basement: .*rigid = true alone"),
        ("[ocean]", '[ocean]\nenv_file = "a.env"', "env_file: it takes the place of the layers"),
        ("212.0", "2120", "depths_m, channel 20: a depth of 2120 m is outside the ocean"),
        ("94.0", "-94", r"depths_m\[0\]: -94 is too small"),
        ("94.0", ", ".join(["94"] * 1100), "from 2 to 1024 hydrophones"),
        ("[array]", "[array]\npositions_m = [[0, 0, 1]]", "not both"),
        ("[array]", "[array]\ninvert_channels = [21]", "no channel 21: they count from 0 to 20"),
        ("[array]", "[array]\nlatitude_deg = 3", "both latitude_deg and longitude_deg"),
        (TONES, "", "add tones_hz or band_hz"),
        (TONES, "tones_hz = [49, 49]", "listed twice"),
        (TONES, "band_hz = [10, 9000]", "8991 tones"),
        (TONES, "band_hz = [10.2, 10.8]", "holds 0 tones"),
        ("snapshot_s = 1.0", "snapshot_s = 5", "snapshot_s: 5 is longer than window_s"),
        ("window_s = 4.5", "window_s = 4500", "window_s: .*limit is 600"),
        ("hop_s = 1.0", 'field = "scattered"', "nothing scatters"),
        ("[1, 200]", "[1, 300]", "search.depth_m: .*down to 240 m"),
        ("[1, 200]", "[200, 1]", r"write \[low, high\]"),
        ("range_m", "x_m", "both x_m and y_m"),
        ("[search]", '[search]\nprocessor = "Bartlet"', "choose 'bartlett'"),
        ("[search]", "[uncertain]\nwater_depth_m = 216.5\n[search]", "either way, not a value"),
        ("[search]", '[daemon]\nestimates = "localhost:5556"\n[search]', "estimates: .*tcp://"),
        ("[search]", '[daemon]\nhttp = "127.0.0.1:99999"\n[search]', "http: .*host and port"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_names_the_file_the_key_and_the_mend(load, old, new, told):
    with pytest.raises(InputError, match=f"site.toml: .*{told}"):
        load(SHELF, old, new)


def test_an_array_that_is_not_vertical_needs_bearings(load):
    with pytest.raises(InputError, match=r"search\.bearing_deg: is missing"):
        load(VOLUME, "bearing_deg = [0, 360]")
    with pytest.raises(InputError, match="tilt_bearing_deg: is missing"):
        load(VOLUME, "[array]", "[array]\ntilt_deg = 2")


@seeded
@given(content=arbitrary_or_damaged(SHELF.encode()))
def test_any_bytes_load_or_are_refused(tmp_path, content):
    (tmp_path / "site.toml").write_bytes(content)
    with contextlib.suppress(InputError):
        site = load_site(tmp_path / "site.toml")
        assert site.search.region.depth_m[1] <= site.ocean.layers[-1].bottom_m


def test_a_stated_error_that_nothing_allows_for_is_warned_of(load, caplog):
    pinger = (SITES / "deep_pinger.toml").read_text()
    load(pinger)
    assert not caplog.records
    load(pinger, "[uncertain]", "[uncertain]\ntilt_deg = 5")
    assert "uncertain.tilt_deg is not used" in caplog.text
    load(SHELF + "\n[uncertain]\nclock_s = 0.1")
    assert "uncertain.clock_s is not used" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ("duration_s = 0.01", "", "give both band_hz and duration_s"),
        ("[36000, 39000]", "[37480, 37520]", "100 Hz wide or more"),
        ("period_s = 1.0", "period_s = 0.015", "at least twice duration_s"),
        ("# recorders", "groups = [[0, 1, 2], [2, 3, 4, 5]]\n#", "channel 2 is in two groups"),
        ("# recorders", "groups = [[0, 1, 2], [3, 4]]\n#", "channel 5 is in no group"),
        ("# recorders", "groups = [[0, 1, 2], [3, 4, 5, 6]]\n#", "no channel 6"),
    ],
)
def test_a_mistake_in_events_or_groups_is_named(load, old, new, text):
    with pytest.raises(InputError, match=text):
        load(FILES["shallow"].read_text(), old, new)


def test_a_setting_of_another_strategy_is_warned_of(load, caplog):
    load(SHELF, "[search]", '[search]\nlevels = 2\nstrategy = "cutoff"')
    assert not caplog.records
    load(SHELF, "[search]", "[search]\nlevels = 2")
    assert "search.levels is not used" in caplog.text


def test_the_bathymetry_beside_an_env_file_is_in_the_sites_version(load, tmp_path):
    (tmp_path / "bay.env").write_text(ENV.replace("'A'", "'A*'"))
    versions = set()
    for depth_m in 230, 235:
        (tmp_path / "bay.bty").write_text(f"'L'\n2\n0 240\n5 {depth_m}\n")
        versions.add(load('[ocean]\nenv_file = "bay.env"\n' + SHELF[SHELF.index("[array]") :]).version)
    assert len(versions) == 2


def test_loading_a_plain_site_imports_no_numba():
    script = "import sys, hydrofix; hydrofix.load_site(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script, SITES / "shelf.toml"], text=True).split()
    assert "hydrofix.formats.site.loader" in modules
    assert "numba" not in modules
