"""Sites over a sloping seabed."""

from dataclasses import replace

import numpy as np

from hydrofix.locate.settings import Region
from hydrofix.ocean.bathymetry import DepthGrid, Transect
from tests.support.scenes import site_named


def leaning_string():
    site = site_named("slope")
    return replace(site, hydrophones=replace(site.hydrophones, tilt_deg=0.5))


def volume_on_a_transect():
    site = site_named("line")
    slope = Transect([(-3000, 120), (3000, 80)])
    return replace(site, ocean=replace(site.ocean, bathymetry=slope, transect_bearing_deg=20))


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
