"""`hydrofix check SITE RECORDING`."""

import re
import tomllib

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter
from typer.testing import CliRunner

from hydrofix.cli.main import app
from hydrofix.features.steady_sounds import steady_sounds
from hydrofix.planning.hearing import Hearing
from tests.support.elba import elba_file
from tests.support.small_site import write_small_site


def sea_noise(seed, shape):
    """It falls 6 dB an octave above 16 Hz, at 1000 samples a second."""
    return lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 0.01, shape))


def check(tmp_path, traces, site_tones_hz):
    soundfile.write(tmp_path / "ship.wav", traces.T, 1000, "FLOAT")
    site_file = write_small_site(tmp_path, tones_hz=site_tones_hz)
    return CliRunner().invoke(app, ["check", str(site_file), str(tmp_path / "ship.wav"), "--trials=1"])


@pytest.mark.parametrize(("site_tones_hz", "status"), [([73.3, 100], 0), ([], 2)])
def test_tones_are_suggested_even_to_a_site_that_has_none(tmp_path, site_tones_hz, status):
    traces, phases = sea_noise(0, (6, 30_000)), 2j * np.pi * np.arange(30_000) / 1000
    traces += (0.005 * np.exp(73.3 * phases) + 0.002 * np.exp(191.85 * phases)).real
    traces[2] += 0.1 * np.exp(50 * phases).real
    result = check(tmp_path, traces, site_tones_hz)
    assert result.exit_code == status
    suggested = tomllib.loads(re.search(r"tones_hz = \[.*?]", result.stdout)[0])
    assert suggested["tones_hz"] == pytest.approx([73.3, 191.85], abs=0.11)
    assert ("the site listens at 100 Hz, where no tone" in result.stdout) == (status == 0)


def test_noise_and_a_short_file_are_said_to_be_so(tmp_path):
    assert "no steady tone" in check(tmp_path, sea_noise(0, (6, 9000)), []).stdout
    assert "too short" in check(tmp_path, sea_noise(0, (6, 3000)), [100]).output


@pytest.mark.parametrize("duration_s", [4, 16])
def test_one_channel_of_noise_seldom_gives_a_tone(duration_s):
    found = [steady_sounds(sea_noise(seed, (1, 1000 * duration_s)), 1000) for seed in range(200)]
    assert sum(bool(each.tones) for each in found) <= 10
    assert not any(each.bands for each in found)


def test_the_elba_source_is_heard_as_a_band():
    """It sends a sequence about 12 Hz wide around 170 Hz, which has no tone."""
    low_hz, high_hz, _ = Hearing.of(elba_file("clip.wav"), None).bands[0]
    assert (low_hz, high_hz) == pytest.approx((164, 176), abs=4)
