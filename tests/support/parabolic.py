"""Fields from pyram, a parabolic equation that shares no code or method with hydrofix's coupled modes."""

import math
from typing import NamedTuple

import numpy as np
from pyram.matrc import matrc
from pyram.PyRAM import PyRAM

_ABSORBER_WAVELENGTHS = 14


class Mesh(NamedTuple):
    rows_a_wavelength: float = 60
    step_wavelengths: float = 1.5
    pade_terms: int = 5
    # How far the seabed moves before the sediment is laid again. By default, a twelfth of a wavelength.
    relaid_m: float = 0.0


class Run(PyRAM):
    """pyram keeps its sediment at fixed depths, and samples it row by row. This one's follows the seabed."""

    def __init__(self, ocean, frequency_hz, start_m, end_m, mesh, table_m=None):
        """`table_m` is the range and depth between stored values, if more than the last field is wanted."""
        self._ocean, self._wavelength_m = ocean, 1500 / frequency_hz
        self._relaid_m = mesh.relaid_m or self._wavelength_m / 12
        self.range_m = math.dist(start_m[:2], end_m[:2])
        water_m = ocean.water_depth_at(*np.linspace(start_m[:2], end_m[:2], 401).T)
        self._under_m = ocean.layers[-1].bottom_m - ocean.water_depth_m
        steps, one = math.ceil(self.range_m / (mesh.step_wavelengths * self._wavelength_m)), np.ones((1, 1))
        dr, dz = self.range_m / steps, self._wavelength_m / mesh.rows_a_wavelength
        super().__init__(
            *(
                frequency_hz,
                start_m[2],
                start_m[2],
                np.array([0, water_m.max()]),
                np.zeros(1),
                np.full((2, 1), 1500.0),
            ),
            *(np.array([self._under_m]), np.zeros(1), one, one, one),
            np.column_stack([np.linspace(0, self.range_m, 401), water_m]),
            np=mesh.pade_terms,
            c0=1500.0,
            dr=dr,
            dz=dz,
            rmax=self.range_m + dr / 100,
            lyrw=_ABSORBER_WAVELENGTHS,
            ndr=max(int(table_m[0] / dr), 1) if table_m else steps,
            ndz=max(int(table_m[1] / dz), 1) if table_m else 100,
        )

    def profl(self):
        ocean, self._laid_at = self._ocean, self.iz
        self.depths_m = np.arange(self.nz + 2) * self._dz
        seabed_m = ocean.water_depth_m + np.maximum(self.depths_m - (self.iz + 0.5) * self._dz, 1e-6)
        water_m_s, seabed_m_s = ocean.water[0].speed_at(self.depths_m), ocean.speed_at(seabed_m)
        into = np.maximum(
            1 + (self.depths_m - self._zmax) / ((_ABSORBER_WAVELENGTHS - 2) * self._wavelength_m), 0
        )
        absorbed = 1 + 10j * self.eta * into**3
        self.rhob = ocean.density_at(seabed_m) / 1000
        self.ksqw = (self.omega / water_m_s) ** 2 - self.k0**2
        self.ksqb = (ocean.wavenumber_at(seabed_m, self._freq) * absorbed) ** 2 - self.k0**2
        self.alpw, self.alpb = np.sqrt(water_m_s / self._c0), np.sqrt(self.rhob * seabed_m_s / self._c0)

    def updat(self):
        super().updat()
        if self._under_m and abs(self.iz - self._laid_at) * self._dz > self._relaid_m:
            self.profl()
            media = self.f1, self.f2, self.f3, self.ksq, self.alpw, self.alpb, self.ksqw, self.ksqb, self.rhob
            bands = self.r1, self.r2, self.r3, self.s1, self.s2, self.s3
            matrc(self.k0, self._dz, self.iz, self.iz, self.nz, self._np, *media, *bands, self.pd1, self.pd2)


def field(ocean, frequency_hz, source_m, receivers_m, mesh):
    """At each hydrophone, but for a common factor, marched from the source to each spot with hydrophones."""
    pressures = np.empty(len(receivers_m), complex)
    for spot_m in np.unique(receivers_m[:, :2], axis=0):
        own, run = (
            (receivers_m[:, :2] == spot_m).all(axis=1),
            Run(ocean, frequency_hz, source_m, spot_m, mesh),
        )
        run.run()
        spreading = np.exp(1j * run.k0 * run.range_m) / np.sqrt(run.range_m)
        pressures[own] = spreading * np.interp(receivers_m[own, 2], run.depths_m, run.u * run.f3)
    return pressures


def leaning_field(ocean, frequency_hz, source_m, receivers_m, mesh):
    """The same for a string that leans a few metres along y, from a parabola through three upright ones."""
    leans_m, k = receivers_m[:, 1], 2 * np.pi * frequency_hz / 1500
    upright_m = np.linspace(leans_m.min() - 0.1, leans_m.max() + 0.1, 3)
    fields = [
        field(ocean, frequency_hz, source_m, np.add(receivers_m * [1, 0, 1], [0, y_m, 0]), mesh)
        * np.exp(1j * k * y_m)
        for y_m in upright_m
    ]
    return np.polyval(np.polyfit(upright_m, fields, 2), leans_m) * np.exp(-1j * k * leans_m)
