"""Sea water by TEOS-10. What cannot be worked out is NaN. Most sites never need gsw, so it loads late."""

import numpy as np

from hydrofix.arrays import Flags, Reals

# Gravity, and so the depth of a pressure, is within 0.3% of its value here at every latitude.
_LATITUDE_DEG = 45.0
# Where TEOS-10 holds, with a margin for a sensor's error.
TEMPERATURES_C, SALINITIES_PSU = (-3, 45), (0, 45)
# Fresh water gives 1402 m/s as it freezes, and the warmest, saltiest sea 1571. Pressure adds to both.
_SURFACE_SPEEDS_M_S = (1380, 1620)
_MOST_GAIN_PER_S = 0.018
# The Red Sea, whose depths are the warmest, has 22 °C there. An XBT whose wire has broken reads more.
_DEEP_M, _WARMEST_DEEP_C = 400, 25


def within(values: Reals, bounds: tuple[float, float]) -> Flags:
    return (bounds[0] <= values) & (values <= bounds[1])


def is_water(at_m: Reals, speeds_m_s: Reals) -> Flags:
    """Whether any sea or lake has these speeds at these depths."""
    least_m_s, most_m_s = _SURFACE_SPEEDS_M_S
    return (least_m_s <= speeds_m_s) & (speeds_m_s <= most_m_s + _MOST_GAIN_PER_S * np.abs(at_m))


def is_too_warm(at_m: Reals, temperatures_c: Reals) -> Flags:
    return (at_m > _DEEP_M) & (temperatures_c > _WARMEST_DEEP_C)


@np.errstate(all="ignore")
def depths_m(pressures_dbar: Reals) -> Reals:
    import gsw

    return -np.asarray(gsw.z_from_p(pressures_dbar, _LATITUDE_DEG))


@np.errstate(all="ignore")
def salinities_psu(at_m: Reals, temperatures_c: Reals, conductivities_ms_cm: Reals) -> Reals:
    import gsw

    return np.asarray(gsw.SP_from_C(conductivities_ms_cm, temperatures_c, _pressures_dbar(at_m)))


@np.errstate(all="ignore")
def speeds_m_s(at_m: Reals, temperatures_c: Reals, practical_psu: Reals) -> Reals:
    import gsw

    found_m_s = gsw.sound_speed_t_exact(gsw.SR_from_SP(practical_psu), temperatures_c, _pressures_dbar(at_m))
    is_valid = within(temperatures_c, TEMPERATURES_C) & within(practical_psu, SALINITIES_PSU)
    return np.where(is_valid, found_m_s, np.nan)


def _pressures_dbar(at_m: Reals) -> Reals:
    import gsw

    return np.asarray(gsw.p_from_z(-np.abs(at_m), _LATITUDE_DEG))
