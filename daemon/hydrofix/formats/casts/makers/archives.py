"""The formats of data centres, which may hold many stations, and a flag of quality for each value."""

import re
from dataclasses import replace
from pathlib import Path

from hydrofix.formats.casts.makers.rows import (
    Line,
    Maker,
    blank_flagged,
    first_station,
    headed_table,
    places_of,
    section,
    table_of,
)
from hydrofix.formats.tables.table import Table

_ODV = r"Cruise\W.{0,40}Station\W"
_WHP = r"(?![#*%/]).*\bCTDPRS\b.*\bCTDTMP\b"
_ODF = "-- DATA --"
# What each scheme calls doubtful, bad or missing. SeaDataNet, Argo and most others share one scale.
BAD_FLAGS = (3, 4, 9)
_WOCE_BAD_FLAGS = (3, 4, 5, 9)
_BAD_FLAGS_OF_SCHEME = {"": (4, 8), "ODV": (4, 8), "WOD": range(1, 10), "WOCE": _WOCE_BAD_FLAGS}


def _parse_odv(lines: list[Line], path: Path) -> Table:
    """A column of flags follows its variable, unless it names another, as in `QV:ARGO:Temperature`."""
    table = headed_table(section([line for line in lines if line.text[:2] != "//"], _ODV, path), path)
    names = [re.split(r" *[\[:]", heading)[0] for heading in table.headings]
    for index, heading in enumerate(table.headings):
        mark, scheme, variable, *_ = *heading.split(":"), "", ""
        if mark in ("QV", "QF") and (not variable or variable in names):
            bad_flags = _BAD_FLAGS_OF_SCHEME.get("WOCE" if "WOCE" in scheme else scheme, BAD_FLAGS)
            blank_flagged(table, names.index(variable) if variable else index - 1, index, bad_flags)
    return first_station(table, _columns(names, "Cruise|Station"))


def _parse_whp(lines: list[Line], path: Path) -> Table:
    table = headed_table(section(lines, _WHP, path, end="END_DATA"), path)
    names = [heading.partition(" [")[0] for heading in table.headings]
    for index, name in enumerate(names):
        if f"{name}_FLAG_W" in names:
            blank_flagged(table, index, names.index(f"{name}_FLAG_W"), _WOCE_BAD_FLAGS)
    headings = [
        f"Seabed {each}" if name == "DEPTH" else each
        for name, each in zip(names, table.headings, strict=True)
    ]
    return first_station(replace(table, headings=headings), _columns(names, "EXPOCODE|STNNBR|CASTNO"))


def _parse_odf(lines: list[Line], path: Path) -> Table:
    """Each column has a block with its code and unit. A column `QQQQ` flags the one before it."""
    _, *body = section(lines, _ODF, path)
    headings = []
    for start in places_of(lines, "PARAMETER_HEADER"):
        block = "\n".join(line.text for line in lines[start : start + 8])
        code, unit = (
            re.search(rf"^\W*{key} *= *'?([^'\n]*)", block, re.M) for key in ("(?:WMO_)?CODE", "UNITS")
        )
        headings.append(f"{code[1] if code else ''} [{unit[1] if unit else ''}]")
    table = table_of(headings, [Line(number, re.sub("'[^']*'", "text", text)) for number, text in body], path)
    for index in _columns(headings, "Q[A-Z]{3,4}_.*"):
        blank_flagged(table, index - 1, index, BAD_FLAGS)
    return table


def _columns(names: list[str], pattern: str) -> list[int]:
    return [index for index, name in enumerate(names) if re.fullmatch(pattern, name, re.IGNORECASE)]


MAKERS = (
    Maker("ODF", _ODF, _parse_odf),
    Maker("ODV spreadsheet", _ODV + r".*\[", _parse_odv),
    Maker("WHP exchange", _WHP, _parse_whp),
)
