"""The ambiguity surface of one window, with the estimates on it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from hydrofix.formats.estimate import Message, doubts_of
from hydrofix.formats.site import Site
from hydrofix.locate.surface import Surface
from hydrofix.plots.figure import COLOUR_MAP, ESTIMATE, GUIDE, RIVAL, depth_axis, plan_axes
from hydrofix.plots.seabed import draw_seabed


def draw_surface(panel: SubFigure, site: Site, surface: Surface, found: list[Message]) -> None:
    widths = [1] if surface.plan is None else [3, 2]
    section, *plan = panel.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0]
    style = {"cmap": COLOUR_MAP, "vmin": 0, "vmax": np.nanmax(surface.section), "rasterized": True}
    mesh = section.pcolormesh(surface.ranges_m, surface.depths_m, surface.section, **style)
    _mark_sources(section, found, "range_m", "depth_m")
    depth_axis(section, *section.get_ylim())
    section.set_xlabel("Range (m)")
    for axes in plan:
        axes.pcolormesh(surface.x_m, surface.y_m, surface.plan, **style)
        _mark_sources(axes, found, "x_m", "y_m")
        plan_axes(axes)
    draw_seabed(site, section, *plan, colour="white")
    window = f"window {found[-1]['seq']}" if found else "the last window"
    panel.colorbar(mesh, ax=[section, *plan], label=f"Power in {window}", pad=0.015)
    if found:
        panel.legend(*section.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)


def _mark_sources(axes: Axes, found: list[Message], across: str, up: str) -> None:
    if not found:
        return
    earlier = [source for message in found[:-1] for source in message["sources"]]
    doubted = [source for source in earlier if doubts_of(source)]
    last = found[-1]["sources"]
    rivals = [rival for source in last for rival in source["alternatives"]]
    doubts = ", ".join(dict.fromkeys(word.replace("_", " ") for each in last for word in doubts_of(each)))
    verdict = f" (doubted: {doubts})" if doubts else ""
    for label, places, marker, colour, size in (
        (f"estimate in window {found[-1]['seq']}{verdict}", last, "o", ESTIMATE, 14),
        ("its rivals", rivals, "D", RIVAL, 9),
        ("earlier, doubted", doubted, "x", GUIDE, 4),
        ("earlier, reliable", [each for each in earlier if not doubts_of(each)], ".", ESTIMATE, 1.5),
    ):
        if places:
            points = np.array([(place[across], place[up]) for place in places])
            axes.plot(*points.T, marker, color=colour, ms=size, fillstyle="none", mew=1.5, label=label)
