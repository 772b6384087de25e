from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from hydrofix.cli.main import app
from hydrofix.features.events.settings import Events
from hydrofix.planning.events import map_errors
from tests.support.events import FILES, event_site


def test_the_map_is_the_textbook_dilution_of_precision():
    site = event_site("shallow")
    site = replace(site, events=Events(), tolerances=site.tolerances._replace(sound_speed_m_s=0))
    errors = map_errors(site)
    for row, column in ((5, 11), (7, 14), (3, 8)):
        toward = [errors.columns_m[column], errors.rows_m[row], errors.depth_m] - site.hydrophones.leaning_m()
        slopes = np.column_stack([toward / np.linalg.norm(toward, axis=1, keepdims=True), np.ones(6)])
        dilution = np.sqrt(np.linalg.inv(slopes.T @ slopes)[:2, :2].trace())
        assert errors.horizontal_m[row, column] == pytest.approx(
            dilution * np.hypot(0.3, 1500 * errors.timing_s), rel=0.2
        )


def test_check_draws_the_map_and_warns_of_a_narrow_band_and_too_few_hydrophones(tmp_path):
    text = FILES["shallow"].read_text().replace("[36000, 39000]", "[37000, 38000]")
    (tmp_path / "site.toml").write_text(text.replace("# recorders", "ignore_channels = [4, 5]\n#"))
    result = CliRunner().invoke(
        app, ["check", str(tmp_path / "site.toml"), "--plot", str(tmp_path / "map.png")]
    )
    assert result.exit_code == 0, result.output
    said = " ".join(result.stdout.split())
    assert "widen the band" in said
    assert "A source would be doubted in" in said
    assert "??" in said
    assert (tmp_path / "map.png").stat().st_size


def test_an_array_that_can_place_nothing_is_drawn_as_doubted_throughout(tmp_path):
    site, figure = tmp_path / "site.toml", tmp_path / "map.png"
    site.write_text(FILES["calls"].read_text().replace("# recorders", "ignore_channels = [2, 3, 4]\n#"))
    result = CliRunner().invoke(app, ["check", str(site), "--plot", str(figure)], catch_exceptions=False)
    assert "doubted in 100% of the region" in result.stdout
    assert figure.stat().st_size
