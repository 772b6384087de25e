from dataclasses import replace

import numpy as np
import pytest
import soundfile

from hydrofix.features.spectra import window_from_spectra
from hydrofix.features.waveform import flat_and_clipped
from hydrofix.formats.site.loader import load_site
from hydrofix.stream.wiring import Wiring
from tests.support.feeds import SIGNAL, Listener, frames
from tests.support.groups import triangle_site
from tests.support.outside import shared

NOISE = np.random.default_rng(3).normal(size=6000)


def faults_with(spoil, dtype="float32"):
    """The faults in each window, when channel 2 is spoiled from 2 s to 4 s."""
    (frame,) = frames(6, length=6000, dtype=dtype)
    frame.samples[2000:4000, 2] = spoil(frame.samples[2000:4000, 2].astype(float))
    windows = Listener(replace(SIGNAL, hop_s=2)).hear([frame]).windows
    assert not windows[1].spectra[:, :, list(windows[1].channel_faults)].any()
    return [window.channel_faults for window in windows]


@pytest.mark.parametrize(
    ("spoil", "dtype", "fault"),
    [
        (lambda x: 0 * x, "float32", "dead"),
        (lambda x: 0 * x + 32767, "int16", "dead"),
        (lambda x: 40 + np.sign(NOISE[:2000]), "int16", "dead"),
        (lambda x: 1e-5 * NOISE[:2000], "float32", "dead"),
        (lambda x: np.where(np.arange(2000) < 900, x, 0), "float32", "dead"),
        (lambda x: np.clip(4 * x, -32768, 32767), "int16", "clipped"),
        (lambda x: np.clip(4 * x, -(2**31), 0x7FFFFF00), "int32", "clipped"),
        (lambda x: np.clip(x, -0.25, 1), "float32", "clipped"),
        (lambda x: np.sign(x), "float32", "clipped"),
        (lambda x: np.where(np.arange(2000) == 700, np.nan, x), "float32", "non_finite"),
        (lambda x: x + np.inf, "float32", "non_finite"),
        (lambda x: 30 * x, "float32", "too_loud"),
        (lambda x: 1e30 * x, "float32", "too_loud"),
    ],
)
def test_a_bad_channel_is_named_and_comes_back(spoil, dtype, fault):
    assert faults_with(spoil, dtype) == [{}, {2: fault}, {}]


@pytest.mark.parametrize("gain", [10, 0.01])
def test_a_channel_near_a_source_or_in_a_null_is_kept(gain):
    assert faults_with(lambda x: gain * x) == [{}, {}, {}]


def test_levels_that_rise_toward_a_source_are_kept():
    distances_m = np.hypot(1, 2.0 * np.arange(64))
    spectra = np.ones((1, 2, 64)) / distances_m
    assert window_from_spectra(spectra, SIGNAL.tones_hz, SIGNAL, Wiring(64)).channel_faults == {}


@pytest.mark.parametrize("gain", [1e-3, 1e3])
def test_levels_are_compared_within_a_group_since_each_recorder_has_its_own_gain(tmp_path, gain):
    site = triangle_site(tmp_path, sizes=(6, 6, 6))
    spectra = np.ones((1, 5, 18)) * np.repeat([1, 1, gain], 6)

    def faults():
        return window_from_spectra(spectra, site.signal.tones_hz, site.signal, site.wiring).channel_faults

    assert faults() == {}
    spectra[..., [13, 16]] *= [1e-3, 1e2]
    assert faults() == {13: "dead", 16: "too_loud"}


@pytest.mark.parametrize(("dtype", "amplitude"), [("float32", 1), ("int16", 32767), ("int16", 30)])
@pytest.mark.parametrize("period", [3, 4, 5, 8, 10, 20.7, 100, 960, 4800])
def test_a_clean_cosine_is_neither_flat_nor_clipped(dtype, amplitude, period):
    phases = np.array([0, np.pi / period, np.pi / 4, 1])
    samples = amplitude * np.cos(2 * np.pi * np.arange(9600)[:, None] / period + phases)
    samples = samples if dtype == "float32" else samples.round()
    assert not np.any(flat_and_clipped(samples.astype(dtype)))


def test_one_good_channel_is_a_shortfall():
    (frame,) = frames(2, length=2000)
    frame.samples[:, 1:] = 0
    (window,) = Listener().hear([frame]).windows
    assert window.shortfall == "fewer than two usable channels (5 dead)"


@pytest.mark.parametrize("band_hz", [(162, 178), (110, 126), (200, 216), (280, 296)])
def test_every_channel_at_elba_is_sound(band_hz):
    site = load_site(shared("sea-trials/elba93/fitted.toml"))
    samples, _ = soundfile.read(shared("sea-trials/elba93/clip.wav"), dtype="int16")
    frame = replace(frames(0.1)[0], channels=tuple(range(48)), samples=samples)
    signal = replace(site.signal, tones_hz=tuple(np.arange(*band_hz, 1 / 1.024)))
    windows = Listener(signal, site.wiring).hear([frame]).windows
    assert [window.channel_faults for window in windows] == [{}] * 19
