"""Where test sources were located, and where they were not."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from hydrofix.arrays import Reals
from hydrofix.formats.site import Site
from hydrofix.plots.figure import ACCENT, GUIDE, INK, depth_axis, new_figure, plan_axes, save_figure
from hydrofix.plots.seabed import draw_seabed

_MARKS = {"located": ("o", INK), "misplaced": ("X", ACCENT), "not detected": ("s", GUIDE)}


def plot_trials(sources_m: Reals, verdicts: Sequence[str], site: Site, title: str, path: Path) -> None:
    """Each source `[trial, (x, y, depth)]` at its true place, in section and, where it has one, in plan."""
    vertical, receivers_m = site.hydrophones.is_vertical, np.array(site.hydrophones.positions_m)
    figure = new_figure(8 if vertical else 11, 4.8, title)
    section, *plan = figure.subplots(1, 1 if vertical else 2, squeeze=False)[0]
    _mark(section, _in_section(sources_m), verdicts, _in_section(receivers_m))
    section.set_xlabel("Range (m)")
    depth_axis(section, 0, max(section.get_ylim()) * (1.15 if site.ocean.bathymetry else 1))
    for axes in plan:
        _mark(axes, sources_m[:, :2], verdicts, receivers_m[:, :2])
        plan_axes(axes)
    draw_seabed(site, section, *plan)
    figure.legend(*section.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    save_figure(figure, path)


def _in_section(points_m: Reals) -> Reals:
    return np.column_stack([np.hypot(points_m[:, 0], points_m[:, 1]), points_m[:, 2]])


def _mark(axes: Axes, sources: Reals, verdicts: Sequence[str], receivers: Reals) -> None:
    for verdict, (marker, colour) in _MARKS.items():
        these = sources[np.array(verdicts) == verdict]
        label = f"{verdict}: {len(these)}"
        axes.plot(*these.T, marker, color=colour, markersize=5, markeredgewidth=0, label=label)
    axes.plot(*receivers.T, "^", color="black", markerfacecolor="white", markersize=4, label="hydrophone")
