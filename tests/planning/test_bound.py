"""The Cramér-Rao bound, against a closed form."""

import numpy as np
import pytest

from hydrofix.locate.settings import Region
from hydrofix.locate.space import Space
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.planning.bound import Sensitivity

SPACE = Space(Region((10, 40), x_m=(10, 40), y_m=(10, 40)), Hydrophones(((0, 0, 5), (1, 0, 5))))
WAVENUMBER_PER_M = 0.5


def plane_waves(directions):
    """One tone, with a channel for each direction, whose field is exp(ik direction · position)."""
    return Sensitivity(
        lambda points_m: 3e-6 * np.exp(1j * WAVENUMBER_PER_M * points_m @ np.transpose(directions))[:, None],
        SPACE,
        2 * np.pi / WAVENUMBER_PER_M,
    )


def test_waves_along_each_axis_fix_it_to_the_noise_in_their_phase():
    # A channel's phase has the variance σ²/2, and gives one coordinate.
    bound_m = np.sqrt(3 / 2) / WAVENUMBER_PER_M
    three = plane_waves(np.eye(3))
    assert three.in_white_noise_m(20, 4, coherent=True) == pytest.approx(bound_m / 20, rel=0.01)
    assert three.in_papers_noise_m(0.1, coherent=True) == pytest.approx(0.1 / WAVENUMBER_PER_M, rel=0.01)


def test_an_unknown_phase_costs_the_move_that_turns_every_channel_alike():
    assert plane_waves(np.eye(3)).in_papers_noise_m(coherent=False) == np.inf
    opposed = plane_waves(np.vstack([np.eye(3), -np.eye(3)]))
    assert opposed.in_papers_noise_m(coherent=False) == pytest.approx(
        opposed.in_papers_noise_m(coherent=True)
    )
