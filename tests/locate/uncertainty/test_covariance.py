"""Error bars against the Cramér-Rao bound of a plane wave on a line. Its sine stands in for the depth."""

import numpy as np
import pytest

from hydrofix.locate.data_vectors import DataVectors
from hydrofix.locate.processors.misfit import Misfit
from hydrofix.locate.settings import Region
from hydrofix.locate.space import Space
from hydrofix.locate.uncertainty.covariance import bartlett_spread, misfit_spread, probe_points
from hydrofix.ocean.hydrophones import Hydrophones

CHANNELS, SNR = 16, 100
SPACE = Space(Region((0, 1), range_m=(0, 1)), Hydrophones(((0.0, 0.0, 1.0), (0.0, 0.0, 2.0))))
PROBES = probe_points(np.array([[0, 0.5, 0.3, 0, 0.1, 0.1, 1]]), SPACE.upper_edge)


def replicas(tones):
    return np.exp(1j * np.pi * PROBES[:, 2:, None] * np.arange(CHANNELS)).repeat(tones, 1).astype("c8")


def heard(snapshots, tones):
    real, imag = np.random.default_rng(0).normal(size=(2, snapshots, tones, CHANNELS))
    return replicas(tones)[0].conj() + (real + 1j * imag) / np.sqrt(2 * SNR)


def bartlett_variance(spectra):
    return bartlett_spread(SPACE, DataVectors.of(spectra), PROBES, replicas(spectra.shape[1])).covariance[
        2, 2
    ]


@pytest.mark.parametrize("snapshots", [1, 8])
def test_bartletts_variance_is_the_bound_for_an_unknown_amplitude(snapshots):
    bound = 6 / (200 * snapshots * SNR * np.pi**2 * CHANNELS * (CHANNELS**2 - 1))
    assert bartlett_variance(heard(snapshots, 200)) == pytest.approx(bound, rel=0.25)


def test_misfits_variance_is_the_bound_for_a_known_amplitude():
    bound = 1 / (2 * 200 * SNR * np.pi**2 * (np.arange(CHANNELS) ** 2).sum())
    spread = misfit_spread(SPACE, Misfit(DataVectors.of(heard(1, 200))), PROBES, replicas(200))
    assert spread.covariance[2, 2] == pytest.approx(bound, rel=0.1)


def test_tones_that_share_one_error_are_not_averaged():
    spectra = heard(1, 1)
    assert bartlett_variance(spectra.repeat(12, axis=1)) > 0.4 * bartlett_variance(spectra)
