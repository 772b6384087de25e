import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import ai_zeros

from hydrofix.errors import InputError
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.media import HalfSpace, Layer
from hydrofix.propagation.modes.solver import solve_modes
from tests.support.spectral_modes import every_k2, gram_matrix

UNIFORM = Ocean([Layer(100, 1500)])
PEKERIS = Ocean([Layer(100, 1500)], basement=HalfSpace(1700, 1800))
SHELF = Ocean(
    [Layer(80, [(0, 1520), (20, 1515), (35, 1495), (80, 1490)])],
    [Layer(95, [(80, 1560), (95, 1620)], 1700, 0.4)],
    HalfSpace(1850, 2100, 0.2),
)


def assert_orthonormal(ocean, modes, points=120):
    np.testing.assert_allclose(gram_matrix(ocean, modes, points), np.eye(len(modes)), atol=1e-4)


def spectral_wavenumbers(ocean, frequency_hz):
    """Those that propagate, and how far each is inside the upper limit of phase speed."""
    k2 = every_k2(ocean, frequency_hz)
    k = np.sort(np.sqrt(k2[k2.real > 0]))[::-1]
    fastest = min(ocean.max_phase_speed_m_s or math.inf, getattr(ocean.basement, "speed_m_s", math.inf))
    return k, k.real - 2 * np.pi * frequency_hz / fastest


@pytest.mark.parametrize("db_per_wavelength", [0, 0.5])
def test_a_uniform_guide_has_sine_modes_evanescent_ones_included(db_per_wavelength):
    modes = solve_modes(Ocean([Layer(100, 1500, 1000, db_per_wavelength)]), 100, evanescent=200)
    vertical = (np.arange(13 + 200) + 0.5) * np.pi / 100
    k = 2 * np.pi * 100 / (1500 * (1 - 1j * db_per_wavelength * np.log(10) / (40 * np.pi)))
    np.testing.assert_allclose(modes.wavenumbers_per_m, np.sqrt(k**2 - vertical**2), rtol=0, atol=1e-9)
    depths = np.array([100, 0, 33.3, 0.01, 71])
    sines = np.sqrt(2 * 1000 / 100) * np.sin(np.outer(depths, vertical))
    np.testing.assert_allclose(modes.shapes(depths), sines, atol=1e-7)


def test_pekeris_modes_match_the_closed_form_down_into_the_half_space():
    k1, k2 = 2 * np.pi * 80 / 1500, 2 * np.pi * 80 / 1700
    steepest = math.sqrt(k1**2 - k2**2)

    def mismatch(kz, mode):
        return 100 * kz - (mode + 0.5) * np.pi - math.atan(math.sqrt(steepest**2 - kz**2) / (1.8 * kz))

    count = int(100 * steepest / np.pi + 0.5)
    kz = np.array([brentq(mismatch, 1e-9, steepest, args=(mode,), xtol=1e-15) for mode in range(count)])
    decay, floor = np.sqrt(steepest**2 - kz**2), np.sin(100 * kz)
    norm = (50 - np.sin(200 * kz) / (4 * kz)) / 1000 + floor**2 / (2 * decay * 1800)
    expected = np.array([np.sin(37 * kz), floor * np.exp(-12 * decay), floor * np.exp(-900 * decay)])
    modes = solve_modes(PEKERIS, 80)
    np.testing.assert_allclose(modes.wavenumbers_per_m, np.sqrt(k1**2 - kz**2), rtol=0, atol=1e-12)
    np.testing.assert_allclose(modes.shapes([37, 112, 1000]), expected / np.sqrt(norm), rtol=1e-7)


def test_a_surface_duct_linear_in_slowness_squared_has_airy_modes():
    layer = Layer(2000, [(0, 1450), (2000, 1600)], linear_in_slowness_squared=True)
    q_top, q_bottom = (2 * np.pi * 200 / np.array([1450, 1600])) ** 2
    airy = np.sqrt(q_top + ai_zeros(30)[0] * ((q_top - q_bottom) / 2000) ** (2 / 3))
    np.testing.assert_allclose(
        solve_modes(Ocean([layer]), 200).wavenumbers_per_m[:30], airy, rtol=0, atol=1e-9
    )


@pytest.mark.parametrize("mode", [1, 4])
def test_a_mode_appears_exactly_at_its_cut_off(mode):
    cut_off_hz = (mode - 0.5) / (2 * 100 * math.sqrt(1500**-2 - 1700**-2))
    assert len(solve_modes(PEKERIS, cut_off_hz * (1 - 1e-6))) == mode - 1
    assert len(solve_modes(PEKERIS, cut_off_hz * (1 + 1e-6))) == mode


@pytest.mark.parametrize(
    "ocean",
    [
        Ocean([Layer(100, 1500)], basement=HalfSpace(1450, 1500)),
        Ocean([Layer(100, 1500)], basement=HalfSpace(1450, 1500, 0.3)),
        replace(SHELF, max_phase_speed_m_s=1400),
        Ocean([Layer(1, 1500)]),
    ],
)
def test_an_ocean_that_traps_nothing_has_no_modes(ocean):
    modes = solve_modes(ocean, 100)
    assert len(modes) == 0
    assert modes.shapes([0.1, 0.5]).shape == (2, 0)


def test_phase_speed_limits_select_from_the_same_modes():
    every = solve_modes(SHELF, 300)
    inside = (every.phase_speeds_m_s > 1510) & (every.phase_speeds_m_s < 1600)
    limited = solve_modes(replace(SHELF, min_phase_speed_m_s=1510, max_phase_speed_m_s=1600), 300)
    assert 0 < inside.sum() < len(every)
    np.testing.assert_allclose(limited.wavenumbers_per_m, every.wavenumbers_per_m[inside], rtol=0, atol=1e-8)


@pytest.mark.parametrize("depth", [80, 95])
def test_pressure_and_vertical_velocity_are_continuous_across_an_interface(depth):
    step = 1e-5
    depths = depth + step * np.array([-2, -1, 1, 2])
    shapes, densities = solve_modes(SHELF, 150).shapes(depths), SHELF.density_at(depths)
    above, below = (shapes[1] - shapes[0]) / densities[0], (shapes[3] - shapes[2]) / densities[3]
    assert densities[0] != densities[3]
    np.testing.assert_allclose(shapes[1], shapes[2], rtol=1e-3)
    np.testing.assert_allclose(above, below, rtol=1e-3)


def test_a_thick_fast_layer_is_a_half_space_and_its_tail_stays_right():
    thick = Ocean([Layer(100, 1500)], [Layer(20_000, 1700, 1800)], HalfSpace(5000, 2600), (), 0, 1690)
    modes, expected = solve_modes(thick, 400), solve_modes(replace(PEKERIS, max_phase_speed_m_s=1690), 400)
    depths = [50, 110, 400, 19_000, 25_000]
    np.testing.assert_allclose(modes.wavenumbers_per_m, expected.wavenumbers_per_m, rtol=0, atol=1e-12)
    np.testing.assert_allclose(modes.shapes(depths), expected.shapes(depths), rtol=1e-6, atol=1e-250)


def test_deep_water_with_hundreds_of_modes():
    depths = np.linspace(0, 5000, 21)
    scaled = 2 * (depths - 1300) / 1300
    munk = np.column_stack((depths, 1500 * (1 + 0.00737 * (scaled - 1 + np.exp(-scaled)))))
    ocean = Ocean([Layer(5000, munk)], basement=HalfSpace(1600, 1800, 0.8))
    modes = solve_modes(ocean, 200)
    speeds = ocean.speed_at(np.arange(0.5, 5000))
    half_cycles = 2 * 200 * np.sqrt(speeds**-2 - 1600**-2).sum()
    assert abs(len(modes) - half_cycles) < 1.5
    assert_orthonormal(ocean, modes)


@pytest.mark.parametrize("frequency_hz", [20, 150])
def test_a_dense_rough_cast_loses_no_accuracy_when_its_points_are_merged(frequency_hz):
    depths = np.linspace(0, 60, 61)
    speeds = 1505 - 15 * np.tanh((depths - 21) / 1.5) + np.random.default_rng(1).normal(0, 0.1, 61)
    ocean = Ocean([Layer(60, np.column_stack((depths, speeds)))], [Layer(70, 1650, 1700, 0.3)])
    k, _ = spectral_wavenumbers(ocean, frequency_hz)
    modes = solve_modes(ocean, frequency_hz)
    np.testing.assert_allclose(modes.wavenumbers_per_m, k, rtol=0, atol=5e-8)
    assert_orthonormal(ocean, modes)


def twin_ducts(barrier_m, first_loss, second_loss):
    bottoms = np.cumsum([200, 50, barrier_m, 50, 200])
    speeds, losses = [1800, 1500, 1800, 1500, 1800], [0, first_loss, 0, second_loss, 0]
    layers = [Layer(z, c, 1000, loss) for z, c, loss in zip(bottoms, speeds, losses, strict=True)]
    return Ocean(layers, basement=HalfSpace(1800, 1000), max_phase_speed_m_s=1700)


@pytest.mark.parametrize("losses", [(0, 0), (0.5, 0), (0.2, 0.2)])
@pytest.mark.parametrize("barrier_m", [30, 50, 3000])
def test_twin_ducts_have_every_mode_twice_with_orthogonal_shapes(barrier_m, losses):
    ocean = twin_ducts(barrier_m, *losses)
    modes = solve_modes(ocean, 200)
    alone = [
        solve_modes(replace(ocean, water=twin_ducts(barrier_m, loss, 0).water[:2]), 200) for loss in losses
    ]
    expected = np.sort(np.concatenate([duct.wavenumbers_per_m for duct in alone]).real)[::-1]
    np.testing.assert_allclose(modes.wavenumbers_per_m.real, expected, rtol=0, atol=1e-5)
    assert_orthonormal(ocean, modes, points=400)


def test_a_mode_that_only_the_loss_traps_is_found():
    lossless = Ocean([Layer(60, 1500)], [Layer(100, 1550, 1600)], HalfSpace(1700, 2000))
    lossy = replace(lossless, sediment=[Layer(100, 1550, 1600, 2.0)])
    k, margins = spectral_wavenumbers(lossy, 124)
    assert len(solve_modes(lossless, 124)) == (margins > 0).sum() - 1
    np.testing.assert_allclose(solve_modes(lossy, 124).wavenumbers_per_m, k[margins > 0], rtol=0, atol=1e-8)


@st.composite
def oceans(draw):
    losses = st.floats(0, draw(st.sampled_from([0, 0.3, 2.0])))
    speeds = st.floats(1430, draw(st.sampled_from([1560, 2200])))
    layers, top = [], 0.0
    for thickness in draw(st.lists(st.floats(2, 70), min_size=1, max_size=4)):
        depths = np.linspace(top, top + thickness, draw(st.integers(1, 3)))
        top += thickness
        layers.append(
            Layer(top, [(z, draw(speeds)) for z in depths], draw(st.floats(1000, 2500)), draw(losses))
        )
    basement = draw(st.none() | st.builds(HalfSpace, st.floats(1480, 2400), st.floats(1000, 2800), losses))
    return Ocean(layers, basement=basement, max_phase_speed_m_s=draw(st.sampled_from([None, 1700])))


@settings(max_examples=200, deadline=None, derandomize=True)
@given(oceans(), st.floats(10, 200))
def test_random_oceans_have_the_modes_of_a_matrix_method_and_they_are_orthonormal(ocean, frequency_hz):
    k, margins = spectral_wavenumbers(ocean, frequency_hz)
    assume(abs(margins).min(initial=1) > 1e-6)
    modes = solve_modes(ocean, frequency_hz)
    assert len(modes) == (margins > 0).sum()
    np.testing.assert_allclose(modes.wavenumbers_per_m**2, k[margins > 0] ** 2, rtol=0, atol=3e-7)
    assert_orthonormal(ocean, modes)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(oceans(), st.floats(10, 100), st.integers(1, 30))
def test_random_oceans_give_the_evanescent_modes_asked_for(ocean, frequency_hz, count):
    ocean = replace(ocean, basement=None)
    modes = solve_modes(ocean, frequency_hz, evanescent=count)
    k2 = modes.wavenumbers_per_m**2
    assert (k2.real > 0).sum() == (every_k2(ocean, frequency_hz).real > 0).sum() == len(modes) - count
    assert_orthonormal(ocean, modes)


@pytest.mark.parametrize(
    ("ocean", "frequency_hz", "evanescent", "text"),
    [
        (UNIFORM, 0, 0, "frequency_hz"),
        (UNIFORM, math.nan, 0, "frequency_hz"),
        (UNIFORM, 1e5, 0, "13333 modes"),
        (UNIFORM, 1e8, 0, "too many wavelengths"),
        (UNIFORM, 1e300, 0, "frequency_hz"),
        (UNIFORM, 1e-300, 0, "frequency_hz"),
        (UNIFORM, 100, -1, "evanescent"),
        (PEKERIS, 100, 5, "half-space"),
    ],
)
def test_what_cannot_be_solved_is_refused(ocean, frequency_hz, evanescent, text):
    with pytest.raises(InputError, match=text):
        solve_modes(ocean, frequency_hz, evanescent=evanescent)
