"""The error to expect of an event, over the region."""

from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm

from hydrofix.arrays import Flags, Reals
from hydrofix.ocean.hydrophones import Hydrophones
from hydrofix.plots.figure import COLOUR_MAP, depth_axis, new_figure, plan_axes, save_figure


def plot_event_errors(
    columns_m: Reals,
    rows_m: Reals,
    sigmas_m: Reals,
    is_doubted: Flags,
    hydrophones: Hydrophones,
    title: str,
    path: Path,
) -> None:
    """`sigmas_m[row, column]`, in plan or, for a vertical array, in section."""
    figure = new_figure(7, 5.6, title)
    axes, receivers_m = figure.subplots(), hydrophones.leaning_m()
    if np.isfinite(sigmas_m).any():
        mesh = axes.pcolormesh(
            columns_m, rows_m, np.ma.masked_invalid(sigmas_m), cmap=f"{COLOUR_MAP}_r", norm=LogNorm()
        )
        figure.colorbar(mesh, label="One sigma on the chart (m)")
    rows, columns = np.nonzero(is_doubted)
    axes.plot(columns_m[columns], rows_m[rows], "x", color="black", markersize=4, label="would be doubted")
    places_m = receivers_m[:, 1:] if hydrophones.is_vertical else receivers_m[:, :2]
    axes.plot(*places_m.T, "^", color="black", markerfacecolor="white", label="hydrophone")
    if hydrophones.is_vertical:
        axes.set_xlabel("Range (m)")
        depth_axis(axes, 0, max(axes.get_ylim()))
    else:
        plan_axes(axes)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    save_figure(figure, path)
