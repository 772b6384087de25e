"""AML's logs (`.aml`), the CSV files of its SeaCast program, and its older CALC files."""

from pathlib import Path

from hydrofix.formats.casts.makers.rows import (
    Line,
    Maker,
    headed_table,
    no_rows,
    places_of,
    section,
)
from hydrofix.formats.tables.table import Table

_NEXT_SECTION = r"\[[A-Z .]+\]\W*$"
_CALC_HEADINGS = r"DEPTH ?\(\w+\)[ \t]+VELOCITY"


def _parse_log(lines: list[Line], path: Path) -> Table:
    """The list of sensors has a `Columns=` line too, in another section."""
    _, *body = section(lines, r"\[MeasurementData\]", path, end=_NEXT_SECTION)
    starts = places_of(lines, r"\[MeasurementMetadata\]")
    described = lines[starts[0] : starts[0] + 4] if starts else []
    stated = [described[index] for key in ("Columns=", "Units=") for index in places_of(described, key)]
    if not stated:
        raise no_rows(path)
    return headed_table([*(Line(number, text.partition("=")[2]) for number, text in stated), *body], path)


def _parse_seacast(lines: list[Line], path: Path) -> Table:
    return headed_table(section(lines, r"\[data\]", path, end=_NEXT_SECTION)[1:], path)


def _parse_calc(lines: list[Line], path: Path) -> Table:
    """A row of zeros ends the cast, and the ship's position may follow."""
    return headed_table(section(lines, _CALC_HEADINGS, path, end=r"0\s+0\s+0\s*$|\*|CALC\W"), path)


MAKERS = (
    Maker("AML log", r"\[Measurement(Meta)?data\]", _parse_log),
    Maker("AML SeaCast", r"\[cast header\](?=[\s\S]*\[data\])", _parse_seacast),
    Maker("AML CALC", r"CALC[,;\t]\d|DEPTH OFFSET ?\(\w+\):", _parse_calc),
)
