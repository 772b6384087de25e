"""Sippican's export files (`.edf`) of XBT, XSV and XCTD probes."""

import re
from pathlib import Path

from hydrofix.formats.casts.makers.rows import Line, Maker, places_of, section, table_of
from hydrofix.formats.tables.headings import SALINITY, SPEED, TEMPERATURE
from hydrofix.formats.tables.table import Table

_FIELD = r"Field\d+[ \t]*:"
_HEADINGS = r"Depth ?\(\w+\) - "


def _parse_fields(lines: list[Line], path: Path) -> Table:
    """The newer form has a line for each column."""
    opening, *body = section(lines, r"// ?Data\W*$", path, end="//.*EXPORT DATA FILE")
    fields = [lines[index] for index in places_of(lines, _FIELD) if lines[index].number < opening.number]
    return table_of(_marked([field.text.partition(":")[2] for field in fields]), body, path)


def _parse_headed(lines: list[Line], path: Path) -> Table:
    """The older form joins its headings with dashes, and gives an XCTD's status none."""
    opening, *body = section(lines, _HEADINGS, path, end="//.*EXPORT DATA FILE")
    return table_of(_marked(re.split(" - ", opening.text)), body, path, spare=1)


def _marked(headings: list[str]) -> list[str]:
    """An XBT measures temperature alone: its speeds come from a salinity that the operator assumed."""
    headings = [heading.strip(' \t",;') for heading in headings]
    is_xbt = any(map(TEMPERATURE.is_named_by, headings)) and not any(map(SALINITY.is_named_by, headings))
    return [f"Calc. {heading}" if is_xbt and SPEED.is_named_by(heading) else heading for heading in headings]


MAKERS = (
    Maker("Sippican EDF", r"Field1[ \t]*:(?=(?:.*\n){1,200}\W*// ?Data)", _parse_fields),
    Maker("Sippican EDF", _HEADINGS, _parse_headed),
)
