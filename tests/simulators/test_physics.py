"""The simulators against the closed forms of a uniform guide with a rigid floor."""

import numpy as np
import pytest
from scipy.signal import periodogram, welch
from scipy.special import hankel1, j0

from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.ocean.media import Layer
from hydrofix_sim.course import Mover
from hydrofix_sim.series import Soundscape
from hydrofix_sim.spectra import SpectraSimulator

DEPTH_M, SPEED_M_S, RATE_HZ = 20.0, 1500.0, 500.0
OCEAN = Ocean((Layer(DEPTH_M, SPEED_M_S),))
ARRAY = Hydrophones(((0, 0, 5), (0, 0, 12), (9, 0, 12), (0, 30, 18)))
POSITIONS_M = np.array(ARRAY.positions_m, float)
TONES_HZ = (80.0, 160.0)


def modes(tone_hz):
    vertical = (np.arange(20) + 0.5) * np.pi / DEPTH_M
    squared = (2 * np.pi * tone_hz / SPEED_M_S) ** 2 - vertical**2
    return np.sqrt(squared[squared > 0]), lambda depths_m: np.sin(np.outer(depths_m, vertical[squared > 0]))


def field(tone_hz, sources_m):
    wavenumbers, shapes = modes(tone_hz)
    ranges_m = np.linalg.norm(sources_m[:, None, :2] - POSITIONS_M[:, :2], axis=2)
    terms = shapes(sources_m[:, 2])[:, None] * shapes(POSITIONS_M[:, 2])
    return 0.5j / DEPTH_M * (terms * hankel1(0, ranges_m[..., None] * wavenumbers)).sum(axis=2)


def surface_covariance(tone_hz):
    wavenumbers, shapes = modes(tone_hz)
    apart_m = np.linalg.norm(POSITIONS_M[:, None, :2] - POSITIONS_M[:, :2], axis=2)
    at_array = shapes(POSITIONS_M[:, 2])
    terms = at_array[:, None] * at_array * j0(apart_m[..., None] * wavenumbers)
    sea = terms @ (shapes([0.5])[0] ** 2 / wavenumbers)
    return (0.99 * sea / sea.diagonal().mean() + 0.01 * np.eye(4)) * (tone_hz / TONES_HZ[0]) ** (-5 / 3)


def soundscape(movers, *, noise="white", tones_hz=TONES_HZ, band=False):
    simulator = SpectraSimulator(OCEAN, ARRAY, tones_hz, noise=noise)
    rng = np.random.default_rng(1)
    return Soundscape(simulator, movers, rng, sample_rate_hz=RATE_HZ, snapshot_s=1.0, band=band)


def snapshots_of(samples, tones_hz=TONES_HZ):
    """Scaled so that white noise of variance 1 has power 1."""
    taper = np.hanning(501)[:-1, None]
    spectra = np.fft.rfft(samples.reshape(-1, 500, 4) * taper, axis=1) / np.linalg.norm(taper)
    return spectra[:, np.array(tones_hz, int)]


def power_db(spectra):
    return 10 * np.log10(np.mean(np.abs(spectra) ** 2, axis=(0, 2)))


def test_spectra_are_the_conjugate_of_the_field_with_a_new_phase_in_each_snapshot():
    source_m = np.array([300.0, 900.0, 7.0])
    spectra = SpectraSimulator(OCEAN, ARRAY, TONES_HZ).draw(np.random.default_rng(0), [(source_m, 90)], 200)
    for tone, tone_hz in enumerate(TONES_HZ):
        amplitudes = spectra[:, tone] / field(tone_hz, source_m[None]).conj()
        assert np.allclose(amplitudes / amplitudes[:, :1], 1, atol=2e-3)
        assert abs(np.mean(amplitudes / np.abs(amplitudes))) < 0.2


def test_a_moving_source_is_the_field_of_where_it_is_at_every_sample():
    mover = Mover((-150, 400, 7), snr_db=100, speed_m_s=8, course_deg=110, turn_s=12)
    sound = soundscape([mover], tones_hz=(160.0,))
    samples = np.concatenate([sound.read(count) for count in (1, 37, 4962, 700, 4300)])
    times_s = np.arange(len(samples)) / RATE_HZ
    runs_m = 8 * np.minimum(times_s, 24 - times_s)
    sources_m = np.array([-150, 400, 7]) + np.outer(
        runs_m, [np.sin(np.radians(110)), np.cos(np.radians(110)), 0]
    )
    exact = (field(160.0, sources_m) * np.exp(-2j * np.pi * 160 * times_s)[:, None]).ravel()
    basis = np.column_stack([exact.real, exact.imag])
    errors = samples.ravel() - basis @ np.linalg.lstsq(basis, samples.ravel())[0]
    assert np.abs(errors).max() < 0.01 * np.abs(samples).max()


@pytest.mark.parametrize(("course_deg", "range_rate_m_s"), [(0, 10), (180, -10)])
def test_each_mode_has_its_own_doppler_shift(course_deg, range_rate_m_s):
    samples = soundscape([Mover((0, 5000, 7), 40, 10, course_deg)], tones_hz=(80.0,)).read(50_000)
    frequencies_hz, power = periodogram(samples[:, 0], RATE_HZ, "hann", 2**20)
    peaks = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])) + 1
    strongest_hz = frequencies_hz[peaks[np.argsort(power[peaks])[-2:]]]
    expected_hz = 80 - modes(80.0)[0] * range_rate_m_s / (2 * np.pi)
    assert np.sort(strongest_hz) == pytest.approx(np.sort(expected_hz), abs=0.001)


def test_the_samples_do_not_depend_on_how_they_are_read():
    movers = [Mover((0, 900, 7), 10, 5)]
    whole = soundscape(movers, noise="surface", band=True).read(3000)
    sound = soundscape(movers, noise="surface", band=True)
    assert np.allclose(
        np.concatenate([sound.read(count) for count in (1, 499, 1300, 1200)]), whole, atol=1e-4
    )


def draw_spectra(noise, movers, count):
    simulator = SpectraSimulator(OCEAN, ARRAY, TONES_HZ, noise=noise)
    return simulator.draw(np.random.default_rng(2), [(each.start_m, each.snr_db) for each in movers], count)


def draw_series(noise, movers, count):
    return snapshots_of(soundscape(movers, noise=noise).read(500 * count))


@pytest.mark.parametrize("draw", [draw_spectra, draw_series])
@pytest.mark.parametrize("noise", ["white", "surface"])
def test_noise_has_the_covariance_of_its_model(draw, noise):
    spectra = draw(noise, [], 4000)
    for tone, tone_hz in enumerate(TONES_HZ):
        expected = surface_covariance(tone_hz) if noise == "surface" else np.eye(4)
        measured = spectra[:, tone].T @ spectra[:, tone].conj() / len(spectra)
        assert np.abs(measured - expected).max() < 0.06 * expected.max()


@pytest.mark.parametrize("draw", [draw_spectra, draw_series])
@pytest.mark.parametrize("noise", ["white", "surface"])
def test_the_snr_is_as_asked_at_every_tone(draw, noise):
    gain_db = power_db(draw(noise, [Mover((0, 900, 7), 6)], 2000)) - power_db(draw(noise, [], 2000))
    assert gain_db == pytest.approx(10 * np.log10(1 + 10**0.6), abs=0.3)


def test_a_band_is_flat_and_has_its_snr():
    tones_hz = tuple(np.arange(100.0, 111))
    samples = soundscape([Mover((0, 900, 7), 20)], tones_hz=tones_hz, band=True).read(500_000)
    assert power_db(snapshots_of(samples, tones_hz[2:-2])) == pytest.approx(20, abs=0.5)
    frequencies_hz, power = welch(samples, RATE_HZ, nperseg=5000, axis=0)
    inside = power[(frequencies_hz > 101) & (frequencies_hz < 109)].mean(axis=1)
    assert inside.max() < 1.5 * inside.min()
