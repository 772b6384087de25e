"""`hydrofix check`."""

import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydrofix.cli.progress import progress
from hydrofix.errors import InputError

if TYPE_CHECKING:
    from hydrofix.formats.site import Site
    from hydrofix.planning.remarks import Remarks

# Enough for a share good to about 3%; a slow site gets as many as it can do in the time.
_USUAL_TRIALS, _USUAL_TIME_S = 200, 10
# Beyond this either way, single precision holds only the signal or only the noise.
_MOST_SNR_DB = 120


def check(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    recording: Annotated[
        Path | None, typer.Argument(metavar="[RECORDING]", help="Suggest the tones that are heard in this.")
    ] = None,
    snr: Annotated[
        float,
        typer.Option(metavar="DB", help="Signal over noise at a hydrophone, in each tone and snapshot."),
    ] = 0.0,
    trials: Annotated[
        int | None,
        typer.Option(
            min=1,
            help="How many sources to simulate.",
            show_default=f"{_USUAL_TRIALS}, or as many as take {_USUAL_TIME_S} s",
        ),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the map into an image.")] = None,
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="For a recording that states none.")
    ] = None,
) -> None:
    """Validate a site file, and say how well it can locate."""
    import numpy as np

    from hydrofix.formats.site.loader import load_site
    from hydrofix.planning.assessment import Assessment
    from hydrofix.planning.hearing import Hearing
    from hydrofix.planning.remarks import kept_remarks
    from hydrofix.planning.report import report_lines
    from hydrofix.planning.trials import run_trials

    if not abs(snr) <= _MOST_SNR_DB:
        raise InputError(f"--snr is {snr:g}: give decibels from -{_MOST_SNR_DB} to {_MOST_SNR_DB}")
    if plot is not None:
        from hydrofix.plots.figure import require_figure_path
        from hydrofix.plots.trials import plot_trials

        require_figure_path(plot)

    # Before the site is read, since it may be waiting for these tones.
    hearing = Hearing.of(recording, sample_rate) if recording else None
    if hearing:
        typer.echo("\n".join([*hearing.lines(), ""]))
    with kept_remarks() as remarks:
        site = load_site(site_file)
    for caution in hearing.cautions(site) if hearing else ():
        typer.echo(f"{caution}\n")
    if site.events:
        _check_events(site, remarks, None if site.has_windows else plot)
        if not site.has_windows:
            return
        typer.echo("")
    assessment = Assessment(site)

    count, searching_s, done = trials or _USUAL_TRIALS, 0.0, []
    endless = run_trials(assessment.site, assessment.locator, snr)
    for trial in progress(itertools.islice(endless, count), "Locating test sources", count):
        done.append(trial)
        searching_s += trial.search_s
        if trials is None and searching_s > _USUAL_TIME_S:
            break

    for line in report_lines(assessment, done, snr, remarks):
        typer.echo(line)
    if plot is not None:
        sources_m, verdicts = np.array([trial.source_m for trial in done]), [trial.verdict for trial in done]
        title = f"{site.name}: simulated sources at {snr:g} dB, in the ocean as written"
        plot_trials(sources_m, verdicts, site, title, plot)


def _check_events(site: "Site", remarks: "Remarks", plot: Path | None) -> None:
    from hydrofix.planning.events import event_report_lines, map_errors

    errors = map_errors(site)
    for line in event_report_lines(site, errors, remarks):
        typer.echo(line)
    if plot is not None:
        from hydrofix.plots.event_errors import plot_event_errors

        title = f"{site.name}: the error to expect of a clear sound"
        plot_event_errors(
            errors.columns_m,
            errors.rows_m,
            errors.horizontal_m,
            errors.is_doubted,
            site.hydrophones,
            title,
            plot,
        )
