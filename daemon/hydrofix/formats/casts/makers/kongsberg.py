"""Kongsberg's ASVP files, and the SSP datagrams that its sounders take and that an MVP saves as `.s12`."""

import re
from pathlib import Path

from hydrofix.formats.casts.makers.rows import Line, Maker, section, table_of
from hydrofix.formats.tables.table import Table

_ASVP = r"\(\s*SoundVelocity"
_DATAGRAM = r"\$[A-Z]{2}S(\d\d)[,;\t]"
# The position, the checksum or the closing backslash.
_FOOTER = r".*(\\|\*[0-9A-F]{2}|[,;\t][NS][,;\t])"
# The kind, an id, the count of points, and the time, day, month and year.
_FIELDS_BEFORE_POINT = 7


def _parse_asvp(lines: list[Line], path: Path) -> Table:
    return table_of(["Depth (m)", "Sound speed (m/s)"], section(lines, _ASVP, path)[1:], path)


def _parse_datagram(lines: list[Line], path: Path) -> Table:
    """Each point has five fields, of which the datagram's number says what the first and the fourth are."""
    opening, *body = section(lines, _DATAGRAM, path, end=_FOOTER)
    text = opening.text.lstrip(' \t"')
    kind, delimiter = text[4:6], text[6]
    has_pressure = kind in ("04", "05") or kind[0] in "45"
    has_conductivity = kind in ("03", "05") or kind[0] in "35"
    headings = [
        "Pressure (MPa)" if has_pressure else "Depth (m)",
        "Sound speed (m/s)",
        "Temperature (C)",
        "Conductivity (S/m)" if has_conductivity else "Salinity",
        "Absorption",
    ]
    point = text.split(delimiter)[_FIELDS_BEFORE_POINT:]
    # Some writers spread the time over three fields, and put no point on this line.
    if any(re.search(r"[.,]", cell) for cell in point):
        body.insert(0, Line(opening.number, delimiter.join(point)))
    return table_of(headings, body, path)


MAKERS = (Maker("Kongsberg ASVP", _ASVP, _parse_asvp), Maker("Kongsberg SSP", _DATAGRAM, _parse_datagram))
