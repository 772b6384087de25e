"""Eigenrays beside the sound-speed profile, over their arrivals."""

from pathlib import Path

import numpy as np

from hydrofix.ocean.environment import Ocean
from hydrofix.ocean.loss import transmission_loss_db
from hydrofix.plots.figure import ACCENT, GUIDE, INK, depth_axis, new_figure, save_figure
from hydrofix.propagation.rays.eigenrays import Eigenrays, ray_path
from hydrofix.propagation.rays.legs import Column

# More paths than this fill the water with ink.
_DRAWN = 12
_KINDS = (("No bounce", ACCENT), ("Surface only", INK), ("Seabed", GUIDE))


def plot_rays(
    ocean: Ocean,
    rays: Eigenrays,
    source_depth_m: float,
    receiver_m: tuple[float, float],
    title: str,
    path: Path,
) -> None:
    """`receiver_m` is its range and depth."""
    figure = new_figure(10, 6.5, title)
    panels = figure.subplot_mosaic(
        [["speed", "rays"], [".", "times"]], width_ratios=[1, 5], height_ratios=[2, 1]
    )
    speed, section, times = panels["speed"], panels["rays"], panels["times"]
    column = Column.of(ocean)
    speed.plot(column.speeds_m_s, column.depths_m, color=INK)
    speed.set_xlabel("Speed (m/s)")
    depth_axis(speed, 0, ocean.water_depth_m)
    kinds = np.where(rays.bottom_bounces > 0, 2, np.minimum(rays.surface_bounces, 1))
    for ray in np.argsort(-abs(rays.amplitudes))[:_DRAWN][::-1]:
        line = ray_path(ocean, source_depth_m, rays.launch_deg[ray], receiver_m[0])
        section.plot(*line, color=_KINDS[kinds[ray]][1], linewidth=1, zorder=4 - kinds[ray])
    section.plot([0, receiver_m[0]], [source_depth_m, receiver_m[1]], "ko", clip_on=False, zorder=5)
    section.set(xlabel="Range (m)", ylim=speed.get_ylim())
    losses_db = transmission_loss_db(rays.amplitudes)
    floor_db = losses_db.max(initial=0) + 3
    for kind, (label, colour) in enumerate(_KINDS):
        times.vlines(rays.times_s[kinds == kind], floor_db, losses_db[kinds == kind], colour, label=label)
    times.set(xlabel="Time (s)", ylabel="Loss (dB)", ylim=(floor_db, losses_db.min(initial=floor_db) - 3))
    times.legend(frameon=False)
    save_figure(figure, path)
