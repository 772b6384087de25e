import csv
import json

import pytest
import soundfile
from typer.testing import CliRunner

from hydrofix.cli.main import app
from tests.support.archive import simulated_archive
from tests.support.outside import shared
from tests.support.recordings import write_sio


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def estimates_of(*arguments):
    result = run("locate", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return list(map(json.loads, result.stdout.splitlines()))


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    """The site that `init` writes, placed on the map, and a minute of a source at 3 km and 40 m."""
    folder = tmp_path_factory.mktemp("starter")
    site = folder / "site.toml"
    site.write_text(run("init").stdout.replace("# latitude", "latitude").replace("# longitude", "longitude"))
    (recording,) = simulated_archive(site, folder, 1, "--source", "range_m=3000,depth_m=40")
    return site, recording


def test_init_never_overwrites(tmp_path):
    assert [run("init", tmp_path / "site.toml").exit_code for _ in range(2)] == [0, 0]
    assert (tmp_path / "site.toml").read_text() == run("init").stdout
    (tmp_path / "site.toml").write_text("mine")
    assert (
        run("init", tmp_path / "site.toml").exit_code == run("init", tmp_path / "no/site.toml").exit_code == 2
    )
    assert (tmp_path / "site.toml").read_text() == "mine"


def test_elba_is_a_hit_and_the_same_from_wav_mat_and_sio(tmp_path):
    site, wav, mat = (shared(f"sea-trials/elba93/{name}") for name in ("fitted.toml", "clip.wav", "clip.mat"))
    estimates = estimates_of(site, wav)
    sources = [source for estimate in estimates for source in estimate["sources"]]
    hits = [abs(source["range_m"] - 5800) <= 580 and abs(source["depth_m"] - 79) <= 10 for source in sources]
    assert len(estimates) == 19
    assert sum(hits) >= 0.95 * len(estimates)
    sio = write_sio(tmp_path / "clip.sio", soundfile.read(wav, dtype="int16")[0], record_length=4096)
    for other in mat, sio:
        assert estimates_of(site, other, "--sample-rate", 1000) == estimates


def test_every_output_shows_the_same_estimates(starter, tmp_path):
    sources = [estimate["sources"][0] for estimate in estimates_of(*starter)]
    ranges_m = [source["range_m"] for source in sources]
    assert ranges_m == pytest.approx([3000] * 29, abs=30)
    rows = list(csv.DictReader(run("locate", *starter, "--csv").stdout.splitlines()))
    assert [float(row["range_m"]) for row in rows] == ranges_m
    features = json.loads(run("locate", *starter, "--geojson").stdout)["features"]
    assert [feature["properties"]["range_m"] for feature in features] == ranges_m
    table = run("locate", *starter, "--plot", tmp_path / "a.png", "--start", "2025-06-01T14:00+02:00").stdout
    assert table.splitlines()[1].split()[::2][:2] == ["2025-06-01T12:00:00.000Z", f"{ranges_m[0]:.1f}"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_an_unreadable_file_is_reported_and_the_rest_goes_on(starter, tmp_path):
    site, recording = starter
    (tmp_path / "bad.wav").write_bytes(b"RIFF" + bytes(100))
    result = run("locate", site, tmp_path / "bad.wav", recording, "--json")
    assert (result.exit_code, len(result.stdout.splitlines())) == (2, 29)
    assert "bad.wav: it is damaged" in result.stderr
    assert "1 of 2 files" in result.stderr


@pytest.mark.parametrize(
    ("options", "told"),
    [
        (["--json", "--csv"], "only one of"),
        (["--start", "noon"], "'noon' is not a time"),
        (["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "either --workers or --scheduler"),
        (["--plot", "figure.doc"], "figure.doc"),
        (["--sample-rate", "5"], "leave the option out"),
    ],
)
def test_a_wrong_option_is_told_before_any_result(starter, options, told):
    result = run("locate", *starter, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert told in result.stderr
