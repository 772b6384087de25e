"""Sea-Bird's converted casts (`.cnv`), whose header lists the columns."""

import re
from pathlib import Path

from hydrofix.errors import InputError
from hydrofix.formats.tables.table import Row, Table

_COLUMN = re.compile(r"^# name \d+ = [^:\n]*: *(.*?) *$", re.MULTILINE)
_BAD_FLAG = re.compile(r"^# bad_flag = (\S+)", re.MULTILINE)
_CELL_WIDTH = 11


def is_seabird(text: str) -> bool:
    return _COLUMN.search(text) is not None


def parse_seabird(text: str, path: Path) -> Table:
    header, _, body = text.partition("*END*")
    headings = _COLUMN.findall(header)
    bad_flags = _BAD_FLAG.findall(header)
    rows = []
    for number, line in enumerate(body.split("\n"), header.count("\n") + 1):
        if not line.strip():
            continue
        cells = _cells(line.rstrip(), len(headings))
        if len(cells) != len(headings):
            raise InputError(
                f"{path}, line {number}: {len(cells)} values where the header names {len(headings)}: "
                "remove the line, or convert the cast again with ASCII output"
            )
        rows.append(Row(number, ["" if cell in bad_flags else cell for cell in cells]))
    if not rows:
        raise InputError(f"{path}: no rows follow a line *END*: convert the cast again with ASCII output")
    return Table(path, _first_of_each_kind(headings), rows)


def _cells(line: str, count: int) -> list[str]:
    """Columns have a fixed width, and a long value touches its neighbour."""
    if len(line.split()) != count and len(line) == count * _CELL_WIDTH:
        return [line[start : start + _CELL_WIDTH].strip() for start in range(0, len(line), _CELL_WIDTH)]
    return line.split()


def _first_of_each_kind(headings: list[str]) -> list[str]:
    """Leave the primary sensor's heading, and mask those of its spares."""
    kinds = [re.split(r"[\[,]", heading)[0].strip() for heading in headings]
    return [
        heading if kinds.index(kind) == index else f"another {heading}"
        for index, (heading, kind) in enumerate(zip(headings, kinds, strict=True))
    ]
