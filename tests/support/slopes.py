"""Sites over a sloping seabed."""

from dataclasses import replace

import numpy as np

from hydrofix.locate.settings import Region
from hydrofix.ocean.bathymetry import DepthGrid, Transect
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.ocean.media import HalfSpace, Layer
from tests.support.scenes import site_named


def leaning_string():
    site = site_named("slope")
    return replace(site, hydrophones=replace(site.hydrophones, tilt_deg=0.5))


def volume_on_a_transect():
    site = site_named("line")
    slope = Transect([(-3000, 120), (3000, 80)])
    return replace(site, ocean=replace(site.ocean, bathymetry=slope, transect_bearing_deg=20))


def line_on_the_seabed_m(ocean, count):
    """Unevenly spaced, over the 600 m south of the origin."""
    y_m = 600 * (np.linspace(0, 1, count) ** 1.5 - 1)
    return np.column_stack([0 * y_m, y_m, ocean.water_depth_at(0, y_m)])


def line_up_a_slope():
    """It lies on a seabed that rises by a fifth over 6 km to the north."""
    site = site_named("slope", region=Region((2, 60), (3700, 4800), (25, 38)))
    water = Layer(80, ((0, 1530), (15, 1528), (35, 1500), (100, 1500)))
    ocean = Ocean([water], [Layer(92, ((80, 1640), (92, 1680)), 1750, 0.3)], HalfSpace(1800, 2000, 0.2))
    ocean = replace(ocean, bathymetry=Transect([(-6000, 96), (6000, 64)]))
    hydrophones = Hydrophones(tuple(map(tuple, line_on_the_seabed_m(ocean, 12).tolist())))
    return replace(
        site,
        ocean=ocean,
        hydrophones=hydrophones,
        signal=replace(site.signal, tones_hz=(80.0, 150.0, 280.0)),
    )


def string_over_a_grid():
    """The seabed rises to the east, so north and south are alike."""
    site = site_named("slope", region=Region((2, 115), (800, 2500), (0, 360)))
    axis_m = np.linspace(-2600, 2600, 27)
    depths_m = np.tile(120 - 0.01 * axis_m, (27, 1))
    return replace(
        site,
        ocean=replace(site.ocean, bathymetry=DepthGrid(axis_m, axis_m, depths_m)),
        hydrophones=replace(site.hydrophones, over_grid=True),
    )


SLOPING_SITES = {"vertical": leaning_string, "volume": volume_on_a_transect, "grid": string_over_a_grid}
