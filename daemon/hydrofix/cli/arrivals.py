"""`hydrofix arrivals`."""

import logging
import math
from pathlib import Path
from typing import Annotated

import typer

from hydrofix.cli.ocean_options import (
    AsCsv,
    Frequency,
    OceanFile,
    Source,
    load_ocean_at,
    parse_source,
    print_csv,
    print_table,
)
from hydrofix.errors import InputError

log = logging.getLogger(__name__)

_COLUMNS = {
    "x_m": ".2f",
    "y_m": ".2f",
    "depth_m": ".2f",
    "time_s": ".7f",
    "launch_deg": ".3f",
    "arrival_deg": ".3f",
    "surface_bounces": "d",
    "bottom_bounces": "d",
    "amplitude": ".4e",
    "phase_deg": ".1f",
}


def arrivals(
    path: OceanFile,
    source: Source,
    points: Annotated[
        Path, typer.Option(metavar="FILE", help="A table with the columns x_m, y_m and depth_m.")
    ],
    frequency_hz: Frequency = None,
    csv: AsCsv = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the rays to the first point, and when they arrive."),
    ] = None,
) -> None:
    """List the ray paths from a source to each point, in order of time."""
    import numpy as np

    from hydrofix.formats.points import read_points
    from hydrofix.propagation.rays.eigenrays import find_eigenrays

    x_m, y_m, depth_m = parse_source(source)
    if plot:
        from hydrofix.plots.figure import require_figure_path
        from hydrofix.plots.rays import plot_rays

        require_figure_path(plot)
    ocean, frequency_hz = load_ocean_at(path, frequency_hz)
    if ocean.is_range_dependent:
        log.warning("rays take the ocean as flat, with the depth and the profile that it has at the source")
        ocean = ocean.at(x_m, y_m)
    if any(layer.shear_speed_m_s for layer in ocean.sediment):
        log.warning("rays take a solid sediment as a fluid, so bottom bounces may be too strong")
    rows = []
    for index, point_m in enumerate(read_points(points).tolist()):
        range_m = math.hypot(point_m[0] - x_m, point_m[1] - y_m)
        try:
            rays = find_eigenrays(ocean, frequency_hz, depth_m, point_m[2], range_m)
        except InputError as error:
            raise InputError(f"{path}, from the source to point {index + 1} of {points}: {error}") from None
        columns = *rays[:-1], abs(rays.amplitudes), np.angle(rays.amplitudes, deg=True)
        rows += [(*point_m, *ray) for ray in zip(*(column.tolist() for column in columns), strict=True)]
        if plot and index == 0:
            plot_rays(
                ocean, rays, depth_m, (range_m, point_m[2]), f"{path.name} at {frequency_hz:g} Hz", plot
            )
    if csv:
        print_csv(list(_COLUMNS), rows)
    else:
        print_table(_COLUMNS, rows)
