"""A position belongs to the middle of its window, as the sound is received."""

from dataclasses import replace

import numpy as np
import pytest

from hydrofix import Estimator, solve_modes
from tests.support.scenes import site_named

TEN_KNOTS_M_S, SAMPLE_RATE_HZ, DEPTH_M = 5.144, 512, 35


def moving_tone(ocean, depths_m, tone_hz, middle_range_m, speed_m_s, times_s):
    """The exact far field of a source that recedes steadily, with the time 0 at `middle_range_m`.

    Each mode arrives at its own frequency, ω = ω₀ − v k(ω), with the wavenumber and shape that it has there.
    """
    pressure = 0
    for mode in range(len(solve_modes(ocean, tone_hz * 0.99))):
        heard_hz = tone_hz
        for _ in range(4):
            modes = solve_modes(ocean, heard_hz)
            wavenumber = modes.wavenumbers_per_m[mode]
            heard_hz = tone_hz - speed_m_s * wavenumber.real / (2 * np.pi)
        source, *receivers = modes.shapes([DEPTH_M, *depths_m])[:, mode]
        ranges_m = middle_range_m + speed_m_s * times_s
        wave = np.exp(
            1j * wavenumber.real * middle_range_m
            - 2j * np.pi * heard_hz * times_s
            - wavenumber.imag * ranges_m
        )
        pressure += np.outer(wave / np.sqrt(wavenumber * ranges_m), source * np.array(receivers))
    return pressure.real


@pytest.mark.parametrize("speed_m_s", [TEN_KNOTS_M_S, -TEN_KNOTS_M_S])
def test_a_source_at_ten_knots_is_placed_where_it_is_in_the_middle_of_the_window(speed_m_s):
    site = replace(site_named("soak"), invert_channels=(), uncertain=None)
    depths_m, tones_hz = [z for _, _, z in site.hydrophones.positions_m], site.signal.tones_hz
    times_s = np.arange(-2, 2, 1 / SAMPLE_RATE_HZ)
    samples = sum(
        moving_tone(site.ocean, depths_m, tone_hz, 4000, speed_m_s, times_s) for tone_hz in tones_hz
    )
    taper = np.hanning(SAMPLE_RATE_HZ)[:, None]
    snapshots = [
        samples[first : first + SAMPLE_RATE_HZ] * taper for first in range(0, 3 * SAMPLE_RATE_HZ + 1, 256)
    ]
    spectra = np.fft.rfft(snapshots, axis=1)[:, np.array(tones_hz, int)]

    (source,) = Estimator(site).estimate(spectra).sources
    # The window's ends are 10 m from there, and the place that the sound left is 14 m.
    assert source.range_m == pytest.approx(4000, abs=5)
    assert source.depth_m == pytest.approx(DEPTH_M, abs=0.5)
    assert source.reliable
