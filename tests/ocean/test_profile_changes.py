import pytest

from hydrofix import Layer, Ocean
from hydrofix.ocean.profile_changes import thermocline_of, with_thermocline_moved, with_water_faster

SUMMER = Ocean([Layer(100, ((0, 1520), (20, 1520), (40, 1490), (100, 1490)))])
STEPPED = Ocean([Layer(30, 1520), Layer(100, 1490)])


def test_a_layer_of_one_gradient_is_its_own_thermocline_and_mixed_water_has_none():
    assert thermocline_of(SUMMER) == pytest.approx((30, 20), abs=0.5)
    assert thermocline_of(Ocean([Layer(100, 1500)])) is None


def test_it_sinks_and_widens_and_never_turns_over():
    assert with_thermocline_moved(SUMMER, 7, 0).speed_at([27, 37, 47]) == pytest.approx([1520, 1505, 1490])
    assert thermocline_of(with_thermocline_moved(SUMMER, 0, 2)).thickness_m == pytest.approx(22, abs=0.5)
    assert 0 < thermocline_of(with_thermocline_moved(SUMMER, 0, -80)).thickness_m < 3


@pytest.mark.parametrize(("down_m", "interface_m"), [(5, 35), (-50, 0.01), (90, 99.99)])
def test_an_interface_in_the_water_moves_and_stays_in_it(down_m, interface_m):
    moved = with_thermocline_moved(STEPPED, down_m, 0)
    assert [layer.bottom_m for layer in moved.water] == pytest.approx([interface_m, 100])


@pytest.mark.parametrize("ocean", [SUMMER, STEPPED])
def test_the_water_above_and_below_change_apart(ocean):
    assert with_water_faster(ocean, 3, -1).speed_at([10, 70]) == pytest.approx([1523, 1489], abs=0.05)
