import io

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from hydrofix.cli.main import app
from tests.support.outside import SITES, shared

CASES = [
    *("double_duct", "isovelocity", "lossy_shallow", "munk", "pekeris"),
    *("swellex_49", "swellex_148", "swellex_388", "three_layer"),
]
SHELF = SITES / "shelf.toml"


def hydrofix(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def columns(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True, ndmin=1)


def printed_columns(*arguments):
    result = hydrofix(*arguments, "--csv")
    assert result.exit_code == 0, result.output
    return columns(result.stdout)


@pytest.fixture
def points(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("x_m,y_m,depth_m\n300,400,50.125\n")
    return path


@pytest.mark.parametrize("case", CASES)
def test_modes_meet_the_reference(case):
    folder = shared(f"reference/modes/{case}")
    found, expected = (
        printed_columns("modes", folder / "case.env"),
        columns((folder / "modes.csv").read_text()),
    )
    assert found.dtype.names == ("mode", "k_real", "k_imag")
    assert found["mode"].tolist() == expected["mode"].tolist()
    assert np.hypot(found["k_real"] - expected["k_real"], found["k_imag"] - expected["k_imag"]).max() < 1e-6


@pytest.mark.parametrize("case", CASES)
def test_the_field_meets_the_reference(case):
    folder = shared(f"reference/modes/{case}")
    expected = columns((folder / "field.csv").read_text())
    (depth_m,) = set(expected["source_depth_m"])
    found = printed_columns(
        "field", folder / "case.env", "--source", f"0,0,{depth_m}", "--points", folder / "field.csv"
    )
    assert found.dtype.names == ("x_m", "y_m", "depth_m", "real", "imag")
    assert all((found[name] == expected[name]).all() for name in ("x_m", "y_m", "depth_m"))
    pressure, reference = (table["real"] + 1j * table["imag"] for table in (found, expected))
    assert np.linalg.norm(pressure - reference) < 0.005 * np.linalg.norm(reference)


def test_frequency_replaces_that_of_an_env_file():
    found = printed_columns("modes", shared("reference/modes/swellex_388/case.env"), "--frequency", 49)
    expected = columns(shared("reference/modes/swellex_49/modes.csv").read_text())
    for name in ("k_real", "k_imag"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-8)


def test_the_table_of_modes_gives_phase_speed_and_loss():
    first = printed_columns("modes", SHELF, "--frequency", 49)[0]
    headings, row, *_ = map(str.split, hydrofix("modes", SHELF, "--frequency", 49).stdout.splitlines())
    shown = dict(zip(headings, map(float, row), strict=True))
    assert shown["phase_speed_m_s"] == pytest.approx(2 * np.pi * 49 / first["k_real"], abs=0.01)
    assert shown["loss_db_per_km"] == pytest.approx(8686 * first["k_imag"], abs=1e-4)


def test_the_field_is_that_of_a_mirror_image_where_no_mode_is_trapped(tmp_path, points, caplog):
    env = tmp_path / "open.env"
    env.write_text("'No seabed'\n50\n1\n'CVW'\n0 0 100\n0 /\n100 /\n'A' 0\n100 /\n0 2000\n")
    arguments = "field", env, "--source", "0,0,20", "--points", points
    distances = np.hypot(500, [30.125, 70.125])
    direct, mirrored = np.exp(2j * np.pi * 50 / 1500 * distances) / (4 * np.pi * distances)
    (found,) = printed_columns(*arguments, "--exact")
    assert found["real"] + 1j * found["imag"] == pytest.approx(direct - mirrored, rel=1e-4)
    loss_db = float(hydrofix(*arguments, "--exact").stdout.split()[-1])
    assert loss_db == pytest.approx(-20 * np.log10(4 * np.pi * abs(direct - mirrored)), abs=0.01)
    (found,) = printed_columns(*arguments)
    assert found["real"] + 1j * found["imag"] == pytest.approx(direct - mirrored, rel=2e-3)
    assert not caplog.text
    env.write_text(env.read_text().replace("0 2000", "0 1499"))
    hydrofix(*arguments)
    assert "no mode is trapped at 50 Hz" in caplog.text


@pytest.mark.parametrize(("source", "warned"), [("0,0,60", True), ("-6000,-8000,60", False)])
def test_what_the_phase_speed_limits_leave_out_is_told(points, caplog, source, warned):
    printed_columns("field", SHELF, "--frequency", 49, "--source", source, "--points", points)
    assert ("limits leave out 43% of the field at 500 m" in caplog.text) == warned == bool(caplog.text)


def test_having_no_modes_is_said(caplog):
    result = hydrofix("modes", SHELF, "--frequency", 1, "--csv")
    assert (result.exit_code, result.stdout) == (0, "mode,k_real,k_imag\n")
    assert "no mode is trapped at 1 Hz" in caplog.text


@pytest.mark.parametrize("command", [["modes"], ["field", "--source", "0,0,60"]])
def test_a_plot_is_drawn(tmp_path, command):
    result = hydrofix(*command, SHELF, "--frequency", 49, "--plot", tmp_path / "plot.png")
    assert result.exit_code == 0, result.output
    red, _, blue, _ = imread(tmp_path / "plot.png").T
    assert (blue - red > 0.08).mean() > 0.02, "only data is drawn in blue"


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("modes SHELF", "13 tones, from 49 to 388 Hz: choose a frequency with --frequency"),
        ("modes SHELF --frequency 0", "--frequency is 0"),
        ("modes SHELF --frequency nan", "--frequency is nan"),
        ("modes absent.env", "absent.env: cannot read it"),
        ("modes SHELF --frequency 1 --plot modes.png", "no mode is trapped"),
        ("modes SHELF --frequency 49 --plot modes.txt", ".png, .svg or .pdf"),
        ("modes SHELF --frequency 49 --plot absent/modes.png", "there is no folder"),
        ("field SHELF --frequency 49 --source 0,0,20", "add --points"),
        ("field SHELF --frequency 49 --source 0,20 --points points.csv", "give X,Y,DEPTH"),
        ("field SHELF --frequency 49 --source 0,0,nan --plot loss.png", "give X,Y,DEPTH"),
        ("field SHELF --frequency 49 --source 0,0,-5 --points points.csv", "not in the ocean"),
        ("field SHELF --frequency 49 --source 0,0,20 --points points.csv --scattered", "inclusions"),
        ("field SHELF --frequency 49 --source 0,0,20 --plot loss.png --plot-range-m 0", "--plot-range-m"),
    ],
)
def test_a_mistake_gets_status_2_and_its_mend(points, monkeypatch, arguments, text):
    monkeypatch.chdir(points.parent)
    result = hydrofix(*(SHELF if word == "SHELF" else word for word in arguments.split()))
    assert (result.exit_code, result.stdout) == (2, "")
    assert text in result.stderr
