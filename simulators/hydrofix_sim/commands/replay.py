"""`hydrofix-sim replay`."""

from pathlib import Path
from typing import Annotated

import typer

from hydrofix_sim.commands import publishing


def replay(
    site_file: publishing.SiteFile,
    recording_file: Annotated[Path, typer.Argument(metavar="RECORDING", help="WAV, FLAC, SIO, MAT or .npz.")],
    speed: publishing.Speed = 1.0,
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="For a file that does not state its own.")
    ] = None,
    endpoint: publishing.Endpoint = None,
    secret_key: publishing.SecretKey = None,
    allowed_keys: publishing.AllowedKeys = None,
) -> None:
    """Publish a recording, once a daemon has subscribed."""
    from hydrofix.formats.recordings import open_recording
    from hydrofix.formats.site_file import load_site
    from hydrofix_sim.link import carry
    from hydrofix_sim.replay import replayed, require_suits

    publishing.require_speed(speed)
    site = load_site(site_file)
    recording = open_recording(recording_file, sample_rate)
    require_suits(recording, site)
    with publishing.outlet_for(site, endpoint, secret_key, allowed_keys) as outlet:
        outlet.connect()
        outlet.play(carry(replayed(recording, site)), speed)
