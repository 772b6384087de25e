"""Figures of an ocean: its mode shapes, and its transmission loss."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from hydrofix.arrays import Complexes, Reals
from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.loss import transmission_loss_db
from hydrofix.plots.figure import (
    ACCENT,
    COLOUR_MAP,
    GUIDE,
    INK,
    SAND,
    depth_axis,
    new_figure,
    require_figure_path,
    save_figure,
)
from hydrofix.propagation.modes.solver import Modes

_MODES_SHOWN = 14
_SHAPE_POINTS = 1500
_FAINT = 0.02  # Of a mode's peak: below where all are this faint, there is nothing to see.
_LOSS_SPAN_DB = 45
_LOSS_RANGES, _LOSS_DEPTHS = 500, 200
_PICTURE_MARGIN = 1.15  # Times the depth of interest, to show the seabed under it.


@dataclass(frozen=True)
class Section:
    """A vertical plane that starts at a source."""

    source_m: tuple[float, float, float]
    reach_m: float
    bearing_deg: float

    def points_m(self, ranges_m: Reals, depths_m: Reals) -> Reals:
        """`[depth × range, (x, y, depth)]`."""
        along_m, down_m = (grid.ravel() for grid in np.meshgrid(ranges_m, depths_m))
        (x_m, y_m, _), bearing = self.source_m, np.radians(self.bearing_deg)
        return np.column_stack((x_m + along_m * np.sin(bearing), y_m + along_m * np.cos(bearing), down_m))


def plot_modes(ocean: Ocean, modes: Modes, name: str, path: Path) -> None:
    """The speed profile beside an even choice of the modes, each scaled to its own peak."""
    shown = np.linspace(0, len(modes) - 1, min(len(modes), _MODES_SHOWN)).round().astype(int)
    depths_m = np.linspace(0, _depth_of_interest_m(ocean, modes), _SHAPE_POINTS)
    count = f"{len(shown)} of its {len(modes)} modes" if len(shown) < len(modes) else "every mode"
    figure = new_figure(11, 5.5, f"{name} at {modes.frequency_hz:g} Hz: {count}")
    profile, wiggles = figure.subplots(1, 2, sharey=True, width_ratios=(1, 4.5))
    profile.plot(ocean.speed_at(depths_m), depths_m, color=ACCENT)
    profile.set_xlabel("Sound speed (m/s)")
    profile.locator_params(axis="x", nbins=3)
    depth_axis(profile, 0, depths_m[-1])
    _draw_shapes(wiggles, depths_m, modes.shapes(depths_m)[:, shown])
    wiggles.set_xticks(range(len(shown)), [str(mode + 1) for mode in shown])
    wiggles.set_xlabel("Mode (real part of its shape)")
    speeds = wiggles.secondary_xaxis("top")
    phase_speeds_m_s = modes.phase_speeds_m_s[shown]
    speeds.set_xticks(range(len(shown)), [f"{speed:.0f}" for speed in phase_speeds_m_s])
    speeds.set_xlabel("Phase speed (m/s)")
    for axes in (profile, wiggles):
        axes.axhspan(ocean.water_depth_m, depths_m[-1], color=GUIDE, alpha=0.18, linewidth=0)
        for layer in ocean.layers[len(ocean.water) - 1 :]:
            axes.axhline(layer.bottom_m, color=GUIDE, linewidth=0.8)
    save_figure(figure, path)


def plot_loss(
    ocean: Ocean,
    modes: Modes,
    section: Section,
    pressure_at: Callable[[Reals], Complexes],
    title: str,
    path: Path,
) -> None:
    """Transmission loss over a section. `pressure_at` takes points `[point, (x, y, depth)]`."""
    require_figure_path(path)
    source_depth_m = section.source_m[2]
    ranges_m = _cell_centres(section.reach_m, _LOSS_RANGES)
    deeper_m = ocean.water_depth_at(*section.points_m(ranges_m, np.zeros(1)).T[:2]) - ocean.water_depth_m
    depths_m = _cell_centres(
        max(_depth_of_interest_m(ocean, modes) + deeper_m.max(), source_depth_m), _LOSS_DEPTHS
    )
    points_m = section.points_m(ranges_m, depths_m)
    # Deep under a slope, the field would cost far more than all the rest.
    is_shown = ocean.holds(points_m) | (not ocean.is_range_dependent)
    loss_db = np.full((_LOSS_DEPTHS, _LOSS_RANGES), np.nan)
    loss_db.ravel()[is_shown] = transmission_loss_db(pressure_at(points_m[is_shown]))
    figure = new_figure(11, 5, title)
    axes = figure.subplots()
    finite_db = loss_db[np.isfinite(loss_db)]
    least_db = 5 * round(np.percentile(finite_db, 1) / 5) if finite_db.size else 0
    most_db = least_db + _LOSS_SPAN_DB
    unit, unit_m = ("km", 1000) if ranges_m[-1] > 2000 else ("m", 1)
    image = axes.pcolormesh(
        ranges_m / unit_m,
        depths_m,
        np.minimum(loss_db, most_db),
        cmap=f"{COLOUR_MAP}_r",
        vmin=least_db,
        vmax=most_db,
        rasterized=True,
    )
    figure.colorbar(image, label="Transmission loss (dB re 1 m)", pad=0.02).ax.invert_yaxis()
    depth_axis(axes, 0, depths_m[-1])
    axes.set_xlim(left=0)
    axes.set_xlabel(f"Range from the source ({unit}), on bearing {section.bearing_deg:g}°")
    axes.plot(0, source_depth_m, "o", color=ACCENT, markeredgecolor="white", clip_on=False, zorder=3)
    axes.set_facecolor(SAND)
    for layer in ocean.layers[len(ocean.water) - 1 :]:
        axes.plot(ranges_m / unit_m, layer.bottom_m + deeper_m, color="white", linewidth=0.8, gid="seabed")
    save_figure(figure, path)


def _depth_of_interest_m(ocean: Ocean, modes: Modes) -> float:
    """Down to a little past the seabed, or past where the modes reach into it."""
    floor_m = ocean.layers[-1].bottom_m
    depths_m = np.linspace(0, floor_m, _SHAPE_POINTS)
    sizes = abs(modes.shapes(depths_m))
    reach_m = depths_m[(sizes > _FAINT * sizes.max(axis=0)).any(axis=1)].max(initial=ocean.water_depth_m)
    return float(min(_PICTURE_MARGIN * reach_m, ocean.floor_m))


def _cell_centres(span_m: float, count: int) -> Reals:
    return (np.arange(count) + 0.5) * span_m / count


def _draw_shapes(axes: Axes, depths_m: Reals, shapes: Complexes) -> None:
    for place, shape in enumerate(shapes.T):
        wiggle = place + 0.45 * shape.real / abs(shape).max()
        axes.fill_betweenx(depths_m, place, wiggle, color=INK, alpha=0.25, linewidth=0)
        axes.plot(wiggle, depths_m, color=INK, linewidth=0.9)
    axes.set_xlim(-0.7, shapes.shape[1] - 0.3)
