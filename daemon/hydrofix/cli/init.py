"""`hydrofix init`."""

from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from hydrofix.errors import InputError
from hydrofix.formats.text import file_error


class Scene(StrEnum):
    TONES = "tones"
    PINGER = "pinger"
    CALLS = "calls"


def init(
    path: Annotated[
        Path | None, typer.Argument(help="The file to write, or none for standard output.")
    ] = None,
    scene: Annotated[
        Scene, typer.Option(help="Steady tones, a pinger's pings, or whales' calls.")
    ] = Scene.TONES,
) -> None:
    """Write a commented site file that runs as it is."""
    name = "site" if scene is Scene.TONES else scene.value
    text = files("hydrofix.cli").joinpath(f"starter_{name}.toml").read_text(encoding="utf-8")
    if path is None:
        typer.echo(text, nl=False)
        return
    try:
        if not (path.is_file() and path.read_text("utf-8", errors="replace") == text):
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
    except FileExistsError:
        raise InputError(f"{path}: it exists already: name a new file, or remove this one first") from None
    except OSError as error:
        raise file_error(path, "write", error) from None
    typer.echo(f"Wrote {path}. Edit it, then run: hydrofix check {path}", err=True)
