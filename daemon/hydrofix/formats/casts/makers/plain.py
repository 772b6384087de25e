"""Formats that are little more than a line of their own above the rows."""

import re
from functools import partial
from pathlib import Path

from hydrofix.formats.casts.makers.rows import (
    Line,
    Maker,
    headed_table,
    names_of,
    places_of,
    section,
    table_of,
)
from hydrofix.formats.tables.delimited import with_units
from hydrofix.formats.tables.table import Table

_DEPTH, _SPEED, _TEMPERATURE = "Depth (m)", "Sound speed (m/s)", "Temperature (C)"
_ELAC = r"\.profile\b"
_SEA_AND_SUN = r";\s*Datasets\b"
_UNDERWAY = r"\*scan#"
_DIGIBAR = (
    r"\d\d?-\d\d?-\d{2,4}[,;\t] ?\d\d?:\d\d?:\d\d?[,;\t] ?1[3-6]\d\d[.,]\d+([,;\t] ?-?[\d.,]{1,9}){3}\s*$"
)
_UNB = r"\d\s+# ?JWC"


def _parse_under(opening: str, lines: list[Line], path: Path) -> Table:
    return table_of([_DEPTH, _SPEED], section(lines, opening, path)[1:], path, spare=3)


def _parse_elac(lines: list[Line], path: Path) -> Table:
    _, *body = section(lines, _ELAC, path)
    starts = places_of(lines, r"#\s*depth")
    if not starts:
        return table_of([_DEPTH, _SPEED], body, path, spare=3)
    names, *units = (text.lstrip('# \t"') for _, text in lines[starts[0] : starts[0] + 2] if "#" in text)
    headings = with_units(names_of(names), re.findall(r"\[(.*?)\]", "".join(units)))
    return table_of(headings, body, path)


def _parse_sea_and_sun(lines: list[Line], path: Path) -> Table:
    """The first column counts the rows, and has no unit."""
    opening, *body = section(lines, _SEA_AND_SUN, path)
    units = re.findall(r"\[ *(.*?) *\]", body[0].text) if body else []
    names = re.findall(r'[^\s;,"]+', opening.text)
    headings = with_units(names, ["", *units] if len(units) == len(names) - 1 else [])
    return table_of(headings, body[bool(units) :], path, spare=1)


def _parse_underway(lines: list[Line], path: Path) -> Table:
    """Its `C` is conductivity, where others' is the speed."""
    (number, text), *body = section(lines, _UNDERWAY, path)
    return headed_table([Line(number, text.replace("C[", "Conductivity[")), *body], path)


def _parse_digibar(lines: list[Line], path: Path) -> Table:
    return table_of(["Date", "Time", _SPEED, _DEPTH, _TEMPERATURE, "Battery"], lines, path)


def _parse_unb(lines: list[Line], path: Path) -> Table:
    body = [line for line in lines if "#" not in line.text]
    return table_of(["Number", _DEPTH, _SPEED, _TEMPERATURE, "Salinity"], body, path, spare=2)


def _two_columns(name: str, opening: str) -> Maker:
    return Maker(name, opening, partial(_parse_under, opening))


MAKERS = (
    _two_columns("CARIS SVP", r"Section\s+\d{4}-\d+"),
    _two_columns("HYPACK VEL", r"FTP NEW\b"),
    _two_columns("ISS SVP", r"\d{3}\s+SVP[A-Z]\s"),
    Maker("ELAC SVA", _ELAC, _parse_elac),
    Maker("Sea & Sun TOB", _SEA_AND_SUN, _parse_sea_and_sun),
    Maker("Oceanscience underway CTD", _UNDERWAY, _parse_underway),
    Maker("Digibar S", rf"\A{_DIGIBAR}", _parse_digibar),
    Maker("UNB", _UNB, _parse_unb),
)
