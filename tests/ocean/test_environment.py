import math

import numpy as np
import pytest

from hydrofix.errors import InputError
from hydrofix.ocean.environment import Inclusion, Ocean
from hydrofix.ocean.loss import Absorption
from hydrofix.ocean.media import HalfSpace, Layer

WATER = Layer(100, [(10, 1520), (110, 1500)])
OCEAN = Ocean([WATER], [Layer(110, [(100, 1600), (110, 1700)], 1700, 0.5)], HalfSpace(1900, 2100))


def test_lists_and_arrays_are_stored_as_tuples_of_floats():
    loose = Ocean(
        [Layer(np.int64(50), np.array([[0, 1500], [50, 1490]]))], [], None, [Inclusion(*[[1, 2]] * 3)]
    )
    box = Inclusion((1.0, 2.0), (1.0, 2.0), (1.0, 2.0))
    strict = Ocean((Layer(50.0, ((0.0, 1500.0), (50.0, 1490.0))),), (), None, (box,))
    assert (loose, hash(loose), repr(loose)) == (strict, hash(strict), repr(strict))


def test_speed_and_density_by_depth():
    depths = [0, 60, 100, 105, 110, 500]
    assert OCEAN.speed_at(depths) == pytest.approx([1520, 1510, 1502, 1650, 1700, 1900])
    assert OCEAN.density_at(depths).tolist() == [1000, 1000, 1000, 1700, 1700, 2100]
    assert Ocean([Layer(10, 1500, refractive_index=0.5)]).speed_at(3) == 3000


def test_a_plane_wave_loses_the_stated_decibels_in_a_wavelength():
    k = OCEAN.wavenumber_at(105, 200)
    assert 20 * math.log10(math.exp(k.imag * 2 * math.pi / k.real)) == pytest.approx(0.5)


def test_the_seabed_moves_and_carries_the_sediment():
    moved = OCEAN.adjusted(water_depth_m=2, sediment_speed_m_s=-10)
    assert (moved.water_depth_m, moved.layers[-1].bottom_m) == (102, 112)
    assert moved.speed_at([60, 102, 107, 113]) == pytest.approx([1510, 1501.6, 1640, 1900])
    assert OCEAN.adjusted() == OCEAN


def test_without_sediment_the_speed_offset_goes_to_the_half_space():
    assert Ocean([WATER], basement=HalfSpace(1700, 1800)).adjusted(0, 25).basement == HalfSpace(1725, 1800)


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: Layer(-5, 1500), "bottom_m is -5"),
        (lambda: Layer(5, math.nan), "speed_m_s is nan"),
        (lambda: Layer(5, "cast.csv"), "speed_m_s is 'cast.csv'"),
        (lambda: Layer(5, []), "speed_m_s is empty"),
        (lambda: Layer(5, [1500, 1510]), "pairs"),
        (lambda: Layer(5, [(3, 1500), (3, 1510)]), "must increase"),
        (lambda: Layer(5, [(0, 1500), (3, 0)]), "speed_m_s is 0"),
        (lambda: Layer(5, 1500, 1000, -0.1), "attenuation_db_per_wavelength"),
        (lambda: Layer(5, 1500, absorption=Absorption([1, 2])), "one for each point"),
        (lambda: HalfSpace(1700, 0), "density_kg_m3"),
        (lambda: Inclusion((2, 1), (0, 1), (0, 1)), "x_m must increase"),
        (lambda: Inclusion((0, 1), (0, 1), (-1, 1)), "under the surface"),
        (lambda: Ocean([]), "at least one layer"),
        (lambda: Ocean(WATER), "list of Layer"),
        (lambda: Ocean([WATER], [Layer(10, 1600)]), "10 follows 100"),
        (lambda: Ocean([WATER], basement="rigid"), "None for a rigid floor"),
        (lambda: Ocean([WATER], min_phase_speed_m_s=1600, max_phase_speed_m_s=1500), "must be above"),
        (lambda: OCEAN.adjusted(water_depth_m=-100), "bottom_m"),
    ],
)
def test_a_wrong_value_is_refused_by_name(make, text):
    with pytest.raises(InputError, match=text):
        make()
