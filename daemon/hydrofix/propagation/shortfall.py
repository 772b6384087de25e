"""Says what the default field leaves out, where that is enough to matter."""

from dataclasses import replace

from hydrofix.ocean.environment import Ocean
from hydrofix.propagation.modes.complete import (
    has_leaky_modes,
    is_cut_by_limits,
    modes_beyond,
    share_left_out,
)
from hydrofix.propagation.modes.solver import solve_modes

# This share of the pressure costs a replica 1% of its power.
_WORTH_TELLING = 0.1
# Where it can't be measured: trapped modes alone are typically 20% off at 10 water depths, and 6% at 20.
_LEAKY_WATER_DEPTHS = 20
# Inside this, `Guide` gives way to the wavenumber integral, which leaves nothing out.
_NEAREST_WATER_DEPTHS = 0.4


def near_radius_m(ocean: Ocean, frequency_hz: float, water_depth_m: float) -> float:
    """Inside this, sound on a slope arrives more steeply than the coupled modes hold."""
    return max(water_depth_m, 1.5 * ocean.shortest_wavelength_m(frequency_hz))


def leaky_shortfall(ocean: Ocean, frequency_hz: float, range_m: float) -> str | None:
    """From this range on. An ocean that changes with range is judged as it is at x = y = 0."""
    if ocean.is_range_dependent:
        ocean = replace(ocean.at(0.0, 0.0), min_phase_speed_m_s=0.0)
        radius_m = near_radius_m(ocean, frequency_hz, ocean.water_depth_m)
        if not (ocean.basement and is_cut_by_limits(ocean)):
            lack = f"at {frequency_hz:g} Hz the coupled modes lack the steepest sound inside {radius_m:.0f} m"
            return lack if range_m < radius_m else None
    if ocean.basement is None or has_leaky_modes(ocean, frequency_hz):
        return None
    range_m = max(range_m, _NEAREST_WATER_DEPTHS * ocean.water_depth_m)
    unlimited = replace(ocean, min_phase_speed_m_s=0.0, max_phase_speed_m_s=None)
    if has_leaky_modes(unlimited, frequency_hz, quickly=True):
        whole = modes_beyond(unlimited, frequency_hz, range_m, _WORTH_TELLING / 20)
        share = share_left_out(solve_modes(ocean, frequency_hz), whole, ocean, range_m)
        if share < _WORTH_TELLING:
            return None
        return (
            f"the phase-speed limits leave out {share:.0%} of the field "
            f"at {range_m:.0f} m and {frequency_hz:g} Hz"
        )
    if range_m >= (reach_m := _LEAKY_WATER_DEPTHS * ocean.water_depth_m):
        return None
    return f"at {frequency_hz:g} Hz the modes lack the steep sound, which can matter out to {reach_m:.0f} m"
