"""Each processor against its textbook formula in plain numpy, and what it alone can do."""

import numpy as np
import pytest
from scipy.optimize import brentq

from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.processors import PROCESSORS, processor_named
from hydrofix.propagation.replicas import to_blocks

TONES, CHANNELS = 3, 12


def scores(name, replicas, spectra):
    return processor_named(name)(DataVectors.of(spectra)).scores(to_blocks(replicas))[: len(replicas)]


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def csdm(snapshots):
    """Of one tone's measured `[snapshot, channel]`, in the model's convention, with a trace of 1."""
    matrix = snapshots.conj().T @ snapshots
    return matrix / np.trace(matrix).real


def bartlett_power(matrix, replica):
    return (replica.conj() @ matrix @ replica).real


def loaded_weights(matrix, replica, loading):
    weights = np.linalg.solve(matrix + loading * np.eye(len(matrix)), replica)
    return weights / (replica.conj() @ weights)


def mvdr_power(matrix, replica):
    return 1 / (replica.conj() @ np.linalg.inv(matrix + np.eye(len(matrix)) / len(matrix)) @ replica).real


def wnc_power(matrix, replica):
    def excess(loading):
        return np.linalg.norm(loaded_weights(matrix, replica, loading)) ** 2 - 2

    least = 1 / len(matrix)
    weights = loaded_weights(matrix, replica, least if excess(least) <= 0 else brentq(excess, least, 100))
    return (weights.conj() @ (matrix + least * np.eye(len(matrix))) @ weights).real


def tone_powers(power, replicas, spectra):
    units = replicas / np.linalg.norm(replicas, axis=2, keepdims=True)
    matrices = [csdm(snapshots) for snapshots in spectra.transpose(1, 0, 2)]
    return np.array([list(map(power, matrices, unit)) for unit in units])


def adaptive_formula(power):
    def formula(replicas, spectra):
        geometric_means = np.exp(np.log(tone_powers(power, replicas, spectra)).mean(axis=1))
        return 1 - 1 / spectra.shape[2] / geometric_means

    return formula


def misfit_formula(replicas, spectra):
    field = spectra.mean(axis=0).conj()
    energy = (abs(field) ** 2).sum()
    return energy / (energy + (abs(replicas - field) ** 2).sum(axis=(1, 2)))


FORMULAS = {
    "bartlett": lambda replicas, spectra: tone_powers(bartlett_power, replicas, spectra).mean(axis=1),
    "mvdr": adaptive_formula(mvdr_power),
    "wnc": adaptive_formula(wnc_power),
    "misfit": misfit_formula,
}


def scene(snapshots, channels=CHANNELS):
    """Replicas that run from a source's own field to a random one, and that source in noise."""
    rng = np.random.default_rng(snapshots)
    field = gaussian(rng, TONES, channels) * np.array([1, 3, 0.2])[:, None]
    errors = np.geomspace(0.01, 10, 37)[:, None, None] * gaussian(rng, 37, TONES, channels)
    heard = field * (
        1 + 0.3 * gaussian(rng, snapshots, TONES, 1) + 0.2 * gaussian(rng, snapshots, TONES, channels)
    )
    return field * (1 + errors), heard.conj()


@pytest.mark.parametrize(("snapshots", "channels"), [(1, 12), (5, 12), (30, 12), (3, 128)])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_score_is_its_formula(name, snapshots, channels):
    replicas, spectra = scene(snapshots, channels)
    assert scores(name, replicas, spectra) == pytest.approx(FORMULAS[name](replicas, spectra), abs=2e-5)


@pytest.mark.parametrize("name", PROCESSORS)
def test_a_silent_tone_and_silent_channels_count_as_never_having_been_there(name):
    replicas, spectra = scene(5)
    expected = scores(name, replicas[:, 1:, 2:], spectra[:, 1:, 2:])
    spectra[:, 0], spectra[:, :, :2] = 0, 0
    assert scores(name, replicas, spectra) == pytest.approx(expected, abs=1e-5)


def plane_waves(sines):
    """`[wave, 1, channel]` on a line at half a wavelength, whose beam is 2 / CHANNELS wide in sine."""
    return np.exp(1j * np.pi * np.outer(sines, np.arange(CHANNELS)))[:, None]


def test_bartlett_alone_adds_up_to_one_over_orthogonal_replicas():
    beams = plane_waves(2 * np.arange(CHANNELS) / CHANNELS)
    spectra = gaussian(np.random.default_rng(0), 4, 1, CHANNELS)
    summing = [name for name in FORMULAS if abs(scores(name, beams, spectra).sum() - 1) < 1e-5]
    assert summing == ["bartlett"]


def powers_over_loading(name, sines, spectra):
    return 1 / (1 - scores(name, plane_waves(sines), spectra))


def test_mvdr_parts_two_sources_that_bartlett_sees_as_one():
    sines = np.array([-0.065, 0, 0.065])
    spectra = plane_waves(sines[::2]).conj()
    left, middle, right = scores("bartlett", plane_waves(sines), spectra)
    assert middle > max(left, right)
    left, middle, right = powers_over_loading("mvdr", sines, spectra)
    assert middle < 0.9 * min(left, right)


def test_wnc_keeps_a_source_that_a_wrong_replica_makes_mvdr_cancel_and_still_lowers_sidelobes():
    spectra, sines = plane_waves([0]).conj(), [0, 0.035, 0.24]
    mvdr, wnc = (powers_over_loading(name, sines, spectra) for name in ("mvdr", "wnc"))
    bartlett = 1 + CHANNELS * scores("bartlett", plane_waves(sines), spectra)
    assert mvdr[0] == pytest.approx(1 + CHANNELS, rel=1e-3) == wnc[0]
    assert wnc[1] > 1.1 * mvdr[1]
    assert wnc[2] < 0.7 * bartlett[2]


def test_misfit_alone_tells_replicas_apart_by_amplitude_and_phase():
    replicas = plane_waves([0.3]) * np.array([1, 2, -1])[:, None, None]
    assert scores("misfit", replicas, replicas[:1].conj()) == pytest.approx([1, 1 / 2, 1 / 5])
    for name in ("bartlett", "mvdr", "wnc"):
        assert np.ptp(scores(name, replicas, replicas[:1].conj())) < 1e-5
