"""The seabed's reflection coefficient for plane waves, by carrying its admittance up through the layers.

With Y = k_z / ρ in a layer of thickness h, and Y′ under it,

    Y_top = Y (Y′ − i Y tan k_z h) / (Y − i Y′ tan k_z h),   R = (Y_water − Y_top) / (Y_water + Y_top)

A solid basement, with s = k_x / k_shear, has 1 / Y = ρ ((1 − 2s²)² / k_z + 4s² k_z,shear / k_shear²). A solid
sediment is taken as a fluid.
"""

import math

import numpy as np

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean.environment import Ocean

# A gradient is cut into uniform slices, thin enough that their steps do not reflect in phase.
_SLICES_A_WAVELENGTH = 6
# Sound that needs more slices than this has died out in the upper ones.
_MAX_SLICES = 2000


def seabed_reflection(ocean: Ocean, frequency_hz: float, slownesses_s_m: Reals) -> Complexes:
    """For each horizontal slowness, referred to the bottom of the water."""
    horizontal2 = (2 * math.pi * frequency_hz * slownesses_s_m) ** 2

    def vertical(wavenumber_per_m: complex) -> Complexes:
        return np.asarray(np.sqrt(wavenumber_per_m**2 - horizontal2 + 1e-30j))

    under: Complexes = np.zeros(np.shape(horizontal2), complex)
    if basement := ocean.basement:
        under = vertical(basement.wavenumber_per_m(frequency_hz)) / basement.density_kg_m3
        if basement.shear_speed_m_s:
            shear = basement.shear_wavenumber_per_m(frequency_hz)
            sines2 = horizontal2 / shear**2
            converted = 4 * sines2 * vertical(shear) / shear**2 * basement.density_kg_m3
            under = under / ((1 - 2 * sines2) ** 2 + converted * under)
    tops_m = [layer.bottom_m for layer in ocean.layers[len(ocean.water) - 1 : -1]]
    for top_m, layer in reversed(list(zip(tops_m, ocean.sediment, strict=True))):
        wavelengths = (layer.bottom_m - top_m) * frequency_hz / layer.profile[1].min()
        count = (
            min(math.ceil(_SLICES_A_WAVELENGTH * wavelengths), _MAX_SLICES) if np.ptp(layer.profile[1]) else 1
        )
        slice_m = (layer.bottom_m - top_m) / count
        for wavenumber in layer.wavenumber_at(
            layer.bottom_m - slice_m * (np.arange(count) + 0.5), frequency_hz
        ):
            kz = vertical(wavenumber)
            own, turn = kz / layer.density_kg_m3, 1j * np.tan(kz * slice_m)
            under = own * (under - own * turn) / (own - under * turn)
    water = ocean.water[-1]
    above = vertical(2 * math.pi * frequency_hz / float(water.speed_at(water.bottom_m))) / water.density_kg_m3
    return np.asarray((above - under) / (above + under))
