"""`hydrofix locate`."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydrofix.cli.progress import progress_bar
from hydrofix.cli.start_option import start_ns
from hydrofix.errors import InputError

if TYPE_CHECKING:
    from hydrofix.formats.estimate import Message, Writer
    from hydrofix.formats.site import Site


def locate(
    site_path: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    recordings: Annotated[
        list[Path],
        typer.Argument(
            metavar="RECORDING...",
            help="WAV, FLAC, SIO, MAT, .npz or folders, in time order; or CSV arrivals.",
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print one estimate a line.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, a row for each source.")] = False,
    as_geojson: Annotated[bool, typer.Option("--geojson", help="Print GeoJSON for a map.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also draw the results in this file.")
    ] = None,
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="For files that state none.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the first file begins, as 2024-01-31T12:00:00Z.")
    ] = None,
    workers: Annotated[int, typer.Option(min=1, max=256, metavar="N", help="Processes on this machine.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")
    ] = None,
) -> None:
    """Locate sources in recordings, just as the daemon would."""
    from hydrofix.archive.overview import Overview
    from hydrofix.archive.survey import Survey
    from hydrofix.formats.recordings import list_recordings
    from hydrofix.formats.site.loader import load_site

    if scheduler is not None and workers != 1:
        raise InputError("a scheduler has its own workers: give either --workers or --scheduler")
    site = load_site(site_path)
    recordings = list_recordings(recordings)
    write = _writer(site, as_json=as_json, as_csv=as_csv, as_geojson=as_geojson)
    if plot is not None:
        from hydrofix.plots.figure import require_figure_path

        require_figure_path(plot)
    overview = Overview(site) if plot else None
    survey = Survey(site, _report, sample_rate_hz=sample_rate, start_ns=start_ns(start), overview=overview)
    kept: list[Message] = []
    with progress_bar("Locating", len(recordings)) as advance:
        estimates = survey.estimates(recordings, workers=workers, scheduler=scheduler, advance=advance)
        with closing(estimates):
            messages = (estimate.to_message() for estimate in estimates)
            for line in write(messages if plot is None else _keeping(messages, kept)):
                _print(line)
    spectrogram = overview.spectrogram() if overview else None
    if plot is not None and (kept or spectrogram):
        from hydrofix.plots.estimates import plot_estimates

        plot_estimates(site, kept, survey.surface(), spectrogram, plot)
    if survey.failed:
        if len(recordings) > 1:
            raise InputError(f"{len(survey.failed)} of {len(recordings)} files could not be used in full")
        raise typer.Exit(2)


def _writer(site: "Site", *, as_json: bool, as_csv: bool, as_geojson: bool) -> "Writer":
    from hydrofix.formats.results.geojson import geojson_lines
    from hydrofix.formats.results.json_lines import json_lines
    from hydrofix.formats.results.spreadsheet import csv_lines
    from hydrofix.formats.results.table import table_lines

    if as_json + as_csv + as_geojson > 1:
        raise InputError("give only one of --json, --csv and --geojson")
    if not as_geojson:
        return json_lines if as_json else csv_lines if as_csv else table_lines
    if site.origin is None:
        raise InputError(f"{site.path}: array: GeoJSON needs the origin: add latitude_deg and longitude_deg")
    return partial(geojson_lines, origin=site.origin)


def _print(line: str) -> None:
    try:
        print(line, flush=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write the results ({error.strerror}): send them somewhere else") from None


def _report(failure: str) -> None:
    print(f"error: {failure}", file=sys.stderr)


def _keeping(messages: Iterable["Message"], kept: list["Message"]) -> Iterator["Message"]:
    for message in messages:
        kept.append(message)
        yield message
