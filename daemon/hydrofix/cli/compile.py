"""`hydrofix compile`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from hydrofix.errors import InputError

_ORDINARY_SITE = Path(__file__).with_name("starter_site.toml")


def compile_sites(
    sites: Annotated[
        list[Path] | None, typer.Argument(metavar="[SITE]...", help="By default, an ordinary site.")
    ] = None,
) -> None:
    """Compile the kernels and build the tables that sites need, so that their first start is quick."""
    began_s = time.monotonic()
    from hydrofix.formats.site.loader import load_site
    from hydrofix.jit import has_cache
    from hydrofix.pipeline import Pipeline
    from hydrofix.propagation.replicas import from_blocks

    if not has_cache(from_blocks):
        raise InputError("no folder can hold compiled kernels: set NUMBA_CACHE_DIR to a writable one")
    loaded = [load_site(path) for path in sites or [_ORDINARY_SITE]]
    # A site that takes its tones from the feed has no tables until then, but needs the same kernels.
    if sites and any(site.signal.band_hz and not site.signal.tones_hz for site in loaded):
        loaded.append(load_site(_ORDINARY_SITE))
    for site in loaded:
        Pipeline(site).close()
    typer.echo(f"Ready, after {time.monotonic() - began_s:.0f} s", err=True)
