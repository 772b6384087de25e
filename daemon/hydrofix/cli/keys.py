"""`hydrofix keys`, and the options of the commands that use keys."""

from pathlib import Path
from typing import Annotated

import typer

SecretKeyOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Our own .key_secret file, for a daemon that has keys.")
]
DaemonKeyOption = Annotated[Path | None, typer.Option(metavar="FILE", help="That daemon's .key file.")]


def keys(name: Annotated[Path, typer.Argument(help="Where to write, such as keys/daemon.")]) -> None:
    """Make a CURVE key pair. Hand out NAME.key, and keep NAME.key_secret."""
    from hydrofix.service.feed.security import make_keys

    for path in make_keys(name):
        typer.echo(path)
