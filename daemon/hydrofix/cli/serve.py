"""`hydrofix serve`."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydrofix.service.signals import Signals

if TYPE_CHECKING:
    from hydrofix.formats.site import Site


def serve(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    frames: Annotated[
        list[str] | None, typer.Option(metavar="ENDPOINT", help="Connect here for frames. May be repeated.")
    ] = None,
    estimates: Annotated[str | None, typer.Option(metavar="ENDPOINT", help="Publish estimates here.")] = None,
    http: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Serve metrics, probes and the live page here.")
    ] = None,
    clips_dir: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep the sound of events and zone entries here.")
    ] = None,
    state_dir: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep the fitted ocean here, for the next start.")
    ] = None,
) -> None:
    """Locate sources in a live feed. The options override the site file. SIGHUP reloads it."""
    given: dict[str, Any] = {
        "frames": tuple(dict.fromkeys(frames or ())),
        "estimates": estimates,
        "http": http,
    }
    given |= {"clips_dir": clips_dir, "state_dir": state_dir}
    overrides = {key: value for key, value in given.items() if value}
    with suppress(KeyboardInterrupt):
        signals = Signals()
        from hydrofix.service.daemon import Daemon

        if not Daemon(lambda: _load(site, overrides)).run(signals):
            raise typer.Exit(1)


def _load(path: Path, overrides: dict[str, Any]) -> "Site":
    from hydrofix.formats.site.loader import load_site

    site = load_site(path)
    return replace(site, daemon=replace(site.daemon, **overrides))
