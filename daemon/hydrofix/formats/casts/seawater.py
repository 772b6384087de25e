"""Sea water by TEOS-10. What cannot be worked out is NaN. Most sites never need gsw, so it loads late."""

import numpy as np

from hydrofix.arrays import Reals

# Gravity, and so the depth of a pressure, is within 0.3% of its value here at every latitude.
_LATITUDE_DEG = 45.0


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

    return np.asarray(
        gsw.sound_speed_t_exact(gsw.SR_from_SP(practical_psu), temperatures_c, _pressures_dbar(at_m))
    )


def _pressures_dbar(at_m: Reals) -> Reals:
    import gsw

    return np.asarray(gsw.p_from_z(-np.abs(at_m), _LATITUDE_DEG))
