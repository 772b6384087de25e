"""The sound-speed profile as the site gives it, and as it was fitted."""

from pathlib import Path

import numpy as np

from hydrofix.inversion.parameters.parameter import Setup
from hydrofix.plots.figure import ACCENT, GUIDE, depth_axis, new_figure, save_figure

_POINTS = 400


def plot_fitted_profile(charted: Setup, fitted: Setup, name: str, path: Path) -> None:
    """With the seabed and the hydrophones of each."""
    figure = new_figure(5.5, 6, f"{name}: the fitted profile")
    axes = figure.subplots()
    for (ocean, hydrophones), label, colour in ((charted, "Site file", GUIDE), (fitted, "Fitted", ACCENT)):
        depths_m = np.linspace(0, ocean.water_depth_m, _POINTS)
        axes.plot(
            ocean.speed_at(depths_m), depths_m, color=colour, label=f"{label}, {depths_m[-1]:.1f} m deep"
        )
        axes.axhline(ocean.water_depth_m, color=colour, linestyle="--", linewidth=1)
        places_m = hydrophones.leaning_m()[:, 2].clip(max=ocean.water_depth_m)
        axes.plot(ocean.speed_at(places_m), places_m, "o", color=colour, markersize=3)
    axes.plot([], [], "o", color="black", markersize=3, label="Hydrophones")
    depth_axis(axes, 0, 1.05 * max(charted.ocean.water_depth_m, fitted.ocean.water_depth_m))
    axes.set_xlabel("Sound speed (m/s)")
    axes.legend()
    save_figure(figure, path)
