"""The seabed, drawn over a section or a plan."""

import numpy as np
from matplotlib.axes import Axes

from hydrofix.formats.site import Site
from hydrofix.ocean.environment import Ocean
from hydrofix.plots.figure import GUIDE, SAND

_SECTION_POINTS, _PLAN_SIDE, _BEARINGS = 400, 120, 72


def draw_seabed(site: Site, section: Axes, *plans: Axes, colour: str = GUIDE) -> None:
    """Where the section differs with bearing, its deepest is filled and its shallowest dashed."""
    ocean, is_vertical = site.ocean.seen_by(site.hydrophones), site.hydrophones.is_vertical
    if ocean.bathymetry is None:
        return
    ends_deg = (0.0, 0.0) if is_vertical else site.search.region.bearing_deg or (0.0, 360.0)
    section.set(xlim=section.get_xlim(), ylim=section.get_ylim())
    ranges_m = np.linspace(*section.get_xlim(), _SECTION_POINTS)
    bearings = np.radians(np.linspace(*ends_deg, _BEARINGS))[:, None]
    depths_m = ocean.water_depth_at(np.sin(bearings) * ranges_m, np.cos(bearings) * ranges_m)
    floor_m = max(*section.get_ylim(), depths_m.max())
    section.fill_between(ranges_m, depths_m.max(axis=0), floor_m, color=SAND, alpha=0.8, lw=0, gid="seabed")
    if not is_vertical:
        section.plot(ranges_m, depths_m.min(axis=0), "--", color=colour, linewidth=0.8)
    for plan in plans:
        draw_contours(plan, ocean, colour)


def draw_contours(axes: Axes, ocean: Ocean, colour: str = GUIDE) -> None:
    """With the land filled."""
    if ocean.bathymetry is None:
        return
    limits = axes.get_xlim(), axes.get_ylim()
    grid_m = np.meshgrid(*(np.linspace(*ends, _PLAN_SIDE) for ends in limits))
    depths_m = ocean.water_depth_at(*grid_m)
    if not depths_m.all():
        axes.contourf(*grid_m, depths_m, [-1, 1e-6], colors=SAND)
    if np.ptp(depths_m):
        contours = axes.contour(*grid_m, depths_m, colors=colour, linewidths=0.6)
        contours.set_gid("contours")
        axes.clabel(contours, fmt="%g m", fontsize="small")
    axes.set(xlim=limits[0], ylim=limits[1])
