"""Sea-Bird's converted casts (`.cnv`), whose header lists the columns."""

import re
from pathlib import Path

from hydrofix.formats.casts.makers.rows import Line, Maker, places_of, section, table_of
from hydrofix.formats.tables.table import Row, Table

_COLUMN = r"# name \d+ ="
_CELL_WIDTH = 11


def _parse(lines: list[Line], path: Path) -> Table:
    end, *body = section(lines, r"\*END\*", path, end=r"\* Sea-Bird")
    header = [line for line in lines if line.number < end.number]
    named = [header[index].text.partition("=")[2].partition(":") for index in places_of(header, _COLUMN)]
    # The depth that the ship's sounder sends is the seabed's.
    headings = [code if "NMEA" in name or code.strip() == "flag" else name for code, _, name in named]
    headings = [heading.strip(' \t",;') for heading in headings]
    table = table_of(headings, [_spaced(line, len(headings)) for line in body], path)
    stated = [header[index].text.partition("=")[2] for index in places_of(header, "# bad_flag =")]
    bad = {_plain(text) for text in stated}
    for index, (line, cells) in enumerate(table.rows):
        is_bad_scan = "flag" in headings and _plain(cells[headings.index("flag")]) in bad
        table.rows[index] = Row(line, ["" if is_bad_scan or _plain(cell) in bad else cell for cell in cells])
    return table


def _plain(number: str) -> str:
    return number.strip(' \t",;').lower().replace(",", ".").replace("0e", "e").replace("e-0", "e-")


def _spaced(line: Line, count: int) -> Line:
    """Columns have a fixed width, and a long value touches its neighbour."""
    text = line.text.rstrip()
    if len(text.split()) == count or len(text) != count * _CELL_WIDTH or re.search(r"[\t;]", text):
        return line
    return Line(line.number, " ".join(re.findall("." * _CELL_WIDTH, text)))


MAKERS = (Maker("Sea-Bird CNV", _COLUMN, _parse),)
