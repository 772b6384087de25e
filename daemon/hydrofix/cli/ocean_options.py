"""What `hydrofix modes`, `field` and `arrivals` share."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydrofix.errors import InputError

if TYPE_CHECKING:
    from hydrofix.ocean.environment import Ocean

OceanFile = Annotated[
    Path, typer.Argument(metavar="SITE_OR_ENV", help="A site file, or an Acoustics Toolbox .env file.")
]
Frequency = Annotated[
    float | None, typer.Option("--frequency", metavar="HZ", help="Needed unless the file has just one.")
]
Source = Annotated[str, typer.Option(metavar="X,Y,DEPTH", help="Where the source is, in metres.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV at full precision, in place of a table.")]


def load_ocean_at(path: Path, frequency_hz: float | None) -> "tuple[Ocean, float]":
    """The file's ocean, and the frequency asked for or else its own."""
    from hydrofix.formats.site.loader import load_ocean

    if frequency_hz is not None and not 0 < frequency_hz < math.inf:
        raise InputError(f"--frequency is {frequency_hz:g}: give a number of hertz above 0")
    ocean, tones_hz = load_ocean(path)
    if frequency_hz is None and len(tones_hz) != 1:
        has = (
            f"{len(tones_hz)} tones, from {min(tones_hz):g} to {max(tones_hz):g} Hz"
            if tones_hz
            else "no tone"
        )
        raise InputError(f"{path}: it has {has}: choose a frequency with --frequency HZ")
    return ocean, frequency_hz or tones_hz[0]


def parse_source(text: str) -> tuple[float, float, float]:
    with suppress(ValueError):
        x_m, y_m, depth_m = map(float, text.split(","))
        if math.isfinite(x_m + y_m + depth_m):
            return x_m, y_m, depth_m
    raise InputError(f"--source is {text!r}: give X,Y,DEPTH in metres, as in 0,0,25")


def no_modes_text(path: Path, frequency_hz: float) -> str:
    return (
        f"{path}: no mode is trapped at {frequency_hz:g} Hz inside its phase-speed limits: "
        "that needs a higher frequency, a basement faster than the water, or wider limits"
    )


def print_csv(headings: Sequence[str], rows: Iterable[Sequence[float]]) -> None:
    typer.echo("\n".join([",".join(headings), *(",".join(map(str, row)) for row in rows)]))


def print_table(formats: dict[str, str], rows: Iterable[Sequence[float]]) -> None:
    """`formats` gives each column's heading, and the format of its numbers."""
    lines = [list(formats), *(list(map(format, row, formats.values())) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    typer.echo("\n".join("  ".join(map(str.rjust, line, widths)) for line in lines))
