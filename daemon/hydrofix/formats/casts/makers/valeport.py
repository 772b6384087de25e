"""Valeport's MIDAS and Monitor (`.000`), mini and rapid probes, and SWiFT and DataLog (`.vp2`, `.vpd`)."""

import re
from pathlib import Path

from hydrofix.errors import InputError
from hydrofix.formats.casts.makers.rows import (
    Line,
    Maker,
    headed_table,
    names_of,
    places_of,
    section,
    table_of,
)
from hydrofix.formats.tables.table import Table

_MIDAS = r"Date ?/ ?Time\W.*(PRESSURE|DEPTH);"
_MINI = "Pressure units:"


def _parse_midas(lines: list[Line], path: Path) -> Table:
    """A semicolon parts each name from its unit."""
    opening, *body = section(lines, _MIDAS, path, end="Previous File Location")
    cells = [cell.strip(' "') for cell in re.split(r"[\t,;]", opening.text.strip('\t,; "'))]
    if "\t" in opening.text:
        columns = [name.partition(";")[::2] for name in names_of(opening.text)[1:]]
    else:
        columns = list(zip(cells[1::2], cells[2::2], strict=False))
    return table_of([cells[0], *(f"{name} ({unit.strip()})" for name, unit in columns)], body, path)


def _parse_mini(lines: list[Line], path: Path) -> Table:
    """There are no headings: the model's name says what the columns are."""
    opening, *body = section(lines, _MINI, path, end="Now:")
    unit = opening.text.partition(":")[2].strip(' \t",;')
    pressure = f"Pressure ({unit})"
    if places_of(lines, r"(mini|rapid|fast) ?CTD"):
        return table_of([pressure, "Temperature (C)", "Conductivity (mS/cm)"], body, path)
    if places_of(lines, r"(rapid ?SV|mini ?SVS)\b"):
        return table_of([pressure, "Sound speed (m/s)"], body, path)
    if places_of(lines, r"(mini|rapid) ?SV[PT]"):
        return table_of([pressure, "Temperature (C)", "Sound speed (m/s)"], body, path)
    raise InputError(
        f"{path}: its header names no Valeport model whose columns are known: replace the header with a line "
        "of headings, such as pressure_dbar, temperature_c and speed_m_s"
    )


def _parse_sections(lines: list[Line], path: Path) -> Table:
    return headed_table(section(lines, r"\[DATA\]", path, end=r"\[[A-Z ]+\]\W*$")[1:], path)


MAKERS = (
    Maker("Valeport SWiFT or DataLog", r"\[DATA\]\W*Date ?/ ?Time", _parse_sections),
    Maker("Valeport MIDAS", _MIDAS, _parse_midas),
    Maker("Valeport mini or rapid", _MINI + r".*\n\s*-?\d", _parse_mini),
)
