"""Detection's parts, each against a formula or a case whose answer is known."""

import numpy as np
import pytest

from hydrofix.locate.ambient import AmbientNoise, SurfaceNoise
from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.detection.false_alarms import noise_chance
from hydrofix.locate.detection.match import Match
from hydrofix.locate.detection.nulling import Nulled
from hydrofix.propagation.replicas import to_blocks

TONES, CHANNELS = 60, 10
TONES_HZ = np.arange(100.0, 100 + TONES).tolist()
# Surface noise, in this sea, has three directions.
DIRECTIONS = np.linalg.qr(np.random.default_rng(0).normal(size=(CHANNELS, 3))).Q.T
SURFACE = SurfaceNoise(
    np.complex64([DIRECTIONS.T @ DIRECTIONS + 0.01 * np.eye(CHANNELS)]), np.zeros(TONES, int)
)
NOISE = AmbientNoise(SURFACE, TONES_HZ, None)


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def match_of(spectra, field):
    return Match(DataVectors.of(spectra), field, NOISE)


@pytest.mark.parametrize(("snr", "likeness"), [(1, 1), (100, 1), (100, 0.6)])
def test_fit_is_one_for_the_right_replica_however_weak_and_less_for_a_wrong_one(snr, likeness):
    rng = np.random.default_rng(1)
    field, other = np.linalg.qr(gaussian(rng, TONES, CHANNELS, 2)).Q.transpose(2, 0, 1)
    spectra = np.sqrt(snr * CHANNELS) * field.conj() + gaussian(rng, 4, TONES, CHANNELS)
    replica = np.sqrt(likeness) * field + np.sqrt(1 - likeness) * other
    assert match_of(spectra, replica).fit == pytest.approx(likeness, abs=0.05)


def test_one_loud_snapshot_among_quiet_ones_counts_as_one():
    rng = np.random.default_rng(2)
    field = gaussian(rng, TONES, CHANNELS)
    spectra = gaussian(rng, 8, TONES, CHANNELS) + 0.25 * field.conj()
    spectra[1:] *= 1e-4
    alone, among = (noise_chance(match_of(each, field), (), 0, white=True) for each in (spectra[:1], spectra))
    assert 1e-9 < alone < 0.1
    assert among == pytest.approx(alone, rel=0.01)


def test_the_chance_in_white_noise_is_even_at_one_point_and_grows_with_the_grid():
    rng = np.random.default_rng(3)
    matches = [
        match_of(gaussian(rng, 1, TONES, CHANNELS), gaussian(rng, TONES, CHANNELS)) for _ in range(300)
    ]
    chances = [noise_chance(each, (), 0, white=True) for each in matches]
    assert np.quantile(chances, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.07)
    rarest = matches[np.argmin(chances)]
    assert noise_chance(rarest, (1, 10, 10), 0, white=True) > 50 * min(chances)


@pytest.mark.parametrize("surface_share", [0, 0.7])
def test_the_surfaces_share_of_the_noise_is_read_from_under_a_loud_source(surface_share):
    rng = np.random.default_rng(4)
    field = gaussian(rng, TONES, 3) @ DIRECTIONS
    white, surface = gaussian(rng, 4, TONES, CHANNELS), gaussian(rng, 4, TONES, 3) @ DIRECTIONS
    noise = np.sqrt((1 - surface_share) / CHANNELS) * white + np.sqrt(surface_share / 3) * surface
    assert match_of(10 * field.conj() + noise, field).surface_shares[0] == surface_share


def test_neighbouring_bins_of_a_hann_window_are_about_half_a_look_each():
    weights = np.hanning(1025)[:-1] ** 2
    tones_per_look = (abs(np.fft.fft(weights) / weights.sum()) ** 2).sum()
    assert AmbientNoise(SURFACE, TONES_HZ, 1.0).tones_per_look == pytest.approx(tones_per_look, rel=0.02)
    assert AmbientNoise(SURFACE, TONES_HZ, 5.0).tones_per_look == pytest.approx(1)


def test_the_score_with_a_source_nulled_is_bartletts_for_what_is_projected_off_it():
    rng = np.random.default_rng(5)
    other, spectra = gaussian(rng, 1, 1, CHANNELS), gaussian(rng, 3, 1, CHANNELS)
    replicas = other + gaussian(rng, 9, 1, CHANNELS)
    off = np.eye(CHANNELS) - np.outer(other, other.conj()) / np.vdot(other, other)
    data, left = spectra[:, 0].conj() @ off.T, replicas[:, 0] @ off.T
    expected = (
        (abs(left.conj() @ data.T) ** 2).sum(axis=1) / (abs(left) ** 2).sum(axis=1) / np.vdot(data, data).real
    )
    scores = Nulled(DataVectors.of(spectra), other, incoherent=False).scores(to_blocks(replicas))
    assert scores[:9] == pytest.approx(expected, abs=1e-5)
