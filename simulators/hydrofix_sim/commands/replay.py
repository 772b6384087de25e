"""`hydrofix-sim replay`."""

from pathlib import Path
from typing import Annotated

import typer

from hydrofix.cli.keys import DaemonKeyOption, SecretKeyOption
from hydrofix.errors import InputError
from hydrofix_sim.commands import publishing


def replay(
    site_file: publishing.SiteFile,
    recording_file: Annotated[Path, typer.Argument(metavar="RECORDING", help="WAV, FLAC, SIO, MAT or .npz.")],
    speed: publishing.Speed = 1.0,
    sample_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="For a file that does not state its own.")
    ] = None,
    endpoint: publishing.Endpoint = None,
    secret_key: SecretKeyOption = None,
    daemon_key: DaemonKeyOption = None,
) -> None:
    """Publish a recording, once a daemon has subscribed."""
    from hydrofix.archive.reading import require_suits
    from hydrofix.formats.recordings import open_recording
    from hydrofix.formats.site.loader import load_site
    from hydrofix_sim.link import carry
    from hydrofix_sim.replay import replayed

    publishing.require_speed(speed)
    site = load_site(site_file)
    recording = open_recording(recording_file, sample_rate)
    require_suits(site, recording)
    if not recording.length:
        raise InputError(f"{recording_file}: it holds no samples: check that it was copied whole")
    with publishing.publisher_for(site, endpoint, secret_key, daemon_key) as publisher:
        publisher.connect()
        publisher.play(carry(replayed(recording, site)), speed)
