"""The oceans of `tests/reference/near`, `shear` and `slope`, and the reading of their fields."""

import numpy as np

from hydrofix import HalfSpace, Layer, Ocean
from hydrofix.ocean.bathymetry import Transect
from hydrofix.ocean.environment import Profile
from tests.support.outside import ROOT


def water(depth_m, top_m_s, bottom_m_s):
    return [Layer(depth_m, [(0, top_m_s), (depth_m, bottom_m_s)])]


def rock(speed_m_s, shear_m_s, density_kg_m3):
    return HalfSpace(
        speed_m_s, density_kg_m3, 0.1, shear_speed_m_s=shear_m_s, shear_attenuation_db_per_wavelength=0.2
    )


NEAR = {
    "sand": Ocean(water(80, 1515, 1496), basement=HalfSpace(1700, 1850, 0.5)),
    "silt": Ocean(water(50, 1500, 1500), [Layer(56, 1540, 1500, 0.2)], HalfSpace(1620, 1750, 0.6)),
}
SHEAR = {
    "limestone": Ocean(water(70, 1510, 1495), [Layer(78, 1700, 1900, 0.7)], rock(2400, 800, 2200)),
    "basalt": Ocean(water(150, 1502, 1490), basement=rock(4800, 2400, 2650)),
    "layered": Ocean(
        water(90, 1508, 1497),
        [Layer(115, 1800, 1800, 0.4, shear_speed_m_s=450, shear_attenuation_db_per_wavelength=1.2)],
        rock(3200, 1750, 2400),
    ),
}
_WARM = [(0, 1518), (15, 1517), (40, 1496), (70, 1492), (100, 1491)]
_COLD = [(0, 1488), (15, 1488), (40, 1489), (70, 1494), (100, 1499)]
SLOPE = {
    "shelf": Ocean(
        [Layer(120, [(0, 1521), (20, 1520), (45, 1498), (120, 1494)])],
        basement=HalfSpace(1680, 1800, 0.4),
        bathymetry=Transect([(0, 120), (4600, 80)]),
    ),
    "wedge": Ocean(
        water(200, 1500, 1500),
        basement=HalfSpace(1700, 1500, 0.5),
        bathymetry=Transect([(0, 200), (4000, 0)]),
    ),
    "front": Ocean(
        [Layer(100, _WARM)],
        basement=HalfSpace(1650, 1700, 0.3),
        profiles=[Profile(2000, _WARM), Profile(3000, _COLD)],
    ),
}


def reference_rows(name, *keys):
    """The rows of a reference file, in groups that share the values of `keys`."""
    path = ROOT / "tests" / "reference" / f"{name}.csv"
    rows = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    return [rows[rows[list(keys)] == value] for value in np.unique(rows[list(keys)])]


def pressure(rows, prefix=""):
    return rows[f"{prefix}real"] + 1j * rows[f"{prefix}imag"]


def match(field, other):
    """Bartlett's, from 0 to 1."""
    return abs(np.vdot(field, other)) ** 2 / (np.vdot(field, field) * np.vdot(other, other)).real
