"""What `stream` and `replay` share: where, to whom and how fast they publish."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydrofix.errors import InputError

if TYPE_CHECKING:
    from hydrofix.formats.site import Site
    from hydrofix_sim.publisher import PacedPublisher

SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")]
Speed = Annotated[float, typer.Option(metavar="N", help="Times real time; 0 is as fast as it is taken.")]
Endpoint = Annotated[
    str | None, typer.Option(help="Where to bind.", show_default="the site's first frames endpoint")
]

_LEAST_SPEED = 0.001


def require_speed(speed: float) -> None:
    if not (speed == 0 or _LEAST_SPEED <= speed <= math.inf):
        raise InputError(f"--speed is {speed:g}: give {_LEAST_SPEED:g} or more, or 0 for no limit")


def publisher_for(
    site: "Site", endpoint: str | None, secret_key: Path | None, daemon_key: Path | None
) -> "PacedPublisher":
    from hydrofix.service.feed.security import client_keys
    from hydrofix.service.feed.sender import Sender
    from hydrofix_sim.publisher import PacedPublisher

    endpoint = endpoint or site.daemon.frames[0]
    return PacedPublisher(partial(Sender, endpoint, keys=client_keys(secret_key, daemon_key)))
