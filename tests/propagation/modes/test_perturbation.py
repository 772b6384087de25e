import numpy as np
import pytest

from hydrofix import solve_modes
from hydrofix.ocean.profile_changes import with_thermocline_moved, with_water_faster
from hydrofix.propagation.modes.perturbation import SolvedOcean
from tests.support.scenes import site_named

OCEAN = site_named("soak").ocean


def field(modes):
    shapes = modes.shapes(np.linspace(5, 75, 15))
    return ((shapes * np.exp(3000j * modes.wavenumbers_per_m)) @ shapes.T).ravel()


def match(one, other):
    return abs(np.vdot(one, other)) ** 2 / (np.vdot(one, one) * np.vdot(other, other)).real


def test_a_thermocline_that_moved_far_is_matched_with_no_new_modes():
    moved, modes = with_water_faster(with_thermocline_moved(OCEAN, 10, 4), 3, -1), solve_modes(OCEAN, 250)
    (perturbed,) = SolvedOcean(OCEAN, [modes]).perturbed_to(moved)
    truth = field(solve_modes(moved, 250))
    assert match(field(modes), truth) < 0.75
    assert match(field(perturbed), truth) > 0.995


def test_a_small_change_moves_each_wavenumber_as_a_new_solution_does():
    moved, modes = with_thermocline_moved(OCEAN, 0.01, 0), solve_modes(OCEAN, 250)
    (perturbed,) = SolvedOcean(OCEAN, [modes]).perturbed_to(moved)
    change = (solve_modes(moved, 250).wavenumbers_per_m - modes.wavenumbers_per_m).real
    assert (perturbed.wavenumbers_per_m - modes.wavenumbers_per_m).real == pytest.approx(change, rel=0.03)


def test_another_seabed_is_not_perturbed():
    solved = SolvedOcean(OCEAN, [solve_modes(OCEAN, 100)])
    assert solved.perturbed_to(OCEAN.adjusted(water_depth_m=1)) is None
    assert solved.perturbed_to(OCEAN.adjusted(sediment_speed_m_s=1)) is None
