"""`hydrofix field`."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydrofix.cli.ocean_options import (
    AsCsv,
    Frequency,
    OceanFile,
    Source,
    load_ocean_at,
    no_modes_text,
    parse_source,
    print_csv,
    print_table,
)
from hydrofix.errors import InputError

if TYPE_CHECKING:
    from hydrofix.arrays import Complexes, Reals

log = logging.getLogger(__name__)

_CSV = {"x_m": ".2f", "y_m": ".2f", "depth_m": ".2f", "real": ".6e", "imag": ".6e"}
_PLOT_WATER_DEPTHS = 30  # Far enough for a convergence zone in deep water, and for beats in shallow.


def field(
    path: OceanFile,
    source: Source,
    points: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table with the columns x_m, y_m and depth_m.")
    ] = None,
    frequency_hz: Frequency = None,
    scattered: Annotated[bool, typer.Option("--scattered", help="Only what the inclusions add.")] = False,
    exact: Annotated[
        bool, typer.Option("--exact", help="Integrate over wavenumber at every range, which is slower.")
    ] = False,
    csv: AsCsv = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw transmission loss over range and depth.")
    ] = None,
    plot_range_m: Annotated[
        float | None, typer.Option(metavar="M", help="How far the plot reaches, if not 30 water depths.")
    ] = None,
    plot_bearing_deg: Annotated[
        float | None,
        typer.Option(metavar="DEG", help="Which way the plot runs, if not east, or along a transect."),
    ] = None,
) -> None:
    """Give the pressure of a point source. Its free field is exp(ikR)/(4πR)."""
    from hydrofix.formats.points import read_points
    from hydrofix.propagation.green import Green
    from hydrofix.propagation.modes.complete import has_leaky_modes
    from hydrofix.propagation.modes.solver import solve_modes
    from hydrofix.propagation.shortfall import leaky_shortfall

    source_m = parse_source(source)
    if points is None and (csv or plot is None):
        raise InputError("nothing to print: add --points FILE, or ask only for a picture with --plot FILE")
    ocean, frequency_hz = load_ocean_at(path, frequency_hz)
    points_m = read_points(points) if points else None
    if points_m is not None and ocean.is_range_dependent and path.suffix.lower() == ".env":
        ocean = replace(ocean, transect_bearing_deg=_line_through_deg([source_m, *points_m.tolist()]))
    green, modes = Green(ocean, frequency_hz), solve_modes(ocean, frequency_hz)
    if not (modes or exact or ocean.is_range_dependent or has_leaky_modes(ocean, frequency_hz)):
        log.warning("%s. Without --exact, the field far away is 0", no_modes_text(path, frequency_hz))

    def pressure_at(points_m: "Reals") -> "Complexes":
        return green.between([source_m], points_m, scattered=scattered, exact=exact).ravel()

    if points_m is not None:
        _print_field(points_m, pressure_at(points_m), csv)
        nearest_m = min(math.hypot(x_m, y_m) for x_m, y_m, _ in points_m - source_m)
        if not (exact or ocean.is_range_dependent) and (
            shortfall := leaky_shortfall(ocean, frequency_hz, nearest_m)
        ):
            log.warning("%s: add --exact for the whole of it", shortfall)
    if plot:
        from hydrofix.plots.ocean import Section, plot_loss

        if plot_bearing_deg is None:
            plot_bearing_deg = ocean.transect_bearing_deg if ocean.is_range_dependent else 90.0
        reach_m = _PLOT_WATER_DEPTHS * ocean.water_depth_m if plot_range_m is None else plot_range_m
        if not (0 < reach_m < math.inf and math.isfinite(plot_bearing_deg)):
            raise InputError("give --plot-range-m as metres above 0, and --plot-bearing-deg as a number")
        title = f"{path.name} at {frequency_hz:g} Hz{': scattered field' if scattered else ''}"
        plot_loss(ocean, modes, Section(source_m, reach_m, plot_bearing_deg), pressure_at, title, plot)


def _line_through_deg(points_m: Sequence[Sequence[float]]) -> float:
    """A toolbox file's ranges have no direction, so they run toward the farthest point, in +x or +y."""
    x_m, y_m, _ = max(points_m, key=lambda point_m: math.hypot(*point_m[:2]))
    return (math.degrees(math.atan2(x_m, y_m)) + 45) % 180 - 45


def _print_field(points_m: "Reals", pressure: "Complexes", csv: bool) -> None:
    from hydrofix.ocean.loss import transmission_loss_db

    columns = *points_m.T, pressure.real, pressure.imag
    if csv:
        print_csv(list(_CSV), zip(*columns, strict=True))
    else:
        print_table(_CSV | {"loss_db": ".2f"}, zip(*columns, transmission_loss_db(pressure), strict=True))
