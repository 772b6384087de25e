"""`hydrofix modes`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from hydrofix.cli.ocean_options import (
    AsCsv,
    Frequency,
    OceanFile,
    load_ocean_at,
    no_modes_text,
    print_csv,
    print_table,
)
from hydrofix.errors import InputError

log = logging.getLogger(__name__)

_TABLE = {"mode": "d", "k_real": ".9f", "k_imag": ".3e", "phase_speed_m_s": ".2f", "loss_db_per_km": ".4f"}


def modes(
    path: OceanFile,
    frequency_hz: Frequency = None,
    csv: AsCsv = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the mode shapes.")] = None,
) -> None:
    """List an ocean's normal modes, with their wavenumbers in 1/m."""
    from hydrofix.ocean.loss import DB_PER_NEPER
    from hydrofix.propagation.modes.solver import solve_modes

    ocean, frequency_hz = load_ocean_at(path, frequency_hz)
    found = solve_modes(ocean, frequency_hz)
    if ocean.is_range_dependent:
        log.info(
            "%s changes with range: these are its modes at x = y = 0, in %g m of water",
            path,
            ocean.water_depth_m,
        )
    if not found:
        if plot:
            raise InputError(no_modes_text(path, frequency_hz))
        log.warning(no_modes_text(path, frequency_hz))
    if plot:
        from hydrofix.plots.ocean import plot_modes

        plot_modes(ocean, found, path.name, plot)
    k = found.wavenumbers_per_m
    columns = range(1, len(k) + 1), k.real, k.imag
    if csv:
        print_csv(("mode", "k_real", "k_imag"), zip(*columns, strict=True))
    else:
        print_table(_TABLE, zip(*columns, found.phase_speeds_m_s, 1000 * DB_PER_NEPER * k.imag, strict=True))
