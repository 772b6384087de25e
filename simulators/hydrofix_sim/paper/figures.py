"""Draws the cells that survive each level of the paper's search."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from hydrofix.arrays import Reals
from hydrofix.locate.search.cutoff import CutoffLevel, CutoffResult
from hydrofix.plots.figure import ACCENT, GUIDE, INK, depth_axis, new_figure, save_figure
from hydrofix_sim.paper.examples import Example

_CELL_COLOUR, _CUBE_COLOUR = "#9ecae1", "#1b9e77"
_PLAN, _SECTION = [0, 1], [0, 2]


def draw_levels(example: Example, manner: str, search: CutoffResult, path: Path) -> None:
    """The set-up, then each level, in plan above and in section below."""
    miss_m = np.linalg.norm(search.best_m - example.source_m)
    title = f"Example {example.name}, {manner}: the best point is {miss_m:.1f} m from the source"
    figure = new_figure(3.2 * (1 + len(search.levels)), 6.8, title)
    rows = figure.subplots(2, 1 + len(search.levels))
    for (overview, *panels), view in zip(rows, (_PLAN, _SECTION), strict=True):
        _draw_view(overview, example, view, np.array([[0, 0, 0], [100, 100, 100]]))
        overview.plot(*np.array(example.hydrophones.positions_m)[:, view].T, "v", color="black", markersize=4)
        for axes, level in zip(panels, search.levels, strict=True):
            _draw_view(axes, example, view, example.corners_m + np.array([[-3], [3]]))
            _draw_cells(axes, level, view)
        panels[-1].plot(*search.best_m[view], "x", color=INK, markersize=8)
    rows[0, 0].set_title("Set-up")
    for number, (axes, level) in enumerate(zip(rows[0, 1:], search.levels, strict=True), 1):
        axes.set_title(f"Level {number}: {len(level.centres_m)} cells of {level.size_m:g} m")
    figure.legend(handles=_legend(), loc="outside lower center", ncols=7, frameon=False)
    save_figure(figure, path)


def _draw_view(axes: Axes, example: Example, view: list[int], limits_m: Reals) -> None:
    ocean = example.ocean()
    axes.set(xlim=limits_m[:, 0], xlabel="x (m)", aspect="equal")
    if view == _PLAN:
        axes.set(ylim=limits_m[:, 1], ylabel="y (m)")
    else:
        depth_axis(axes, *limits_m[:, 2])
        for layer in ocean.layers[:-1]:
            axes.axhline(layer.bottom_m, color=GUIDE, linewidth=0.8)
    axes.add_patch(_rectangle(example.corners_m[:, view], fill=False, edgecolor=GUIDE, linestyle="--"))
    for cube in ocean.inclusions:
        axes.add_patch(_rectangle(cube.corners_m[:, view], color=_CUBE_COLOUR, zorder=2))
    axes.plot(*np.array(example.source_m)[view], "*", color=ACCENT, markersize=11)


def _draw_cells(axes: Axes, level: CutoffLevel, view: list[int]) -> None:
    half_m = np.array([[-0.5], [0.5]]) * level.size_m
    squares = [_rectangle(centre_m + half_m) for centre_m in np.unique(level.centres_m[:, view], axis=0)]
    axes.add_collection(PatchCollection(squares, facecolor=_CELL_COLOUR, edgecolor=INK, linewidth=0.5))


def _rectangle(corners: Reals, **style: Any) -> Rectangle:
    return Rectangle(tuple(corners[0]), *(corners[1] - corners[0]), **style)


def _legend() -> list[Patch | Line2D]:
    return [
        Line2D([], [], linestyle="", marker="*", color=ACCENT, markersize=11, label="Source"),
        Line2D([], [], linestyle="", marker="x", color=INK, label="Best point"),
        Patch(facecolor=_CELL_COLOUR, edgecolor=INK, label="Surviving cells"),
        Patch(color=_CUBE_COLOUR, label="Known cube"),
        Line2D([], [], linestyle="", marker="v", color="black", label="Receivers"),
        Line2D([], [], linestyle="--", color=GUIDE, label="Region"),
        Line2D([], [], color=GUIDE, linewidth=0.8, label="Interfaces"),
    ]
