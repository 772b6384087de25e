import csv
import re
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from hydrofix.cli.main import app as hydrofix
from hydrofix.formats.site.loader import load_site
from hydrofix.locate.locator import Locator
from hydrofix.locate.settings import Search
from hydrofix.propagation.green import Green
from hydrofix_sim.cli import app
from hydrofix_sim.paper import trials
from hydrofix_sim.paper.examples import EXAMPLES, FIVE_TONES_HZ, with_noise
from tests.support.closed_forms import relative_error
from tests.support.outside import ROOT, SITES
from tests.support.paper import THREE_CUBES, errors_m, served, three_cube_scene, within_two_sigma
from tests.support.scenes import bartlett_power

TRIALS = 100


@pytest.fixture(scope="module")
def five_tone_site(tmp_path_factory):
    """Example 3 with the total field at five tones, and the default search."""
    text = (SITES / "paper.toml").read_text().partition("processor =")[0]
    path = tmp_path_factory.mktemp("paper") / "five-tones.toml"
    path.write_text(text.replace("[75]", str(list(FIVE_TONES_HZ))).replace('"scattered"', '"total"'))
    return path


@pytest.fixture(scope="module")
def scene():
    rng, example = np.random.default_rng(1), EXAMPLES["3"]
    sources_m = example.random_sources_m(rng, TRIALS)
    return sources_m, trials.measure(rng, example, sources_m, FIVE_TONES_HZ, 0.1, scattered=False)


def share_located(found, sources_m):
    """`found` lists the positions reported for each window."""
    return np.mean(
        [
            bool(each) and np.linalg.norm(each[0] - truth) <= 2
            for each, truth in zip(found, sources_m, strict=True)
        ]
    )


def test_five_tones_locate_random_sources_in_example_3(five_tone_site, scene):
    site, (sources_m, windows) = load_site(five_tone_site), scene
    locator = Locator.build(site.ocean, site.hydrophones, FIVE_TONES_HZ, site.search)
    found = [[detection.position_m for detection in locator.locate(window).detections] for window in windows]
    assert share_located(found, sources_m) >= 0.95


def test_the_search_keeps_the_thin_peaks_of_example_2b():
    rng, example = np.random.default_rng(0), EXAMPLES["2b"]
    windows = trials.measure(
        rng, example, np.array([example.source_m] * 20), FIVE_TONES_HZ, 0.1, scattered=False
    )
    locator = Locator.build(example.ocean(), example.hydrophones, FIVE_TONES_HZ, Search(example.region))
    truth = locator.tables.replicas(np.array([example.source_m]))
    gains = [locator.locate(each).best_power - bartlett_power(truth, each)[0] for each in windows]
    assert min(gains) > -1e-4  # single precision


def test_five_tones_locate_them_through_the_running_daemon(five_tone_site, scene):
    sources_m, windows = scene
    assert np.mean(errors_m(served(five_tone_site, windows), sources_m) <= 2) >= 0.95


@pytest.mark.long
def test_three_cubes_locate_through_the_daemon_nearly_as_well_as_check_says_they_can(monkeypatch):
    monkeypatch.setattr(trials, "_DATA_MESH_M", 1 / 4)  # Still finer than the locator's, and far quicker.
    sources_m, windows = three_cube_scene("3", TRIALS)
    report = CliRunner().invoke(hydrofix, ["check", str(THREE_CUBES), "--trials", "1"]).stdout
    bound_m = float(re.search(r"Bound +([\d.]+) m with 10% noise", report)[1])
    assert 0.10 <= bound_m <= 0.16
    assert "can't locate" not in report
    estimates = served(THREE_CUBES, windows)
    assert 0.88 <= np.mean(within_two_sigma(estimates, sources_m)) <= 0.99
    found_m = errors_m(estimates, sources_m)
    assert np.mean(found_m <= 2) >= 0.95
    # The paper's indicator weighs all values alike, where its noise is least on the weak ones.
    assert bound_m / 2 < np.median(found_m) < 2 * bound_m


@pytest.mark.parametrize("name", ["1a", "1b", "2a", "2b", "3", "4a", "4b"])
def test_each_example_meets_its_reference_scattered_field(name):
    with (ROOT / "tests/reference/paper/scattered.csv").open() as file:
        rows = np.array([row[1:] for row in csv.reader(file) if row[0] == name], float)
    example = EXAMPLES[name]
    field = Green(example.ocean(), 75).between(
        example.source_m, example.hydrophones.positions_m, scattered=True
    )
    assert relative_error(field[0], rows[:, 3] + 1j * rows[:, 4]) < 0.005


def test_the_noise_is_uniform_and_in_proportion_to_each_value():
    errors = with_noise(np.random.default_rng(0), np.full(10_000, 5j), 0.1) / 5j - 1
    for part in (errors.real, errors.imag):
        assert abs(part).max() == pytest.approx(0.1, rel=0.01)
        assert part.std() == pytest.approx(0.1 / np.sqrt(3), rel=0.03)


@pytest.mark.parametrize("can_draw", [True, False], ids=["with matplotlib", "without"])
def test_the_command_finds_example_4s_source_as_printed_when_there_is_no_noise(
    can_draw, tmp_path, monkeypatch
):
    monkeypatch.setattr(trials, "FIVE_TONES_HZ", FIVE_TONES_HZ[:2])  # The high tones' tables take seconds.
    monkeypatch.setattr(trials, "_DATA_MESH_M", 1 / 4)
    if not can_draw:
        monkeypatch.setitem(sys.modules, "matplotlib", None)
    options = ["--example", "4b", "--trials", "2", "--noise", "0", "--figures", str(tmp_path / "out")]
    result = CliRunner().invoke(app, ["paper", *options])
    assert result.exit_code == 0, result.output
    assert re.search(r"^4b +100%( +\d+%){7}$", result.stdout, re.MULTILINE)
    assert re.search(r"^4b( +100% +\d+% +[\d.]+ m){3} +0.00 m +0 m$", result.stdout, re.MULTILINE)
    for name in "example-4b.png", "example-4b-three-cubes.png":
        assert (tmp_path / "out" / name).exists() == can_draw
    assert ('"plot" extra' in result.stderr) != can_draw


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--example", "5"], "choose from 1a"),
        (["--noise", "10"], "0.1 for 10%"),
        (["--figures", __file__], "cannot make it"),
    ],
)
def test_mistakes_are_named(options, message):
    result = CliRunner().invoke(app, ["paper", *options])
    assert result.exit_code == 2
    assert message in result.stderr
