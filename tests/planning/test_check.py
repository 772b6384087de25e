"""`hydrofix check`: its figures are right, and each warning fires where it should and nowhere else."""

import re

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from hydrofix.cli.main import app
from hydrofix.formats.site.loader import load_site
from hydrofix.planning.assessment import Assessment
from hydrofix.propagation.green import Green
from tests.support.outside import SITES

TEMPLATE = """
name = "trial"
[[ocean.water]]
bottom_m = 100
speed_m_s = 1500
[ocean.basement]
speed_m_s = 1700
density_kg_m3 = 1800
attenuation_db_per_wavelength = 0.2
[array]
{array}
[signal]
{tones}
{timing}
[search]
depth_m = [5, 95]
{region}
"""
SOUND = {
    "array": f"depths_m = {list(range(15, 95, 5))}",
    "tones": "tones_hz = [90, 130, 170]",
    "timing": "window_s = 4\nsnapshot_s = 1\nhop_s = 1",
    "region": "range_m = [1000, 3000]",
}
STRING = [[0, 0, depth_m] for depth_m in range(15, 95, 15)]
ALL_ROUND = "range_m = [1000, 1500]\nbearing_deg = [0, 360]"
FULL_SCAN = 'range_m = [1000, 3000]\nstrategy = "exhaustive"\nresolution_m = [2, 1]'
WARNINGS = [
    "too few modes",
    "no mode propagates",
    "aliasing",
    "mirror",
    "one string",
    "leave out",
    "longer than the hop",
]


def line(spacing_m, *more):
    return f"positions_m = {STRING + [[spacing_m * index, 0, 95] for index in range(1, 7)] + list(more)}"


@pytest.fixture
def write_site(tmp_path):
    def write(**changes):
        path = tmp_path / "site.toml"
        path.write_text(TEMPLATE.format_map(SOUND | changes))
        return path

    return write


def run(site, *options):
    return CliRunner().invoke(app, ["check", str(site), *map(str, options)])


def check(site, *options):
    """The report, with its lines joined."""
    result = run(site, *options)
    assert result.exit_code == 0, (result.output, result.exception)
    return " ".join(result.stdout.split())


def share_located(report):
    return float(re.search(r"Located ([\d.]+)% of", report)[1])


def test_a_sound_site_is_described_and_gets_no_warning(write_site):
    report = check(write_site())
    # Pekeris's count: the whole part of 2 f D sqrt(1/c² − 1/c_b²) + 1/2.
    assert "90 6 no 130 8 no 170 11 no" in report
    assert re.search(r"Tables [\d.]+ MB .* ms to search a window .* of the 1 s hop", report)
    assert "of 200 simulated sources at 0 dB SNR a hydrophone, with 7 snapshots" in report
    assert share_located(report) >= 99
    assert "exactly as written" in report
    assert report.endswith("No warnings.")


def test_the_share_located_falls_with_the_snr_and_is_the_same_on_every_run(write_site):
    shares = [share_located(check(write_site(), "--snr", snr, "--trials", 60)) for snr in (0, -10, -10, -25)]
    assert shares[0] > shares[1] == shares[2] > shares[3] == 0


def test_groups_may_have_an_ignored_channel(write_site):
    strings = [[x_m, 0, depth_m] for x_m in (-200, 200) for depth_m in range(15, 95, 10)]
    array = (
        f"positions_m = {strings}\ngroups = {[list(range(8)), list(range(8, 16))]}\nignore_channels = [12]"
    )
    site = write_site(array=array, region="x_m = [-300, 300]\ny_m = [800, 1200]")
    assert share_located(check(site, "--trials", 5, "--snr", 10)) == 100


def test_ignored_channels_do_not_help(write_site):
    few = write_site(array=f"{SOUND['array']}\nignore_channels = {list(range(4, 16))}")
    report = check(few, "--snr", -6, "--trials", 60)
    assert "4 hydrophones" in report
    assert share_located(report) < 50 < share_located(check(write_site(), "--snr", -6, "--trials", 60))


def test_the_map_shows_where_sources_are_lost(write_site):
    """Half of this region is mirrored: bearings 45° to 135°, about a line that runs east."""
    site = write_site(array=line(4), region="range_m = [1000, 1500]\nbearing_deg = [-45, 135]")
    report = check(site, "--snr", 20)
    rows = re.findall(r"-?\d+ to -?\d+° ((?:\d+% ){8})", report)
    shares = [np.mean([int(cell) for cell in re.findall(r"\d+", row)]) for row in rows]
    assert shares[:2] == [100, 100]
    assert all(25 < share < 80 for share in shares[2:])
    assert int(re.search(r"(\d+)% of the region has its mirror", report)[1]) == pytest.approx(50, abs=2)


def test_resolution_is_the_width_at_which_the_direct_field_loses_half_its_match(write_site):
    site = load_site(write_site())
    widths, receivers_m = Assessment(site).peak_widths, site.hydrophones.leaning_m()
    greens = [Green(site.ocean, tone_hz) for tone_hz in site.signal.tones_hz]
    sources_m = np.random.default_rng(0).uniform([0, 1200, 20], [0, 2800, 80], (30, 3))

    def unit_fields(points_m):
        fields = np.array([green.between(points_m, receivers_m) for green in greens])
        return fields / np.linalg.norm(fields, axis=2, keepdims=True)

    assert widths.keys() == {1, 2}
    for axis, width_m in widths.items():
        beside = unit_fields(sources_m + np.eye(3)[axis] * width_m / 2)
        powers = (np.abs((unit_fields(sources_m).conj() * beside).sum(axis=2)) ** 2).mean(axis=0)
        assert np.median(powers) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"tones": "tones_hz = [30, 40]"}, ["too few modes"]),
        ({"tones": "tones_hz = [5, 130]"}, ["no mode propagates"]),
        ({"array": "depths_m = [10, 35, 60, 85]"}, ["aliasing"]),
        ({"array": "depths_m = [10, 35, 60, 85]", "tones": "tones_hz = [40, 170]"}, []),
        ({"array": line(4), "region": ALL_ROUND}, ["mirror"]),
        ({"array": line(4), "region": "range_m = [1000, 1500]\nbearing_deg = [280, 440]"}, []),
        ({"array": line(4, [10, 6, 95]), "region": ALL_ROUND}, []),
        ({"array": line(20), "region": "range_m = [1000, 1500]\nbearing_deg = [100, 260]"}, ["aliasing"]),
        ({"array": f"positions_m = {[[5, 5, z] for *_, z in STRING]}", "region": ALL_ROUND}, ["one string"]),
        ({"region": "range_m = [100, 3000]"}, []),
        ({"region": "range_m = [100, 3000]\n[ocean]\nmax_phase_speed_m_s = 1700"}, ["leave out"]),
        ({"timing": "window_s = 0.1\nhop_s = 0.001", "region": FULL_SCAN}, ["longer than the hop"]),
    ],
)
def test_each_warning_fires_where_it_should(write_site, changes, expected):
    warnings = check(write_site(**changes), "--trials", 3).split(" Warning ")[1:]
    assert [next(kind for kind in WARNINGS if kind in warning) for warning in warnings] == expected


def test_the_papers_scattered_set_up_is_said_not_to_locate():
    report = check(SITES / "paper.toml", "--snr", 20, "--trials", 12)
    assert "can't locate" in report
    assert '"cutoff" strategy can drop' in report
    assert "x not resolved" in report
    assert share_located(report) < 25
    assert float(re.search(r"Bound (\d+) m with 10% noise", report)[1]) > 50
    best = re.search(
        r"would fall to ([\d.]+) m with tones at [^;]* Hz, and the first inclusion repeated", report
    )
    assert float(best[1]) < 0.3


def test_a_band_whose_tones_the_sender_chooses(write_site):
    report = check(write_site(tones="band_hz = [120, 136]", timing=""), "--trials", 3)
    assert "120 to 134 8 no 136 9 no The sender will choose" in report
    assert "the site sets no hop" in report


def test_the_map_is_drawn(write_site, tmp_path):
    check(write_site(), "--trials", 40, "--snr", 10, "--plot", tmp_path / "found.png")
    check(write_site(), "--trials", 40, "--snr", -30, "--plot", tmp_path / "lost.png")
    found, lost = (imread(tmp_path / name) for name in ("found.png", "lost.png"))
    blue_pixels = [(image[..., 2] - image[..., 0] > 0.3).sum() for image in (found, lost)]
    assert blue_pixels[0] > 20 * blue_pixels[1]


@pytest.mark.parametrize(
    ("changes", "options", "said"),
    [
        ({"region": "rang_m = [1000, 3000]"}, [], "range_m"),
        ({"tones": "tones_hz = [3]"}, [], "site.toml"),
        ({}, ["--snr", "nan"], "--snr"),
        ({}, ["--trials", "0"], "--trials"),
        ({}, ["--plot", "map.txt"], "map.txt"),
    ],
)
def test_a_mistake_is_named(write_site, changes, options, said):
    result = run(write_site(**changes), *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert said in result.stderr
