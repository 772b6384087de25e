"""`hydrofix calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from hydrofix.cli.progress import progress
from hydrofix.errors import InputError


def calibrate(
    site_path: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    recording: Annotated[Path, typer.Argument(help="A recording in which a source is heard.")],
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="For a file that states none.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the fitted profile.")] = None,
) -> None:
    """Fit a site's uncertain values. Prints the fitted site file, and points out miswired channels."""
    from hydrofix.archive import recording_windows
    from hydrofix.formats.site.fitted import fitted_site_text
    from hydrofix.formats.site.loader import load_site
    from hydrofix.pipeline.recording_fit import fit_recording

    site = load_site(site_path)
    if not site.has_windows:
        raise InputError(f"{site_path}: the ocean is fitted to steady sound, not to events: add a [signal]")
    if plot:
        from hydrofix.plots.figure import require_figure_path

        require_figure_path(plot)
    if site.uncertain is None:
        typer.echo(f"{site_path} has nothing to fit in [uncertain], so only the wiring is checked", err=True)
    fitted = fit_recording(site, progress(recording_windows(site, recording, sample_rate), "Listening"))
    if fitted is None:
        raise InputError(
            f"{recording}: no source stands out in any ocean that {site_path} allows: use a recording with a "
            "clear source at the tones of [signal], or widen the bounds in [uncertain]"
        )
    print(fitted_site_text(site, fitted), end="")
    if plot:
        from hydrofix.plots.profile import plot_fitted_profile

        plot_fitted_profile(site.setup, fitted.applied_to(site.setup), site.name, plot)
