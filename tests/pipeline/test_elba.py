import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from hydrofix.cli.main import app
from tests.support.elba import EMPTY_BANDS_HZ, SURVEYED_M, elba_estimates, elba_file
from tests.support.scenes import has_hit


@pytest.mark.parametrize("processor", ["bartlett", "mvdr", "wnc"])
def test_the_published_ocean_gives_one_source_and_it_is_a_hit(processor):
    estimates = elba_estimates("fitted.toml", processor=processor, max_sources=2)
    assert len(estimates) == 19
    assert np.mean([has_hit(each, SURVEYED_M) for each in estimates]) >= 0.95
    assert {source.track_id for each in estimates for source in each.sources} == {1}


def test_the_charted_ocean_misses_frankly_until_it_has_calibrated_itself():
    estimates = elba_estimates("charted.toml")
    assert not estimates[0].calibration.settled
    assert not has_hit(estimates[0], SURVEYED_M)
    assert not estimates[0].sources[0].reliable
    assert np.mean([has_hit(each, SURVEYED_M) for each in estimates[3:]]) >= 0.9
    assert all(each.sources[0].reliable for each in estimates[3:])


def test_a_chart_whose_bounds_leave_out_the_true_sea_gives_nothing_reliable():
    sources = [each.sources[0] for each in elba_estimates("charted.toml", deeper_m=-2.5)[3:]]
    assert all("at_bound" in source.doubts for source in sources)


def test_one_tone_is_always_detected_with_the_true_place_among_those_given():
    for estimate in elba_estimates("fitted.toml", (169.8, 170)):
        (source,) = estimate.sources
        assert has_hit(replace(estimate, sources=[source, *source.alternatives]), SURVEYED_M)


@pytest.mark.long
def test_a_second_ocean_that_fits_as_well_makes_the_source_ambiguous(caplog):
    # From this chart, the bounds also hold 124 m of water, in which the source seems to be at 3.85 km.
    sources = [each.sources[0] for each in elba_estimates("charted.toml", deeper_m=-1.5)[3:]]
    assert "another ocean" in caplog.text
    has_both = [
        all(
            any(abs(place.range_m - at_m) < 200 for place in (each, *each.alternatives))
            for at_m in (3850, 5500)
        )
        for each in sources
    ]
    assert np.mean(has_both) >= 0.9


def test_real_ambient_noise_is_no_source():
    phantoms = [
        bool(each.sources) for band_hz in EMPTY_BANDS_HZ for each in elba_estimates("fitted.toml", band_hz)
    ]
    assert len(phantoms) == 57
    assert np.mean(phantoms) <= 0.05


def test_distant_shipping_is_heard_and_not_placed():
    estimates = elba_estimates("fitted.toml", (420, 436))
    assert np.mean([each.heard for each in estimates]) >= 0.9
    assert np.mean([bool(each.sources) for each in estimates]) <= 0.1


def test_calibrate_names_the_inverted_channel_and_writes_a_site_that_hits(tmp_path, caplog):
    charted = elba_file("charted.toml").read_text().replace("invert_channels = [23]", "")
    site_file, clip = tmp_path / "site.toml", str(elba_file("clip.wav"))
    site_file.write_text(charted.replace("sound-speed.csv", elba_file("sound-speed.csv").as_posix()))
    fitted = CliRunner().invoke(app, ["calibrate", str(site_file), clip, "--plot", str(tmp_path / "fit.svg")])
    assert fitted.exit_code == 0
    assert "Fitted, 13" in (tmp_path / "fit.svg").read_text()
    assert [each.args[0] for each in caplog.records if "probably inverted" in each.msg] == [23]
    assert "reversed" not in caplog.text

    site_file.write_text(fitted.stdout)
    located = CliRunner().invoke(app, ["locate", str(site_file), clip, "--json"])
    sources = [json.loads(line)["sources"][0] for line in located.stdout.splitlines()]
    assert [source["range_m"] for source in sources] == pytest.approx([5800] * 19, rel=0.1)
    assert [source["depth_m"] for source in sources] == pytest.approx([79] * 19, abs=10)
