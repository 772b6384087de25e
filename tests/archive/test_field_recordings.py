"""Files shaped like real recorders', from the command line. Each holds a source at 3000 m, 40 m deep."""

import json
import shutil

import pytest
from typer.testing import CliRunner

from hydrofix.cli.main import app
from tests.support.outside import FIELD_FILES

NINE_NS = 1_740_819_600 * 10**9


def locate(site, name):
    return CliRunner().invoke(app, ["locate", str(site), str(FIELD_FILES / "recordings" / name), "--json"])


def starts_of_hits_s(result):
    assert result.exit_code == 0, result.output
    estimates = [json.loads(line) for line in result.stdout.splitlines()]
    for estimate in estimates:
        source = estimate["sources"][0]
        assert (source["range_m"], source["depth_m"]) == (
            pytest.approx(3000, abs=30),
            pytest.approx(40, abs=3),
        )
    return [(estimate["start_ns"] - NINE_NS) / 1e9 for estimate in estimates]


@pytest.mark.parametrize(
    ("name", "starts_s"),
    [
        ("BAY_20250301_090000.x.wav", [0, 600]),
        ("soundtrap", [0]),
        ("duty_cycled", [0, 3600]),
        ("mixed_folder", [0, 3600]),
        ("mixed_folder/bay_20250301T100000Z.aif", [3600]),
        ("name_jitter", [0, 2, 4, 6, 8]),
    ],
)
def test_each_window_has_its_true_time(name, starts_s):
    assert starts_of_hits_s(locate(FIELD_FILES / "site.toml", name)) == starts_s


def test_a_file_for_each_channel_gets_one_piece_of_advice_that_works(tmp_path):
    site = tmp_path / "site.toml"
    shutil.copyfile(FIELD_FILES / "site.toml", site)
    (error,) = locate(site, "per_channel").stderr.splitlines()
    site.write_text(site.read_text().replace("[array]", f"[array]\n{error[error.index('recorders = ') :]}"))
    assert starts_of_hits_s(locate(site, "per_channel")) == [0]
