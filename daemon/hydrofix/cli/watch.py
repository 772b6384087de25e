"""`hydrofix watch`."""

from contextlib import closing, suppress
from itertools import islice
from typing import Annotated

import typer

from hydrofix.cli.keys import DaemonKeyOption, SecretKeyOption
from hydrofix.errors import InputError


def watch(
    endpoint: Annotated[str, typer.Argument(help="Where the daemon publishes.")] = "tcp://127.0.0.1:5556",
    json: Annotated[bool, typer.Option("--json", help="One estimate a line, as it was published.")] = False,
    nmea: Annotated[bool, typer.Option("--nmea", help="NMEA 0183 targets, for a chart plotter.")] = False,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many estimates.")] = None,
    secret_key: SecretKeyOption = None,
    daemon_key: DaemonKeyOption = None,
) -> None:
    """Print a daemon's estimates as they come."""
    from hydrofix.formats.results.json_lines import json_lines
    from hydrofix.formats.results.nmea import nmea_lines
    from hydrofix.formats.results.table import table_lines
    from hydrofix.service.feed.security import client_keys
    from hydrofix.service.publish.watcher import live_estimates

    if json and nmea:
        raise InputError("--json and --nmea are two formats: give one")
    write = json_lines if json else nmea_lines if nmea else table_lines
    keys = client_keys(secret_key, daemon_key)
    with suppress(KeyboardInterrupt), closing(live_estimates(endpoint, keys, write)) as estimates:
        for line in write(islice(estimates, count)):
            typer.echo(line)
