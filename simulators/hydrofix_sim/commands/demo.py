"""`hydrofix-sim demo`."""

import signal
from enum import StrEnum
from typing import Annotated

import typer


class SceneChoice(StrEnum):
    SHIP = "ship"
    PINGER = "pinger"


def demo(
    keep_running: Annotated[bool, typer.Option("--keep-running", help="Go on until Ctrl-C.")] = False,
    scene: Annotated[
        SceneChoice, typer.Option(help="A ship's tones, or a flight recorder on the seabed.")
    ] = SceneChoice.SHIP,
) -> None:
    """Run a daemon on a simulated feed. Each estimate is shown beside the truth."""
    from hydrofix_sim.demo import DaemonEndedError, run_demo

    for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        signal.signal(number, signal.default_int_handler)
    try:
        run_demo(typer.echo, keep_running=keep_running, pinger=scene is SceneChoice.PINGER)
    except DaemonEndedError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(1) from None
